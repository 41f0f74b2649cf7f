"""The probability laws that the refined model fits to two moments."""

import math
from typing import Any

from delaymodel.core.arrays import Floats
from delaymodel.core.compiled import subroutine


@subroutine
def gamma_points(mean: float, variance: float, censoring: float, points: Floats, row: int) -> None:
    """The three-point Gauss rule of a gamma law: values in ``points[row, 0]``, weights in ``[row, 1]``.

    With ``censoring`` the law is shifted to have less skew, as a green has that is cut off at its floor.
    Up to 1 the points stay positive.
    """
    if mean < 1e-9 or variance < 1e-10 * mean * mean:
        for i in range(3):
            points[row, 0, i], points[row, 1, i] = max(mean, 0.0), 1 / 3
        return
    scale = variance / (mean + censoring * mean * mean / math.sqrt(variance))
    root = math.sqrt(
        variance / scale**2 + 2
    )  # about its centre the Laguerre cubic is y³ − 3·root²·y − 2·root²
    cosine = math.cos(math.acos(1 / root) / 3)
    sine = math.sqrt(3 * (1 - cosine * cosine))
    low = scale * (2 - root * (cosine + sine))
    middle = scale * (2 - root * (cosine - sine))
    high = scale * (2 + 2 * root * cosine)
    for i in range(3):
        points[row, 0, i] = max(mean + low, 0.0)
        points[row, 1, i] = (variance + middle * high) / ((low - middle) * (low - high))
        low, middle, high = middle, high, low


@subroutine
def dispersion(arrival_scv: float, count: float) -> float:
    """Variance over mean of the arrivals in a time that brings ``count``: 1 if brief, the SCV if long."""
    if arrival_scv == 1 or count < 1e-9:
        return 1.0
    memory = count * (2.0 if arrival_scv > 1 else 6.0) / (1 + arrival_scv)
    return arrival_scv + (arrival_scv - 1) * math.expm1(-memory) / memory


@subroutine
def emptying_moments(flow: Any, red: float) -> tuple[float, float]:
    """The mean and variance of the time that a flow needs to empty after a red time."""
    stretch = 1 / (1 - flow.ratio)
    served = flow.rate * red * stretch
    variability = dispersion(flow.arrival_scv, served) + flow.headway_scv
    return served * flow.headway, served * variability * (flow.headway * stretch) ** 2


@subroutine
def queue_exposure(flow: Any, red: float) -> float:
    """−log of the chance that nobody comes in a red time."""
    arrivals = flow.rate * red
    return (
        arrivals
        if flow.arrival_scv == 1
        else arrivals * 2 / (1 + dispersion(flow.arrival_scv, 1.5 * arrivals))
    )


@subroutine
def emptying_law(exposure: float, mean: float, variance: float) -> tuple[float, float, float]:
    """The chance of a queue, and the mean and deviation of the fourth root of the time to empty it.

    That root of a gamma law is close to normal, and two square roots cost far less than a gamma function.
    There is no branch and no library call here, so that the processor fits several laws at once.
    """
    mean = max(mean, 1e-30)
    queued = _chance_of_any(max(exposure, 1e-30))
    scv = min(max((1 + variance / (mean * mean)) * queued - 1, 0.01), 5.0)
    r = _root_scv(scv, _root_scv(scv, _root_scv(scv, scv / 16)))
    centre = math.sqrt(math.sqrt(mean / (queued * (1 + r * (6 + 3 * r)))))
    return queued * (exposure >= 1e-12), centre, centre * math.sqrt(r)


@subroutine
def _root_scv(scv: float, r: float) -> float:
    """A step from ``r`` towards the SCV of a normal law whose fourth power has this one."""
    fourth = 1 + r * (6 + 3 * r)
    return scv * fourth * fourth / (16 + r * (168 + r * (384 + 96 * r)))


@subroutine
def _chance_of_any(exposure: float) -> float:
    """1 − exp(−exposure) to 1e-10 of itself: a series for a 64th of it, doubled six times."""
    x = min(exposure, 40.0) / 64
    p = x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720 - x * (1 / 5040)))))))
    p *= 2 - p
    p *= 2 - p
    p *= 2 - p
    p *= 2 - p
    p *= 2 - p
    return p * (2 - p)


@subroutine
def normal_tail(z: float) -> float:
    """P(Z > z) to 2e-7 (Abramowitz and Stegun 26.2.19), in operations that the processor vectorises."""
    x = min(abs(z), 9.0)
    p = 0.0000380036 + x * (0.0000488906 + x * 0.0000053830)
    p = 1 + x * (0.0498673470 + x * (0.0211410061 + x * (0.0032776263 + x * p)))
    p *= p
    p *= p
    p *= p
    tail = 0.5 / (p * p)
    return tail if z > 0 else 1 - tail
