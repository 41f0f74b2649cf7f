"""One stage's green, given the mean and covariance of the latest greens of the others.

All greens here are the part above their floor. The others' sum is split in two: the *recent* greens, which
are the head start of the busiest overlapping flow that ends here, and the *older* ones. Both get a Gauss
rule, so flows with that head start share it. Other head starts are regressed on the two.
"""

import math

import numpy as np

from delaymodel.core.arrays import Floats, Records, fields
from delaymodel.core.compiled import subroutine
from delaymodel.moments.laws import emptying_law, emptying_moments, gamma_points, normal_tail, queue_exposure

# What the model keeps of each flow. The red time and head start are those with every stage at its floor.
TIMING = np.dtype([("last", np.int64), ("span", np.int64), ("red", np.float64), ("head", np.float64)])
# The integral runs over blocks of nodes, each a record, which the compiler can vectorise without checks.
# Beside their rule are the chances that all flows have `emptied` and that one is `waiting`, and the `tilt`:
# how the second varies with the unexplained part of that flow's head start.
BLOCK = 8
NODES = np.dtype(fields((np.float64, BLOCK), "place weight emptied waiting tilt"))
# A flow that may hold the stage: its head start's mean, slopes and unexplained variance, and the `cases` that
# stand for that; and the covariance of the green with what is unexplained. At each point the first records
# also list the holders that are `active`, with the first `column` of their laws.
HOLDER = np.dtype(
    fields(np.int64, "flow cases active column")
    + fields(np.float64, "expected on_older on_recent unexplained pull")
    + fields((np.float64, BLOCK), "tilt")
)
# The rows of `laws`. A column is a holder's time to empty at one point and one case of its head start.
# The first three rows hold the arguments of `emptying_law` until its results replace them.
_EXPOSURE, _MEAN, _VARIANCE = range(3)
_QUEUED, _CENTRE, _DEVIATION, _WEIGHT, _HEAD, _OFFSET, LAW_ROWS = range(7)
POINTS, CASES = 9, 3  # at most
LANES = 4  # laws that the processor fits at once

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
    rule: Records,
    holders: Records,
    laws: Floats,
    points: Floats,
    grid: Floats,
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
        holder.expected = holder.on_older = holder.on_recent = holder.unexplained = holder.pull = 0.0
        holder.cases = 1
        if span == 1 or span == split:
            continue
        with_older = block_covariance(covariance, stage, 1, span, split, count)
        with_fresh = block_covariance(covariance, stage, 1, span, 1, split) - follows * with_older
        holder.expected = block_mean(mean, stage, 1, span)
        holder.on_older, holder.on_recent = with_older / older_variance, with_fresh / fresh_variance
        explained = holder.on_older * with_older + holder.on_recent * with_fresh
        holder.unexplained = block_covariance(covariance, stage, 1, span, 1, span) - explained
        if holder.unexplained >= 1e-6:
            holder.cases, variance = 3, holder.unexplained / (holder.expected**2 + explained + 1e-12)
            gamma_points(1.0, variance, 0.0, points, 2 + h)

    # Where the regression would take the recent greens below their floor, the rest make up for it.
    kept = 0.0
    for a in range(3):
        kept += points[0, 1, a] * max(recent_mean + follows * (points[0, 0, a] - older_mean), 0.0)
    places = listed = 0
    for a in range(3):
        older = points[0, 0, a]
        expected = max(recent_mean + follows * (older - older_mean), 0.0) * recent_mean / max(kept, 1e-12)
        gamma_points(expected, fresh_variance * expected / max(recent_mean, 1e-12), _CENSORING, points, 1)
        for b in range(3 if split > 1 else 1):
            recent = points[1, 0, b]
            grid[places, 0] = points[0, 1, a] * (points[1, 1, b] if split > 1 else 1.0)
            grid[places, 1], grid[places, 2] = older - older_mean, recent - expected
            listed = _list_laws(
                listed, older + recent, recent, older - older_mean, recent - expected, split, size, floor,
                flows, timings, holders, laws, points,
            )  # fmt: skip
            places += 1
    timing = timings[holders[0].flow]
    alone = size == 1 and timing.span == 1 and floor + timing.head <= 0  # G is the time to empty itself
    if not alone:
        _fit_laws(laws[_QUEUED], laws[_CENTRE], laws[_DEVIATION], listed)

    first = second = with_older = with_fresh = seen_fresh = 0.0
    each = listed // places
    for place in range(places):
        weight, older_excess, fresh = grid[place, 0], grid[place, 1], grid[place, 2]
        green, square = laws[_MEAN, place], laws[_VARIANCE, place] + laws[_MEAN, place] ** 2
        if not alone:
            green, square = _green_at(place * each, weight, size, rule, holders, laws)
        first += weight * green
        second += weight * square
        with_older += weight * green * older_excess
        with_fresh += weight * green * fresh
        seen_fresh += weight * fresh * fresh

    on_older, on_fresh = with_older / older_variance, with_fresh / max(seen_fresh, 1e-9)
    for h in range(size):
        holder = holders[h]
        if holder.cases > 1:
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
def _list_laws(
    n: int,
    others: float,
    recent: float,
    older_excess: float,
    fresh: float,
    split: int,
    size: int,
    floor: float,
    flows: Records,
    timings: Records,
    holders: Records,
    laws: Floats,
    points: Floats,
) -> int:
    """Fill the columns from ``n`` on for one point of the Gauss rules. Returns the next free one."""
    for h in range(size):
        holder = holders[h]
        flow, timing = flows[holder.flow], timings[holder.flow]
        expected = holder.expected + holder.on_older * older_excess + holder.on_recent * fresh
        expected = recent if timing.span == split else min(max(expected, 0.0), others)
        for i in range(holder.cases):
            start = expected * points[2 + h, 0, i] if holder.cases > 1 else expected
            red, column = timing.red + max(others - start, 0.0), np.uint64(n + i)
            laws[_WEIGHT, column] = points[2 + h, 1, i] if holder.cases > 1 else 1.0
            laws[_HEAD, column], laws[_OFFSET, column] = floor + timing.head + start, start - expected
            laws[_EXPOSURE, column] = queue_exposure(flow, red)
            laws[_MEAN, column], laws[_VARIANCE, column] = emptying_moments(flow, red)
        n += holder.cases
    return n


@subroutine
def _fit_laws(first: Floats, second: Floats, third: Floats, listed: int) -> None:
    """Whole vectors are quicker than a remainder, so a few spare columns are fitted too."""
    for n in range(listed, listed + LANES):
        first[n] = second[n] = third[n] = 1.0
    for n in range((listed + LANES - 1) // LANES * LANES):
        first[n], second[n], third[n] = emptying_law(first[n], second[n], third[n])


@subroutine
def _green_at(
    base: int, weight: float, size: int, rule: Records, holders: Records, laws: Floats
) -> tuple[float, float]:
    """E[G] and E[G²] at one point, where the flows are independent. Its laws start in column ``base``."""
    low = high = 0.0
    n, holding = base, 0
    for h in range(size):
        earliest, latest = np.inf, 0.0
        for i in range(holders[h].cases):
            column = np.uint64(n + i)
            queued, centre, reach = (
                laws[_QUEUED, column],
                laws[_CENTRE, column],
                _REACH * laws[_DEVIATION, column],
            )
            soonest, last = max(centre - reach, 0.0) * (queued > 0.9999), centre + reach
            earliest = min(earliest, (soonest * soonest) * (soonest * soonest) - laws[_HEAD, column])
            latest = max(latest, ((last * last) * (last * last) - laws[_HEAD, column]) * (queued > 0))
        holders[holding].active, holders[holding].column = h, n
        n, holding = n + holders[h].cases, holding + (latest > 0)
        low, high = max(low, earliest), max(high, latest)
    if high <= 0:
        return 0.0, 0.0

    first, second, width = low, low * low, high - low
    for nodes in rule:
        for q in range(BLOCK):
            nodes.emptied[q] = 1.0
        for a in range(holding):
            holder = holders[holders[a].active]
            for q in range(BLOCK):
                nodes.waiting[q] = nodes.tilt[q] = 0.0
            for i in range(holder.cases):
                column = np.uint64(holders[a].column + i)
                start, centre, offset = (
                    low + laws[_HEAD, column],
                    laws[_CENTRE, column],
                    laws[_OFFSET, column],
                )
                sharpness, chance = (
                    1 / laws[_DEVIATION, column],
                    laws[_WEIGHT, column] * laws[_QUEUED, column],
                )
                for q in range(BLOCK):
                    root = math.sqrt(math.sqrt(max(start + width * nodes.place[q], 0.0)))
                    waiting = chance * normal_tail((root - centre) * sharpness)
                    nodes.waiting[q] += waiting
                    nodes.tilt[q] += offset * waiting
            for q in range(BLOCK):
                nodes.emptied[q] *= 1 - nodes.waiting[q]
            if holder.cases > 1:
                for q in range(BLOCK):
                    nodes.tilt[q] *= nodes.weight[q] / max(1 - nodes.waiting[q], 1e-12)
                for q in range(BLOCK):
                    holder.tilt[q] = nodes.tilt[q]
        for q in range(BLOCK):
            area = width * nodes.weight[q] * (1 - nodes.emptied[q])
            first += area
            second += 2 * (low + width * nodes.place[q]) * area
        for a in range(holding):
            holder, pull = holders[holders[a].active], 0.0
            if holder.cases > 1:
                for q in range(BLOCK):
                    pull += holder.tilt[q] * nodes.emptied[q]
                holder.pull += weight * width * pull
    return first, second
