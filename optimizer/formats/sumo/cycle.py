"""A program's phases in running order, and which of them are stages rather than steps of a change."""

from collections.abc import Iterator

from optimizer.formats.sumo.network import AMBER, GREEN, Phase, Program
from optimizer.formats.sumo.signal import Signal

# A fixed phase that is shorter than this staggers the starts or ends within a change.
SHORTEST_STAGE = 5


class Cycle:
    """Phase numbers count on round the cycle. A program with no fixed order has no phases here."""

    def __init__(self, signal: Signal, program: Program | None) -> None:
        self.phases = _in_order(program) if program and program.type != "NEMA" else []
        self._crossings = {k for link in signal.links if link.is_crossing for k in signal.indices(link)}
        self._used = {k for link in signal.links for k in signal.starts(link)}
        numbers = range(len(self.phases))
        steady = [p for p in numbers if self._is_steady(p)]
        self.openings = {p for p in steady if self._opens(p, steady)}
        self.stages = self.openings | {p for p in steady if self._closes(p) and not self._clears_crossing(p)}

    def letter(self, phase: int, index: int) -> str:
        """What a link shows."""
        return self.phases[phase % len(self.phases)].state[index]

    def is_green(self, phase: int, index: int) -> bool:
        """Whether a link has a green, major or minor."""
        return self.letter(phase, index) in GREEN

    def starts(self, phase: int, index: int) -> bool:
        """Whether a link turns green as this phase begins."""
        return self.is_green(phase, index) and not self.is_green(phase - 1, index)

    def gains_priority(self, phase: int, index: int) -> bool:
        """Whether a minor green turns major as this phase begins."""
        return self.letter(phase - 1, index) + self.letter(phase, index) == "gG"

    def ends(self, index: int) -> list[int]:
        """The phases that come right after a link's greens."""
        numbers = range(len(self.phases))
        return [p for p in numbers if self.is_green(p - 1, index) and not self.is_green(p, index)]

    def onward(self, first: int) -> Iterator[tuple[int, float]]:
        """Each phase of one cycle from ``first``, with the least time until it begins."""
        time = 0.0
        for step in range(len(self.phases)):
            phase = (first + step) % len(self.phases)
            yield phase, round(time, 3)
            time += self.phases[phase].least

    def _is_steady(self, p: int) -> bool:
        phase = self.phases[p]
        letters = {phase.state[k] for k in self._used}
        lasts = phase.extends or phase.least >= SHORTEST_STAGE
        return lasts and bool(letters & set(GREEN)) and not letters & set(AMBER)

    def _opens(self, p: int, steady: list[int]) -> bool:
        """Whether anything has gained green or priority since the last steady phase."""
        before = steady[steady.index(p) - 1]
        since = range(before + 1, p + 1 + (len(self.phases) if before >= p else 0))
        green = [k for k in self._used if self.is_green(p, k)]
        return any(self.starts(q, k) or self.gains_priority(q, k) for q in since for k in green)

    def _closes(self, p: int) -> bool:
        return any(self.is_green(p, k) and not self.is_green(p + 1, k) for k in self._used)

    def _clears_crossing(self, p: int) -> bool:
        return any(self.is_green(p - 1, k) and not self.is_green(p, k) for k in self._crossings)


def _in_order(program: Program) -> list[Phase]:
    """Where ``next`` offers a choice, the nearest phase is taken, so that as few as possible are skipped."""
    count, order = len(program.phases), [0]
    while True:
        here = order[-1]
        choices = program.phases[here].following or ((here + 1) % count,)
        if program.type == "static":
            choices = choices[:1]
        following = min(choices, key=lambda number: (number - here - 1) % count)
        if following in order:
            return [program.phases[number] for number in order[order.index(following) :]]
        order.append(following)
