"""The light-traffic limit of Boon, Adan, Winands and Down (2011): mean delays to first order in demand."""

import numpy as np
from numpy.typing import ArrayLike

from delaymodel.analytic.closed_form import burstiness
from delaymodel.core.arrays import Floats, checked
from delaymodel.core.schedule import Schedule, require_simple
from delaymodel.core.traffic import Traffic


def light_traffic_delays(
    traffic: Traffic, schedule: Schedule, *, refill: bool = False, interstage_scv: ArrayLike = 0.0
) -> Floats:
    """Each flow's mean delay, with an error of the order of the squared flow ratios for Poisson arrivals.

    ``interstage_scv`` makes the interstages random: one SCV for all, or one for each. With ``refill``, a
    vehicle that arrives on green at an empty queue still takes its headway. Minimum greens are ignored;
    overlaps, offsets and lost times are refused.
    """
    require_simple(traffic, schedule, "the light-traffic limit")
    count, stage, ratio = schedule.stage_count, schedule.first, traffic.ratio
    variances = checked("interstage_scv", interstage_scv, count) * schedule.interstages**2
    total = schedule.interstages.sum()
    if count < 2 or total == 0:
        raise ValueError("the light-traffic limit needs two stages or more, and some interstage")
    if traffic.lost_time.any():
        raise ValueError("the light-traffic limit knows no lost time: add it to the interstages")

    residual = ratio * traffic.headway * (1 + traffic.headway_scv) / 2
    stage_ratio = np.bincount(stage, ratio, count).astype(float)
    own_queue = residual * [burstiness(scv) for scv in traffic.arrival_scv]
    other_stages = residual.sum() - np.bincount(stage, residual, count)[stage]
    own_headway = traffic.headway * (1 if refill else 1 + ratio - stage_ratio[stage])
    interstages = (1 - ratio.sum() + ratio) * (total + variances.sum() / total) / 2
    interstages += (ratio.sum() - stage_ratio[stage]) * total
    return (
        own_queue + other_stages + own_headway + interstages + _carried(stage_ratio, variances)[stage] / total
    )


def _carried(stage_ratio: Floats, variances: Floats) -> Floats:
    """For each stage: Σ over the interstages of their variance × the flow ratios served from there to it."""
    carried = np.zeros(len(stage_ratio))
    for stage in range(len(stage_ratio)):
        ratios = np.roll(stage_ratio, -stage)
        carried[stage] = np.roll(variances, -stage) @ (ratios.sum() - ratios.cumsum())
    return carried
