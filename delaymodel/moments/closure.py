"""The greens' means and covariances at the point where every stage's fit agrees with them."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from delaymodel.core.arrays import Floats, Records
from delaymodel.core.compiled import kernel, subroutine
from delaymodel.moments.laws import dispersion
from delaymodel.moments.stage import (
    BLOCK,
    CASES,
    HOLDER,
    LANES,
    LAW_ROWS,
    NODES,
    POINTS,
    TIMING,
    block_covariance,
    block_mean,
    fit_stage,
)

RED, RED_VARIANCE, GREEN_VARIANCE, DELAY = range(4)  # the columns of `Workspace.moments`
FLUID_DELAY, MEAN_CYCLE, RESUME = range(3)  # the places in `Workspace.totals`
FLOOR, MEAN, _SHIFT, _NOISE, _LAST_MEAN, _LAST_SPREAD, _SPARE = range(7)  # the rows of `Workspace.stages`


class Workspace(NamedTuple):
    """The model's settings, its scratch arrays and its results. One thread uses it at a time."""

    tolerance: float
    rounds: int
    rule: Records
    totals: Floats
    timings: Records
    moments: Floats
    stages: Floats
    matrices: Floats
    holders: Records
    laws: Floats
    points: Floats
    grid: Floats

    @staticmethod
    def create(flows: int, stages: int, *, nodes: int, tolerance: float, rounds: int) -> "Workspace":
        """Room for up to that many flows and stages, integrating on ``nodes``, a multiple of ``BLOCK``."""
        return Workspace(
            tolerance,
            rounds,
            _gauss_rule(nodes).copy(),
            np.zeros(3),
            np.zeros(flows, TIMING),
            np.zeros((flows, 4)),
            np.zeros((7, stages)),
            np.zeros((5, stages * stages)),
            np.zeros(flows, HOLDER),
            np.zeros((LAW_ROWS, POINTS * CASES * flows + LANES)),
            np.zeros((flows + 2, 2, 3)),
            np.zeros((POINTS, 3)),
        )


@cache
def _gauss_rule(nodes: int) -> Records:
    """Points and weights on 0 to 1, bent towards the start, where the laws have their detail."""
    t, weights = np.polynomial.legendre.leggauss(nodes)
    t, rule = (t.reshape(-1, BLOCK) + 1) / 2, np.zeros(nodes // BLOCK, NODES)
    rule["place"], rule["weight"] = t * (0.2 + 0.8 * t), weights.reshape(t.shape) / 2 * (0.2 + 1.6 * t)
    return rule


@kernel
def mean_delay(
    flows: Records, runs: Records, min_greens: Floats, interstages: Floats, ceiling: float, work: Workspace
) -> float:
    """The weighted mean delay, or NaN if the model does not settle. The detail is left in ``work``.

    If even steady arrivals give more than ``ceiling``, the answer is infinity, at a tenth of the cost.
    Where ``RESUME`` is set, this one call goes on from the moments in ``work``: quicker, if they are near.
    """
    shortest = _set_timing(flows, runs, min_greens, interstages, work)
    afresh, work.totals[RESUME] = not work.totals[RESUME], 0.0
    if afresh:
        work.totals[FLUID_DELAY] = _settle_as_fluid(flows, len(interstages), shortest, work)
        if not work.totals[FLUID_DELAY] <= ceiling:
            return np.inf
    return _settle(flows, len(interstages), shortest, afresh, work)


@subroutine
def _set_timing(
    flows: Records, runs: Records, min_greens: Floats, interstages: Floats, work: Workspace
) -> float:
    """Set each stage's floor and each flow's red time and head start there. Returns the shortest cycle."""
    count, timings, floors = len(interstages), work.timings, work.stages[FLOOR]
    for k in range(count):
        floors[k] = min_greens[k]
    for j in range(len(flows)):  # a stage lasts until the usable greens have begun
        if runs[j].span == 1 and count > 1:
            floors[runs[j].first] = max(floors[runs[j].first], flows[j].lost - runs[j].early)
    cycle = 1e-5  # never quite zero, which would leave the shares of the cycle undefined
    for k in range(count):
        cycle += floors[k] + interstages[k]
    for j in range(len(flows)):
        timing, stage, head = timings[j], runs[j].first, runs[j].early - flows[j].lost
        for _ in range(runs[j].span - 1):
            head += floors[stage] + interstages[stage]
            stage = stage + 1 if stage + 1 < count else 0
        timing.last = stage if runs[j].span < count else -1
        timing.span, timing.head = runs[j].span, head
        timing.red = max(cycle - head - floors[stage] - runs[j].late, 0.0)
    return cycle


@subroutine
def _settle_as_fluid(flows: Records, count: int, shortest: float, work: Workspace) -> float:
    """Set the mean greens to what steady arrivals would need, and return the mean delay that gives."""
    timings, floors, mean = work.timings, work.stages[FLOOR], work.stages[MEAN][:count]
    pull, total = work.stages[_SPARE], 0.0
    for k in range(count):
        mean[k] = 0.0
    for _ in range(40):
        change = 0.0
        for k in range(count):
            others, head, green = total - mean[k], 0.0, 0.0
            for back in range(count - 1):
                pull[back] = head
                head += mean[k - 1 - back]
            for j in range(len(flows)):
                if timings[j].last == k:
                    head = pull[timings[j].span - 1]
                    emptying = flows[j].ratio / (1 - flows[j].ratio) * (timings[j].red + others - head)
                    green = max(green, emptying - timings[j].head - head - floors[k])
            change += abs(green - mean[k])
            mean[k], total = green, others + green
        if change < 2e-3 * (shortest + total):
            break
    delay = 0.0
    for j in range(len(flows)):
        if timings[j].last >= 0:
            red = timings[j].red + block_mean(mean, timings[j].last, timings[j].span, count)
            work.moments[j, DELAY] = delay_of(flows[j], red, 0.0, shortest + total)
            delay += flows[j].share * work.moments[j, DELAY]
    return delay


@subroutine
def delay_of(flow: Any, red: float, red_variance: float, cycle: float) -> float:
    """The mean delay from two moments of the red time: exact for Poisson arrivals."""
    if red <= 0:
        return 0.0
    stretch, residual = 1 / (1 - flow.ratio), (red + red_variance / red) / 2
    bunching = dispersion(flow.arrival_scv, 2 * residual * flow.rate * stretch) - 1
    queueing = (flow.ratio * (1 + flow.headway_scv) + bunching) * flow.headway * stretch / 2
    return red * stretch / cycle * (residual + queueing + flow.headway)


@subroutine
def _settle(flows: Records, count: int, shortest: float, afresh: bool, work: Workspace) -> float:
    """Iterate on from the present greens. Returns the mean delay, or NaN if they never came to rest."""
    stages, timings, moments = work.stages, work.timings, work.moments
    mean = stages[MEAN][:count]
    covariance = work.matrices[0][: count * count].reshape(count, count)
    slopes = work.matrices[1][: count * count].reshape(count, count)
    for k in range(count if afresh else 0):
        stages[_LAST_MEAN, k], stages[_LAST_SPREAD, k] = mean[k], 0.0
        for i in range(count):
            covariance[k, i] = 0.0
    cycle, stride, previous = shortest, 1.0, np.inf
    for attempt in range(0 if afresh else 1, work.rounds):
        for k in range(count):
            _sweep_stage(k, flows, mean, covariance, slopes, work)
        if attempt > 0:  # the first sweep had no spread to measure slopes on
            _leap(mean, covariance, slopes, stride, work)
        # Every mean and spread must be at rest: the delay alone can stand still at a turning point.
        cycle, change = shortest, 0.0
        for k in range(count):
            spread = math.sqrt(max(covariance[k, k], 0.0))
            change += abs(mean[k] - stages[_LAST_MEAN, k]) + abs(spread - stages[_LAST_SPREAD, k]) / 2
            stages[_LAST_MEAN, k], stages[_LAST_SPREAD, k] = mean[k], spread
            cycle += mean[k]
        if not cycle < 1e9:
            return np.nan
        if attempt > 0 and change < work.tolerance * cycle * stride:
            delay, work.totals[MEAN_CYCLE] = 0.0, cycle
            for j in range(len(flows)):
                moments[j, DELAY] = 0.0
                if timings[j].last >= 0:
                    red = timings[j].red + block_mean(mean, timings[j].last, timings[j].span, count)
                    moments[j, RED], moments[j, DELAY] = (
                        red,
                        delay_of(flows[j], red, moments[j, RED_VARIANCE], cycle),
                    )
                    delay += flows[j].share * moments[j, DELAY]
            return delay
        if attempt > 3 and change > 0.95 * previous:  # overshooting: take shorter leaps
            stride = max(stride * 0.7, 0.05)
        previous = change
    return np.nan


@subroutine
def _sweep_stage(
    k: int, flows: Records, mean: Floats, covariance: Floats, slopes: Floats, work: Workspace
) -> None:
    """Fit stage k, and make its new green the latest."""
    count, timings = len(mean), work.timings
    green, variance = fit_stage(
        k, flows, timings, work.stages[FLOOR, k], mean, covariance, slopes,
        work.rule, work.holders, work.laws, work.points, work.grid,
    )  # fmt: skip
    explained, shift = _regress(k, covariance, slopes), green
    if explained > variance:  # slopes from separate fits can overshoot together
        for i in range(count):
            slopes[k, i] *= math.sqrt(variance / explained)
        explained = _regress(k, covariance, slopes)
    for i in range(count):
        shift -= slopes[k, i] * mean[i]
    mean[k], covariance[k, k] = green, variance
    work.stages[_SHIFT, k], work.stages[_NOISE, k] = shift, max(variance - explained, 0.0)
    span, of_red, of_green = 0, 0.0, 0.0
    for j in range(len(flows)):
        if timings[j].last == k:
            if timings[j].span != span:
                span = timings[j].span
                of_red = block_covariance(covariance, k, span, count, span, count)
                of_green = block_covariance(covariance, k, 0, span, 0, span)
            work.moments[j, RED_VARIANCE], work.moments[j, GREEN_VARIANCE] = of_red, of_green


@subroutine
def _regress(k: int, covariance: Floats, slopes: Floats) -> float:
    """Set the new green's covariances with the others, and return the variance that they explain."""
    explained = 0.0
    for i in range(len(covariance)):
        if i != k:
            shared = 0.0
            for j in range(len(covariance)):
                shared += slopes[k, j] * covariance[i, j]
            covariance[i, k] = covariance[k, i] = shared
            explained += slopes[k, i] * shared
    return explained


@subroutine
def _leap(mean: Floats, covariance: Floats, slopes: Floats, stride: float, work: Workspace) -> None:
    """Move towards the steady state of the linear model, found by doubling the cycles that it spans."""
    count, stages = len(mean), work.stages
    cycle_map = work.matrices[2][: count * count].reshape(count, count)
    noise = work.matrices[3][: count * count].reshape(count, count)
    product = work.matrices[4][: count * count].reshape(count, count)
    shift, spare = stages[_SHIFT], stages[_SPARE]
    for k in range(count):
        for i in range(count):
            noise[k, i] = 0.0
            cycle_map[k, i] = slopes[k, i] if i > k else 0.0
    for k in range(count):
        noise[k, k] = _regress(k, noise, slopes) + stages[_NOISE, k]
        for i in range(k):
            shift[k] += slopes[k, i] * shift[i]
            for j in range(count):
                cycle_map[k, j] += slopes[k, i] * cycle_map[i, j]
    for _ in range(24):
        memory = 0.0
        for k in range(count):
            spare[k] = 0.0
            for i in range(count):
                memory += cycle_map[k, i] ** 2
                spare[k] += cycle_map[k, i] * shift[i]
        if memory > 1e6:  # these slopes have no steady state, so the plain sweep stands
            return
        if memory < 1e-3:  # the present state stands in for what little is left
            break
        for k in range(count):
            shift[k] += spare[k]
        _add_sandwich(cycle_map, noise, noise, product)
        for k in range(count):
            for i in range(count):
                total = 0.0
                for j in range(count):
                    total += cycle_map[k, j] * cycle_map[j, i]
                product[k, i] = total
        cycle_map, product = product, cycle_map
    _add_sandwich(cycle_map, covariance, noise, product)
    for k in range(count):
        for i in range(count):
            shift[k] += cycle_map[k, i] * mean[i]
    for k in range(count):
        mean[k] = max(mean[k] + stride * (shift[k] - mean[k]), mean[k] / 4)
        for i in range(count):
            covariance[k, i] += stride * (noise[k, i] - covariance[k, i])


@subroutine
def _add_sandwich(outer: Floats, inner: Floats, target: Floats, product: Floats) -> None:
    """target += outer · inner · outerᵀ, for a symmetric inner."""
    count = len(outer)
    for k in range(count):
        for i in range(count):
            total = 0.0
            for j in range(count):
                total += outer[k, j] * inner[i, j]
            product[k, i] = total
    for k in range(count):
        for i in range(k + 1):
            total = target[k, i]
            for j in range(count):
                total += product[k, j] * outer[i, j]
            target[k, i] = target[i, k] = total
