"""Timed plans from the exact search, for one demand period or several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, permutations

import numpy as np

from delaymodel.core.arrays import Ints
from optimizer.core.contradictions import contradictions
from optimizer.core.errors import NoPlanError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.safety.rules import violations
from optimizer.scoring.arrays import period_traffic, stages_of
from optimizer.search.clock import Clock
from optimizer.search.exact.optimum import FULL_BUDGET, ExactSearch
from optimizer.timing.program import least_timing

_KEPT_FOR_EACH_PERIOD = 20
_NEEDS_REFINED = (
    "The relations need offsets or overlaps, which the closed form cannot score. Try --model refined."
)


@dataclass(frozen=True)
class Candidates:
    """Plans in the paper's world, and a closed-form delay that no such plan beats."""

    plans: list[Plan]
    bound: float

    def proves(self, delay: float) -> bool:
        """Whether a plan with this delay is optimal."""
        return delay <= self.bound * (1 + 1e-9)


def closed_form_plans(
    junction: Intersection, max_stages: int, top: int, budget: float, clock: Clock
) -> Candidates:
    """At least the ``top`` best groupings, each in its best order; other orders if groupings run out.

    With several periods each is searched alone. Their optima, weighted, bound any plan for all of them.
    """
    junction = _with_related_flows_tied(junction)
    traffics, shares = period_traffic(junction)
    wanted = top if len(traffics) == 1 else max(top, _KEPT_FOR_EACH_PERIOD)
    found: dict[frozenset[frozenset[str]], list[list[str]]] = {}
    bound = 0.0
    if len(traffics) > 1:
        budget = min(budget, FULL_BUDGET)  # or the first period could use up the whole time limit
    for period, traffic, share in zip(junction.periods or [""], traffics, shares, strict=True):
        try:
            optimum = ExactSearch(junction, traffic, max_stages, clock).run(wanted, budget / len(traffics))
        except NoPlanError as error:
            if len(traffics) > 1 and error.load is not None:
                error.reason = f"In period {period}: {error.reason}"
            raise
        bound += share * optimum.bound
        for stage_of in optimum.groupings:
            stages = grouped(junction, stage_of)
            found.setdefault(frozenset(map(frozenset, stages)), stages)
    sequences = list(found.values())
    sequences += islice(_other_orders(sequences), max(0, top - len(sequences)))
    plans = [least_timing(junction, Plan(stages), zero_length_stages=True) for stages in sequences]
    if junction.constraints.relations and all(violations(junction, plan) for plan in plans):
        raise NoPlanError(_NEEDS_REFINED)
    return Candidates(plans, float(bound))


def _with_related_flows_tied(junction: Intersection) -> Intersection:
    """With one stage for each flow and no offsets, flows that must share a stage run together."""
    asked = junction.constraints
    if not (pairs := [(relation.after, relation.flow) for relation in asked.relations if relation.overlaps]):
        return junction
    tied = replace(asked, together=[*asked.together, *pairs])
    if any(contradictions(replace(junction, constraints=replace(tied, leads=())))):
        raise NoPlanError(_NEEDS_REFINED)
    return replace(junction, constraints=tied)


def grouped(junction: Intersection, stage_of: Ints) -> list[list[str]]:
    """The stages, starting with that of the file's first flow."""
    count = int(stage_of.max()) + 1
    return stages_of(junction, (stage_of - stage_of[0]) % count, np.ones_like(stage_of), count)


def _other_orders(sequences: list[list[list[str]]]) -> Iterator[list[list[str]]]:
    for head, *rest in list(sequences):
        for order in islice(permutations(rest), 1, None):
            yield [head, *order]
