"""Propose, evaluate and compare signal plans for an isolated, vehicle-actuated intersection."""

from typing import TYPE_CHECKING

from optimizer.core import loading as _loading
from optimizer.core.constraints import Constraints, Lead, Relation
from optimizer.core.controller import Actuation, Controller, Phase, Stream
from optimizer.core.errors import InputError, NoPlanError, StageplanError
from optimizer.core.intersection import Flow, Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import (
    Assessment,
    Difference,
    FixedTimeResult,
    FlowResult,
    Overload,
    Performance,
    Result,
    Search,
    SumoFigures,
    Verdict,
    Violation,
)

if TYPE_CHECKING:
    from optimizer.api.checking import check
    from optimizer.api.comparison import compare
    from optimizer.api.evaluation import evaluate
    from optimizer.api.proposal import propose
    from optimizer.api.simulation import SimulationResult, simulate
    from optimizer.batching import batch
    from optimizer.core.conflicts import compatible_sets, conflict_graph, groupings
    from optimizer.exporting import export
    from optimizer.exporting.live import SumoResult, run_sumo
    from optimizer.formats import read, write
    from optimizer.scoring.excerpt import Excerpt, FlowExcerpt

# Imported on first use, so that a command loads only the libraries that it needs.
_MODULE_OF = {
    "Excerpt": "scoring.excerpt",
    "FlowExcerpt": "scoring.excerpt",
    "SimulationResult": "api.simulation",
    "SumoResult": "exporting.live",
    "batch": "batching",
    "check": "api.checking",
    "compare": "api.comparison",
    "compatible_sets": "core.conflicts",
    "conflict_graph": "core.conflicts",
    "evaluate": "api.evaluation",
    "export": "exporting",
    "groupings": "core.conflicts",
    "propose": "api.proposal",
    "read": "formats",
    "run_sumo": "exporting.live",
    "simulate": "api.simulation",
    "write": "formats",
}

__all__ = [
    "Actuation",
    "Assessment",
    "Constraints",
    "Controller",
    "Difference",
    "Excerpt",
    "FixedTimeResult",
    "Flow",
    "FlowExcerpt",
    "FlowResult",
    "InputError",
    "Intersection",
    "Lead",
    "NoPlanError",
    "Overload",
    "Performance",
    "Phase",
    "Plan",
    "Relation",
    "Result",
    "Search",
    "SimulationResult",
    "StageplanError",
    "Stream",
    "SumoFigures",
    "SumoResult",
    "Verdict",
    "Violation",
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
    "run_sumo",
    "simulate",
    "write",
]

__getattr__, __dir__ = _loading.on_first_use(__name__, _MODULE_OF)
