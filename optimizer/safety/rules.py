"""The safety checker. It lays a plan out on a timeline and shares no logic with the search.

Stages only ever run longer than their minimum, which widens every green and every gap, so a plan
that is safe with each stage at its minimum is safe in every cycle. A relation's limit that a longer stage
would pass is therefore broken, however short that stage's minimum is.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

from optimizer.core.constraints import Event, Relation
from optimizer.core.intersection import Flow, Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import Violation
from optimizer.safety.timeline import TOLERANCE, Green, falls_short, green_of, stage_times
from optimizer.safety.turns import (
    endless_greens,
    late_crossings,
    permitted_pairs,
    trapping_stages,
    trapping_times,
)


def violations(junction: Intersection, plan: Plan) -> tuple[Violation, ...]:
    """Every rule that the plan breaks. Of a plan that is not timed, only the stages are checked."""
    found = [*_unknown_flows(junction, plan), *_broken_greens(junction, plan), *_clashes(junction, plan)]
    found += [*endless_greens(junction, plan), *trapping_stages(junction, plan)]
    found += late_crossings(junction, plan)
    if layout := shortest_cycle(junction, plan):
        found += _short_times(junction, plan, *layout)
    elif plan.is_timed:
        found += _impossible_times(plan)
    return tuple(found)


def shortest_cycle(junction: Intersection, plan: Plan) -> tuple[dict[str, Green], float] | None:
    """The flows' greens and the cycle with every stage at its minimum, if the times can be laid out."""
    if not plan.is_timed or any(_impossible_times(plan)):
        return None
    starts, ends = stage_times(plan)
    greens = {flow: green for flow in junction.ids if (green := green_of(plan, flow, starts, ends))}
    return greens, starts[len(plan.stages)]


def _unknown_flows(junction: Intersection, plan: Plan) -> Iterator[Violation]:
    named = [flow for group in (*plan.stages, plan.early or (), plan.late or ()) for flow in group]
    known = set(junction.ids)
    for flow in dict.fromkeys(named):
        if flow not in known:
            yield Violation(rule="unknown_flow", flows=(flow,), message=f"{flow} is not a flow here")


def _broken_greens(junction: Intersection, plan: Plan) -> Iterator[Violation]:
    for flow in junction.ids:
        if not any(flow in stage for stage in plan.stages):
            yield Violation(rule="no_green", flows=(flow,), message=f"{flow} never gets green")
        elif len(runs := plan.runs(flow)) > 1:
            stages = ", ".join(str(run[0] + 1) for run in runs)
            message = f"{flow} has {len(runs)} separate greens, from stages {stages}"
            yield Violation(rule="split_green", flows=(flow,), message=message)


def _clashes(junction: Intersection, plan: Plan) -> Iterator[Violation]:
    table, permitted = junction.intergreens or {}, permitted_pairs(junction, plan)
    for a, b in combinations(junction.ids, 2):
        if (a, b) not in table and (b, a) not in table:
            continue
        shared = [str(k + 1) for k, stage in enumerate(plan.stages) if a in stage and b in stage]
        if shared and (a, b) not in permitted and (b, a) not in permitted:
            message = f"{a} and {b} conflict but share stage{'s' * (len(shared) > 1)} {', '.join(shared)}"
            yield Violation(rule="conflict", flows=(a, b), message=message)
        elif (a, b) not in table or (b, a) not in table:
            message = f"{a} and {b} conflict but have an intergreen one way only"
            yield Violation(rule="conflict", flows=(a, b), message=message)


def _impossible_times(plan: Plan) -> Iterator[Violation]:
    """Times from which no timeline can be drawn."""
    named: list[tuple[str, tuple[str, ...], float]] = []
    for name, times in (("min_greens", plan.min_greens or ()), ("interstages", plan.interstages or ())):
        if len(times) != len(plan.stages):
            message = f"{name} has {len(times)} times for {len(plan.stages)} stages"
            yield Violation(rule="bad_time", flows=(), message=message)
        named += [(f"{name} of stage {k + 1}", (), time) for k, time in enumerate(times)]
    for name, offsets in (("early", plan.early or {}), ("late", plan.late or {})):
        named += [(f"{name} of {flow}", (flow,), time) for flow, time in offsets.items()]
    for name, flows, time in named:
        if not 0 <= time < math.inf:
            message = f"{name} is {time:g}, but a time must be finite and not negative"
            yield Violation(rule="bad_time", flows=flows, message=message)


def _short_times(
    junction: Intersection, plan: Plan, greens: Mapping[str, Green], cycle: float
) -> list[Violation]:
    found = [*_short_intergreens(junction, plan, greens, cycle), *trapping_times(junction, plan, greens)]
    for flow in junction.flows:
        if flow.id in greens:
            found += _long_offsets(plan, flow.id, greens[flow.id])
            found += _short_green_or_red(flow, greens[flow.id], cycle)
    for relation in junction.constraints.relations:
        found += _broken_relation(plan, relation, greens, cycle)
    return found


def _short_intergreens(
    junction: Intersection, plan: Plan, greens: Mapping[str, Green], cycle: float
) -> Iterator[Violation]:
    permitted = permitted_pairs(junction, plan)
    for (a, b), required in (junction.intergreens or {}).items():
        if a not in greens or b not in greens:
            continue
        # The order of the stages says which green comes next; the clock cannot when stages take no time.
        after = greens[a].last if (a, b) in permitted or (b, a) in permitted else greens[a].first
        laps = (after - greens[b].first) // len(plan.stages) + 1
        gap = greens[b].start + laps * cycle - greens[a].end
        yield from falls_short("intergreen", (a, b), f"the intergreen from {a} to {b}", gap, required)


def _long_offsets(plan: Plan, flow: str, green: Green) -> Iterator[Violation]:
    for name, offsets, stage in (("early", plan.early, green.first - 1), ("late", plan.late, green.last)):
        stage %= len(plan.stages)
        what = f"the interstage after stage {stage + 1}, which holds the {name} green of {flow},"
        room = (plan.interstages or ())[stage]
        yield from falls_short("offset", (flow,), what, room, (offsets or {}).get(flow, 0))


def _short_green_or_red(flow: Flow, green: Green, cycle: float) -> Iterator[Violation]:
    length = green.end - green.start
    yield from falls_short("min_green", (flow.id,), f"the green of {flow.id}", length, flow.min_green)
    what = f"the amber and red of {flow.id}"
    yield from falls_short("min_red", (flow.id,), what, cycle - length, flow.amber + flow.min_red)


def _broken_relation(
    plan: Plan, relation: Relation, greens: Mapping[str, Green], cycle: float
) -> Iterator[Violation]:
    flows, count = (relation.after, relation.flow), len(plan.stages)

    def broken(cause: str, required: float | None = None, actual: float | None = None) -> Violation:
        message = f'the relation "{relation}" is broken: {cause}'
        return Violation(rule="relation", flows=flows, message=message, required=required, actual=actual)

    if not all(flow in greens for flow in flows):  # a missing or a split green is reported as such
        endless = [flow for flow in flows if plan.is_always_green(flow)]
        if len(endless) == 1:
            yield broken(f"{endless[0]} is always green")
        return
    earlier, later = (greens[flow] for flow in flows)
    if relation.overlaps:
        laps = [
            lap
            for lap in (-1, 0, 1)
            if max(earlier.first, later.first + lap * count) <= min(earlier.last, later.last + lap * count)
        ]
    else:
        laps = [(earlier.last - later.first) // count + 1]
    if len(laps) != 1:
        yield broken("their greens meet twice a cycle" if laps else "their greens share no stage")
        return
    since_stage, since = _moment(earlier, relation.after_event)
    until_stage, until = _moment(later, relation.event)
    until_stage += laps[0] * count
    gap = round(until + laps[0] * cycle - since, 9) + 0.0
    for sign, bound in relation.limits:
        if not sign * gap >= bound - TOLERANCE:
            yield broken(f"the time is {gap:g} s", sign * bound, gap)
            return
        if sign * (until_stage - since_stage) < 0:
            stage = min(since_stage, until_stage) % count + 1
            yield broken(f"stage {stage} lies between the two, and runs on while it has a queue")
            return


def _moment(green: Green, event: Event) -> tuple[int, float]:
    """The next stage to begin after an event, and the event's time."""
    return (green.first, green.start) if event == "start" else (green.last + 1, green.end)
