"""The yardstick for actuation: the same stages run to a fixed cycle, timed by Webster's rules.

Webster's cycle is (1.5·L + 5)/(1 − Y), and his splits give the critical flows one degree of saturation.
With overlaps and offsets several chains of flows can be critical, each with its own lost time L and
load Y, so both rules are solved as small linear programs.
"""

from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np

from delaymodel.capacity import critical_load
from delaymodel.core.arrays import Floats
from delaymodel.core.estimate import Estimate
from delaymodel.core.schedule import Schedule, require_protected
from delaymodel.core.traffic import Traffic

_SATURATED = 1 - 1e-7  # closer to 1 than the solver's tolerance
_LEAST_RATIO = 1e-6  # lets flows without demand share green that nobody needs


@dataclass(frozen=True, kw_only=True)
class FixedTime(Estimate):
    """A fixed-time plan's delays and the length of each stage. All are infinite at a load of 1 or more."""

    stage_greens: Floats


@dataclass(frozen=True)
class _Needs:
    """The flows that are sometimes red. Their usable greens are ``runs @ stage_greens + extra``."""

    runs: Floats
    extra: Floats
    ratio: Floats
    solver: Any = field(default_factory=highspy.Highs)

    def least_cycle(self, reserve: float, fixed: float, floors: Floats, stretch: float = 1.0) -> float:
        """The shortest ``fixed`` + Σ greens that serves ``reserve`` times the demand."""
        need = reserve * self.ratio
        limits = stretch * self.extra - need * fixed
        return fixed + sum(
            _solve(self.solver, np.ones(len(floors)), need[:, None] - self.runs, limits, floors).col_value
        )


def fixed_time_estimate(traffic: Traffic, schedule: Schedule) -> FixedTime:
    """Webster's cycle and splits for the schedule's stages, interstages and offsets, with their delays.

    No stage is shorter than its minimum green. Maximum greens are ignored, and nothing is rounded.
    """
    require_protected(traffic, schedule, "the fixed-time yardstick")
    load = critical_load(traffic, schedule)[0]
    if load >= _SATURATED:
        delays, greens = np.full(len(traffic), np.inf), np.full(schedule.stage_count, np.inf)
        return FixedTime(delay=np.inf, delays=delays, cycle=np.inf, load=load, stage_greens=greens)

    stops = schedule.span < schedule.stage_count
    extra = _extra_green(traffic, schedule)
    interstage = float(schedule.interstages.sum())
    greens, delays = schedule.min_greens.copy(), np.zeros(len(traffic))
    if stops.any():
        needs = _Needs(schedule.green[stops].astype(float), extra[stops], traffic.ratio[stops])
        cycle = _cycle(needs, load, interstage, schedule.min_greens)
        greens = _splits(needs, load, cycle - interstage, schedule.min_greens)
        usable = np.where(stops, schedule.green @ greens + extra, cycle)
        delays = fixed_cycle_delays(traffic, usable, cycle)
    return FixedTime(
        delay=float(traffic.share @ delays),
        delays=delays,
        cycle=float(greens.sum()) + interstage,
        load=load,
        stage_greens=greens,
    )


def fixed_cycle_delays(traffic: Traffic, usable_greens: Floats, cycle: float) -> Floats:
    """Each flow's mean delay, for usable greens g that exceed ρ·cycle. With red r and v = b·(ca + cb):

        delay = r/((1 − ρ)·cycle) × (r/2 + b + ρ·v/(2(1 − ρ)) + overflow/ρ + bunching)

    The term in r/2 is Webster's uniform delay. The overflow is the work left when green ends: its
    heavy-traffic value σ²/(2·spare), with σ² = ρ·v·cycle and spare = g − ρ·cycle, damped by
    exp(−β − β²/2) with β = spare/σ. Webster's own random term would know no SCVs.
    Bunching, b·(ca − 1)/2 × (1 − exp(−λr)), is the work ahead of a vehicle beyond what Poisson gaps give.
    """
    ratio, headway = traffic.ratio, traffic.headway
    spread = headway * (traffic.arrival_scv + traffic.headway_scv)
    red = np.clip(cycle - usable_greens, 0, cycle)
    spare = np.maximum(cycle - red - ratio * cycle, 1e-12)
    deviation = np.sqrt(ratio * spread * cycle)
    margin = np.divide(spare, deviation, out=np.full(len(traffic), np.inf), where=deviation > 0)
    overflow = spread * cycle / (2 * spare) * np.exp(-margin - margin**2 / 2)
    stopped = red / ((1 - ratio) * cycle)
    bunching = -np.expm1(-traffic.arrival_rate * red) * headway * (traffic.arrival_scv - 1) / 2
    return stopped * (red / 2 + headway + bunching + ratio * spread / (2 * (1 - ratio)) + overflow)


def _extra_green(traffic: Traffic, schedule: Schedule) -> Floats:
    """Each flow's usable green beyond its stages: inner interstages and offsets, less its lost time."""
    inner = schedule.green @ schedule.interstages - schedule.interstages[schedule.last]
    return inner + schedule.early + schedule.late - traffic.lost_time


def _cycle(needs: _Needs, load: float, interstage: float, min_greens: Floats) -> float:
    """Webster's cycle, lengthened where the minimum greens would otherwise squeeze a flow."""
    # Stretching every fixed time by 1.5 and adding 5 s turns the shortest cycle L/(1 − Y) into Webster's.
    webster = needs.least_cycle(1.0, 1.5 * interstage + 5, np.zeros(len(min_greens)), stretch=1.5)
    # The share of that cycle that is green, capped so that a long minimum at most doubles the shortest cycle.
    green_share = min((1 + 2 * load + 10 / webster) / 3, (1 + load) / 2)
    return max(webster, needs.least_cycle(green_share / max(load, _LEAST_RATIO), interstage, min_greens))


def _splits(needs: _Needs, load: float, total: float, min_greens: Floats) -> Floats:
    """Share out ``total``: the worst degree of saturation is made least, then the next worst, and so on."""
    count = len(min_greens)
    rising, granted = np.maximum(needs.ratio, _LEAST_RATIO * (1 - load)), np.zeros(len(needs.ratio))
    # The last unknown is the green per unit of flow ratio of the flows that can still gain.
    cost, floors = np.append(np.zeros(count), -1.0), np.append(min_greens, 0.0)
    whole = np.append(np.ones(count), 0.0)
    while True:
        rising /= rising.max()
        rows = np.vstack([np.column_stack([-needs.runs, rising]), whole])
        solution = _solve(
            needs.solver, cost, rows, np.append(needs.extra - granted, total + 1e-9 * total), floors
        )
        *greens, level = solution.col_value
        blame = -np.array(solution.row_dual[:-1]) * rising
        settled = blame > 1e-6 * blame.max()
        granted[settled], rising[settled] = rising[settled] * level * (1 - 1e-10), 0.0
        at_minimum = np.eye(count)[np.array(solution.col_dual[:-1]) > 1e-6]
        known = np.vstack([needs.runs[rising == 0], at_minimum, np.ones(count)])
        undecided = np.eye(count) - np.linalg.pinv(known, rcond=1e-9) @ known
        # A flow whose green the others have already fixed would take a round of its own, to no end.
        fixed = (rising > 0) & (np.abs(needs.runs @ undecided).max(axis=1) < 1e-9)
        granted[fixed], rising[fixed] = rising[fixed] * level * (1 - 1e-10), 0.0
        if not (rising.any() and settled.any()):
            above = np.maximum(np.array(greens) - min_greens, 0)
            return min_greens + above * max(0.0, total - min_greens.sum()) / max(above.sum(), 1e-12)


def _solve(solver: Any, cost: Floats, rows: Floats, limits: Floats, floors: Floats) -> Any:
    """Minimise cost·x for rows·x ≤ limits and x ≥ floors. SciPy's wrapper would take most of the time."""
    height, width = rows.shape
    solver.setOptionValue("output_flag", False)
    solver.clearModel()
    solver.setOptionValue("presolve", "off")
    solver.addCols(width, cost, floors, np.full(width, np.inf), 0, [], [], [])
    starts, columns = np.arange(height) * width, np.tile(np.arange(width), height)
    solver.addRows(height, np.full(height, -np.inf), limits, rows.size, starts, columns, rows.ravel())
    for threads in (1, 0):  # HiGHS refuses one thread once its process has used more; 0 takes what there is
        solver.setOptionValue("threads", threads)
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return solver.getSolution()
    raise ArithmeticError(f"no fixed-time plan was found: {solver.getModelStatus()}")
