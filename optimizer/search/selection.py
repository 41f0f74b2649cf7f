"""The default proposal: from the closed-form optimum and the file's designs to confirmed, buildable plans.

Where there is none, the refusal names the overload, or the constraints that cannot be met together.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from optimizer.core.errors import NoPlanError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import Assessment, Result, Search, rank
from optimizer.core.threads import in_threads
from optimizer.safety.turns import permitted_pairs
from optimizer.scoring.assessment import assess, import_caveat
from optimizer.scoring.confirmation import confirm
from optimizer.scoring.models import Method
from optimizer.search.annealing import Found, Scope, refined_plans
from optimizer.search.clock import Clock
from optimizer.search.exact import closed_form_plans
from optimizer.search.variety import distinct_plans
from optimizer.timing.tuning import best_timing

STAGE_WORTH = 0.01  # the share of delay that more stages must save
_VISIBLE_GAIN = 0.002  # the share that a stage count must save to be listed
_BASELINE_WORK = 12_000_000  # enough to prove the closed-form optimum up to about 20 flows
_BASELINE_FLOWS, _MOST_BASELINE_GROWTH = 40, 5  # with more flows, a good start takes more work
_TRIED_WHEN_RELAXED = 6  # plans assessed to tell whether lifting constraints helps
_SIMULATED_IN_RANKING = 400_000  # vehicles, where the refined model has to hand over
# Plans with turns that give way are raced on ever more vehicles, the same for every plan.
_HEATS, _FINAL = (40_000, 160_000, 600_000), 2
_HOPELESS = 1.5  # times the best delay: the model for turns does not overstate a plan's by so much
_MODEL_DOUBT = 0.1  # the share by which the refined model may overstate a rival's delay

_Relaxation = Callable[[Intersection], Intersection]


def refined_proposal(
    junction: Intersection, scope: Scope, clock: Clock, on_favourite: Callable[[Plan], object] = id
) -> Result:
    """Raises ``NoPlanError`` if no plan serves the demand within the constraints.

    ``on_favourite`` is told the likely winner before that is confirmed, so that work on it can start.
    """
    baselines = _baselines(junction, scope, clock)
    ranked = rank(baselines)
    found = refined_plans(junction, [a.plan for a in ranked if a.safe is not False], scope, clock)
    own = [a for a in ranked if a.passes and scope.admits(junction, a.plan)]
    candidates = _raced(junction, found, own, scope, clock)
    usable = [candidate for candidate in candidates if candidate.passes]
    if not usable:
        error = _refusal(junction, candidates, scope, clock)
        error.least_bad = None if candidates[0].stable else candidates[0]
        raise error

    plans = _choose(junction, usable, own, scope.top + 1)
    by_simulation = any(a.permitted for a in plans[: scope.top])
    if alone := not scope.alternatives and bool(plans[0].permitted):
        plans = [plans[0], *(a for a in plans[1:] if _may_overrule(a, plans[0]))]
    plans = [
        a if a.model == "refined" or a.permitted else assess(junction, a.plan, Method(seed=scope.seed), "")
        for a in plans
    ]
    notes = [
        f"{a.name} has less delay, but more stages or overlaps than were allowed."
        for a in ranked
        if a.passes and a not in own and _delay(a) < _delay(plans[0])
    ]
    if clock.expired():
        notes.append("The search was stopped before the simulator could confirm these plans.")
        plans = list(rank(a for a in plans[: scope.top] if a.passes))
    else:
        clock.report("Confirming by simulation")
        on_favourite(plans[0].plan)
        if alone and len(plans) == 1:  # its figures are simulated already
            plans = [replace(a, simulated_delay=a.delay, simulated_error=a.delay_error) for a in plans]
        else:
            plans = confirm(junction, plans, scope.top, scope.seed)
        if by_simulation or any(a.permitted for a in plans):
            notes.append("Plans in which turns give way were scored and ranked by simulation.")
    if not plans:
        raise NoPlanError("Plans were found, but in simulation none served the demand within the limits.")
    if len(usable[0].plan.stages) > len(plans[0].plan.stages) and _delay(usable[0]) < _delay(plans[0]):
        notes.append(
            f"More stages would save under {STAGE_WORTH:.0%} of the delay, so the simpler plan is proposed."
        )
    elif len(plans[0].plan.stages) < scope.max_stages and not clock.stopped:
        notes.append(f"No plan with more stages, up to {scope.max_stages}, was found to do better.")
    notes += [
        note for a in baselines for note in import_caveat(junction, a.name) if note not in plans[0].notes
    ]
    return Result(
        name=junction.name,
        model="refined",
        plans=tuple(replace(a, name=f"proposal {place}") for place, a in enumerate(plans, 1)),
        search=Search(proven=False, bound=None, max_stages=scope.max_stages, stopped_early=clock.stopped),
        baselines=tuple(baselines),
        by_stage_count=tuple(_by_stage_count(usable, plans[0])),
        notes=tuple(notes),
    )


def _baselines(junction: Intersection, scope: Scope, clock: Clock) -> list[Assessment]:
    """The closed-form optimum, if there is one, and the file's designs, scored as finalists are."""
    method, baselines = Method(seed=scope.seed), []
    try:
        size = max(len(junction.flows) / _BASELINE_FLOWS, 1)
        budget = _BASELINE_WORK * min(size**3, _MOST_BASELINE_GROWTH)
        found = closed_form_plans(junction, scope.max_stages, 1, budget, clock)
    except NoPlanError:  # overlaps may yet serve the demand; if they cannot, the search says why
        pass
    else:
        best = rank(assess(junction, plan, Method("closed-form"), "") for plan in found.plans)[0]
        name = (
            "closed-form optimum" if best.stable and found.proves(_delay(best)) else "closed-form best found"
        )
        baselines.append(assess(junction, best.plan, method, name))
    for name, design in junction.designs.items():
        baselines.append(_assess_finalist(junction, best_timing(junction, design), method, clock, name))
    return baselines


def _assess_finalist(
    junction: Intersection,
    plan: Plan,
    method: Method,
    clock: Clock,
    name: str = "",
    vehicles: int = _HEATS[_FINAL],
) -> Assessment:
    """The model for turns that give way is good enough to search with, but not to rank close rivals."""
    if permitted_pairs(junction, plan) and not clock.expired():
        method = Method("simulation", method.seed, vehicles)
    return assess(junction, plan, method, name)


def _raced(
    junction: Intersection, found: Sequence[Found], own: Sequence[Assessment], scope: Scope, clock: Clock
) -> Sequence[Assessment]:
    """The designs and the finalists, ranked. Only a plan that may win or is shown gets a full simulation."""
    rough = Method(seed=scope.seed, vehicles=_SIMULATED_IN_RANKING)
    scored: dict[int, Assessment] = {}
    heats: dict[int, int] = {}  # for each plan that has yet to be simulated in full, its last heat

    def run(entries: dict[int, int]) -> None:
        def in_heat(k: int) -> Assessment:
            if k in scored and clock.expired():
                return scored[k]
            return _assess_finalist(junction, found[k].plan, rough, clock, "", _HEATS[entries[k]])

        for k, assessment in zip(entries, list(in_threads(in_heat, list(entries))), strict=True):
            scored[k], heats[k] = assessment, entries[k]
            if entries[k] == _FINAL or not permitted_pairs(junction, assessment.plan):
                del heats[k]

    least = math.inf if scope.alternatives else min([found[0].score, *map(_delay, own)])
    while True:
        run(
            {
                k: 0
                for k, item in enumerate(found)
                if k not in scored and (not k or item.score <= _HOPELESS * least)
            }
        )
        # A design comes first among equals, so that the engineer is not handed a twin of it.
        candidates = rank([*own, *(scored[k] for k in sorted(scored))])
        usable = [a for a in candidates if a.passes]
        least = _delay(usable[0]) if usable else math.inf
        if any(k not in scored and item.score <= _HOPELESS * least for k, item in enumerate(found)):
            continue
        if not heats:
            return candidates
        if not usable:
            run(dict.fromkeys(heats, _FINAL))
            continue
        shown = _choose(junction, usable, own, scope.top + 1 if scope.alternatives else 1)
        due = {k: _FINAL for k in heats if scored[k].plan is shown[0].plan}
        due = due or {
            k: heat + 1 for k, heat in heats.items() if _may_displace(scored[k], shown[0], usable[0])
        }
        if not due and scope.alternatives:
            shown += _by_stage_count(usable, shown[0])
            due = {k: _FINAL for k in heats if any(a.plan is scored[k].plan for a in shown)}
        if not due:
            return candidates
        run(due)


def _may_displace(rival: Assessment, chosen: Assessment, best: Assessment) -> bool:
    """Whether a longer simulation could make a rival the choice, given what its stages must save."""
    extra = len(rival.plan.stages) - len(chosen.plan.stages)
    needed = (
        _delay(best) / (1 - STAGE_WORTH) if extra < 0 else _delay(chosen) * (1 - STAGE_WORTH * (extra > 0))
    )
    return not _delay(rival) - math.hypot(_error(rival), _error(best if extra < 0 else chosen)) > needed


def _error(assessment: Assessment) -> float:
    """The half-width of a simulated delay, which is infinite if the run was too short to tell."""
    if assessment.model != "simulation":
        return 0.0
    return math.inf if assessment.delay_error is None else assessment.delay_error


def _may_overrule(rival: Assessment, best: Assessment) -> bool:
    """Whether simulating a rival that the model scored could show it to beat a plan that was simulated."""
    return not rival.permitted and _delay(rival) * (1 - _MODEL_DOUBT) - _error(best) <= _delay(best)


def _choose(
    junction: Intersection, usable: list[Assessment], own: Sequence[Assessment], count: int
) -> list[Assessment]:
    """The simplest plan that is nearly the best and no worse than the file's; then other designs."""
    limit = min([_delay(usable[0]) / (1 - STAGE_WORTH), *map(_delay, own)])
    best = min((a for a in usable if _delay(a) <= limit), key=lambda a: len(a.plan.stages))
    rest = [best, *(a for a in usable if a is not best and _delay(a) >= _delay(best))]
    return [rest[place] for place in distinct_plans(junction, [a.plan for a in rest], count)]


def _by_stage_count(ranked: Sequence[Assessment], proposed: Assessment) -> Iterator[Assessment]:
    """The best plan with each number of stages, where it improves on every plan with fewer."""
    best, least = {len(a.plan.stages): a for a in reversed(ranked)}, float("inf")
    for count, plan in sorted(best.items()):
        if _delay(plan) < least * (1 - _VISIBLE_GAIN) or count == len(proposed.plan.stages):
            yield replace(plan, name=f"{count} stages")
        least = min(least, _delay(plan))


def _delay(assessment: Assessment) -> float:
    return float("inf") if assessment.delay is None else assessment.delay


def _refusal(junction: Intersection, tried: Sequence[Assessment], scope: Scope, clock: Clock) -> NoPlanError:
    def has_plan(relaxed: Intersection) -> bool:
        clock.report("Finding which constraints collide")
        try:
            found = refined_plans(relaxed, [], replace(scope, budget=scope.budget // 3, top=1), clock)
        except NoPlanError:
            return False
        rough = Method(seed=scope.seed, vehicles=_SIMULATED_IN_RANKING)
        return any(assess(relaxed, item.plan, rough, "").passes for item in found[:_TRIED_WHEN_RELAXED])

    names = [] if clock.expired() else _incompatible_constraints(junction, has_plan)
    nearest = [violation.message for violation in tried[0].unmet]
    if clock.stopped:
        return NoPlanError(
            "The search was stopped before it found a plan that serves the demand within the limits."
        )
    if names or nearest:
        asked = (
            f"all of these at once: {'; '.join(names)}"
            if len(names) > 1
            else (names or ["the constraints"])[0]
        )
        detail = f" In the nearest plan, {'; '.join(nearest)}." if nearest else ""
        return NoPlanError(f"No plan was found that serves the demand and meets {asked}.{detail}")
    best = max(tried, key=lambda a: -1 if a.reserve is None else a.reserve)
    load = best.load or 1.0
    kind = f"plan of at most {scope.max_stages} stages" + ("" if scope.overlaps else " without overlaps")
    return NoPlanError.overloaded(kind, load, best.critical, -(best.reserve or 1 / load - 1), proven=False)


def _incompatible_constraints(junction: Intersection, has_plan: Callable[[Intersection], bool]) -> list[str]:
    """Constraints that together leave no plan, though any fewer do; none if they are not the cause."""
    relaxations = dict(_relaxations(junction))

    def only(kept: list[str]) -> Intersection:
        return reduce(lambda j, name: j if name in kept else relaxations[name](j), relaxations, junction)

    def needed(kept: list[str], suspects: list[str], just_added: bool) -> list[str]:
        """Halving keeps the searches few where there are many constraints (QuickXplain)."""
        if just_added and not has_plan(only(kept)):
            return []
        if len(suspects) == 1:
            return suspects
        left, right = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        from_right = needed(kept + left, right, True)
        return needed(kept + from_right, left, bool(from_right)) + from_right

    return needed([], list(relaxations), True) if relaxations else []


def _relaxations(junction: Intersection) -> Iterator[tuple[str, _Relaxation]]:
    """Each constraint in words, and how to lift it."""
    asked = junction.constraints
    for flows in asked.together:
        yield f"{', '.join(flows)} together", partial(_without, "together", flows)
    for lead in asked.leads:
        yield (
            f"{lead.flow} starting {lead.seconds:g} s before {lead.before}",
            partial(_without, "leads", lead),
        )
    for relation in asked.relations:
        yield f'the relation "{relation}"', partial(_without, "relations", relation)
    if asked.max_cycle is not None:
        yield (
            f"max_cycle {asked.max_cycle:g} s",
            lambda j: replace(j, constraints=replace(j.constraints, max_cycle=None)),
        )
    for flow in junction.flows:
        for limit in ("max_delay", "max_green"):
            if (seconds := getattr(flow, limit)) is not None:
                yield f"{limit} {seconds:g} s of {flow.id}", partial(_without_limit, flow.id, limit)


def _without(kind: str, entry: object, junction: Intersection) -> Intersection:
    rest: dict[str, Any] = {kind: [other for other in getattr(junction.constraints, kind) if other != entry]}
    return replace(junction, constraints=replace(junction.constraints, **rest))


def _without_limit(flow_id: str, limit: str, junction: Intersection) -> Intersection:
    lifted: dict[str, Any] = {limit: None}
    return replace(junction, flows=[replace(f, **lifted) if f.id == flow_id else f for f in junction.flows])
