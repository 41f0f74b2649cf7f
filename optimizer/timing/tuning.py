"""The best timing of a sequence of stages under the refined model.

The integer program sets all times together, at costs that are the model's own slopes, within a trust
region. Between its rounds scipy.optimize raises each stage's minimum green as far as that pays.
"""

import numpy as np

from delaymodel.core.arrays import Floats
from delaymodel.core.schedule import run_records
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.safety.rules import violations
from optimizer.scoring.arrays import can_run, intergreen_matrix, schedule_of, to_steps
from optimizer.scoring.performance import LONGEST_USUAL_CYCLE
from optimizer.timing.objective import CYCLE, TimingScorer
from optimizer.timing.program import TimingProgram, least_timing

LONGEST_TUNED_MINIMUM = 90.0
_WORTHWHILE = 5e-4  # the share of delay that a longer minimum green must save
_WORTH_A_LONG_INTERSTAGE = 2.5e-3
_NUDGE = 0.25  # seconds over which a slope is measured
_TIE_BREAK = 2e-4  # seconds of delay per second, so that times which do not matter stay short


def best_timing(junction: Intersection, plan: Plan) -> Plan:
    """Fill in what a design leaves out with the safe values that give least delay."""
    start = least_timing(junction, plan)
    # Without conflicts no offset is known to be safe, and a broken green cannot be scored.
    if plan.is_timed or junction.intergreens is None or not can_run(junction, plan):
        return start
    return Tuner(junction, plan, start).tuned()[1]


def retimed(junction: Intersection, plan: Plan, *, thorough: bool) -> tuple[float, Plan]:
    """Improve every time of a quickly timed plan."""
    if junction.constraints.relations and violations(junction, plan):  # quick timing may miss a relation
        plan = least_timing(junction, Plan(plan.stages))
        if violations(junction, plan):
            return np.inf, plan
    return Tuner(junction, Plan(plan.stages), plan).tuned(thorough=thorough)


class Tuner:
    """Improves the times that ``plan`` leaves free, from the timing ``start``."""

    def __init__(self, junction: Intersection, plan: Plan, start: Plan) -> None:
        self.program = TimingProgram(junction, plan)
        self.step = float(junction.resolution)
        self.scorer = TimingScorer(junction, len(plan.stages))
        self.schedule = schedule_of(junction, start)
        self.runs = run_records(self.schedule)
        self.times = TimingProgram.times_of(junction, start)
        self._scores: dict[bytes, tuple[float, float]] = {}
        self.score = self._score(self.times)
        self.longest_interstages = np.maximum(
            self._longest_intergreens(), self.times[self.program.interstages]
        )

    def tuned(self, *, thorough: bool = True) -> tuple[float, Plan]:
        """The score and the plan. An unstable plan has no slopes, and keeps its times."""
        if np.isfinite(self.score) and self.program.free.any():
            self._descend((2.0,))
            if self._raise_minimums() and thorough:
                self._descend((2.0,))
                self._raise_minimums()
            if thorough:
                self._descend((4.0, 1.0, 1.0, self.step) if self.step < 1 else (4.0, 1.0, 1.0))
                self._descend((4.0, 2.0, 2.0), freely=True)
            self._fold_early_starts()
        return self.score, self.program.plan_of(self.times)

    def _longest_intergreens(self) -> Floats:
        """For each interstage, the longest that a flow ending or starting there has with any rival.

        A longer interstage could only hide whole greens in offsets, which no engineer would build.
        """
        program, longest = self.program, np.zeros(self.schedule.stage_count)
        seconds, flows = intergreen_matrix(program.junction)[1], program.switching
        np.maximum.at(longest, program.last[flows], seconds.max(axis=1)[flows])
        np.maximum.at(longest, program.first[flows] - 1, seconds.max(axis=0)[flows])
        return np.multiply(to_steps(longest, self.step), self.step, dtype=np.float64)

    def _fold_early_starts(self) -> None:
        """Where all the flows that start in a stage start early, start the stage then. No signal moves."""
        program, times = self.program, self.times
        ambers = np.array([flow.amber for flow in program.junction.flows])
        for stage in range(self.schedule.stage_count):
            before, minimum = (stage - 1) % self.schedule.stage_count, program.min_greens.start + stage
            early = program.early.start + program.switching[program.first[program.switching] == stage]
            ending = program.switching[program.last[program.switching] == before]
            if len(early) and program.free[[before, minimum, *early]].all():
                cleared = (times[program.late][ending] + ambers[ending]).max(initial=0)
                shift = (
                    np.floor(min(times[early].min(), times[before] - cleared) / self.step + 1e-9) * self.step
                )
                folded = times.copy()
                folded[[before, *early]] -= max(shift, 0)
                folded[minimum] += max(shift, 0)
                if program.allows(folded):  # a protected turn starts with the stage, and so would move
                    times = folded
        self.times = np.round(times, 12)

    def _score(self, times: Floats) -> float:
        return self._score_and_cycle(times)[0]

    def _score_and_cycle(self, times: Floats) -> tuple[float, float]:
        """Remembered, because a round that gains nothing leaves the next to ask the same."""
        program, key = self.program, times.tobytes()
        if key not in self._scores:
            self.runs["early"], self.runs["late"] = times[program.early], times[program.late]
            score = self.scorer(self.runs, times[program.min_greens], times[program.interstages])
            self._scores[key] = score, self.scorer.objective.found[CYCLE]
        return self._scores[key]

    def _take(self, times: Floats, gain: float) -> bool:
        score = self._score(times)
        if better := score < self.score * (1 - gain):
            self.times, self.score = times, score
        return better

    def _slopes(self) -> Floats:
        slopes = np.zeros(self.program.size)
        for variable in np.flatnonzero(self.program.free):
            nudged = self.times.copy()
            nudge = -_NUDGE if self.times[variable] >= _NUDGE else _NUDGE
            nudged[variable] += nudge
            slopes[variable] = (self._score(nudged) - self.score) / nudge
        slopes[: self.program.early.start] += _TIE_BREAK
        slopes[self.program.early.start :] -= _TIE_BREAK / 100  # green that harms nobody is given
        return np.nan_to_num(slopes, posinf=self.score, neginf=-self.score)

    def _descend(self, radii: tuple[float, ...], *, freely: bool = False) -> None:
        """One step of the integer program within each radius, in seconds, of the stage times.

        ``freely`` lets any interstage grow to the junction's longest, if the step saves enough.
        """
        program, slopes, failed = self.program, None, np.inf
        longest = self.longest_interstages.max() if freely else self.longest_interstages
        for radius in radii:
            if radius >= failed:
                continue
            slopes = self._slopes() if slopes is None else slopes
            reach = np.full(program.size, np.inf)
            reach[: program.early.start] = max(radius, self.step)
            upper = self.times + reach
            upper[program.interstages] = np.minimum(upper[program.interstages], longest)
            # Raising a minimum for its own sake is the other step's job, which knows the limits on that.
            cost = slopes.copy()
            cost[: program.early.start] = np.maximum(cost[: program.early.start], _TIE_BREAK)
            times = program.solve(cost, np.maximum(self.times - reach, 0), upper)
            if times is not None and self._take(times, _WORTH_A_LONG_INTERSTAGE if freely else 1e-6):
                slopes = None
            else:
                failed = radius

    def _raise_minimums(self) -> bool:
        """Longer minimums only widen gaps, so they need no new check."""
        raised = False
        for stage, variable in enumerate(range(self.program.size)[self.program.min_greens]):
            if not self.program.free[variable]:
                continue
            floor, spare = self.times[variable], LONGEST_USUAL_CYCLE - self._score_and_cycle(self.times)[1]
            longest = self.schedule.max_green[self.schedule.green[:, stage]].min()
            room = min(min(LONGEST_TUNED_MINIMUM, longest) - floor, spare)
            if room < self.step:
                continue

            def longer(extra: float, variable: int = variable) -> Floats:
                return self.times + extra * (np.arange(len(self.times)) == variable)

            # The score is flat up to the stage's usual green, so look about before closing in.
            grid = np.array([0, 0.02, 0.06, 0.15, 0.35, 1]) * room
            best = int(np.argmin([self.score, *(self._score(longer(extra)) for extra in grid[1:])]))
            if best:
                from scipy.optimize import minimize_scalar

                bounds = (grid[best - 1], grid[min(best + 1, len(grid) - 1)])
                found = minimize_scalar(
                    lambda x: self._score(longer(x)), bounds=bounds, options={"xatol": 0.3}
                )
                low = np.floor(found.x / self.step) * self.step
                options = [np.round(longer(extra), 12) for extra in (low, low + self.step) if extra <= room]
                raised |= self._take(min(options, key=self._score), _WORTHWHILE)
        return raised
