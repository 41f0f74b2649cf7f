import pytest

from optimizer.core.intersection import Flow, Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import Assessment, FlowResult, Result, Search


@pytest.fixture
def junction():
    flows = [Flow("A", 600, amber=4), Flow("B", 300), Flow("C", 200)]
    return Intersection("Cross", flows, {("A", "C"): 6, ("C", "A"): 2})


@pytest.fixture
def make_result():
    """A result with made-up figures, so that the reports are tested apart from the models."""

    def make(search=None, **changes):
        fields = {
            "name": "first",
            "plan": Plan([["A", "B"], ["C"]], [5, 7], [6, 2]),
            "safe": True,
            "model": "closed-form",
            "delay": 20.0,
            "cycle": 40.0,
            "load": 0.5,
            "critical": ("A", "C"),
            "flows": {"A": FlowResult(demand=600, ratio=1 / 3, delay=12.34)},
        }
        found = Search(**{"proven": True, "bound": 20.0, "max_stages": 8} | (search or {}))
        return Result(
            name="Cross", model="closed-form", plans=(Assessment(**fields | changes),), search=found
        )

    return make
