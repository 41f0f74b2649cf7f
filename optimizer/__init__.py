"""Propose, evaluate and compare signal plans for an isolated, vehicle-actuated intersection."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optimizer.constraints import Constraints, Lead, Relation
from optimizer.errors import InputError, NoPlanError, StageplanError
from optimizer.intersection import Flow, Intersection
from optimizer.plan import Plan
from optimizer.results import Assessment, Result, Verdict

if TYPE_CHECKING:
    from optimizer.assess import evaluate
    from optimizer.batching import batch
    from optimizer.checking import check
    from optimizer.comparison import compare
    from optimizer.conflicts import compatible_sets, conflict_graph, groupings
    from optimizer.exporting import export
    from optimizer.formats import read, write
    from optimizer.proposal import propose

# Imported on first use, so that a command loads only the libraries that it needs.
_MODULE_OF = {
    "batch": "batching",
    "check": "checking",
    "compare": "comparison",
    "compatible_sets": "conflicts",
    "conflict_graph": "conflicts",
    "evaluate": "assess",
    "export": "exporting",
    "groupings": "conflicts",
    "propose": "proposal",
    "read": "formats",
    "write": "formats",
}

__all__ = [
    "Assessment",
    "Constraints",
    "Flow",
    "InputError",
    "Intersection",
    "Lead",
    "NoPlanError",
    "Plan",
    "Relation",
    "Result",
    "StageplanError",
    "Verdict",
    "batch",
    "check",
    "compare",
    "compatible_sets",
    "conflict_graph",
    "evaluate",
    "export",
    "groupings",
    "propose",
    "read",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
