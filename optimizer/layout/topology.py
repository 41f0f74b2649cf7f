"""What follows from the arms' bearings alone: which turn leads where, and which movements must meet.

No width or distance enters here, so no assumed dimension can hide a conflict.
"""

from collections.abc import Iterable, Mapping
from itertools import combinations

from optimizer.core.site import Drive, Pair, Turn

# Across one arm, in the order in which ``Ring`` passes them.
TRACK_IN, ENTRY, EXIT, TRACK_OUT = range(4)

Port = tuple[float, int]
Chord = tuple[Port, Port]

CLEAR_TURN = 45  # degrees from straight on
_CLEAR_LEAD = 15  # by which the through exit must be straighter than any other


class Ring:
    """The junction's edge: clockwise in right-hand traffic, and the other way in its mirror image."""

    def __init__(self, bearings: Mapping[str, float], drive: Drive) -> None:
        sense = 1 if drive == "right" else -1
        self._angles = {arm: (sense * bearing) % 360 for arm, bearing in bearings.items()}

    def chord(self, arm: str, exit_: str, *, track: bool = False) -> Chord:
        """The two ends of a movement or of a cycle track."""
        start, end = (TRACK_IN, TRACK_OUT) if track else (ENTRY, EXIT)
        return (self._angles[arm], start), (self._angles[exit_], end)

    def reach(self, arm: str, exit_: str) -> float:
        """How far round an exit lies: 0 for a U-turn, and most for the turn along the kerb."""
        return (self._angles[exit_] - self._angles[arm]) % 360


def cross(first: Chord, second: Chord) -> bool:
    """Whether one chord has an end on each side of the other."""
    if set(first) & set(second):
        return False
    low, high = sorted(first)
    return (low < second[0] < high) != (low < second[1] < high)


def conflicts(
    bearings: Mapping[str, float], movements: Iterable[Pair], drive: Drive = "right"
) -> set[frozenset[Pair]]:
    """The pairs of movements that cross or merge. A movement is its arm and its exit; a U-turn repeats one.

    Any number of arms will do. Whether opposing turns have room to pass needs a layout and ``derive``.
    """
    ring = Ring(bearings, drive)
    return {
        frozenset((a, b))
        for a, b in combinations(set(movements), 2)
        if a[1] == b[1] or cross(ring.chord(*a), ring.chord(*b))
    }


def deflection(bearings: Mapping[str, float], arm: str, exit_: str) -> float:
    """The change of heading from one arm into another, in degrees to the right."""
    return (bearings[exit_] - bearings[arm]) % 360 - 180


def turns_from(bearings: Mapping[str, float], arm: str) -> dict[str, Turn]:
    """The turn that leads to each arm. At most one is ``through``: the clearly straightest."""
    angles = {other: deflection(bearings, arm, other) for other in bearings if other != arm}
    turns: dict[str, Turn] = {other: "left" if angle < 0 else "right" for other, angle in angles.items()}
    for other, angle in angles.items():
        rest = [abs(angles[name]) for name in angles if name != other]
        if abs(angle) < CLEAR_TURN and all(size >= abs(angle) + _CLEAR_LEAD for size in rest):
            turns[other] = "through"
    return turns | {arm: "u-turn"}


def far_turn(drive: Drive) -> Turn:
    """The turn across oncoming traffic."""
    return "left" if drive == "right" else "right"
