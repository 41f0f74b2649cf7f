"""Which streams conflict, and why. The order round the junction decides; distances can only add to it."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal, NamedTuple

from shapely import MultiLineString

from optimizer.core.derivation import Stream
from optimizer.core.site import Layout
from optimizer.layout.parameters import Parameters
from optimizer.layout.topology import Chord, Ring, cross
from optimizer.layout.turns import far_turn

Reason = Literal["crossing", "merging", "too close"]


class Conflict(NamedTuple):
    """Two streams of different flows that cannot both have right of way."""

    first: Stream
    second: Stream
    reason: Reason


def find_conflicts(layout: Layout, streams: Sequence[Stream], values: Parameters) -> list[Conflict]:
    """Every conflict, once."""
    ring = Ring(layout.bearings, layout.side)
    found = []
    for a, b in combinations(streams, 2):
        if a.flow != b.flow and (
            reason := _by_order(layout, ring, a, b) or _by_distance(layout, a, b, values)
        ):
            found.append(Conflict(a, b, reason))
    return found


def _by_order(layout: Layout, ring: Ring, a: Stream, b: Stream) -> Reason | None:
    if "pedestrian" in (a.kind, b.kind):
        return "crossing" if _passes_over(a, b) or _passes_over(b, a) else None
    if a.exit == b.exit and a.kind == b.kind:
        return None if _own_lanes(layout, ring, a, b) else "merging"
    if cross(_chord(ring, a), _chord(ring, b)):
        return "crossing"
    for turning, track in ((a, b), (b, a)):
        # A U-turn has both ends on one side of a track across its arm, and runs over it twice.
        in_front = 0 < ring.reach(track.exit, turning.arm) < ring.reach(track.exit, track.arm)
        if turning.turn == "u-turn" and track.kind == "bike" and in_front:
            return "crossing"
    return None


def _chord(ring: Ring, stream: Stream) -> Chord:
    return ring.chord(stream.arm, stream.exit, track=stream.kind == "bike")


def _passes_over(traffic: Stream, crossing: Stream) -> bool:
    enters = "entry" in crossing.spans and traffic.arm == crossing.arm
    leaves = "exit" in crossing.spans and traffic.exit == crossing.arm
    return traffic.kind != "pedestrian" and (enters or leaves)


def _own_lanes(layout: Layout, ring: Ring, a: Stream, b: Stream) -> bool:
    """Whether both are held to exit lanes of their own, which they reach without crossing over."""
    if not (a.into and b.into):
        return False
    inner, outer = sorted((a, b), key=lambda stream: ring.reach(stream.arm, stream.exit))
    left, right = (inner, outer) if layout.side == "right" else (outer, inner)
    return max(left.into) < min(right.into)


def _by_distance(layout: Layout, a: Stream, b: Stream, values: Parameters) -> Reason | None:
    if "pedestrian" in (a.kind, b.kind) or (a.arm == b.arm and a.kind == b.kind):
        return None
    room = values["vehicle_width"]
    if "bike" in (a.kind, b.kind):
        room /= 2
    elif a.turn == b.turn == far_turn(layout.side) and a.exit != b.exit:
        room = values["passing_distance"]  # both sweep wider than their lanes
    return "too close" if MultiLineString(a.paths).distance(MultiLineString(b.paths)) < room - 1e-4 else None
