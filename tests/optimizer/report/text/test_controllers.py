from dataclasses import replace

import pytest

from optimizer.core.controller import Actuation, Controller
from optimizer.core.errors import NoPlanError
from optimizer.core.plan import Plan
from optimizer.core.results import FlowResult, Overload
from optimizer.report.text import comparison, evaluation, proposal, refusal

CONTROLLER = Controller(kind="stages", flows={"A": Actuation(minimum=6, gap=2.5, maximum=40, recall="min")})
FLOW = FlowResult(
    demand=600, ratio=0.3, delay=12, skipped=0.25, gapped_out=0.9, maxed_out=0.1, longest_wait=77
)
REAL = {
    "plan": Plan([["A", "B"], ["C"]], [22, 7], [6, 2], controller=CONTROLLER),
    "model": "simulation",
    "flows": {"A": FLOW, "C": FLOW},
    "grown_delay": 26.5,
}
OVERLOAD = Overload(
    seconds=3600,
    period="am",
    delay=312.4,
    delays={"A": 400.2, "C": 50},
    queues={"A": 120.3, "C": 4},
    causes=("One lane was assumed for A.",),
)


def words(text):
    return " ".join(text.split())


def test_a_real_controller_shows_its_own_settings_and_how_its_greens_end(junction, make_result):
    text = words(evaluation(junction, make_result(**REAL)))
    assert "A 6 2.5 40 min" in text
    assert "A 25% 90% 10% 77" in text
    assert "With 15% more traffic the mean delay is 26.5 s" in text
    assert "22" not in text  # the full cycle's minimum, which this controller does not keep


def test_more_traffic_that_is_not_served_is_told(junction, make_result):
    result = make_result(**REAL | {"grown_delay": None})
    assert "With 15% more traffic the demand is not served" in words(evaluation(junction, result))
    assert "not served" in words(comparison(result))


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({"delay": 24.0}, "give a mean delay of 24.0 s, against 20.0 s"),
        ({"delay": 24.0, "delay_error": 1.26}, "give a mean delay of 24.0 +/- 1.3 s, against 20.0 s"),
        ({"delay": None, "overload": OVERLOAD}, "do not serve the demand"),
    ],
)
def test_an_exhaustive_proposal_says_what_a_cabinet_gives(junction, make_result, changes, outcome):
    text = words(proposal(junction, replace(make_result(), on_street=make_result(**REAL | changes).best)))
    assert outcome in text
    assert "propose again with --control stages" in text


def test_every_command_gives_an_overload_with_its_period_queues_and_causes(junction, make_result):
    result = make_result(**REAL | {"delay": None, "load": 1.2, "overload": OVERLOAD})
    error = NoPlanError("Too much traffic.")
    error.least_bad = result.best
    for text in map(words, (evaluation(junction, result), comparison(result), refusal(junction, error))):
        assert "the first 60 minutes of am wait 312 s on average, and 124 are left queueing" in text
        assert "A 600 0.300 400 120 C 600 0.300 50 4" in text
        assert "One lane was assumed for A." in text


def test_with_no_demand_the_cycles_of_the_probes_are_not_shown(junction, make_result):
    flows = {"A": replace(FLOW, demand=0, green=439)}
    text = words(evaluation(junction, make_result(**REAL | {"flows": flows, "cycle": 789})))
    assert "that of a lone arrival" in text
    assert not any(figure in text for figure in ("789", "439", "25%", "26.5"))
