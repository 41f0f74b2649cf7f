"""One stage's green, given the mean and covariance of the latest greens of the others.

All greens here are the part above their floor. The others' sum is split in two: the *recent* greens, which
are the head start of the busiest overlapping flow that ends here, and the *older* ones. Both get a Gauss
rule, so flows with that head start share it. Other head starts are regressed on the two.
"""

import math

import numpy as np

from delaymodel.core.arrays import Floats, Records
from delaymodel.core.compiled import subroutine
from delaymodel.moments.laws import emptying_law, emptying_moments, gamma_points, normal_tail

# What the model keeps of each flow. The red time and head start are those with every stage at its floor.
TIMING = np.dtype([("last", np.int64), ("span", np.int64), ("red", np.float64), ("head", np.float64)])
# A flow that may hold the stage: its head start's mean, slopes and unexplained variance; its laws; and
# the covariance of the green with what is unexplained.
HOLDER = np.dtype(
    [("flow", np.int64), ("laws", np.int64)]
    + [(name, np.float64) for name in ("expected", "on_older", "on_recent", "unexplained", "pull")]
)
# The time to empty at one value of that head start.
LAW = np.dtype([(name, np.float64) for name in ("weight", "queued", "centre", "deviation", "head", "offset")])

_BUSY = 0.04  # an overlapping flow with a lower ratio is not worth a second Gauss rule
_CENSORING = 0.7  # a short head start is what holds a stage, and a gamma law has too few of them
_REACH = 4.3  # deviations of the fourth root beyond which nothing happens


@subroutine
def block_covariance(covariance: Floats, stage: int, a: int, b: int, c: int, d: int) -> float:
    """The covariance of two sums of greens: those from a to b − 1 stages back, and from c to d − 1."""
    total = 0.0
    for i in range(a, b):
        for j in range(c, d):
            total += covariance[stage - i, stage - j]
    return total


@subroutine
def block_mean(mean: Floats, stage: int, a: int, b: int) -> float:
    """The mean sum of the greens from a to b − 1 stages back."""
    total = 0.0
    for i in range(a, b):
        total += mean[stage - i]
    return total


@subroutine
def fit_stage(
    stage: int,
    flows: Records,
    timings: Records,
    floor: float,
    mean: Floats,
    covariance: Floats,
    slopes: Floats,
    rule: Floats,
    holders: Records,
    laws: Records,
    points: Floats,
    tails: Floats,
) -> tuple[float, float]:
    """The green's mean and variance. ``slopes[stage]`` is set to its regression on the other greens."""
    count = len(mean)
    all_mean = block_mean(mean, stage, 1, count)
    all_variance = block_covariance(covariance, stage, 1, count, 1, count)
    size, split = _find_holders(
        stage, flows, timings, floor, all_mean + 4 * math.sqrt(max(all_variance, 0.0)), holders
    )
    for k in range(count):
        slopes[stage, k] = 0.0
    if size == 0:
        return 0.0, 0.0

    recent_mean = block_mean(mean, stage, 1, split)
    older_mean = all_mean - recent_mean
    older_variance = max(block_covariance(covariance, stage, split, count, split, count), 1e-12)
    follows = block_covariance(covariance, stage, 1, split, split, count) / older_variance
    fresh_variance = block_covariance(covariance, stage, 1, split, 1, split) - follows**2 * older_variance
    fresh_variance = max(fresh_variance, 1e-12)  # of the recent greens, given the older
    gamma_points(older_mean, older_variance, 0.0, points, 0)
    for h in range(size):
        holder, span = holders[h], timings[holders[h].flow].span
        with_older = block_covariance(covariance, stage, 1, span, split, count)
        with_fresh = block_covariance(covariance, stage, 1, span, 1, split) - follows * with_older
        holder.expected, holder.pull = block_mean(mean, stage, 1, span), 0.0
        holder.on_older, holder.on_recent = with_older / older_variance, with_fresh / fresh_variance
        explained = holder.on_older * with_older + holder.on_recent * with_fresh
        holder.unexplained = block_covariance(covariance, stage, 1, span, 1, span) - explained
        if span == 1 or span == split or holder.unexplained < 1e-6:
            holder.unexplained = 0.0
        else:
            gamma_points(
                1.0, holder.unexplained / (holder.expected**2 + explained + 1e-12), 0.0, points, 2 + h
            )

    # Where the regression would take the recent greens below their floor, the rest make up for it.
    kept = 0.0
    for a in range(3):
        kept += points[0, 1, a] * max(recent_mean + follows * (points[0, 0, a] - older_mean), 0.0)
    first = second = with_older = with_fresh = seen_fresh = 0.0
    for a in range(3):
        older = points[0, 0, a]
        expected = max(recent_mean + follows * (older - older_mean), 0.0) * recent_mean / max(kept, 1e-12)
        gamma_points(expected, fresh_variance * expected / max(recent_mean, 1e-12), _CENSORING, points, 1)
        for b in range(3 if split > 1 else 1):
            weight = points[0, 1, a] * (points[1, 1, b] if split > 1 else 1.0)
            recent = points[1, 0, b]
            green, square = _green_at(
                older + recent, recent, older - older_mean, recent - expected, weight, split, size, floor,
                flows, timings, rule, holders, laws, points, tails,
            )  # fmt: skip
            first += weight * green
            second += weight * square
            with_older += weight * green * (older - older_mean)
            with_fresh += weight * green * (recent - expected)
            seen_fresh += weight * (recent - expected) ** 2

    on_older, on_fresh = with_older / older_variance, with_fresh / max(seen_fresh, 1e-9)
    for h in range(size):
        holder = holders[h]
        if holder.unexplained > 0:
            slope = holder.pull / holder.unexplained
            on_older -= slope * holder.on_older
            on_fresh -= slope * holder.on_recent
            for back in range(1, timings[holder.flow].span):
                slopes[stage, stage - back] += slope
    for back in range(1, count):
        slopes[stage, stage - back] += on_fresh if back < split else on_older - on_fresh * follows
    return first, max(second - first * first, 0.0)


@subroutine
def _find_holders(
    stage: int, flows: Records, timings: Records, floor: float, longest: float, holders: Records
) -> tuple[int, int]:
    """List the flows that can outlast the floor. Also the span of the busiest overlapping one, or 1."""
    size, split, busiest = 0, 1, _BUSY
    for j in range(len(flows)):
        if timings[j].last == stage and flows[j].rate > 0:
            mean, variance = emptying_moments(flows[j], timings[j].red + longest)
            if mean + 4 * math.sqrt(variance) + 5 * variance / (mean + 1e-12) > floor + timings[j].head:
                holders[size].flow = j
                size += 1
                if timings[j].span > 1 and flows[j].ratio > busiest:
                    split, busiest = timings[j].span, flows[j].ratio
    return size, split


@subroutine
def _green_at(
    others: float,
    recent: float,
    older_excess: float,
    fresh: float,
    weight: float,
    split: int,
    size: int,
    floor: float,
    flows: Records,
    timings: Records,
    rule: Floats,
    holders: Records,
    laws: Records,
    points: Floats,
    tails: Floats,
) -> tuple[float, float]:
    """E[G] and E[G²] at one point of the Gauss rules, where the flows are independent."""
    low = high = 0.0
    for h in range(size):
        holder = holders[h]
        flow, timing = flows[holder.flow], timings[holder.flow]
        expected = holder.expected + holder.on_older * older_excess + holder.on_recent * fresh
        expected = recent if timing.span == split else min(max(expected, 0.0), others)
        if size == 1 and timing.span == 1 and floor + timing.head <= 0:  # G is the time to empty itself
            mean, variance = emptying_moments(flow, timing.red + others)
            return mean, variance + mean * mean
        cases, earliest, latest = 3 if holder.unexplained > 0 else 1, np.inf, 0.0
        for i in range(cases):
            law = laws[3 * h + i]
            start = expected * points[2 + h, 0, i] if cases > 1 else expected
            law.weight, law.offset = points[2 + h, 1, i] if cases > 1 else 1.0, start - expected
            law.head = floor + timing.head + start
            law.queued, law.centre, law.deviation = emptying_law(flow, timing.red + max(others - start, 0.0))
            soonest = max(law.centre - _REACH * law.deviation, 0.0) ** 4 if law.queued > 0.9999 else 0.0
            earliest = min(earliest, soonest - law.head)
            if law.queued > 0:
                latest = max(latest, (law.centre + _REACH * law.deviation) ** 4 - law.head)
        holder.laws = cases if latest > 0 else 0
        low, high = max(low, earliest), max(high, latest)
    if high <= 0:
        return 0.0, 0.0

    # Row 0: all have emptied. Row 1 + 4h: holder h has not, and the next three: the same by each law.
    nodes, width = rule.shape[1], high - low
    for q in range(nodes):
        tails[0, q] = 1.0
    for h in range(size):
        row = 1 + 4 * h
        for q in range(nodes):
            tails[row, q] = 0.0
        for i in range(holders[h].laws):
            law = laws[3 * h + i]
            start, centre, sharpness = low + law.head, law.centre, 1 / law.deviation
            chance = law.weight * law.queued
            for q in range(nodes):
                root = math.sqrt(math.sqrt(max(start + width * rule[0, q], 0.0)))
                tails[row + 1 + i, q] = chance * normal_tail((root - centre) * sharpness)
            for q in range(nodes):
                tails[row, q] += tails[row + 1 + i, q]
        for q in range(nodes):
            tails[0, q] *= 1 - tails[row, q]

    first, second = low, low * low
    for q in range(nodes):
        area = width * rule[1, q] * (1 - tails[0, q])
        first += area
        second += 2 * (low + width * rule[0, q]) * area
    for h in range(size):
        if holders[h].laws == 3:
            row, pull = 1 + 4 * h, 0.0
            for q in range(nodes):
                tilt = 0.0
                for i in range(3):
                    tilt += laws[3 * h + i].offset * tails[row + 1 + i, q]
                pull += rule[1, q] * tilt * tails[0, q] / max(1 - tails[row, q], 1e-12)
            holders[h].pull += weight * width * pull
    return first, second
