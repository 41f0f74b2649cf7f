"""The flows that are phases rather than lanes: crossings, and phases that hold traffic.

The file says when they run but not where, so each conflicts with all that the controller keeps from it.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from optimizer.formats.utdf.geometry import Bearings
from optimizer.formats.utdf.groups import Group
from optimizer.formats.utdf.movements import Movement
from optimizer.formats.utdf.notes import Notes
from optimizer.formats.utdf.priority import Priority
from optimizer.formats.utdf.rings import Phase, Phases, Step, kept_apart
from optimizer.layout.topology import Ring

Leg = tuple[str, str]  # a node, and one of its arms


class PhaseFlow(NamedTuple):
    """A crossing if it ``walks``. ``legs`` are the arms that it is taken to cross, if any can be told."""

    id: str
    phase: Phase
    walks: bool
    legs: frozenset[Leg] = frozenset()


def phase_flows(
    phases: Phases,
    steps: Sequence[Step],
    groups: Sequence[Group],
    bearings: Mapping[str, Bearings],
    held: Collection[int],
    notes: Notes,
) -> list[PhaseFlow]:
    """The crossings, then the phases that are ``held`` or during which nothing else would be green."""
    flows = []
    for number, phase in sorted(phases.items()):
        if not phase.walks:
            if phase.walk == 0 and (phase.dont_walk or phase.calls):
                notes.add("walk off", str(number))
            continue
        legs = _legs(number, groups, bearings)
        if over := [m.name for m in _beside(phase, groups, phases) if _drives_over(m, legs)]:
            notes.add("misplaced", f"ped{number} ({', '.join(over)})")
            legs = frozenset()
        flows.append(PhaseFlow(f"ped{number}", phase, True, legs))
    used = {number for group in groups for number in group.phases} | {flow.phase.number for flow in flows}
    for number, phase in sorted(phases.items()):
        if number in used:
            continue
        if number in held or any(number in step.phases and not step.phases & used for step in steps):
            flows.append(PhaseFlow(f"hold{number}", phase, False))
        else:
            notes.add("idle", str(number))
    for flow in flows:
        notes.add("crossings" if flow.walks else "holds", flow.id)
    return flows


def _legs(number: int, groups: Sequence[Group], bearings: Mapping[str, Bearings]) -> frozenset[Leg]:
    """The arms to the right of the phase's through traffic."""
    legs = set()
    for through in (m for group in groups if number in group.phases for m in group.volumes if m.turn == "T"):
        ring = Ring(bearings[through.node], "right")
        ahead = ring.reach(through.arm, through.exit)
        legs |= {
            (through.node, arm) for arm in bearings[through.node] if ring.reach(through.arm, arm) > ahead
        }
    return frozenset(legs)


def _beside(phase: Phase, groups: Sequence[Group], phases: Phases) -> list[Movement]:
    """The movements that can have green with a phase."""
    return [m for g in groups if not kept_apart(phases, g.phases, [phase.number]) for m in g.volumes]


def possible_legs(crossing: PhaseFlow, groups: Sequence[Group], phases: Phases) -> tuple[set[Leg], bool]:
    """The arms that it may lie on, and whether people are taken to cross every one of them."""
    if crossing.legs:
        return set(crossing.legs), True
    legs = {(m.node, arm) for group in groups for m in group.volumes for arm in (m.arm, m.exit)}
    beside = _beside(crossing.phase, groups, phases)
    clear = {leg for leg in legs if not any(_drives_over(m, [leg]) for m in beside)}
    return clear or legs, not beside


def _drives_over(movement: Movement, legs: Collection[Leg]) -> bool:
    """Whether it passes a crossing at the stop line or straight ahead, where nobody expects to give way."""
    ends = (movement.arm, movement.exit) if movement.turn == "T" else (movement.arm,)
    return any((movement.node, arm) in legs for arm in ends)


def pedestrians(crossing: PhaseFlow, groups: Sequence[Group]) -> float:
    """Those that Synchro counts against the turns into its legs or, if that is more, the phase's calls."""
    turns = [movement for group in groups for movement in group.volumes]
    counted = (
        max((m.pedestrians for m in turns if (m.node, m.exit) == leg), default=0) for leg in crossing.legs
    )
    return max(sum(counted), crossing.phase.calls)


def settle(
    flows: Sequence[PhaseFlow], groups: Sequence[Group], phases: Phases, priority: Priority, notes: Notes
) -> None:
    """Add these flows' conflicts, and the turns that give way to the crossings."""
    for a, b in combinations(flows, 2):
        if not (a.walks and b.walks) and not a.phase.may_run_with(b.phase):
            priority.conflicts.add(frozenset((a.id, b.id)))
    for flow in flows:
        for group in groups:
            beside = [number for number in group.phases if phases[number].may_run_with(flow.phase)]
            turns = {m for m in group.volumes if flow.walks and beside and _turns_over(m, flow, beside)}
            if turns or not beside:
                priority.conflicts.add(frozenset((group.id, flow.id)))
            own = {m: m.phases_in(group.phases) for m in turns}
            if apart := sorted(m.name for m in turns if kept_apart(phases, own[m], [flow.phase.number])):
                notes.add("apart in lane", *(f"{name} and {flow.id}" for name in apart))
                continue
            if turns:
                priority.yielding[group.id, flow.id] = turns
            for turn in sorted(turns, key=lambda movement: movement.name):
                if not any(map(turn.gives_way_in, beside)):
                    notes.add("over crossing", f"{turn.name} to {flow.id}")


def _turns_over(movement: Movement, crossing: PhaseFlow, beside: Sequence[int]) -> bool:
    if movement.turn == "T":
        return False
    if crossing.legs:
        return (movement.node, movement.exit) in crossing.legs
    # It could be on any arm. Only an arrow in another phase shows that a turn stays clear of it.
    return crossing.phase.number in beside or any(map(movement.gives_way_in, beside))
