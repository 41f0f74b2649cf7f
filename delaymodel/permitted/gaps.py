"""A lane's service while some of its vehicles wait for gaps in a Poisson stream."""

import math
from typing import Any

from delaymodel.core.compiled import subroutine
from delaymodel.moments.laws import normal_tail


@subroutine
def positive_part(mean: float, variance: float) -> tuple[float, float]:
    """The mean and variance of max(X, 0) for a normal X."""
    deviation = math.sqrt(max(variance, 1e-12))
    z = mean / deviation
    if abs(z) > 5:
        return (mean, variance) if z > 0 else (0.0, 0.0)
    chance, density = normal_tail(-z), 0.3989422804 * math.exp(-z * z / 2)
    first = max(mean * chance + deviation * density, 0.0)
    return first, max((mean * mean + variance) * chance + mean * deviation * density - first * first, 0.0)


@subroutine
def wait_for_gap(opposing: float, critical_gap: float) -> float:
    """Adams' delay: the mean wait of a lone vehicle."""
    exposure = min(opposing * critical_gap, 30.0)
    return (math.expm1(exposure) - exposure) / max(opposing, 1e-12)


@subroutine
def service_in_gaps(flow: Any, turn: Any, share: float, opposing: float) -> tuple[float, float]:
    """The mean and SCV of a queued vehicle's time at the stop line, where ``share`` of them need a gap."""
    rate = max(opposing, 1e-9)
    # Behind another turner the time is one over Harders' capacity; behind anyone else it starts afresh.
    following = -math.expm1(-rate * turn.follow_up) * math.exp(min(rate * turn.critical_gap, 30.0)) / rate
    turning = share * following + (1 - share) * (wait_for_gap(rate, turn.critical_gap) + turn.follow_up)
    wait = max(turning - turn.follow_up, 0.0)
    mean = (1 - share) * flow.headway + share * turning
    square = (1 - share) * flow.headway**2 * (1 + flow.headway_scv)
    square += share * (turning**2 + wait * (wait + turn.critical_gap))
    return mean, square / mean**2 - 1


@subroutine
def clearing_area(rate: float, service: float, scv: float, queue: float, variance: float) -> float:
    """The vehicle-seconds spent in an M/G/1 queue until it first empties."""
    stretch = 1 / max(1 - rate * service, 1e-3)
    one = service * stretch * (1 + rate * service * (1 + scv) * stretch / 2)
    return service * stretch * max(queue * queue + variance - queue, 0.0) / 2 + queue * one


@subroutine
def steady_queue(
    flow: Any, turn: Any, share: float, opposing: float, service: float, scv: float
) -> tuple[float, float]:
    """The mean queue once the first has cleared, and the share of time that there is one.

    A new queue starts whenever a turner finds no gap.
    """
    blocked = -math.expm1(-opposing * turn.critical_gap)
    if blocked * share <= 0 or flow.rate * service >= 0.98:
        return 0.0, 0.0
    wait = wait_for_gap(opposing, turn.critical_gap) / blocked
    first, first_variance = wait + turn.follow_up, wait * wait / 2
    behind = flow.rate * first
    area = first + flow.rate * (first * first + first_variance) / 2
    area += clearing_area(flow.rate, service, scv, behind, behind + flow.rate**2 * first_variance)
    starts, length = flow.rate * share * blocked, first / (1 - flow.rate * service)
    return starts * area / (1 + starts * length), starts * length / (1 + starts * length)
