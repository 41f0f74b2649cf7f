"""The closed form of Boon, Adan, Winands and Down (2011), with its heavy-traffic constant corrected.

With load Y, total interstage R and flow ratios ρ summing to P (P_g in the flow's own stage), the paper's
two interpolations rearrange to

    first order:   W = R/2 + b + Y·H/(1 − Y)
    second order:  W = light-traffic limit + Y²·H/(1 − Y)

where H = (1 − s_g)²/(1 − ρ/Y) · (R/2 + σ²/(4δ)). The first order is used where P + ρ − 2·P_g < 0.
Either is a straight rising line in R, which is what the exact search builds on.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from delaymodel.core.arrays import Floats, Ints, Records, checked
from delaymodel.core.compiled import kernel, subroutine
from delaymodel.core.estimate import Estimate
from delaymodel.core.schedule import Schedule, require_simple
from delaymodel.core.traffic import Traffic, flow_records

TIE = 1e-12  # sums of flow ratios that differ by less are equal on paper
BASE, SLOPE, LINE_ROWS = 0, 1, 6  # the rows that `delay_lines` sets; the rest are its scratch


def closed_form_estimate(traffic: Traffic, schedule: Schedule, *, order: int | None = None) -> Estimate:
    """Mean delays by the closed form, which ignores minimum greens and refuses overlaps and offsets.

    ``order`` 1 or 2 forces one interpolation on every flow; by default the paper's rule chooses.
    """
    if order not in (None, 1, 2):
        raise ValueError(f"the interpolation order is 1 or 2, not {order}")
    require_simple(traffic, schedule, "the closed form")
    lines = np.empty((LINE_ROWS, max(len(traffic), schedule.stage_count)))
    load, lost = delay_lines(flow_records(traffic), schedule.first.copy(), order or 0, lines)
    base, slope = lines[[BASE, SLOPE], : len(traffic)]
    if schedule.stage_count == 1:
        delays = np.full(len(traffic), 0.0 if load < 1 else np.inf)  # never red
        return Estimate(delay=float(delays[0]), delays=delays, cycle=float(delays[0]), load=load)
    if load >= 1:
        return Estimate(delay=np.inf, delays=np.full(len(traffic), np.inf), cycle=np.inf, load=load)
    total = max(0.0, float(schedule.interstages.sum()) + lost)
    delays = base + slope * total
    return Estimate(delay=float(traffic.share @ delays), delays=delays, cycle=total / (1 - load), load=load)


def interpolation_orders(traffic: Traffic, schedule: Schedule) -> Ints:
    """The interpolation, 1 or 2, that the paper's rule chooses for each flow."""
    require_simple(traffic, schedule, "the closed form")
    ratio = traffic.ratio
    own_stage = np.bincount(schedule.first, ratio)[schedule.first]
    return np.where(ratio.sum() + ratio - 2 * own_stage < -TIE, 1, 2)


def score_groupings(traffic: Traffic, groupings: ArrayLike, total_interstage: ArrayLike) -> Floats:
    """The weighted mean delay of many groupings in one compiled call; infinite where unstable.

    ``groupings[i, j]`` is the stage of flow ``j`` in grouping ``i``, counted from 0.
    """
    stages = np.ascontiguousarray(groupings, dtype=np.int64)
    if stages.ndim != 2 or stages.shape[1] != len(traffic):
        raise ValueError(f"groupings needs a row of {len(traffic)} stage numbers for each grouping")
    if not ((stages >= 0) & (stages < len(traffic))).all():
        raise ValueError(f"stage numbers run from 0 to {len(traffic) - 1}")
    totals = checked("total_interstage", total_interstage, len(stages))
    scores = np.empty(len(stages))
    _score_all(flow_records(traffic), stages, totals, scores, np.empty((LINE_ROWS, len(traffic))))
    return scores


@subroutine
def residual_work(flow: Any) -> float:
    """ρ·E[B_res]: the mean time that an arrival anywhere waits for a vehicle of this flow."""
    return flow.ratio * flow.headway * (1 + flow.headway_scv) / 2


@subroutine
def burstiness(arrival_scv: float) -> float:
    """Whitt's estimate of the density of short arrival gaps, relative to Poisson."""
    return 2 * arrival_scv / (arrival_scv + 1) if arrival_scv > 1 else arrival_scv**4


@subroutine
def work_variance(flow: Any) -> float:
    """The variance of the work that a flow brings each second."""
    return flow.ratio * flow.headway * (flow.arrival_scv + flow.headway_scv)


@kernel
def delay_lines(flows: Records, stage_of: Ints, order: int | np.int64, lines: Floats) -> tuple[float, float]:
    """Set each flow's delay as ``base + slope × R``. Returns the load and the dominant flows' lost time."""
    count = 0
    for stage in stage_of:
        count = max(count, stage + 1)
    base, slope = lines[BASE], lines[SLOPE]
    top, stage_ratio, stage_work, dominant = lines[2], lines[3], lines[4], lines[5]
    for stage in range(count):
        top[stage] = stage_ratio[stage] = stage_work[stage] = dominant[stage] = 0.0
    all_ratio = all_work = 0.0
    for j in range(len(flows)):
        stage = stage_of[j]
        stage_ratio[stage] += flows[j].ratio
        stage_work[stage] += residual_work(flows[j])
        all_ratio += flows[j].ratio
        all_work += residual_work(flows[j])
        if dominant[stage] == 0 or flows[j].ratio > top[stage]:
            top[stage], dominant[stage] = flows[j].ratio, j + 1

    load = lost = variance = cross = 0.0
    for stage in range(count):
        if dominant[stage] > 0:
            flow = flows[int(dominant[stage]) - 1]
            cross += 2 * load * flow.ratio  # ends as 2δ·Y², without a difference of near-equal terms
            load += flow.ratio
            lost += flow.lost
            variance += work_variance(flow)
    if load >= 1:
        return load, lost

    for j in range(len(flows)):
        flow, stage = flows[j], stage_of[j]
        if cross > 0:
            red_share = 1 - top[stage] / load
            heavy_slope = red_share**2 / (1 - flow.ratio / load) / 2
            heavy_base = heavy_slope * variance * load / cross
        elif load == 0:
            heavy_slope = heavy_base = 0.0
        elif top[stage] > 0:  # the only stage with demand: the limit as the others' demand vanishes
            heavy_slope, heavy_base = 0.0, variance / load / 4 if flow.ratio == load else 0.0
        else:  # that limit is infinite for the idle stages; a lone arrival waits out one busy period
            heavy_slope, heavy_base = 0.5, variance / load / (2 * (1 - load))

        tilt = all_ratio + flow.ratio - 2 * stage_ratio[stage]
        if order == 1 or (order == 0 and tilt < -TIE):
            growth = load / (1 - load)
            base[j] = flow.headway + growth * heavy_base
            slope[j] = 0.5 + growth * heavy_slope
        else:
            growth = load * load / (1 - load)
            work_ahead = all_work - stage_work[stage] + burstiness(flow.arrival_scv) * residual_work(flow)
            base[j] = flow.headway * (1 + flow.ratio - stage_ratio[stage]) + work_ahead + growth * heavy_base
            slope[j] = (1 + tilt) / 2 + growth * heavy_slope
    return load, lost


@kernel
def _score_all(flows: Records, groupings: Ints, totals: Floats, scores: Floats, lines: Floats) -> None:
    base, slope = lines[BASE], lines[SLOPE]
    for i in range(len(groupings)):
        load, lost = delay_lines(flows, groupings[i], np.int64(0), lines)
        scores[i] = 0.0 if load < 1 else np.inf
        switches = False
        for stage in groupings[i]:
            switches |= stage != groupings[i, 0]
        if load < 1 and switches:
            for j in range(len(flows)):
                scores[i] += flows[j].share * (base[j] + slope[j] * max(0.0, totals[i] + lost))
