"""Whether a plan keeps the user's constraints. This shares no logic with the search."""

from collections.abc import Iterator, Mapping, Sequence

from optimizer.core.constraints import Lead
from optimizer.core.controller import by_period
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import Performance, Violation
from optimizer.safety.rules import shortest_cycle
from optimizer.safety.timeline import TOLERANCE, Green, falls_short


def unmet_timing(junction: Intersection, plan: Plan) -> tuple[Violation, ...]:
    """The ties and leads that a plan breaks. Without a usable timing, only the stages of ties are checked."""
    constraints = junction.constraints
    found = [broken for flows in constraints.together for broken in _untied(plan, flows)]
    if constraints.leads and (layout := shortest_cycle(junction, plan)):
        found += [broken for lead in constraints.leads for broken in _missed_lead(plan, lead, *layout)]
    return tuple(found)


def unmet_settings(junction: Intersection, plan: Plan) -> tuple[Violation, ...]:
    """Gaps that a flow's detection does not allow, and maximums that are over its ``max_green``."""
    found: list[Violation] = []
    for flow in junction.flows if plan.controller else ():
        assert plan.controller is not None
        own = [phase for phase in plan.controller.phases or () if flow.id in phase.flows]
        for settings in own or filter(None, [plan.controller.flows.get(flow.id)]):
            if flow.kind != "pedestrian":
                longest = max(seconds or 0 for seconds in by_period(settings.maximum))
                found += falls_short(
                    "gap", (flow.id,), f"the gap of {flow.id}", settings.gap or 0, flow.gap or 0
                )
                found += _over("max_green", (flow.id,), f"the maximum of {flow.id}", longest, flow.max_green)
    return tuple(found)


def has_limits(junction: Intersection) -> bool:
    """Whether any constraint takes a delay model to verify."""
    asked = junction.constraints
    return bool(asked.max_cycle or asked.max_wait or any(flow.max_delay for flow in junction.flows))


def unmet_limits(junction: Intersection, periods: Sequence[Performance]) -> tuple[Violation, ...]:
    """Each ``max_cycle`` and ``max_delay`` that is passed, given the performance in each period in turn."""
    if not periods:
        return ()
    places = [f" in period {name}" for name in junction.periods] if len(periods) > 1 else [""]
    found: list[Violation] = []
    for place, period in zip(places, periods, strict=True):
        found += _over(
            "max_cycle", (), f"the mean cycle{place}", period.cycle, junction.constraints.max_cycle
        )
        for flow in junction.flows:
            delay = period.flows[flow.id].delay if flow.id in period.flows else None
            found += _over("max_delay", (flow.id,), f"the delay of {flow.id}{place}", delay, flow.max_delay)
            if flow.id in period.flows and (wait := period.flows[flow.id].longest_wait) is not None:
                what = f"the longest wait of {flow.id}{place}"
                found += _over("max_wait", (flow.id,), what, wait, junction.constraints.max_wait)
    return tuple(found)


def _untied(plan: Plan, flows: Sequence[str]) -> Iterator[Violation]:
    for other in flows[1:]:
        if difference := _difference(plan, flows[0], other):
            message = f"{flows[0]} and {other} must run together, but {difference}"
            yield Violation(rule="together", flows=(flows[0], other), message=message)


def _difference(plan: Plan, a: str, b: str) -> str | None:
    if any((a in stage) != (b in stage) for stage in plan.stages):
        return "are not in the same stages"
    if plan.is_always_green(a):  # offsets mean nothing to a green that never ends
        return None
    for verb, offsets in (("start", plan.early or {}), ("end", plan.late or {})):
        if (apart := abs(offsets.get(a, 0) - offsets.get(b, 0))) > TOLERANCE:
            return f"{verb} {apart:g} s apart"
    return None


def _missed_lead(plan: Plan, lead: Lead, greens: Mapping[str, Green], cycle: float) -> Iterator[Violation]:
    flows = (lead.flow, lead.before)
    if startless := [flow for flow in flows if flow not in greens]:
        always = plan.is_always_green(startless[0])
        cause = f"{startless[0]} {'is always green' if always else 'does not have one unbroken green'}"
    elif lead.flow not in plan.stages[greens[lead.before].first]:
        cause = f"is not green in stage {greens[lead.before].first + 1}, where {lead.before} starts"
    else:
        leader, follower = greens[lead.flow], greens[lead.before]
        ahead = follower.start - leader.start + (cycle if follower.first < leader.first else 0)
        yield from falls_short(
            "lead", flows, f"the lead of {lead.flow} on {lead.before}", ahead, lead.seconds
        )
        return
    message = f"{lead.flow} must start {lead.seconds:g} s before {lead.before}, but {cause}"
    yield Violation(rule="lead", flows=flows, message=message)


def _over(
    rule: str, flows: tuple[str, ...], what: str, actual: float | None, limit: float | None
) -> Iterator[Violation]:
    if limit is None or (actual is not None and actual <= limit + TOLERANCE):
        return
    if actual is None:
        message = f"{what} grows without end, but its limit is {limit:g} s"
    else:
        excess = f"{actual - limit:.2f} s" if actual - limit >= 0.005 else "just"
        message = f"{what} is {actual:.2f} s but its limit is {limit:g} s: {excess} over"
    yield Violation(rule=rule, flows=flows, message=message, required=limit, actual=actual)
