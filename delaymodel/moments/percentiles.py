"""95th percentiles of laws fitted to two moments. Importing scipy would take as long as a small search."""

import math

import numpy as np

from delaymodel.core.arrays import Floats

_LEVEL, _NORMAL = 0.95, 1.6448536269514722
_NEARLY_NORMAL = 500  # the shape from which the cube root of a gamma law is normal to 1e-6
_LONGEST_COUNT = 100_000  # beyond this a count is as good as continuous


def gamma_p95(mean: float, variance: float) -> float:
    """Of a gamma law, by Newton's method on the logarithm of its distribution function."""
    mean = max(mean, 1e-9)
    scale = max(variance, 1e-12) / mean
    shape = mean / scale
    if shape < 0.3:  # the first term of the series below
        log_x = (math.log(_LEVEL) + math.lgamma(shape + 1)) / shape
    else:  # Wilson and Hilferty
        log_x = math.log(shape) + 3 * math.log(1 - 1 / (9 * shape) + _NORMAL / (3 * math.sqrt(shape)))
    for _ in range(20 if shape < _NEARLY_NORMAL and log_x > -30 else 0):
        x, term, series, n = math.exp(log_x), 1.0, 1.0, shape
        while term > 1e-13 * series:
            n += 1
            term *= x / n
            series += term
        excess = shape * log_x - x - math.lgamma(shape + 1) + math.log(series / _LEVEL)
        log_x -= (step := excess * series / shape)
        if abs(step) < 1e-5:  # the next would be its square
            break
    return scale * math.exp(log_x)


def count_p95(mean: float, variance: float) -> float:
    """Of a negative binomial law. Counts steadier than Poisson are taken as normal."""
    mean = max(mean, 1e-9)
    if variance < 0.99 * mean:
        return float(math.ceil(mean + _NORMAL * math.sqrt(max(variance, 0.0)) - 0.5))
    variance = max(variance, mean * (1 + 1e-6))
    most = mean + math.sqrt(variance * _LEVEL / (1 - _LEVEL))  # Cantelli's bound
    if not most < _LONGEST_COUNT:
        return float(math.ceil(gamma_p95(mean, variance) - 0.5))
    failure = 1 - mean / variance
    size, counts = mean * (1 - failure) / failure, np.arange(1, most + 2)
    log_ratios: Floats = np.log((size + counts - 1) * failure / counts)
    chances = np.exp(size * math.log1p(-failure) + np.concatenate([[0.0], log_ratios.cumsum()]))
    return float(chances.cumsum().searchsorted(_LEVEL))
