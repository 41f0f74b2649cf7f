"""The program as the design ``existing``: the nearest plan in which every flow has a single green."""

from collections.abc import Iterator, Mapping, Sequence

from optimizer.core.plan import Plan
from optimizer.formats.common.importing import green_runs
from optimizer.formats.sumo.conflicts import Foes
from optimizer.formats.sumo.network import Connection
from optimizer.formats.sumo.phases import Cycle
from optimizer.formats.sumo.signal import Queue

_MOST_LISTED = 12


class StoredPlan:
    """``greens`` holds the phases of each flow's green in running order. ``plan`` is None if none has any."""

    def __init__(self, foes: Foes, cycle: Cycle, loads: Mapping[Connection, float]) -> None:
        self._signal, self._foes, self._cycle, self._count = foes.signal, foes, cycle, len(cycle.phases)
        self.greens: dict[str, list[int]] = {}
        self._reasons: dict[str, list[str]] = {}
        for queues in foes.signal.tied:
            self._carry(queues, loads)
        self.plan = self._plan() if any(self.greens.values()) else None

    def length(self, phases: Sequence[int]) -> float:
        """The least time that these phases take."""
        return round(sum(self._cycle.phases[phase % self._count].least for phase in phases), 3)

    def differences(self) -> Iterator[str]:
        """Notes on where the plan is not the program."""
        for reason, flows in self._reasons.items():
            yield f"The design existing differs from the program for {', '.join(flows)}: {reason}."
        changes: dict[tuple[float, float], dict[int, None]] = {}
        for link in self._signal.links:
            real, carried = self._shown([link]), self.greens[self._signal.queue_of[link].id]
            if real != set(carried):
                changes.setdefault((self.length(carried), self.length(list(real))), {})[link.index] = None
        parts = [
            f"{carried:g} s for {real:g} s on link{'s' * (len(links) > 1)} {', '.join(map(str, links))}"
            for (carried, real), links in changes.items()
        ]
        if parts:
            more = f"; and {len(parts) - _MOST_LISTED} more" * (len(parts) > _MOST_LISTED)
            yield f"In each cycle, existing gives a green of {'; '.join(parts[:_MOST_LISTED])}{more}."
        if any(carried < real for carried, real in changes):
            yield "As existing lacks some of the program's green, a gain over it may be overstated."

    def _shown(self, links: Sequence[Connection]) -> set[int]:
        indices = [index for link in links for index in self._signal.starts(link)]
        return {p for p in range(self._count) if all(self._cycle.is_green(p, k) for k in indices)}

    def _carry(self, queues: Sequence[Queue], loads: Mapping[Connection, float]) -> None:
        links = [link for queue in queues for link in queue.links]
        phases, reasons = self._shown(links), []
        if not phases:
            busiest = max(links, key=lambda link: (bool(self._shown([link])), loads[link]))
            phases = self._shown([busiest])
            if phases:
                reasons.append("their links are never all green at once, so they follow the busiest")
        elif any(self._shown([link]) != phases for link in links):
            reasons.append("it splits a lane or a movement, which is green here only while all its links are")
        if len(self._runs(phases)) > 1:
            foes = [b for a, b in self._foes.pairs if a in links and b not in links]
            blocked = {p for foe in foes for p in self._shown([foe])}
            pauses = [run for run in self._runs(set(range(self._count)) - phases) if not blocked & set(run)]
            phases |= {p for run in pauses for p in run}
            if pauses:
                reasons.append("it interrupts a green while no foe runs, and here the green goes on")
        runs = self._runs(phases)
        if len(runs) > 1:
            reasons.append("it gives more than one green a cycle, of which the longest is kept")
        for queue in queues:
            self.greens[queue.id] = max(runs, key=self.length, default=[])
            for reason in reasons:
                self._reasons.setdefault(reason, []).append(queue.id)

    def _runs(self, phases: set[int]) -> list[list[int]]:
        return green_runs([phase in phases for phase in range(self._count)])

    def _green_in(self, phase: int) -> list[str]:
        return [queue.id for queue in self._signal.queues if phase % self._count in self.greens[queue.id]]

    def _stages(self) -> list[list[int]]:
        """The phases of each stage. Neighbours with the same flows are one stage."""
        chosen = {phase for phase in self._cycle.stages if self._green_in(phase)}
        for run in sorted(filter(None, self.greens.values()), key=len):
            if not chosen & set(run):
                chosen.add(max(run, key=lambda phase: self.length([phase])))
        stages: list[list[int]] = []
        for phase in sorted(chosen):
            since = range(stages[-1][-1], phase + 1) if stages else range(0)
            if since and all(self._green_in(p) == self._green_in(phase) for p in since):
                stages[-1] += since[1:]
            else:
                stages.append([phase])
        return stages

    def _plan(self) -> Plan:
        stages = self._stages()
        starts = [stage[0] for stage in stages[1:]] + [stages[0][0] + self._count]
        changes = [range(stage[-1] + 1, start) for stage, start in zip(stages, starts, strict=True)]
        staged = {phase for stage in stages for phase in stage}
        early, late = {}, {}
        for flow, run in self.greens.items():
            if 0 < len(run) < self._count:
                inside = [k for k, phase in enumerate(run) if phase in staged]
                early[flow], late[flow] = self.length(run[: inside[0]]), self.length(run[inside[-1] + 1 :])
        return Plan(
            [self._green_in(stage[0]) for stage in stages],
            [self.length(stage) for stage in stages],
            [self.length(change) for change in changes],
            {flow: time for flow, time in early.items() if time},
            {flow: time for flow, time in late.items() if time},
        )
