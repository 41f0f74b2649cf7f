"""One chain of simulated annealing over structures, scored by the refined model."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from delaymodel import Schedule
from delaymodel.capacity.protected import growth
from delaymodel.core.arrays import Floats, Ints, Records
from delaymodel.core.compiled import kernel, subroutine
from delaymodel.core.schedule import run_records
from delaymodel.moments.closure import Workspace
from delaymodel.permitted.model import permitted_growth
from delaymodel.permitted.records import Turns
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.search.annealing.moves import (
    MULTIPLIER,
    change,
    choose_rivals,
    free_of_traps,
    lacks_a_red,
    repeats_a_stage,
    tidy,
    uniform,
)
from optimizer.search.annealing.quick_timing import EDGE_ROWS, INTERSTAGE, MIN_GREEN, ROWS, quick_timing
from optimizer.search.annealing.units import SLOT, Structure, Units, head_of, plan_of, stage_in
from optimizer.timing.objective import Demand, Objective, score

UNSTABLE = 1e9  # an unstable structure scores this times the growth of its greens, which leads out
STAGE_COST = 1.003  # the factor by which one more stage must pay
KEPT = 6  # structures kept for each number of stages
_MEMORY = 1 << 15  # scores that a chain remembers
_BROKEN_COST = 100  # scores added for each lead or limit that is not kept
_SCREEN, _SCREEN_WITH_TURNS = 1.015, 1.03  # how far the fluid delay may mislead, against the present one
_FLUID_MARGIN = 0.01  # added to the fluid delay's share of the score
_LEAST_FLUID_SHARE = 0.3  # under this, the score is mostly penalty
_SETTLING_WORK = 2  # units of work to settle a period, beside one for each stage
# The coarse settings of the model, and of the tests of stability, that are enough to search with.
_NODES, _TOLERANCE, _MODEL_ROUNDS = 8, 4e-3, 14
_CYCLES_PER_STAGE, _EXTRA_CYCLES, _MOST_CYCLES, _PERMITTED_CYCLES = 3, 6, 24, 9
_MOST_GROWTH = 1e6


class Found(NamedTuple):
    """A timed plan and its score, which is ``UNSTABLE`` or more if it cannot serve the demand."""

    score: float
    plan: Plan


class State(NamedTuple):
    """``masks`` holds the present structure and the trial; ``kept`` the best by number of stages."""

    random: Ints
    masks: Ints
    slots: Records
    steps: Ints
    edges: NDArray[Any]
    times: Floats
    runs: Records
    pulls: Floats
    kept: Ints
    kept_scores: Floats
    seen: Ints
    seen_scores: Floats


class Chain:
    """A walk with its own random numbers and scratch space, so that chains can run side by side."""

    def __init__(
        self, junction: Intersection, units: Units, most: int, seed: int, demand: Demand | None = None
    ) -> None:
        size, flows = len(units.needs), len(junction.flows)
        self.junction, self.most = junction, most
        self.units = units._replace(avoided=units.avoided.copy())  # moves write to it
        demand = demand or Demand(junction)
        scratch = demand.scratch(most, nodes=_NODES, tolerance=_TOLERANCE, rounds=_MODEL_ROUNDS)
        self._model = demand.objective, *scratch
        longest = [flow.max_green or np.inf for flow in junction.flows]
        self._state = State(
            np.array([seed]),
            np.zeros((2, size), dtype=np.int64),
            np.zeros(size, SLOT),
            np.zeros((ROWS, most + 1), dtype=np.int64),
            np.zeros((EDGE_ROWS, units.least_gaps.shape[2]), dtype=np.int32),
            np.zeros((2, most)),
            run_records(Schedule([0] * flows, [0], max_green=longest)),
            np.zeros((most + 1, most)),
            np.zeros((most + 1, KEPT, size), dtype=np.int64),
            np.full((most + 1, KEPT), np.inf),
            np.zeros(_MEMORY, dtype=np.int64),
            np.zeros((_MEMORY, 2)),
        )

    def walk(self, start: Structure, most: int, work: int, hot: float, cold: float) -> Structure:
        """Anneal for ``work`` units while the relative temperature falls. Returns where the walk ended."""
        self._state.masks[0] = start.masks
        count = _anneal(self.units, *self._model, self._state, start.stages, most, work, hot, cold)
        return Structure(count, tuple(self._state.masks[0].tolist()))

    def found(self) -> list[tuple[float, Structure]]:
        """The best structures seen, with their scores."""
        scores, kept = self._state.kept_scores, self._state.kept
        seen = np.isfinite(scores)
        rows = zip(scores[seen].tolist(), np.nonzero(seen)[0].tolist(), kept[seen].tolist(), strict=True)
        return [(value, Structure(count, tuple(masks))) for value, count, masks in rows]

    def best(self) -> tuple[float, Structure]:
        """The best structure seen, and its score with the cost of its stages."""
        scores = self._state.kept_scores * STAGE_COST ** np.arange(self.most + 1)[:, None]
        count, place = divmod(int(scores.argmin()), KEPT)
        return float(scores[count, place]), Structure(count, tuple(self._state.kept[count, place].tolist()))

    @property
    def least_score(self) -> float:
        """Infinite until a structure has been scored."""
        return float(self._state.kept_scores.min())

    def plan(self, structure: Structure) -> Plan:
        """A structure with its quick timing."""
        structure = self.walk(structure, structure.stages, 0, 1.0, 1.0)
        return plan_of(self.junction, self.units, self._state.slots, self._state.steps[:, : structure.stages])


@kernel
def _anneal(
    units: Units, objective: Objective, turns: Turns | None, work: Workspace, state: State, count: int,
    most: int, budget: int, hot: float, cold: float,
) -> int:  # fmt: skip
    """A move costs one unit of work, and each period that the model has to settle costs more.

    Without ``turns``, the model for them is not even compiled.
    """
    present, trial, periods = state.masks[0], state.masks[1], len(objective.shares)
    energy, fluid_share, spent = np.inf, np.inf, -1
    cooling = math.log(cold / hot) / max(budget, 1)
    while spent < budget:
        for u in range(len(trial)):
            trial[u] = present[u]
        first = spent < 0
        stages, spent = count, spent + 1
        if not first:
            if turns is not None:
                choose_rivals(units, state.random)
            stages = change(units, trial, count, most, state.random, state.steps[0])
            if stages and not free_of_traps(units.yields, trial, stages):
                continue
        stages = tidy(trial, stages)
        if stages == 0 or (not first and repeats_a_stage(trial, stages)):
            continue
        if not first and lacks_a_red(units.yields, trial, stages):  # its red was a stage that was empty
            continue
        cost = STAGE_COST**stages
        temperature = hot * math.exp(cooling * spent)
        threshold = energy * uniform(state.random) ** -temperature / cost

        key = _fingerprint(trial, stages)
        place = (key >> 20) & (_MEMORY - 1)
        value, fluid = state.seen_scores[place, 0], state.seen_scores[place, 1]
        ceiling = threshold * fluid_share * (_SCREEN if turns is None else _SCREEN_WITH_TURNS)
        if state.seen[place] != key or first or (value == np.inf and fluid <= ceiling):
            penalty = 1.0 + _BROKEN_COST * _lay_out_trial(units, trial, stages, state)
            value, spent = 0.0, spent + (not first)
            if energy >= UNSTABLE:
                value = _instability(objective, turns, state.runs, stages, state.pulls)
            if value == 0:
                greens, gaps = state.times[0][:stages], state.times[1][:stages]
                value, fluid = score(objective, turns, state.runs, greens, gaps, ceiling, work)
                value *= penalty
                spent += (not first and fluid <= ceiling) * periods * (_SETTLING_WORK + stages)
                if value < threshold and (units.overlaps or turns is not None):
                    value = max(value, _instability(objective, turns, state.runs, stages, state.pulls))
                if value == np.inf and fluid <= ceiling:
                    value = UNSTABLE
            state.seen[place], state.seen_scores[place, 0], state.seen_scores[place, 1] = key, value, fluid
            if value < threshold or value < UNSTABLE:
                _keep(state, trial, stages, value)
        if value < threshold:
            count, energy = stages, value * cost
            fluid_share = min(fluid / value + _FLUID_MARGIN, 1.0) if value < UNSTABLE else np.inf
            limited = objective.max_cycle < np.inf or units.links is not None
            if limited or fluid_share < _LEAST_FLUID_SHARE:
                fluid_share = max(fluid_share, 1.0)  # a penalty in the score would hide good moves
            for u in range(len(trial)):
                present[u] = trial[u]
    return count


@subroutine
def _lay_out_trial(units: Units, masks: Ints, count: int, state: State) -> int:
    broken = quick_timing(units, masks, count, state.slots, state.steps, state.edges)
    for k in range(count):
        state.times[0, k] = state.steps[MIN_GREEN, k] * units.resolution
        state.times[1, k] = state.steps[INTERSTAGE, k] * units.resolution
    for j in range(len(state.runs)):
        run, slot = state.runs[j], state.slots[units.unit_of[j]]
        run.first, run.span = slot.first, slot.span
        run.early, run.late = slot.early * units.resolution, slot.late * units.resolution
    return broken


@kernel
def _instability(
    objective: Objective, turns: Turns | None, runs: Records, count: int, pulls: Floats
) -> float:
    """The score of an unstable structure, or 0."""
    worst, cycles = 0.0, min(_CYCLES_PER_STAGE * count + _EXTRA_CYCLES, _MOST_CYCLES)
    for period in range(len(objective.shares)):
        worst = max(worst, growth(objective.flows[period], runs, count, 1.0, cycles, pulls))
        if turns is not None:
            worst = max(
                worst, permitted_growth(objective.flows[period], runs, count, _PERMITTED_CYCLES, turns)
            )
    return UNSTABLE * min(worst, _MOST_GROWTH) if worst >= 1 else 0.0


@subroutine
def _fingerprint(masks: Ints, count: int) -> int:
    """A hash that is the same for every rotation of the cycle."""
    key, turn = count, -1
    for u in range(len(masks)):
        mask = masks[u]
        head = head_of(mask, count)
        if turn < 0 and head:
            turn = stage_in(head)
        if head:
            mask = ((mask | mask << count) >> turn) & ((1 << count) - 1)
        key = (key ^ mask ^ (key >> 29)) * MULTIPLIER + 1
    return key


@subroutine
def _keep(state: State, masks: Ints, count: int, value: float) -> None:
    scores, worst = state.kept_scores[count], 0
    for place in range(KEPT):
        if math.fabs(scores[place] - value) <= 1e-9 * value:
            return
        worst = place if scores[place] > scores[worst] else worst
    if value < scores[worst]:
        scores[worst] = value
        for u in range(len(masks)):
            state.kept[count, worst, u] = masks[u]
