"""The light-traffic, fluid and heavy-traffic limits of Boon, Adan, Winands and Down (2011).

With load Y, s_g the dominant flow ratio of stage g over Y, δ = Σ s_g(1 − s_g)/2 and
σ² = Σ s_g·b·(ca + cb) over the dominant flows, (1 − Y) times the cycle tends to a gamma law with shape
2Rδ/σ² and scale σ²/(2δ) as Y nears 1. An arrival is likelier to meet a long cycle: its shape is 1 more.

The laws are scipy distributions in seconds at the traffic's own load: the limit, divided by 1 − Y.
Like the closed form they ignore minimum greens and refuse overlaps and offsets.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.optimize import brentq

from delaymodel.analytic.closed_form import burstiness
from delaymodel.capacity import critical_load
from delaymodel.core.arrays import Floats, checked
from delaymodel.core.schedule import Schedule, require_simple
from delaymodel.core.traffic import Traffic

Law = Any  # a frozen scipy.stats distribution, for which scipy has no public type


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


def fluid_delay_laws(traffic: Traffic, schedule: Schedule) -> list[Law]:
    """Each flow's delay if traffic were a steady fluid: zero, or else uniform over its red time.

    The cycle is R/(1 − Y) and each stage takes its dominant flow ratio of it. Near Y = 1 this is the
    paper's fluid model.
    """
    limit = _Limit(traffic, schedule)
    green = limit.green_shares * limit.load
    stopped = (1 - green) / (1 - traffic.ratio)
    reds = (1 - green) * limit.mean_cycle
    return [_fluid_delay(share, scale=red) for share, red in zip(stopped, reds, strict=True)]


def heavy_traffic_cycle_law(traffic: Traffic, schedule: Schedule, *, length_biased: bool = False) -> Law:
    """The gamma law of the cycle; with ``length_biased``, of the cycle in which a vehicle arrives."""
    shape, scale = _Limit(traffic, schedule).cycle_gamma()
    return stats.gamma(shape + length_biased, scale=scale)


def heavy_traffic_red_laws(traffic: Traffic, schedule: Schedule, *, length_biased: bool = False) -> list[Law]:
    """The gamma law of each flow's red time; with ``length_biased``, of the red that a vehicle meets."""
    limit = _Limit(traffic, schedule)
    shape, scale = limit.cycle_gamma()
    return [stats.gamma(shape + length_biased, scale=scale * share) for share in limit.red_shares]


def heavy_traffic_delay_laws(traffic: Traffic, schedule: Schedule) -> list[Law]:
    """Each flow's delay: zero, or else a uniform part of its length-biased red time.

    ``cdf(0)`` is the share that does not stop; ``pdf`` and ``expect`` cover only the rest.
    """
    limit = _Limit(traffic, schedule)
    shape, scale = limit.cycle_gamma()
    stopped = limit.red_shares / (1 - traffic.ratio / limit.load)
    return [
        _heavy_delay(p, shape, scale=scale * red) for p, red in zip(stopped, limit.red_shares, strict=True)
    ]


def _carried(stage_ratio: Floats, variances: Floats) -> Floats:
    """For each stage: Σ over the interstages of their variance × the flow ratios served from there to it."""
    carried = np.zeros(len(stage_ratio))
    for stage in range(len(stage_ratio)):
        ratios = np.roll(stage_ratio, -stage)
        carried[stage] = np.roll(variances, -stage) @ (ratios.sum() - ratios.cumsum())
    return carried


class _Limit:
    """What the dominant flows make of a stable plan."""

    def __init__(self, traffic: Traffic, schedule: Schedule) -> None:
        require_simple(traffic, schedule, "the fluid and heavy-traffic laws")
        self.load, dominant = critical_load(traffic, schedule)
        if self.load >= 1:
            raise ValueError(f"the load is {self.load:.3f}: delays have a law only at a load under 1")
        if len(dominant) < 2:
            raise ValueError("the fluid and heavy-traffic laws need demand in at least two stages")
        lost = schedule.interstages.sum() + traffic.lost_time[dominant].sum()
        if lost <= 0:
            raise ValueError("the fluid and heavy-traffic laws need a cycle that loses some time")
        shares = traffic.ratio[dominant] / self.load
        spread = traffic.headway * (traffic.arrival_scv + traffic.headway_scv)
        self.green_shares = np.bincount(schedule.first[dominant], shares, schedule.stage_count)[
            schedule.first
        ]
        self.red_shares = 1 - self.green_shares
        self.mean_cycle = float(lost) / (1 - self.load)
        self.variance = float(shares @ spread[dominant])
        self.delta = float(shares @ (1 - shares)) / 2

    def cycle_gamma(self) -> tuple[float, float]:
        """The shape and scale of the cycle's law."""
        if self.variance == 0:
            raise ValueError("the dominant flows have no randomness: use the fluid delay laws")
        scale = self.variance / (2 * self.delta * (1 - self.load))
        return self.mean_cycle / scale, scale


class _DelayLaw(stats.rv_continuous):  # type: ignore[misc]
    """A law with the mass 1 − ``stopped`` at zero, which scipy's own ``cdf`` and ``sf`` would leave out."""

    def _open_support_mask(self, x: Floats, *shapes: Floats) -> Any:
        return (x >= 0) & (x < self.b)


class _FluidDelay(_DelayLaw):
    """Uniform on [0, 1] with probability ``stopped``."""

    def _pdf(self, x: Floats, stopped: Floats) -> Floats:
        return stopped * np.ones_like(x)

    def _cdf(self, x: Floats, stopped: Floats) -> Floats:
        return 1 - stopped * (1 - x)

    def _ppf(self, q: Floats, stopped: Floats) -> Floats:
        return np.maximum(0.0, 1 - (1 - q) / stopped)

    def _munp(self, n: int, stopped: Floats) -> Floats:
        return stopped / (n + 1)


class _HeavyDelay(_DelayLaw):
    """Uniform × Gamma(``shape`` + 1) with probability ``stopped``."""

    def _pdf(self, x: Floats, stopped: Floats, shape: Floats) -> Floats:
        return stopped * special.gammaincc(shape, x) / shape

    def _sf(self, x: Floats, stopped: Floats, shape: Floats) -> Floats:
        return stopped * (special.gammaincc(shape + 1, x) - x * special.gammaincc(shape, x) / shape)

    def _cdf(self, x: Floats, stopped: Floats, shape: Floats) -> Floats:
        return 1 - self._sf(x, stopped, shape)

    def _isf(self, q: Floats, stopped: Floats, shape: Floats) -> Floats:
        def one(tail: Any, stopped: Any, shape: Any) -> float:
            if tail >= stopped * (1 - 1e-14):
                return 0.0
            beyond = special.gammainccinv(shape + 1, tail)  # the red time alone is longer than the delay
            return brentq(lambda x: self._sf(x, stopped, shape) - tail, 0, beyond)

        return np.vectorize(one, otypes=[float])(q, stopped, shape)

    def _ppf(self, q: Floats, stopped: Floats, shape: Floats) -> Floats:
        return self._isf(1 - q, stopped, shape)

    def _munp(self, n: int, stopped: Floats, shape: Floats) -> Floats:
        return stopped * special.poch(shape + 1, n) / (n + 1)

    def _rvs(self, stopped: Floats, shape: Floats, size: Any = None, random_state: Any = None) -> Floats:
        part = np.maximum(0.0, 1 - random_state.uniform(size=size) / stopped)
        return part * random_state.gamma(shape + 1, size=size)


_fluid_delay = _FluidDelay(a=0.0, b=1.0, name="fluid_delay")
_heavy_delay = _HeavyDelay(a=0.0, name="heavy_traffic_delay")
