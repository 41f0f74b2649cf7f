"""Which arm is left, through or right of another."""

from collections.abc import Mapping

from optimizer.core.site import Drive, Turn

CLEAR_TURN = 45  # degrees from straight on
_CLEAR_LEAD = 15  # by which the through exit must be straighter than any other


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
