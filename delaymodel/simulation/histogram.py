"""Percentiles in fixed memory.

There are 16 bins to each doubling. A bin keeps the weight, sum and sum of squares of its values, so
that a value which recurs, such as a minimum green, comes back as itself.
"""

import math

import numpy as np

from delaymodel.core.arrays import Floats, Record, Records
from delaymodel.core.compiled import subroutine

_BINS = 512
_FIRST = (1023 - 6) * 16  # the leading bits of the float 2⁻⁶
WEIGHT, SUM, _SQUARES = range(3)
HISTOGRAM = np.dtype([("bins", np.float64, (_BINS, 3))])  # a bin's figures share a line of the cache


@subroutine
def add(histogram: Record, value: float, weight: float) -> None:
    """Count a value ``weight`` times."""
    # The nudge keeps a whole number that was rounded down out of the bin below.
    place = min(max((np.float64(value + 1e-7).view(np.int64) >> 48) - _FIRST, 0), _BINS - 1)
    histogram.bins[place, WEIGHT] += weight
    histogram.bins[place, SUM] += weight * value
    histogram.bins[place, _SQUARES] += weight * value * value


def means(histograms: Records) -> Floats:
    """The mean of each histogram."""
    return histograms["bins"][..., SUM].sum(axis=-1) / histograms["bins"][..., WEIGHT].sum(axis=-1)


def percentiles_95(histograms: Records) -> Floats:
    """The 95th percentile of each histogram, taking a bin as uniform with its own mean and variance."""
    weights, sums, squares = np.moveaxis(histograms["bins"], -1, 0)
    below = weights.cumsum(axis=1)
    wanted = 0.95 * below[:, -1]
    at = np.arange(len(below)), (below >= wanted[:, None]).argmax(axis=1)
    mean = sums[at] / weights[at]
    variance = squares[at] / weights[at] - mean**2
    spread = np.sqrt(np.where(variance > 1e-9 * mean**2, variance, 0))
    return mean + math.sqrt(12) * spread * (0.5 - (below[at] - wanted) / weights[at])
