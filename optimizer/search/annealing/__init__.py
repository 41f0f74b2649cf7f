"""Timed finalists under the refined model: starting plans, annealing, then the timing of the best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from delaymodel import Traffic
from optimizer.core.errors import NoPlanError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.threads import in_threads
from optimizer.safety.constraints import unmet_timing
from optimizer.safety.rules import violations
from optimizer.scoring.arrays import can_run, period_traffic, yielding_shares
from optimizer.search.annealing.chain import UNSTABLE
from optimizer.search.annealing.rounds import Found, improve
from optimizer.search.annealing.units import Units
from optimizer.search.clock import Clock
from optimizer.search.exact import grouped
from optimizer.search.exact.optimum import ExactSearch
from optimizer.search.variety import Substance
from optimizer.timing.program import least_timing
from optimizer.timing.tuning import Tuner, retimed

_PADDING = 0.003  # a stage with no interstage beside it must save this share of the delay


@dataclass(frozen=True)
class Scope:
    """Which plans are wanted, and the annealer's budget for finding them."""

    max_stages: int
    overlaps: bool
    top: int
    seed: int
    budget: int

    def admits(self, junction: Intersection, plan: Plan) -> bool:
        """Whether a plan is of the kind asked for."""
        one_stage_each = sum(map(len, plan.stages)) == len(junction.flows)
        return len(plan.stages) <= self.max_stages and (self.overlaps or one_stage_each)


def refined_plans(junction: Intersection, starts: Sequence[Plan], scope: Scope, clock: Clock) -> list[Found]:
    """The best plans overall, of each substance and with each number of stages; best first."""
    busiest = max(period_traffic(junction)[0], key=lambda traffic: traffic.ratio.sum())
    exact = ExactSearch(_as_if_compatible(junction), busiest, scope.max_stages, clock)
    starts = [plan for plan in starts if scope.admits(junction, plan) and _keeps_ties(junction, plan)]
    starts = [*starts[:7], *_least_loaded(junction, exact, busiest)]
    units = Units.of(junction, exact.problem.least_load, scope.overlaps)
    found = improve(junction, units, starts, scope.max_stages, scope.budget, scope.seed, clock)
    # Timing moves a small junction's ranking most, and costs least there.
    found = _finalists(junction, found, scope.top, leaders=max(6, 120 // len(junction.flows)))
    found = _timed(junction, found, clock, thorough=False)
    found = _plainest(junction, found, clock)
    best = _timed(junction, found[:4], clock, thorough=True)
    return sorted([*best, *found[4:]], key=lambda item: item.score)


def _as_if_compatible(junction: Intersection) -> Intersection:
    """The junction without the conflicts in which one flow may give way."""
    gives_way = yielding_shares(junction) > 0
    soft = {(junction.ids[a], junction.ids[b]) for a, b in np.argwhere(gives_way | gives_way.T)}
    table = {pair: time for pair, time in (junction.intergreens or {}).items() if pair not in soft}
    return replace(junction, intergreens=table)


def _least_loaded(junction: Intersection, exact: ExactSearch, traffic: Traffic) -> list[Plan]:
    """A start with one stage per flow and turns permitted, and if it can be had, one with all protected."""
    plans = [Plan(grouped(junction, exact.least_loaded()))]
    if junction.yielding_pairs:
        try:
            protected = ExactSearch(junction, traffic, exact.problem.max_stages, exact.clock)
        except NoPlanError:
            if not can_run(junction, plans[0]):
                raise
        else:
            plans.append(Plan(grouped(junction, protected.least_loaded())))
    return [plan for plan in plans if can_run(junction, plan)]


def _keeps_ties(junction: Intersection, plan: Plan) -> bool:
    return all(len({plan.run(flow) for flow in flows}) == 1 for flows in junction.constraints.together)


def _finalists(junction: Intersection, found: list[Found], top: int, leaders: int) -> list[Found]:
    by_count = {len(item.plan.stages): place for place, item in reversed(list(enumerate(found)))}
    different = Substance(junction).different([item.plan for item in found], 2 * top + 1)
    chosen = {*range(max(leaders, top)), *by_count.values(), *different}
    return [item for place, item in enumerate(found) if place in chosen]


def _timed(junction: Intersection, found: list[Found], clock: Clock, *, thorough: bool) -> list[Found]:
    def time(item: Found) -> Found:
        if item.score >= UNSTABLE or clock.expired() or unmet_timing(junction, item.plan):
            return item
        score, plan = retimed(junction, item.plan, thorough=thorough)
        return Found(score, plan) if score < UNSTABLE else item

    clock.report("Timing the best plans")
    return sorted(in_threads(time, found), key=lambda item: item.score)


def _plainest(junction: Intersection, found: list[Found], clock: Clock) -> list[Found]:
    """Each plan without the stages that only pad it, and each order of stages once."""

    def simplified(item: Found) -> Found:
        limit, stage = item.score * (1 + _PADDING), 0
        while item.score < UNSTABLE and stage < len(stages := item.plan.stages) > 2 and not clock.expired():
            interstages, shorter = item.plan.interstages or (), Plan([*stages[:stage], *stages[stage + 1 :]])
            if 0 in (interstages[stage - 1], interstages[stage]) and not violations(junction, shorter):
                score, plan = Tuner(junction, shorter, least_timing(junction, shorter)).tuned()
                if score <= limit and not violations(junction, plan) and not unmet_timing(junction, plan):
                    item = Found(score, plan)
                    continue
            stage += 1
        return item

    distinct: dict[tuple[tuple[str, ...], ...], Found] = {}
    for item in sorted(in_threads(simplified, found), key=lambda item: item.score):
        stages = tuple(map(tuple, item.plan.stages))
        distinct.setdefault(min(stages[k:] + stages[:k] for k in range(len(stages))), item)
    return list(distinct.values())
