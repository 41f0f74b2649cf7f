"""Ambers and intergreens, as the signal's own program has them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from optimizer.core.faults import listed
from optimizer.formats.sumo import geometry
from optimizer.formats.sumo.cycle import Cycle
from optimizer.formats.sumo.foes import LinkPair
from optimizer.formats.sumo.network import AMBER, GREEN, Connection, Program
from optimizer.formats.sumo.signal import Queue, Signal, lane_of


class SafetyTimes:
    """``ambers`` by flow, ``intergreens`` by pair of flows, and ``notes`` on what was assumed."""

    def __init__(self, signal: Signal, program: Program | None, cycle: Cycle) -> None:
        self._signal, self._cycle = signal, cycle
        self._nema = [(p.state, p.change) for p in program.phases if p.change] if program else []
        self.notes: list[str] = []
        self.ambers = self._ambers()
        vehicles = [link for link in signal.links if not link.is_crossing]
        reds = [red for link in vehicles for red in self._all_reds(link.index)]
        self._all_red = max(reds, default=0)
        self._clearances = self._crossing_clearances()
        between: dict[tuple[str, str], list[LinkPair]] = defaultdict(list)
        for ending, starting in signal.foes.pairs:
            if not signal.run_together(ending, starting):
                between[signal.queue_of[ending].id, signal.queue_of[starting].id].append((ending, starting))
        intergreen = self._intergreen if reds else self._by_rule
        self.intergreens = {
            pair: round(intergreen(links, self.ambers[pair[0]]), 3) for pair, links in between.items()
        }
        if between and not reds:
            self.notes.append("No program gives the intergreens, so they follow the RiLSA-style rule.")

    def least_walk(self, queue: Queue, shown: float) -> float:
        """The walk that gets people across, given the least clearance. ``shown`` is the program's, or 0.

        It is long enough for a slow walker. A shorter one in the program stands, as long as it does for the
        usual pace.
        """
        signal, least = self._signal, 0.0
        for link in (link for link in queue.links if lane_of(link).access.kind == "pedestrian"):
            foes = {signal.queue_of[b].id for a, b in signal.foes.pairs if a is link} - {queue.id}
            clearances = [time for foe in foes if (time := self.intergreens.get((queue.id, foe))) is not None]
            if not clearances:
                continue
            length = link.end.length if link.is_crossing else signal.course(link).line.length
            clearance = min(clearances)
            usual, slow = geometry.crossing_time(length), geometry.slow_crossing_time(length)
            least = max(least, usual - clearance, min(slow - clearance, shown or math.inf))
            if shown and shown + clearance < slow:
                needs = (
                    f"People need {usual} s" if shown + clearance < usual else f"A slow walker needs {slow} s"
                )
                self.notes.append(
                    f"{needs} for the {length:.1f} m of {queue.id}, but the program gives {shown:g} s of "
                    f"walk and {clearance:g} s to clear."
                )
        return round(least, 3)

    def _ambers(self) -> dict[str, float]:
        queues = self._signal.queues
        own = {q.id: max(self._amber(link.index) for link in q.links) for q in queues}
        lacking = [q for q in queues if not own[q.id] and q.kind != "pedestrian"]
        longest = max(own.values())
        if lacking:
            source = f"its longest, {longest:g} s" if longest else "the RiLSA-style one for their speed"
            names = listed([queue.id for queue in lacking])
            self.notes.append(f"The program shows no amber to {names}, so they get {source}.")
        return own | {queue.id: longest or geometry.amber(queue) for queue in lacking}

    def _amber(self, index: int) -> float:
        shown = [self._amber_from(end, index) for end in self._cycle.ends(index)]
        return max(shown + [amber for state, (amber, _) in self._nema if state[index] in GREEN], default=0)

    def _amber_from(self, end: int, index: int) -> float:
        cycle = self._cycle
        return next(time for phase, time in cycle.onward(end) if cycle.letter(phase, index) not in AMBER)

    def _all_reds(self, index: int) -> Iterator[float]:
        """The time with no amber in each change that ends a link's green, until anything gains green."""
        cycle = self._cycle
        yield from (red for state, (_, red) in self._nema if state[index] in GREEN)
        for end in cycle.ends(index):
            amber, red = self._amber_from(end, index), 0.0
            for phase, time in cycle.onward(end):
                gains = any(cycle.starts(phase, link.index) for link in self._signal.links)
                if time >= amber and (gains or phase in cycle.stages):
                    yield red
                    break
                if not set(cycle.phases[phase].state) & set(AMBER):
                    red += cycle.phases[phase].least

    def _crossing_clearances(self) -> dict[Connection, float]:
        """The longest change from each crossing to a foe or, if the program has none, the time to walk it."""
        clearances, unknown = {}, set()
        for link in (link for link in self._signal.links if link.is_crossing):
            changes = self._changes([pair for pair in self._signal.foes.pairs if pair[0] is link])
            clearances[link] = max(changes, default=geometry.walking_time(link))
            if not changes:
                unknown.add(self._signal.queue_of[link].id)
        if unknown:
            names = listed(sorted(unknown))
            self.notes.append(
                f"The program shows no time for {names} to clear, so that is taken from the length."
            )
        return clearances

    def _intergreen(self, pairs: Sequence[LinkPair], amber: float) -> float:
        """The gap of the change from one flow to the other or, if a stage lies between, the usual one."""
        if changes := self._changes(pairs):
            return max(amber, *changes)
        usual = max(self._usual(ending, starting, amber) for ending, starting in pairs)
        gaps = [time for pair in pairs for time, _ in self._gaps(*pair) if time > 0]
        return max(amber, min([usual, *gaps]))

    def _usual(self, ending: Connection, starting: Connection, amber: float) -> float:
        if not ending.is_crossing:
            meetings = self._signal.foes.beyond.get((ending, starting), ())
            if any(own.distance for own, _ in meetings) and not self._signal.together(ending, starting):
                # The program's all-red was not chosen for this pair, whose way to clear may be much longer.
                return max(amber + self._all_red, self._by_rule([(ending, starting)], amber))
            return amber + self._all_red
        cycle, clearance = self._cycle, self._clearances[ending]
        phases = range(len(cycle.phases))
        if any(cycle.is_green(p, ending.index) and cycle.is_green(p, starting.index) for p in phases):
            return clearance
        return max(clearance, geometry.walking_time(ending))  # the stage between may be part of its clearance

    def _changes(self, pairs: Sequence[LinkPair]) -> list[float]:
        return [time for pair in pairs for time, direct in self._gaps(*pair) if direct and time > 0]

    def _gaps(self, ending: Connection, starting: Connection) -> Iterator[tuple[float, bool]]:
        """Each time from the end of one green to the start of the other, and whether it is one change."""
        cycle, targets = self._cycle, self._signal.starts(starting)
        stages = cycle.openings if ending.is_crossing else cycle.stages
        for index in self._signal.starts(ending):
            for end in cycle.ends(index):
                direct = True
                for phase, time in cycle.onward(end):
                    if cycle.is_green(phase, index):
                        break
                    promoted = time > 0 and any(cycle.gains_priority(phase, k) for k in targets)
                    if promoted or any(cycle.starts(phase, k) for k in targets):
                        yield time, direct
                        break
                    direct = direct and phase not in stages

    def _by_rule(self, pairs: Sequence[LinkPair], amber: float) -> float:
        return max(geometry.intergreen(self._signal, ending, starting, amber) for ending, starting in pairs)
