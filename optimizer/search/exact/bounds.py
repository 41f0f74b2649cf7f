"""A lower bound on the closed-form delay of every completion of a partial grouping.

Flows are placed in falling order of flow ratio, so a stage's dominant flow is known once it is opened.
The delay rises with the load, with the total interstage and with the dominant flows' variance, and falls
as a flow's own stage takes more of the traffic. The bound takes each at its most favourable.
"""

import numpy as np

from delaymodel.analytic.closed_form import TIE, burstiness, residual_work, work_variance
from delaymodel.core.arrays import Floats, Ints, Records
from delaymodel.core.compiled import kernel, subroutine

TOP, RATIO, MOST_RATIO, MOST_WORK, HOMELESS = range(5)


@kernel
def delay_bound(
    flows: Records,
    conflicts: Ints,
    tied_to: Ints,
    stage_of: Ints,
    blocked: Ints,
    placed: int,
    max_stages: int,
    least_load: float,
    least_interstage: float,
    sums: Floats,
) -> tuple[float, float]:
    """``(base, slope)`` such that no completion with total interstage R beats ``base + slope × R``.

    ``blocked[g, j]`` counts the flows in stage g that conflict with flow j; ``sums`` is scratch.
    """
    size, count = len(flows), 0
    load = lost = variance = squares = all_ratio = all_work = 0.0
    for j in range(placed):
        flow, stage = flows[j], stage_of[j]
        if stage == count:
            count += 1
            sums[TOP, stage], sums[RATIO, stage], sums[MOST_WORK, stage] = flow.ratio, 0.0, 0.0
            load += flow.ratio
            lost += flow.lost
            variance += work_variance(flow)
            squares += flow.ratio**2
        sums[RATIO, stage] += flow.ratio
        sums[MOST_RATIO, stage] = sums[RATIO, stage]
        sums[MOST_WORK, stage] += residual_work(flow)
        all_ratio += flow.ratio
        all_work += residual_work(flow)

    # Row `count` stands for any stage that is yet to be opened.
    spare = max_stages - count
    sums[TOP, count] = flows[placed].ratio if placed < size else 0.0
    sums[RATIO, count] = sums[MOST_RATIO, count] = sums[MOST_WORK, count] = 0.0
    low_load, high_load, least_lost, least_variance, homeless = load, load, 0.0, np.inf, 0
    for j in range(placed, size):
        flow, housed = flows[j], False
        all_ratio += flow.ratio
        all_work += residual_work(flow)
        for stage in range(count + 1):
            if _may_join(j, stage, count, tied_to, stage_of, blocked, placed):
                sums[MOST_RATIO, stage] += flow.ratio
                sums[MOST_WORK, stage] += residual_work(flow)
                housed = housed or stage < count
        least_lost = min(least_lost, flow.lost)
        least_variance = min(least_variance, flow.headway * (flow.arrival_scv + flow.headway_scv))
        if j < placed + spare:
            high_load += flow.ratio
        for k in range(homeless):
            housed = housed or not conflicts[j, int(sums[HOMELESS, k])]
        if not housed:  # one of a clique of flows that each need a new stage
            if homeless == spare:
                return np.inf, 1.0
            sums[HOMELESS, homeless] = j
            homeless += 1
            low_load += flow.ratio
    low_load = max(low_load, least_load)
    if low_load >= 1:
        return np.inf, 1.0
    if placed < size:
        variance += (low_load - load) * least_variance
    high_load = min(high_load, 1.0)
    cross = high_load**2 - squares
    spread = variance * high_load**2 / cross / 2 if cross > 1e-9 else 0.0
    lost += spare * least_lost
    interstage = max(0.0, least_interstage + lost)

    total = total_slope = 0.0
    for j in range(size):
        flow, best, best_slope = flows[j], np.inf, np.inf
        start, stop = (stage_of[j], stage_of[j] + 1) if j < placed else (0, count + min(spare, 1))
        for stage in range(start, stop):
            if j >= placed and not _may_join(j, stage, count, tied_to, stage_of, blocked, placed):
                continue
            red = low_load - sums[TOP, stage]
            heavy = red * red / (low_load - flow.ratio) / (1 - low_load) if red > TIE else 0.0
            least_tilt = all_ratio + flow.ratio - 2 * sums[MOST_RATIO, stage]
            if least_tilt < 0:  # the first-order interpolation may apply
                slope = (1 + heavy) / 2
                delay = flow.headway + heavy * spread / low_load + slope * interstage
                best, best_slope = min(best, delay), min(best_slope, slope)
            if all_ratio + flow.ratio - 2 * sums[RATIO, stage] > -2 * TIE:  # the second may
                slope = (1 + max(least_tilt, 0.0) + heavy * low_load) / 2
                delay = flow.headway * (1 + flow.ratio - sums[MOST_RATIO, stage]) + heavy * spread
                delay += (
                    all_work - sums[MOST_WORK, stage] + burstiness(flow.arrival_scv) * residual_work(flow)
                )
                best, best_slope = min(best, delay + slope * interstage), min(best_slope, slope)
        if best == np.inf:
            return np.inf, 1.0
        total += flow.share * best
        total_slope += flow.share * best_slope
    return total - total_slope * (interstage - lost), total_slope


@subroutine
def _may_join(
    j: int, stage: int, count: int, tied_to: Ints, stage_of: Ints, blocked: Ints, placed: int
) -> bool:
    if 0 <= tied_to[j] < placed:
        return stage == stage_of[tied_to[j]]
    return stage == count or blocked[stage, j] == 0
