"""A fixed cycle of greens as stages, interstages and offsets, with nothing moved."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from optimizer.core.plan import Plan

TICKS = 1000  # to the second: whole numbers keep times that are equal in the file equal here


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
