"""Branch and bound over groupings, as a tree walk that can pause for a clock or a Ctrl-C.

Flows are placed in falling order of flow ratio, so a stage's dominant flow is known once it is opened.
The delay rises with the load, with the total interstage and with the dominant flows' variance, and falls
as a flow's own stage takes more of the traffic. The lower bound takes each at its most favourable, except
that a flow yet to be placed can help the placed flows of only one stage.
"""

import copy
from typing import NamedTuple

import numpy as np

from delaymodel.analytic.closed_form import (
    BASE,
    LINE_ROWS,
    SLOPE,
    TIE,
    burstiness,
    delay_lines,
    residual_work,
    work_variance,
)
from delaymodel.core.arrays import Floats, Ints, Records
from delaymodel.core.compiled import kernel, subroutine
from optimizer.search.exact.ordering import find_order, least_total

GAP = 1e-9  # seconds of delay within which two groupings tie

_DEALT_AT = 0.5  # of the tree's depth: subtrees are many enough to deal evenly, and few enough to list twice
_MOST_SPLITS = 12

TOP, RATIO, WORK, MOST_RATIO, MOST_WORK, SHARE, HEADWAY, OPENERS = range(8)  # the rows of `sums`


class Groupings(NamedTuple):
    """What is searched. Flows are in falling order of ratio, and ``intergreens`` are in steps.

    A flow shares the stage of the earlier flow ``tied_to`` it, unless that is −1.
    """

    flows: Records
    conflicts: Ints
    intergreens: Ints
    tied_to: Ints
    max_stages: int
    resolution: float
    least_load: float
    least_steps: int


class Leaders(NamedTuple):
    """The best groupings so far, in no order. A free place has an infinite delay."""

    delays: Floats
    stage_of: Ints

    @staticmethod
    def empty(places: int, flows: int) -> "Leaders":
        """Room for ``places`` groupings."""
        return Leaders(np.full(places, np.inf), np.full((places, flows), -1))

    def take_from(self, other: "Leaders") -> None:
        """Admit those of another's groupings that earn a place."""
        for place in np.flatnonzero((other.stage_of != self.stage_of).any(axis=1)):
            if other.delays[place] < self.delays.max() - GAP:
                _admit(self, other.stage_of[place], other.delays[place])


class Walk:
    """One depth-first walk, which offers ``leaders`` every grouping with a delay under ``cutoff``."""

    def __init__(self, problem: Groupings, leaders: Leaders, cutoff: float = np.inf) -> None:
        size, stages = len(problem.flows), problem.max_stages
        self.problem, self.leaders, self.cutoff = problem, leaders, cutoff
        self.depth = 0
        self._dealt_at = int(size * _DEALT_AT)
        self._hand = np.zeros(2, dtype=np.int64)  # a mask, and what it must leave of a subtree's hash
        self._stage_of = np.full(size, -1)
        self._opened = np.zeros(size + 1, dtype=np.int64)
        self._blocked = np.zeros((stages + 1, size), dtype=np.int64)
        self._need = np.zeros((size + 1, stages, stages), dtype=np.int64)
        self._order = np.zeros((size + 1, stages), dtype=np.int64)
        self._scratch = np.zeros((stages + 3, stages), dtype=np.int64)
        self._sums = np.zeros((OPENERS + 1, stages + 1))
        self._lines = np.zeros((LINE_ROWS, size))

    @property
    def finished(self) -> bool:
        """Whether the whole tree has been seen or ruled out."""
        return self.depth < 0

    def advance(self, work: int) -> int:
        """Go on for about ``work`` units (some 20 ns each), and return the units used."""
        state = (self._stage_of, self._opened, self._blocked, self._need, self._order)
        memory = (self._scratch, self._sums, self._lines)
        self.depth, used = _walk(
            self.problem,
            self.leaders,
            self.cutoff,
            self._hand,
            self._dealt_at,
            self.depth,
            work,
            *state,
            *memory,
        )
        return int(used)

    def split(self, leaders: Leaders) -> "Walk":
        """Deal about half of the subtrees that are yet to be entered to a new walk."""
        other = copy.deepcopy(self, {id(self.problem): self.problem, id(self.leaders): leaders})
        bit = self._hand[0] + 1
        self._hand[0] += bit
        other._hand += bit
        for flow in range(self.depth, self._dealt_at, -1):  # it leaves the present one to this walk
            if (stage := other._stage_of[flow]) >= 0:
                other._blocked[stage, flow + 1 :] -= self.problem.conflicts[flow, flow + 1 :]
            other._stage_of[flow], other.depth = -1, flow - 1
        return other

    @property
    def can_split(self) -> bool:
        """Whether the subtrees' hashes have a bit left to deal them by."""
        return bool(self._hand[0] + 1 < 2**_MOST_SPLITS)

    def root_bound(self) -> float:
        """A delay that no grouping beats, before any branching."""
        p = self.problem
        interstage = p.least_steps * p.resolution
        state = (self._stage_of, self._blocked, 0, p.max_stages, p.least_load, interstage, self._sums)
        base, slope = _delay_bound(p.flows, p.conflicts, p.tied_to, *state)
        return max(0.0, float(base + slope * interstage))


@kernel
def _walk(
    problem: Groupings,
    leaders: Leaders,
    cutoff: float,
    hand: Ints,
    dealt_at: int,
    depth: int,
    budget: int,
    stage_of: Ints,
    opened: Ints,
    blocked: Ints,
    need: Ints,
    order: Ints,
    scratch: Ints,
    sums: Floats,
    lines: Floats,
) -> tuple[int, int]:
    flows, conflicts, intergreens, tied_to, max_stages, resolution, least_load, least_steps = problem
    size, work, longest = len(flows), 0, 0
    for i in range(size):
        for j in range(size):
            longest = max(longest, intergreens[i, j])
    flow_base, flow_slope = lines[BASE], lines[SLOPE]
    limit = min(cutoff, leaders.delays[_worst(leaders.delays)]) - GAP
    while depth >= 0 and work < budget:
        stage = _next_stage(depth, conflicts, tied_to, stage_of, blocked, min(opened[depth] + 1, max_stages))
        if stage < 0:
            depth -= 1
            continue
        if depth == dealt_at and _hash(stage_of, depth) & hand[0] != hand[1]:
            continue
        work += 3 * size
        placed, count = depth + 1, max(opened[depth], stage + 1)
        base, slope = _delay_bound(
            flows, conflicts, tied_to, stage_of, blocked, placed, max_stages, least_load,
            least_steps * resolution, sums,
        )  # fmt: skip
        if base + slope * least_steps * resolution >= limit:
            continue

        _extend_need(depth, count, opened[depth], intergreens, stage_of, need, order)
        affordable = int(min((limit - base) / slope / resolution, count * longest))
        effort = find_order(need[placed], count, affordable, order[placed], scratch)
        work += 2 * abs(effort)
        if effort < 0:
            continue
        if placed < size:
            depth, opened[placed] = placed, count
            continue

        steps = least_total(need[placed], count, least_steps, affordable, order[placed], scratch)
        load, lost = delay_lines(flows, stage_of, np.int64(0), lines)
        work += 20 * size
        delay = 0.0
        for j in range(size):
            delay += flows[j].share * (flow_base[j] + flow_slope[j] * max(0.0, steps * resolution + lost))
        if load < 1 and delay < limit:
            _admit(leaders, stage_of, delay)
            limit = min(cutoff, leaders.delays[_worst(leaders.delays)]) - GAP
    return depth, work


@subroutine
def _hash(stage_of: Ints, depth: int) -> int:
    key = 0
    for flow in range(depth + 1):
        key = (key * 31 + stage_of[flow]) % 1_000_003
    return key * 40_503 >> 8


@subroutine
def _next_stage(
    flow: int, conflicts: Ints, tied_to: Ints, stage_of: Ints, blocked: Ints, options: int
) -> int:
    """Move a flow on to the next stage that will have it; −1 when none is left."""
    old = stage_of[flow]
    new = old + 1
    while new < options and (blocked[new, flow] or (tied_to[flow] >= 0 and stage_of[tied_to[flow]] != new)):
        new += 1
    stage_of[flow] = new if new < options else -1
    for other in range(flow + 1, len(stage_of)):
        if old >= 0:
            blocked[old, other] -= conflicts[flow, other]
        if new < options:
            blocked[new, other] += conflicts[flow, other]
    return stage_of[flow]


@subroutine
def _extend_need(
    flow: int, count: int, before: int, intergreens: Ints, stage_of: Ints, need: Ints, order: Ints
) -> None:
    """Carry the stage-to-stage intergreens and the last order that fitted one level down the tree."""
    for g in range(count):
        order[flow + 1, g] = order[flow, g] if g < before else g
        for h in range(count):
            need[flow + 1, g, h] = need[flow, g, h] if max(g, h) < before else 0
    g = stage_of[flow]
    for other in range(flow):
        h = stage_of[other]
        need[flow + 1, g, h] = max(need[flow + 1, g, h], intergreens[flow, other])
        need[flow + 1, h, g] = max(need[flow + 1, h, g], intergreens[other, flow])


@subroutine
def _worst(delays: Floats) -> int:
    worst = 0
    for place in range(len(delays)):
        if delays[place] > delays[worst]:
            worst = place
    return worst


@subroutine
def _admit(leaders: Leaders, stage_of: Ints, delay: float) -> None:
    for place in range(len(leaders.delays)):
        same = True
        for j in range(len(stage_of)):
            same = same and leaders.stage_of[place, j] == stage_of[j]
        if same:
            return
    place = _worst(leaders.delays)
    leaders.delays[place] = delay
    for j in range(len(stage_of)):
        leaders.stage_of[place, j] = stage_of[j]


@kernel
def _delay_bound(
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
    for row in range(OPENERS):
        for stage in range(max_stages + 1):
            sums[row, stage] = 0.0
    for j in range(placed):
        flow, stage = flows[j], stage_of[j]
        if stage == count:
            count += 1
            sums[TOP, stage] = flow.ratio
            load += flow.ratio
            lost += flow.lost
            variance += work_variance(flow)
            squares += flow.ratio**2
        sums[RATIO, stage] += flow.ratio
        sums[WORK, stage] += residual_work(flow)
        sums[MOST_RATIO, stage], sums[MOST_WORK, stage] = sums[RATIO, stage], sums[WORK, stage]
        all_ratio += flow.ratio
        all_work += residual_work(flow)

    # Row `count` stands for any stage that is yet to be opened.
    spare = max_stages - count
    sums[TOP, count] = flows[placed].ratio if placed < size else 0.0
    low_load, high_load, least_lost, least_variance, openers = load, load, 0.0, np.inf, 0
    for j in range(placed, size):
        flow, fits = flows[j], False
        all_ratio += flow.ratio
        all_work += residual_work(flow)
        for stage in range(count + 1):
            if _may_join(j, stage, count, tied_to, stage_of, blocked, placed):
                sums[MOST_RATIO, stage] += flow.ratio
                sums[MOST_WORK, stage] += residual_work(flow)
                fits = fits or stage < count
        least_lost = min(least_lost, flow.lost)
        least_variance = min(least_variance, flow.headway * (flow.arrival_scv + flow.headway_scv))
        if j < placed + spare:
            high_load += flow.ratio
        for k in range(openers):
            fits = fits or not conflicts[j, int(sums[OPENERS, k])]
        if not fits:  # one of a clique of flows that each need a new stage
            if openers == spare:
                return np.inf, 1.0
            sums[OPENERS, openers] = j
            openers += 1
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
        work, growth = residual_work(flow), 1 / ((low_load - flow.ratio) * (1 - low_load))
        alone = flow.headway * (1 + flow.ratio) + all_work + burstiness(flow.arrival_scv) * work
        start, stop = (stage_of[j], stage_of[j] + 1) if j < placed else (0, count + min(spare, 1))
        for stage in range(start, stop):
            if j >= placed and not _may_join(j, stage, count, tied_to, stage_of, blocked, placed):
                continue
            red = low_load - sums[TOP, stage]
            heavy = red * red * growth if red > TIE else 0.0
            ratio_beside, work_beside = sums[MOST_RATIO, stage], sums[MOST_WORK, stage]
            delay = slope = np.inf
            if all_ratio + flow.ratio < 2 * ratio_beside:  # the first-order interpolation may apply
                slope = (1 + heavy) / 2
                delay = flow.headway + heavy * spread / low_load + slope * interstage
            elif j < placed:  # its delay is linear in those who join it, so each is credited with its part
                ratio_beside, work_beside = sums[RATIO, stage], sums[WORK, stage]
                sums[SHARE, stage] += flow.share
                sums[HEADWAY, stage] += flow.share * flow.headway
            if all_ratio + flow.ratio - 2 * sums[RATIO, stage] > -2 * TIE:  # the second may
                second = (1 + max(all_ratio + flow.ratio - 2 * ratio_beside, 0.0) + heavy * low_load) / 2
                fixed = alone - flow.headway * ratio_beside - work_beside + heavy * spread
                delay, slope = min(delay, fixed + second * interstage), min(slope, second)
            delay, slope = flow.share * delay, flow.share * slope
            if j >= placed:
                helped = sums[SHARE, stage]
                delay -= flow.ratio * (sums[HEADWAY, stage] + helped * interstage) + work * helped
                slope -= flow.ratio * helped
            best, best_slope = min(best, delay), min(best_slope, slope)
        if best == np.inf:
            return np.inf, 1.0
        total += best
        total_slope += best_slope
    return total - total_slope * (interstage - lost), total_slope


@subroutine
def _may_join(
    j: int, stage: int, count: int, tied_to: Ints, stage_of: Ints, blocked: Ints, placed: int
) -> bool:
    if 0 <= tied_to[j] < placed:
        return stage == stage_of[tied_to[j]]
    return stage == count or blocked[stage, j] == 0
