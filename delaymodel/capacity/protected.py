"""The load, stability and capacity of a plan in which no flow gives way.

The load is the least share of the cycle that the greens need. Without overlaps a load under 1 means
stable. With them it does not: a flow that starts late in one cycle holds its stage longer, which can
make the greens swing wider and wider. So the greens are run as a fluid, with nothing fixed in the
cycle, to see whether they shrink or grow.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from delaymodel.core.arrays import Floats, Ints, Records
from delaymodel.core.compiled import kernel, subroutine
from delaymodel.core.schedule import Schedule, has_max_greens, run_records
from delaymodel.core.traffic import Traffic, flow_records

FULL_LOAD = 1 - 1e-12  # a load of 1, allowing for rounding
PRECISION = 2e-4  # relative, of a capacity that is found by bisection
_CYCLES = 600
_CYCLES_WITH_MAXIMUMS = 4000


class _Link(NamedTuple):
    """A flow's green from one stage boundary to another, or an idle step to the next."""

    start: int
    end: int
    ratio: float
    laps: int
    flow: int


def critical_load(traffic: Traffic, schedule: Schedule) -> tuple[float, Ints]:
    """The least share of the cycle that the greens need, and the flows that set it."""
    ratio, green = traffic.ratio, schedule.green
    if (schedule.span == 1).all():
        dominant = np.array([np.argmax(ratio * stage) for stage in green.T if ratio[stage].any()], dtype=int)
        return float(ratio[dominant].sum()), dominant

    # The program's dual: the heaviest chain of greens, one after another, for each cycle that it goes round.
    count = schedule.stage_count
    heaviest = {
        (int(schedule.first[j]), int(schedule.span[j])): int(j)
        for j in np.argsort(-ratio, kind="stable")[::-1]
    }
    links = [_Link(k, (k + 1) % count, 0.0, (k + 1) // count, -1) for k in range(count)] + [
        _Link(first, (first + span) % count, float(ratio[j]), (first + span) // count, j)
        for (first, span), j in heaviest.items()
    ]
    load, chain = 0.0, list[_Link]()
    while heavier := _heavier_chain(links, count, load):
        chain = heavier
        load = sum(link.ratio for link in chain) / sum(link.laps for link in chain)
    return load, np.array([link.flow for link in sorted(chain) if link.ratio > 0], dtype=int)


def settles(traffic: Traffic, schedule: Schedule, load: float) -> bool:
    """Whether the greens stay finite at this load, when no maximum green cuts in."""
    if load >= FULL_LOAD or (schedule.span == 1).all():
        return load < FULL_LOAD
    return _settling(traffic, schedule)(1.0)


def capacity_factor(traffic: Traffic, schedule: Schedule) -> float:
    """The factor on all demand at which the greens no longer settle."""
    load = critical_load(traffic, schedule)[0]
    if load <= 0 or (schedule.span == 1).all():
        return 1 / load if load > 0 else np.inf
    settles_at = _settling(traffic, schedule)
    # Start from today's demand, so that the answer agrees with `is_stable`.
    low, high = (1.0, 1 / load) if settles(traffic, schedule, load) else (0.0, min(1.0, 1 / load))
    if settles_at(high * (1 - PRECISION)):  # the usual case: the load decides
        return high
    while high - low > PRECISION * high:
        middle = (low + high) / 2
        low, high = (middle, high) if settles_at(middle) else (low, middle)
    return high


def _settling(traffic: Traffic, schedule: Schedule) -> Callable[[float], bool]:
    """Whether the greens shrink, for any factor on all demand."""
    flows, runs, count = flow_records(traffic), run_records(schedule), schedule.stage_count
    memory = np.zeros((count + 1, count))
    return lambda factor: growth(flows, runs, count, factor, _CYCLES, memory) < 1


def capacity_with_max_greens(traffic: Traffic, schedule: Schedule) -> float:
    """The factor on all demand at which a fluid queue overflows."""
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
def growth(flows: Records, runs: Records, count: int, scale: float, cycles: int, memory: Floats) -> float:
    """The factor by which fluid greens grow each cycle, at ``scale`` times the demand.

    The recursion is not monotone, so it is started from a long green in each stage in turn.
    ``memory`` has at least ``count`` columns, and one row more.
    """
    # pull[k, span − 1]: the largest ρ/(1 − ρ) among the flows with that span whose green ends in stage k
    pull, greens = memory[1:], memory[0][:count]
    for k in range(count):
        for span in range(count):
            pull[k, span] = 0.0
    for j in range(len(flows)):
        ratio, span = flows[j].ratio * scale, runs[j].span
        if ratio >= 1:
            return np.inf
        last = (runs[j].first + span - 1) % count
        if span < count:
            pull[last, span - 1] = max(pull[last, span - 1], ratio / (1 - ratio))
    worst = 0.0
    for start in range(count):
        for k in range(count):
            greens[k] = 1.0 if k == start else 0.01
        worst = max(worst, _growth_from(greens, pull, cycles))
    return worst


@subroutine
def _growth_from(greens: Floats, pull: Floats, cycles: int) -> float:
    count, logarithm = len(greens), 0.0
    for cycle in range(cycles):
        total = 0.0
        for k in range(count):
            total += greens[k]
        for k in range(count):
            others, head_start, green = total - greens[k], 0.0, 0.0
            for span in range(1, count):
                green = max(green, pull[k, span - 1] * (others - head_start) - head_start)
                head_start += greens[k - span]
            greens[k], total = green, others + green
        if total < 1e-12:
            return 0.0
        for k in range(count):
            greens[k] /= total
        if cycle >= cycles // 3:
            logarithm += math.log(total)
    return math.exp(logarithm / (cycles - cycles // 3))


def _heavier_chain(links: list[_Link], count: int, load: float) -> list[_Link]:
    """A closed chain that needs more than ``load``, if there is one (Bellman-Ford)."""
    reach, arrived_by, moved = [0.0] * count, dict[int, _Link](), -1
    for _ in range(count + 1):
        moved = -1
        for link in links:
            further = reach[link.start] + link.ratio - load * link.laps
            if further > reach[link.end] + 1e-13 * (1 + load):
                reach[link.end], arrived_by[link.end], moved = further, link, link.end
        if moved < 0:
            return []
    for _ in range(count):
        moved = arrived_by[moved].start
    chain = [arrived_by[moved]]
    while chain[-1].start != moved:
        chain.append(arrived_by[chain[-1].start])
    return chain


@kernel
def _overflows(
    flows: Records, runs: Records, min_greens: Floats, interstages: Floats, factor: float, memory: Floats
) -> bool:
    # Queues are in seconds of discharge. `peak` is the largest left over in the first three quarters.
    shown, closed, queue, peak, emptied = memory[0], memory[1], memory[2], memory[3], memory[4]
    count, start = len(interstages), 0.0
    for cycle in range(_CYCLES_WITH_MAXIMUMS):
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
                    if cycle < 0.75 * _CYCLES_WITH_MAXIMUMS:
                        peak[j] = max(peak[j], queue[j])
            start = end + interstages[k]
        if start > 1e13:
            return True
    for j in range(len(flows)):  # noqa: SIM110 (numba has no generator expressions)
        if emptied[j] < 0.75 * _CYCLES_WITH_MAXIMUMS and queue[j] > peak[j]:
            return True
    return False
