"""Whether a plan is stable, and up to what demand. This is apart from what its delay is.

Ask here. Each function passes a plan in which a turn gives way on green to ``turns``, and any other to
``protected``.
"""

from delaymodel.capacity import protected
from delaymodel.capacity.protected import FULL_LOAD, overflows
from delaymodel.capacity.turns import permitted_capacity
from delaymodel.core.arrays import Ints
from delaymodel.core.schedule import Schedule, permitted_shares, require_same_flows
from delaymodel.core.traffic import Traffic

__all__ = [
    "FULL_LOAD",
    "capacity_factor",
    "capacity_with_max_greens",
    "critical_load",
    "is_stable",
    "overflows",
    "settles",
]


def is_stable(traffic: Traffic, schedule: Schedule) -> bool:
    """Whether the queues stay finite when no maximum green cuts in."""
    return settles(traffic, schedule, critical_load(traffic, schedule)[0])


def settles(traffic: Traffic, schedule: Schedule, load: float) -> bool:
    """``is_stable`` for a caller that has the load."""
    if permitted_shares(traffic, schedule) is None:
        return protected.settles(traffic, schedule, load)
    return load < 1 and capacity_factor(traffic, schedule) > 1 + 1e-12


def critical_load(traffic: Traffic, schedule: Schedule) -> tuple[float, Ints]:
    """The least Σ x ≥ 0 by stage that gives each flow's run its flow ratio, and the flows that set it.

    The green that a permitted turn needs is not in proportion to its demand. With one, the load is the
    demand as a share of the capacity, which maximum greens can raise.
    """
    require_same_flows(traffic, schedule)
    if permitted_shares(traffic, schedule) is None:
        return protected.critical_load(traffic, schedule)
    capacity = permitted_capacity(traffic, schedule)
    return capacity.load, capacity.critical


def capacity_factor(traffic: Traffic, schedule: Schedule) -> float:
    """The factor on all demand at which the plan turns unstable, when no maximum green cuts in."""
    if permitted_shares(traffic, schedule) is None:
        return protected.capacity_factor(traffic, schedule)
    return permitted_capacity(traffic, schedule).exhaustive


def capacity_with_max_greens(traffic: Traffic, schedule: Schedule) -> float:
    """The factor on all demand at which a queue starts to grow from cycle to cycle.

    Arrivals and discharge are steady here. The answer is exact when every stage runs to its maximum
    at saturation. Otherwise randomness lengthens the other stages, and it can be somewhat high.
    """
    require_same_flows(traffic, schedule)
    if permitted_shares(traffic, schedule) is None:
        return protected.capacity_with_max_greens(traffic, schedule)
    return permitted_capacity(traffic, schedule).actual
