"""The fixed-time schedule or phase diagram of a Swift file, as the design ``existing``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from optimizer.core import limits
from optimizer.core.constraints import Constraints, Event
from optimizer.core.intersection import MAX_STAGES, Intersection
from optimizer.core.plan import Plan
from optimizer.formats.common.importing import TOO_MANY_STAGES, listing, nearest_stages, same_stages
from optimizer.formats.swift.conflicts import Times
from optimizer.formats.swift.document import Node
from optimizer.formats.swift.flows import Groups
from optimizer.safety.rules import violations

TICKS = 1000  # to the second: whole numbers keep times that are equal in the file equal here

_ROUNDING = 0.02  # Swift accepts a plan that misses a time by 0.01 s, and writes its times rounded
_ONE_GREEN = (
    "Plans here give a group one green a cycle, so design existing can be far worse than the stored plan, "
    "and a gain over it is no gain over that plan. It lacks these greens"
)


class Arc(NamedTuple):
    """A green on the cycle, in ticks."""

    start: int
    length: int

    @property
    def end(self) -> int:
        """May lie past the end of the cycle."""
        return self.start + self.length


def plan_of(greens: Mapping[str, Arc], period: int, fixed: Sequence[Arc] = ()) -> Plan:
    """The plan that runs these greens when every stage takes its minimum.

    A stage is each stretch from a start of green to an end of green with no other change in between. So every
    green holds a stage, and starts and ends within the interstages next to its own stages. A stretch within
    one of the ``fixed`` arcs must not run on, and is part of an interstage if the greens can do without it.
    """
    changing = {flow: arc for flow, arc in greens.items() if arc.length < period}
    if not changing:
        return Plan([list(greens)], [period / TICKS], [0])
    # At the same moment, an end sorts before a start.
    changes = sorted(
        {(arc.start % period, True) for arc in changing.values()}
        | {(arc.end % period, False) for arc in changing.values()}
    )
    stages = [
        Arc(time, (next_time - time) % period)
        for (time, starts), (next_time, next_starts) in zip(changes, changes[1:] + changes[:1], strict=True)
        if starts and not next_starts
    ]

    def holds(arc: Arc, stage: Arc) -> bool:
        return (stage.start - arc.start) % period < arc.length

    def switching(stages: list[Arc]) -> list[bool]:
        return [len({holds(arc, stage) for stage in stages}) == 2 for arc in changing.values()]

    for stage in [stage for stage in stages if any(holds(arc, stage) for arc in fixed)]:
        rest = [other for other in stages if other != stage]
        if rest and switching(rest) == switching(stages):
            stages = rest
    members = [[flow for flow, arc in greens.items() if holds(arc, stage)] for stage in stages]
    early, late = {}, {}
    for flow, arc in changing.items():
        own = [stage for stage, flows in zip(stages, members, strict=True) if flow in flows]
        if len(own) < len(stages):
            early[flow] = min((stage.start - arc.start) % period for stage in own) / TICKS
            late[flow] = min((arc.end - stage.end) % period for stage in own) / TICKS
    following = stages[1:] + stages[:1]
    return Plan(
        members,
        min_greens=[stage.length / TICKS for stage in stages],
        interstages=[(b.start - a.end) % period / TICKS for a, b in zip(stages, following, strict=True)],
        early={flow: time for flow, time in early.items() if time},
        late={flow: time for flow, time in late.items() if time},
    )


Greens = dict[str, Arc]


def read_plan(
    junction: Intersection, document: Node, groups: Groups, intergreens: Times
) -> tuple[Plan | None, list[str], bool]:
    """The fixed-time schedule or, failing that, the stages of the phase diagram.

    With it come notes on changes, and whether it is the stored plan in all that bears on delay.
    """
    notes = []
    schedule, diagram = document.get("fixed_time_schedule"), document.get("phase_diagram")
    if schedule and schedule.value:
        period = _ticks(schedule["period"], limits.UPPER_LIMIT)
        intervals = schedule["greenyellow_intervals"].by_group(groups)
        arcs = {id_: _arcs(intervals.get(id_), group.amber, period) for id_, group in groups.items()}
        if all(arcs.values()):
            return _timed(junction, groups, intergreens, arcs, period)
        without = [id_ for id_ in groups if not arcs[id_]]
        notes = listing("The stored times are left out, since they give no green to", without)
    stored = [[_group(e, groups) for e in phase.entries()] for phase in diagram.entries()] if diagram else []
    stages, changes = nearest_stages(stored, list(groups), intergreens)
    lanes = [[flow for id_ in stage for flow in groups[id_].ids] for stage in stages]
    return Plan(lanes) if lanes else None, notes + changes, not notes and same_stages(stored, stages)


def _group(entry: Node, groups: Groups) -> str:
    return (entry["signalgroup"] if isinstance(entry.value, dict) else entry.entries(2)[0]).id(groups)


def _ticks(time: Node, allowed: limits.Range = limits.PLAN_TIME) -> int:
    return round(time.number(allowed) * TICKS)


def _arcs(intervals: Node | None, amber: float, period: int) -> list[Arc]:
    """A group's greens. The desktop program names an interval's times; the client lists start and end."""
    arcs = []
    for interval in intervals.entries() if intervals else ():
        if isinstance(interval.value, dict):
            start = _ticks(interval["green_start"])
            length = _length(start, _ticks(interval["yellow_start"]), period)
        else:
            start, end = map(_ticks, interval.entries(2))
            length = _length(start, end, period) - round(amber * TICKS)
        if length > 0:
            arcs.append(Arc(start % period, length))
    return arcs


def _length(start: int, end: int, period: int) -> int:
    return period if end - start == period else (end - start) % period


def _timed(
    junction: Intersection, groups: Groups, intergreens: Times, arcs: dict[str, list[Arc]], period: int
) -> tuple[Plan | None, list[str], bool]:
    longest = {id_: max(own, key=lambda arc: arc.length) for id_, own in arcs.items()}
    stored = {flow: arc for id_, arc in longest.items() for flow in groups[id_].ids}
    greens = _without_overlaps(stored, groups, intergreens, period)
    plan = plan_of(greens, period, _bounded_stretches(junction, greens, period))
    plan, padded = _past_rounding(junction, _within_limits(junction, plan))
    if len(plan.stages) > MAX_STAGES:
        return None, [TOO_MANY_STAGES], False

    def span(arc: Arc) -> str:
        return f"{arc.start % period / TICKS:g} to {arc.end % period / TICKS:g} s"

    dropped = [f"{id_} at {span(arc)}" for id_, own in arcs.items() for arc in own if arc != longest[id_]]
    moved = [
        f"{id_} at {span(green)} instead of {span(longest[id_])}"
        for id_, group in groups.items()
        if (green := greens[group.ids[0]]) != longest[id_]
    ]
    endless = [f for f, arc in greens.items() if arc.length < period and all(f in s for s in plan.stages)]
    notes = [
        f"Design existing is the stored cycle of {period / TICKS:g} s with its times as minimums: a stage "
        "runs on while a queue is left.",
        *listing(_ONE_GREEN, dropped),
        *listing("To keep conflicting greens apart, design existing has these greens", moved),
        *listing("Design existing keeps these green throughout, as they are in every stage", endless),
        *([f"Design existing has {_ROUNDING} s added to its times, which were rounded."] if padded else []),
    ]
    return plan, notes, not (dropped or moved or endless)


def _without_overlaps(greens: Greens, groups: Groups, intergreens: Times, period: int) -> Greens:
    """End a green when its rival starts, where a negative intergreen let it run on."""
    greens = dict(greens)
    for (ending, starting), time in intergreens.items():
        green, rival = greens[groups[ending].ids[0]], greens[groups[starting].ids[0]]
        until_rival = (rival.start - green.start) % period
        if time < 0 < until_rival and 0 < green.length - until_rival <= (_ROUNDING - time) * TICKS:
            greens |= dict.fromkeys(groups[ending].ids, Arc(green.start, until_rival))
    return greens


def _bounded_stretches(junction: Intersection, greens: Greens, period: int) -> list[Arc]:
    """The stretches of the cycle between two events whose relation has both limits."""

    def moment(flow: str, event: Event) -> int:
        return greens[flow].start if event == "start" else greens[flow].end

    stretches = []
    for relation in junction.constraints.relations:
        if relation.least is not None and relation.most is not None:
            since, least = moment(relation.after, relation.after_event), round(relation.least * TICKS)
            least -= round(_ROUNDING * TICKS)
            gap = (moment(relation.flow, relation.event) - since - least) % period + least
            if gap <= (relation.most + _ROUNDING) * TICKS:
                stretches.append(Arc(since + min(gap, 0), abs(gap)))
    return stretches


def _within_limits(junction: Intersection, plan: Plan) -> Plan:
    """The plan with the offsets moved that miss a relation's limit by rounding alone."""
    offsets = {"start": dict(plan.early or {}), "end": dict(plan.late or {})}
    plan = replace(plan, early=offsets["start"], late=offsets["end"])
    for relation in junction.constraints.relations:
        alone = replace(junction, constraints=Constraints(relations=[relation]))
        for fault in violations(alone, plan) if relation.event == relation.after_event else ():
            if fault.rule == "relation" and 0 < (miss := fault.shortfall or 0) <= _ROUNDING:
                too_short = (fault.actual or 0) < (fault.required or 0)
                moved = relation.after if too_short == (relation.event == "start") else relation.flow
                side = offsets[relation.event]
                for lane in next((ids for ids in junction.constraints.together if moved in ids), [moved]):
                    side[lane] = round(side.get(lane, 0) + miss, 9)
    return plan


def _past_rounding(junction: Intersection, plan: Plan) -> tuple[Plan, bool]:
    """The plan, lengthened a little if that is all it lacks to be safe, and whether it was."""
    if not violations(junction, plan):
        return plan, False
    longer = replace(
        plan,
        min_greens=[round(time + _ROUNDING, 3) for time in plan.min_greens or ()],
        interstages=[round(time + _ROUNDING, 3) for time in plan.interstages or ()],
    )
    return (plan, False) if violations(junction, longer) else (longer, True)
