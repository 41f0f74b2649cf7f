"""Where the parameters of a NEMA program put its phases, and which of them can be green together."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from optimizer.core.limits import MAX_PHASES
from optimizer.formats.sumo.network import Phase, Program

_HIGHEST_NUMBER = 255
_STRONGEST_FIRST = "GgsoOuyYr"


class RingPhase(NamedTuple):
    """A phase and its place. One that stands in both rings runs alone, in the first."""

    number: int
    ring: int
    barrier: int
    phase: Phase


def phase_numbers(text: str) -> list[int]:
    """The phases that a parameter lists. 0 is a blank, and whatever is no number becomes −1."""
    parts = text.replace(",", " ").split()
    return [n for part in parts if (n := int(part) if part.isdecimal() and len(part) < 9 else -1)]


def rings_of(program: Program | None) -> list[RingPhase]:
    """The phases in running order, or none unless this is a NEMA program that gives each a clear place."""
    if program is None or program.type != "NEMA" or len(program.phases) > MAX_PHASES:
        return []
    given = program.parameters
    named = {number: phase for phase in program.phases for number in phase_numbers(phase.name)}
    second = given.get("coordinatePhases", given.get("barrier2Phases", ""))
    barriers = [phase_numbers(text) for text in (second, given.get("barrierPhases", ""))]
    if len(named) != len(program.phases) or any(len(ends) != 2 for ends in barriers):
        return []
    placed: dict[int, RingPhase] = {}
    for ring in (1, 2):
        order = list(dict.fromkeys(phase_numbers(given.get(f"ring{ring}", ""))))
        first, last = (ends[ring - 1] for ends in barriers)
        known = all(number in named and 0 < number <= _HIGHEST_NUMBER for number in order)
        if not known or first == last or not {first, last} <= set(order):
            return []
        start = order.index(last) + 1
        order = order[start:] + order[:start]
        for place, number in enumerate(order):
            barrier = 1 if place <= order.index(first) else 2
            if placed.setdefault(number, RingPhase(number, ring, barrier, named[number])).barrier != barrier:
                return []
    return list(placed.values())


def concurrent_states(rings: Sequence[RingPhase]) -> set[str]:
    """What the signal shows for each two phases that can run at once."""
    return {
        "".join(
            min(letters, key=_STRONGEST_FIRST.index)
            for letters in zip(a.phase.state, b.phase.state, strict=True)
        )
        for a, b in combinations(rings, 2)
        if a.barrier == b.barrier and a.ring != b.ring
    }
