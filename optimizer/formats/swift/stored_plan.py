"""The fixed-time schedule or phase diagram of a Swift file, as the design ``existing``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from optimizer.core import limits
from optimizer.core.constraints import Constraints, Event
from optimizer.core.controller import Controller
from optimizer.core.intersection import MAX_STAGES, Intersection
from optimizer.core.plan import Plan
from optimizer.core.sequence import one_green_each
from optimizer.formats.common.importing import ONE_GREEN, TOO_MANY_STAGES, listing, nearest_plan
from optimizer.formats.common.stored_cycle import StoredCycle, in_fixed_time
from optimizer.formats.swift.conflicts import Times
from optimizer.formats.swift.document import Node
from optimizer.formats.swift.flows import Groups
from optimizer.safety.rules import violations

TICKS = 1000  # to the second: whole numbers keep times that are equal in the file equal here

_ROUNDING = 0.02  # Swift accepts a plan that misses a time by 0.01 s, and writes its times rounded


class Arc(NamedTuple):
    """A green on the cycle, in ticks."""

    start: int
    length: int

    @property
    def end(self) -> int:
        """May lie past the end of the cycle."""
        return self.start + self.length


Greens = Mapping[str, Sequence[Arc]]


def plan_of(greens: Greens, period: int, fixed: Sequence[Arc] = ()) -> Plan:
    """The plan that runs these greens when every stage takes its minimum.

    A stage is each stretch from a start of green to an end of green with no other change in between. So every
    green holds a stage, and starts and ends within the interstages next to its own stages. A stretch within
    one of the ``fixed`` arcs must not run on, and is part of an interstage if the greens can do without it.
    """
    changing = [arc for own in greens.values() for arc in own if arc.length < period]
    starts, ends = {arc.start % period for arc in changing}, {arc.end % period for arc in changing}
    times = sorted(starts | ends) or [0]
    following = [*times[1:], times[0] + period]

    def holds(arc: Arc, step: int) -> bool:
        return (times[step] - arc.start) % period < arc.length

    def switching(stages: list[int]) -> list[bool]:
        return [len({holds(arc, stage) for stage in stages}) == 2 for arc in changing]

    steps = range(len(times))
    stages = [k for k in steps if times[k] in starts and following[k] % period in ends]
    for stage in [stage for stage in stages if any(holds(arc, stage) for arc in fixed)]:
        rest = [other for other in stages if other != stage]
        if rest and switching(rest) == switching(stages):
            stages = rest
    cycle = StoredCycle(
        [[flow for flow, own in greens.items() if any(holds(arc, k) for arc in own)] for k in steps],
        [(following[k] - times[k]) / TICKS for k in steps],
    )
    return cycle.plan(cycle.stages(stages))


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
    plan, changes = nearest_plan(stored, list(groups), intergreens)
    if plan is None:
        return None, notes + changes, False
    changes.append("Without a schedule, design existing runs the stored stages with default settings.")
    return replace(_by_lane(plan, groups), controller=Controller(kind="stages")), notes + changes, False


def _by_lane(plan: Plan, groups: Groups) -> Plan:
    lanes = [[flow for id_ in stage for flow in groups[id_].ids] for stage in plan.stages]
    return Plan(lanes, exhaustive=plan.exhaustive and _by_lane(plan.exhaustive, groups))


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
    if len(arcs) > MAX_STAGES and intervals:
        raise intervals.error(f"{len(arcs):,} greens are more than the limit of {MAX_STAGES}")
    return arcs


def _length(start: int, end: int, period: int) -> int:
    return period if end - start == period else (end - start) % period


def _timed(
    junction: Intersection, groups: Groups, intergreens: Times, arcs: dict[str, list[Arc]], period: int
) -> tuple[Plan | None, list[str], bool]:
    def timed(arcs: Greens) -> tuple[Plan, bool]:
        greens = {flow: own for id_, own in arcs.items() for flow in groups[id_].ids}
        plan = plan_of(greens, period, _bounded_stretches(junction, greens, period))
        if len(plan.stages) > MAX_STAGES:
            return plan, False
        return _past_rounding(junction, _within_limits(junction, plan))

    def span(arc: Arc) -> str:
        return f"{arc.start % period / TICKS:g} to {arc.end % period / TICKS:g} s"

    greens = _without_overlaps(arcs, intergreens, period)
    plan, padded = timed(greens)
    if repeated := [id_ for id_, own in arcs.items() if own[1:]]:
        longest = {id_: [max(own, key=lambda arc: arc.length)] for id_, own in arcs.items()}
        plan = replace(plan, exhaustive=timed(_without_overlaps(longest, intergreens, period))[0])
    if max(len(each.stages) for each in (plan, plan.without_controller())) > MAX_STAGES:
        return None, [TOO_MANY_STAGES], False
    moved = [
        f"{id_} at {span(green)} instead of {span(arc)}"
        for id_, own in arcs.items()
        for arc, green in zip(own, greens[id_], strict=True)
        if green != arc
    ]
    unbroken = [
        id_
        for id_, own in greens.items()
        if own[0].length < period
        and (len(plan.runs(flow := groups[id_].ids[0])) < len(own) or plan.is_always_green(flow))
    ]
    notes = [
        f"Design existing is the stored cycle of {period / TICKS:g} s, in fixed time.",
        *listing(ONE_GREEN, repeated),
        *listing("To keep conflicting greens apart, design existing has these greens", moved),
        *listing("Design existing keeps these green through a red in which it has no stage", unbroken),
        *([f"Design existing has {_ROUNDING} s added to its times, which were rounded."] if padded else []),
    ]
    return in_fixed_time(plan, junction.flows), notes, not (moved or unbroken)


def _without_overlaps(stored: Greens, intergreens: Times, period: int) -> Greens:
    """End a green when its rival starts, where a negative intergreen let it run on."""
    greens = {id_: list(own) for id_, own in stored.items()}
    for (ending, starting), time in intergreens.items():
        for k, rival in product(range(len(greens[ending])), greens[starting]):
            green = greens[ending][k]
            until_rival = (rival.start - green.start) % period
            if time < 0 < until_rival and 0 < green.length - until_rival <= (_ROUNDING - time) * TICKS:
                greens[ending][k] = Arc(green.start, until_rival)
    return greens


def _bounded_stretches(junction: Intersection, greens: Greens, period: int) -> list[Arc]:
    """The stretches of the cycle between two events whose relation has both limits."""

    def moments(flow: str, event: Event) -> list[int]:
        return [arc.start if event == "start" else arc.end for arc in greens[flow]]

    stretches = []
    for relation in junction.constraints.relations:
        if relation.least is not None and relation.most is not None:
            least = round(relation.least * TICKS) - round(_ROUNDING * TICKS)
            for since, until in product(
                moments(relation.after, relation.after_event), moments(relation.flow, relation.event)
            ):
                gap = (until - since - least) % period + least
                if gap <= (relation.most + _ROUNDING) * TICKS:
                    stretches.append(Arc(since + min(gap, 0), abs(gap)))
    return stretches


def _within_limits(junction: Intersection, plan: Plan) -> Plan:
    """The plan with the offsets moved that miss a relation's limit by rounding alone."""
    offsets = {"start": dict(plan.early or {}), "end": dict(plan.late or {})}
    plan = replace(plan, early=offsets["start"], late=offsets["end"])
    for relation in junction.constraints.relations:
        alone = replace(junction, constraints=Constraints(relations=[relation]))
        for fault in (
            violations(*one_green_each(alone, plan)) if relation.event == relation.after_event else ()
        ):
            if fault.rule == "relation" and 0 < (miss := fault.shortfall or 0) <= _ROUNDING:
                too_short = (fault.actual or 0) < (fault.required or 0)
                moved = relation.after if too_short == (relation.event == "start") else relation.flow
                side = offsets[relation.event]
                for lane in next((ids for ids in junction.constraints.together if moved in ids), [moved]):
                    side[lane] = round(side.get(lane, 0) + miss, 9)
    return plan


def _past_rounding(junction: Intersection, plan: Plan) -> tuple[Plan, bool]:
    """The plan, lengthened a little if that is all it lacks to be safe, and whether it was."""
    if not violations(*one_green_each(junction, plan)):
        return plan, False
    longer = replace(
        plan,
        min_greens=[round(time + _ROUNDING, 3) for time in plan.min_greens or ()],
        interstages=[round(time + _ROUNDING, 3) for time in plan.interstages or ()],
    )
    return (plan, False) if violations(*one_green_each(junction, longer)) else (longer, True)
