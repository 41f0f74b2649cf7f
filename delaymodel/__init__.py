"""Delay models for exhaustive, vehicle-actuated signals: numbers in, numbers out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from delaymodel.core.estimate import DetailedEstimate, Estimate
from delaymodel.core.schedule import Schedule
from delaymodel.core.traffic import Traffic, Yielding

if TYPE_CHECKING:
    from delaymodel.analytic.closed_form import closed_form_estimate, interpolation_orders, score_groupings
    from delaymodel.analytic.fixed_time import FixedTime, fixed_time_estimate
    from delaymodel.analytic.limit_laws import (
        fluid_delay_laws,
        heavy_traffic_cycle_law,
        heavy_traffic_delay_laws,
        heavy_traffic_red_laws,
        light_traffic_delays,
    )
    from delaymodel.analytic.markov_chain import markov_chain_delays
    from delaymodel.capacity import capacity_factor, is_stable
    from delaymodel.refined import NotSettledError, refined_estimate
    from delaymodel.simulation import Simulation, paired_difference, simulate

# The models load numba or scipy, so each is imported on first use.
_MODULE_OF = {
    "closed_form_estimate": "analytic.closed_form",
    "interpolation_orders": "analytic.closed_form",
    "score_groupings": "analytic.closed_form",
    "FixedTime": "analytic.fixed_time",
    "fixed_time_estimate": "analytic.fixed_time",
    "fluid_delay_laws": "analytic.limit_laws",
    "heavy_traffic_cycle_law": "analytic.limit_laws",
    "heavy_traffic_delay_laws": "analytic.limit_laws",
    "heavy_traffic_red_laws": "analytic.limit_laws",
    "light_traffic_delays": "analytic.limit_laws",
    "markov_chain_delays": "analytic.markov_chain",
    "NotSettledError": "refined",
    "refined_estimate": "refined",
    "Simulation": "simulation",
    "paired_difference": "simulation",
    "simulate": "simulation",
    "capacity_factor": "capacity",
    "is_stable": "capacity",
}

__all__ = [
    "DetailedEstimate",
    "Estimate",
    "FixedTime",
    "NotSettledError",
    "Schedule",
    "Simulation",
    "Traffic",
    "Yielding",
    "capacity_factor",
    "closed_form_estimate",
    "fixed_time_estimate",
    "fluid_delay_laws",
    "heavy_traffic_cycle_law",
    "heavy_traffic_delay_laws",
    "heavy_traffic_red_laws",
    "interpolation_orders",
    "is_stable",
    "light_traffic_delays",
    "markov_chain_delays",
    "paired_difference",
    "refined_estimate",
    "score_groupings",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
