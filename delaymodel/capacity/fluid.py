"""The capacity of a plan with maximum greens, with the traffic as a fluid."""

import numpy as np

from delaymodel.capacity.stability import capacity_factor, critical_load
from delaymodel.core.arrays import Floats, Records
from delaymodel.core.compiled import kernel
from delaymodel.core.schedule import Schedule, has_max_greens, permitted_shares, run_records
from delaymodel.core.traffic import Traffic, flow_records

_CYCLES = 4000


def capacity_with_max_greens(traffic: Traffic, schedule: Schedule) -> float:
    """The factor on all demand at which a queue starts to grow from cycle to cycle.

    Arrivals and discharge are steady here. The answer is exact when every stage runs to its maximum
    at saturation. Otherwise randomness lengthens the other stages, and it can be somewhat high.
    """
    if permitted_shares(traffic, schedule) is not None:
        from delaymodel.capacity.turns import permitted_capacity

        return permitted_capacity(traffic, schedule).actual
    load = critical_load(traffic, schedule)[0]
    if load <= 0 or not has_max_greens(schedule):
        return capacity_factor(traffic, schedule)
    low, high = 0.0, 1 / load
    while high - low > 1e-4 * high and high * load > 1e-9:
        # Today's demand is tried first, so that the answer agrees with `overflows`.
        middle = 1.0 if low < 1 < high else (low + high) / 2
        low, high = (low, middle) if overflows(traffic, schedule, middle) else (middle, high)
    return (low + high) / 2 if low else 0.0


def overflows(traffic: Traffic, schedule: Schedule, factor: float = 1.0) -> bool:
    """Whether a fluid queue grows without end at ``factor`` times the demand."""
    flows, runs, memory = flow_records(traffic), run_records(schedule), np.zeros((5, len(traffic)))
    return _overflows(flows, runs, schedule.min_greens.copy(), schedule.interstages.copy(), factor, memory)


@kernel
def _overflows(
    flows: Records, runs: Records, min_greens: Floats, interstages: Floats, factor: float, memory: Floats
) -> bool:
    # Queues are in seconds of discharge. `peak` is the largest left over in the first three quarters.
    shown, closed, queue, peak, emptied = memory[0], memory[1], memory[2], memory[3], memory[4]
    count, start = len(interstages), 0.0
    for cycle in range(_CYCLES):
        for k in range(count):
            end = start + min_greens[k]
            for closing in range(2):
                for j in range(len(flows)):
                    run, ratio = runs[j], flows[j].ratio * factor
                    if run.first == k:
                        shown[j] = start - run.early
                    if run.span == count or run.first + run.span - 1 - k not in (0, count):
                        continue
                    opened = max(shown[j] + flows[j].lost, closed[j])
                    empty = opened + (queue[j] + ratio * (opened - closed[j])) / (1 - ratio)
                    if not closing:
                        end = max(end, min(empty, shown[j] + run.max_green - run.late))
                        continue
                    served = max(end + run.late - opened, 0.0)
                    queue[j] = max(queue[j] + ratio * (end + run.late - closed[j]) - served, 0.0)
                    closed[j] = end + run.late
                    if empty <= closed[j]:
                        queue[j], emptied[j] = 0.0, cycle
                    if cycle < 0.75 * _CYCLES:
                        peak[j] = max(peak[j], queue[j])
            start = end + interstages[k]
        if start > 1e13:
            return True
    for j in range(len(flows)):  # noqa: SIM110 (numba has no generator expressions)
        if emptied[j] < 0.75 * _CYCLES and queue[j] > peak[j]:
            return True
    return False
