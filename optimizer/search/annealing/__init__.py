"""Timed finalists under the refined model: starting plans, simulated annealing, then timing the best.

Many short chains run first, then, unless they agree, longer ones from the best, then one for each number of
stages. Chains and their budgets are fixed by the junction and the seed, so cores only change the time.

A ``chain`` walks over the structures that ``units`` defines. At each step it makes one of the ``moves``,
gives the result a ``quick_timing`` and scores it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from delaymodel import Traffic
from optimizer.core.errors import NoPlanError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.threads import in_threads
from optimizer.safety.constraints import unmet_timing
from optimizer.safety.rules import violations
from optimizer.scoring.arrays import can_run, period_traffic, yielding_shares
from optimizer.search.annealing.chain import STAGE_COST, UNSTABLE, Chain
from optimizer.search.annealing.units import Structure, Units, structure_of
from optimizer.search.clock import Clock
from optimizer.search.exact import ExactSearch, grouped
from optimizer.search.variety import distinct_plans
from optimizer.timing.heads import Head, changed_heads
from optimizer.timing.program import least_timing
from optimizer.timing.tuning import Tuner, retimed

_MOST_STARTS = 7  # beside the least loaded groupings
_FEWEST_TIMED, _FLOWS_TIMED = 6, 120  # the leading plans that are timed, and their flows in all
_THOROUGHLY_TIMED = 4
_USUAL_TOP = 3  # asking for fewer plans must not make the best one worse
_PADDING = 0.003  # a stage with no interstage beside it must save this share of the delay

_SLICE = 20_000  # units of work between looks at the clock
_SLICE_UNITS = 16  # with more units than this, a slice is shorter in proportion
_SHORTLISTED = 12  # structures for each number of stages
_WORK_PER_PAIR, _WORK_PER_FLOW, _MOST_WORK_TIMES_FLOWS = 2_500, 36_000, 4.5e7
_SHARE_WITH_TURNS = Fraction(2, 3)  # of the budget, since turns are dearer to score


class Round(NamedTuple):
    """How many chains go on, their part of the budget, and their relative temperatures."""

    chains: int
    share: float
    hot: float
    cold: float


_ROUNDS = (
    Round(chains=16, share=0.36, hot=0.05, cold=0.01),
    Round(chains=8, share=0.28, hot=0.025, cold=0.005),
    Round(chains=4, share=0.2, hot=0.012, cold=0.001),
)
_AGREEING, _SAME_SCORE = 12, 1e-3
_EACH_COUNT = Round(chains=0, share=0.16, hot=0.01, cold=0.001)  # one chain for each number of stages


@dataclass(frozen=True)
class Scope:
    """Which plans are wanted, and the annealer's budget for finding them.

    With ``heads``, only plans that those signal heads can show. Without ``alternatives``, the other plans
    matter only as far as they may beat the best.
    """

    max_stages: int
    overlaps: bool
    top: int
    seed: int
    budget: int
    heads: Mapping[str, Head] | None = None
    alternatives: bool = True

    def admits(self, junction: Intersection, plan: Plan) -> bool:
        """Whether a plan is of the kind asked for."""
        if self.heads and changed_heads(junction, self.heads, plan):
            return False
        one_stage_each = sum(map(len, plan.stages)) == len(junction.flows)
        return len(plan.stages) <= self.max_stages and (self.overlaps or one_stage_each)


class Found(NamedTuple):
    """A quickly timed plan and its score, which is ``UNSTABLE`` or more if it cannot serve the demand."""

    score: float
    plan: Plan


def refined_plans(junction: Intersection, starts: Sequence[Plan], scope: Scope, clock: Clock) -> list[Found]:
    """The best plans overall, of each distinct design and with each number of stages; best first."""
    busiest = max(period_traffic(junction)[0], key=lambda traffic: traffic.ratio.sum())
    exact = ExactSearch(_as_if_compatible(junction), busiest, scope.max_stages, clock)
    starts = [plan for plan in starts if scope.admits(junction, plan) and _keeps_ties(junction, plan)]
    starts = [*starts[:_MOST_STARTS], *_least_loaded(junction, exact, busiest)]
    units = Units.of(junction, exact.problem.least_load, scope.overlaps)
    found = _run_chains(junction, units, starts, scope.max_stages, scope.budget, scope.seed, clock)
    # Timing moves a small junction's ranking most, and costs least there.
    leaders = max(_FEWEST_TIMED, _FLOWS_TIMED // len(junction.flows))
    found = _finalists(junction, found, max(scope.top, _USUAL_TOP), leaders)
    found = _timed(junction, found, clock, thorough=False)
    found = _plainest(junction, found, clock)
    best = _timed(junction, found[:_THOROUGHLY_TIMED], clock, thorough=True)
    return sorted([*best, *found[_THOROUGHLY_TIMED:]], key=lambda item: item.score)


def work_for(junction: Intersection) -> int:
    """The default budget. Each unit takes longer on a large junction, so there it falls again."""
    flows = len(junction.flows)
    work = int(min(_WORK_PER_PAIR * flows**2, _WORK_PER_FLOW * flows, _MOST_WORK_TIMES_FLOWS / flows))
    return int(work * _SHARE_WITH_TURNS) if junction.yielding_pairs else work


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
    different = distinct_plans(junction, [item.plan for item in found], 2 * top + 1)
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

    @cache  # many finalists are one plan, padded in different ways
    def tuned(stages: tuple[Sequence[str], ...]) -> Found:
        plan = Plan(stages)
        score, plan = Tuner(junction, plan, least_timing(junction, plan)).tuned()
        return Found(np.inf if violations(junction, plan) or unmet_timing(junction, plan) else score, plan)

    def simplified(item: Found) -> Found:
        limit, stage = item.score * (1 + _PADDING), 0
        while item.score < UNSTABLE and stage < len(stages := item.plan.stages) > 2 and not clock.expired():
            interstages, shorter = item.plan.interstages or (), Plan([*stages[:stage], *stages[stage + 1 :]])
            pads = 0 in (interstages[stage - 1], interstages[stage]) and not violations(junction, shorter)
            if pads and (plainer := tuned(tuple(shorter.stages))).score <= limit:
                item = plainer
            else:
                stage += 1
        return item

    distinct: dict[tuple[tuple[str, ...], ...], Found] = {}
    for item in sorted(in_threads(simplified, found), key=lambda item: item.score):
        stages = tuple(map(tuple, item.plan.stages))
        distinct.setdefault(min(stages[k:] + stages[:k] for k in range(len(stages))), item)
    return list(distinct.values())


def _run_chains(
    junction: Intersection,
    units: Units,
    starts: Sequence[Plan],
    most: int,
    budget: int,
    seed: int,
    clock: Clock,
) -> list[Found]:
    """The best few plans of each chain with each number of stages up to ``most``, best first."""
    seeds = np.random.default_rng(seed).integers(2**62, size=_ROUNDS[0].chains)
    chains = [Chain(junction, units, most, int(number)) for number in seeds]
    structures = [structure_of(junction, units, plan) for plan in starts]
    for structure in structures:
        chains[0].plan(structure)  # scores it, so that there is a result however soon the clock stops

    def anneal(jobs: list[tuple[Chain, Structure, int]], settings: Round) -> None:
        work = int(budget * settings.share / len(jobs))
        slices = -(-work * max(len(units.needs), _SLICE_UNITS) // (_SLICE_UNITS * _SLICE))
        temperatures = np.geomspace(settings.hot, settings.cold, slices + 1)

        def run(job: tuple[Chain, Structure, int]) -> None:
            chain, structure, limit = job
            for k in range(slices):
                if not clock.expired():
                    structure = chain.walk(
                        structure, limit, work // slices, temperatures[k], temperatures[k + 1]
                    )

        for _ in in_threads(run, jobs):
            best = min((value for chain in chains for value, _ in chain.found()), default=np.inf)
            clock.report(
                f"Improving the stages: best {best:.2f} s" if best < UNSTABLE else "Seeking a stable plan"
            )

    anneal([(chain, structures[k % len(structures)], most) for k, chain in enumerate(chains)], _ROUNDS[0])
    for settings in _ROUNDS[1:]:
        leaders = sorted(((_best(c), c) for c in chains if c.found()), key=lambda pair: pair[0][0])
        # With turns that give way, timing often makes a runner-up the winner, so agreement says little.
        if not len(units.yields) and _agree([score for (score, _), _ in leaders]):
            break
        anneal([(chain, best[1], most) for best, chain in leaders[: settings.chains]], settings)
    by_count = {structure.stages: structure for _, structure in reversed(_ranked(chains))}
    anneal(
        [(chain, by_count[count], count) for chain, count in zip(chains, by_count, strict=False)], _EACH_COUNT
    )
    return [Found(value, chains[0].plan(structure)) for value, structure in _shortlist(chains)]


def _agree(scores: Sequence[float]) -> bool:
    """Whether so many chains have reached the best score, each by itself, that longer ones would too."""
    return sum(score <= min(scores) * (1 + _SAME_SCORE) < UNSTABLE for score in scores) >= _AGREEING


def _best(chain: Chain) -> tuple[float, Structure]:
    return min((value * STAGE_COST**structure.stages, structure) for value, structure in chain.found())


def _ranked(chains: Sequence[Chain]) -> list[tuple[float, Structure]]:
    """Rotations of one structure score alike, which is how they are told apart here."""
    return sorted(
        {(float(f"{v:.9g}"), s.stages): (v, s) for chain in chains for v, s in chain.found()}.values()
    )


def _shortlist(chains: Sequence[Chain]) -> list[tuple[float, Structure]]:
    ranked = _ranked(chains)
    bests = {min(chain.found()) for chain in chains if chain.found()}
    places = dict.fromkeys(range(chains[0].most + 1), 0)
    chosen = []
    for value, structure in ranked:
        places[structure.stages] += 1
        if places[structure.stages] <= _SHORTLISTED or (value, structure) in bests:
            chosen.append((value, structure))
    return chosen
