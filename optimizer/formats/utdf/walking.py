"""The time that people need on a crossing, after MUTCD 4E.06. The file has no lengths, but it has lanes."""

import math
from collections.abc import Sequence
from dataclasses import replace

from optimizer.core.limits import Range
from optimizer.core.site import Layout
from optimizer.formats.tables.numbers import Quantity
from optimizer.formats.utdf.crossings import Leg, PhaseFlow, possible_legs
from optimizer.formats.utdf.groups import Group
from optimizer.formats.utdf.movements import Movement
from optimizer.formats.utdf.notes import Notes
from optimizer.formats.utdf.rings import Phases
from optimizer.formats.utdf.sections import Network
from optimizer.layout import ite
from optimizer.layout.parameters import FOOT, Parameters

_SIZE = Quantity(Range(0, 1000), Range(0, 200))
# The furthest that the MUTCD lets an engineer go.
_FASTEST_WALKER = 4 * FOOT
_SHORTEST_WALK = 4


class Walking:
    """Gives crossings the time to cross the lanes of their arms, where the file has less."""

    def __init__(self, network: Network, groups: Sequence[Group], phases: Phases, notes: Notes) -> None:
        self._network, self._groups, self._phases, self._notes = network, groups, phases, notes
        metric = network.settings.whole("Metric") == 1
        self._unit = 1 if metric else FOOT
        self._values = Parameters(Layout((), rules="ite", units="metric" if metric else "us"))

    def timed(self, flow: PhaseFlow) -> PhaseFlow:
        """The flow with a Walk and DontWalk that are long enough, and never under the file's."""
        if not flow.walks:
            return flow
        phase, values = flow.phase, self._values
        legs, crosses_all = possible_legs(flow, self._groups, self._phases)
        if phase.dont_walk is None:  # with no time of the engineer's to trust, err on the long side
            length = max(self._lanes_across(leg) + self._median(leg) for leg in legs)
            pace = min(self._pace(), values["walk_clearing_speed"])
        else:
            length, pace = (max if crosses_all else min)(map(self._lanes_across, legs)), self._pace()
        stored = phase.dont_walk or 0
        clearance = stored + values["walk_buffer"]
        # The length is an estimate, so the engineer's time stands if any allowed speed explains it.
        if phase.dont_walk is None or stored + phase.clearance < length / _FASTEST_WALKER - 1e-6:
            clearance = max(clearance, length / pace)
        dont_walk = _at_least(stored, clearance - phase.clearance)
        least = values["min_walk"] if phase.walk is None else _SHORTEST_WALK
        rest = ite.time_to_cross(length, values).value - dont_walk - phase.clearance
        walk = _at_least(phase.walk or 0, max(least, rest))
        changes = [
            f"{record} {needed:g} s" + ("" if given is None else f", not {given:g}")
            for record, given, needed in (
                ("Walk", phase.walk, walk),
                ("DontWalk", phase.dont_walk, dont_walk),
            )
            if needed != given
        ]
        if changes:
            remark = "blank walk" if None in (phase.walk, phase.dont_walk) else "short walk"
            self._notes.add(remark, f"{flow.id} ({values.say(length)}: {'; '.join(changes)})")
        return flow._replace(phase=replace(phase, walk=walk, dont_walk=dont_walk))

    def _pace(self) -> float:
        given = self._network.settings.number("PedSpeed", "DATA", _SIZE)
        return min(given * self._unit, _FASTEST_WALKER) if given else self._values["walk_clearing_speed"]

    def _lanes_across(self, leg: Leg) -> float:
        """The least that the road can measure: its approach lanes, and the widest movement that enters it."""
        node, arm = leg
        records = self._network.of("Lanes", node)
        signalled = {m for group in self._groups for m in group.volumes if m.node == node}
        # A turn behind an island has a crossing of its own.
        movements = [m for m in signalled if not records.whole("Right Channeled", m.column)]
        inwards = math.fsum(m.lanes * self._lane_width(m) for m in movements if m.arm == arm)
        outwards = (max(m.lanes, 1) * self._lane_width(m) for m in movements if m.exit == arm)
        return inwards + max(outwards, default=0)

    def _lane_width(self, movement: Movement) -> float:
        given = self._network.of("Lanes", movement.node).number("Width", movement.column, _SIZE)
        given = given or self._network.settings.number("DefWidth", "DATA", _SIZE)
        return given * self._unit if given else self._values["lane_width"]

    def _median(self, leg: Leg) -> float:
        links = self._network.of("Links", leg[0])
        approaches = {g.owner.approach for g in self._groups if (g.owner.node, g.owner.arm) == leg}
        return self._unit * max((links.number("Median", name, _SIZE) or 0 for name in approaches), default=0)


def _at_least(given: float, needed: float) -> float:
    """The file's time if it is enough, and otherwise whole seconds."""
    return given if given >= needed - 1e-6 else math.ceil(needed - 1e-6)
