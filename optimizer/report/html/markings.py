"""What is painted or built on each arm, in metres."""

import math
from collections.abc import Iterator
from itertools import pairwise

from optimizer.core.derivation import Derivation, Point, Road, Stream, Strip
from optimizer.layout.topology import deflection
from optimizer.report.html.shapes import band

Mark = tuple[str, list[Point]]  # a style's name, and the points of a line or an area

ARROW_ROOM = 6.5  # behind the stop line
_STRIPE = 0.5
_SHARPEST = 105  # degrees: a lane has no room for an arrow that turns back further


def road_marks(road: Road, end: float) -> Iterator[Mark]:
    """An arm's tracks, median, lane lines and stop line."""
    along = (road.stop_line, end)
    for track in filter(None, (road.entry_track, road.exit_track)):
        yield "track", band(road, along, _sides(track))
    if road.median:
        nose = max(road.mouth - 1, road.median / 2)
        turns = (math.pi * step / 8 for step in range(9))
        half = road.median / 2
        rounded = [road.point(nose - min(half, 1) * math.sin(a), half * math.cos(a)) for a in turns]
        yield "median", [road.point(end, half), *rounded, road.point(end, -half)]
    elif road.entries and road.exits:
        yield "centre", [road.point(distance, 0) for distance in along]
    for lanes in (road.entries, road.exits):
        for lane, _ in pairwise(sorted(lanes, key=lambda lane: lane.across)):
            yield "lane", [road.point(distance, _sides(lane)[1]) for distance in along]
    if road.entries or road.entry_track:
        yield "stop", [road.point(road.stop_line, side) for side in (road.median / 2, road.entry_kerb)]


def stream_marks(stream: Stream, road: Road) -> Iterator[Mark]:
    """A crossing's stripes, or a cycle track's way across the junction."""
    if stream.kind == "bike":
        yield "ride", list(stream.paths[0])
    if stream.kind == "pedestrian":
        (x, y), (to_x, to_y) = stream.paths[0]
        stripes = max(2, round(math.dist(*stream.paths[0]) / (2 * _STRIPE)))
        for share in ((k + 0.5) / stripes for k in range(stripes)):
            sides = (road.point(side * stream.width / 2, 0) for side in (-1, 1))
            yield "zebra", [(x + (to_x - x) * share + dx, y + (to_y - y) * share + dy) for dx, dy in sides]


def lane_arrows(derivation: Derivation) -> Iterator[list[Point]]:
    """An arrow for each way out of each lane and track, bent by the angle of the turn."""
    for stream in derivation.streams:
        road = derivation.roads[stream.arm]
        angle = deflection(derivation.layout.bearings, stream.arm, stream.exit)
        # ``across`` grows to the driver's right in right-hand traffic, and to the left otherwise.
        angle = 0 if stream.turn == "through" else angle if road.drive == "right" else -angle
        for lane in lanes_of(stream, road):
            if stream.arm == stream.exit:
                yield _u_turn(road, lane)
            else:
                yield _turn(road, lane, math.radians(max(-_SHARPEST, min(_SHARPEST, angle))))


def lanes_of(stream: Stream, road: Road) -> list[Strip]:
    """The lanes or the track in which a stream waits."""
    if stream.kind == "bike" and road.entry_track:
        return [road.entry_track]
    return [road.entries[lane] for lane, _ in stream.links]


def _turn(road: Road, lane: Strip, angle: float) -> list[Point]:
    fork, reach = road.stop_line + 3.8, 2.8
    if angle:
        reach = min(reach, 0.46 * lane.width / abs(math.sin(angle)))
    return [
        road.point(road.stop_line + ARROW_ROOM - 0.5, lane.across),
        road.point(fork, lane.across),
        road.point(fork - reach * math.cos(angle), lane.across + reach * math.sin(angle)),
    ]


def _u_turn(road: Road, lane: Strip) -> list[Point]:
    top, radius = road.stop_line + 2, 0.16 * lane.width
    turns = (math.pi * step / 6 for step in range(7))
    return [
        road.point(road.stop_line + ARROW_ROOM - 0.5, lane.across),
        *(road.point(top - radius * math.sin(a), lane.across - radius * (1 - math.cos(a))) for a in turns),
        road.point(top + 1.6, lane.across - 2 * radius),
    ]


def _sides(strip: Strip) -> tuple[float, float]:
    return strip.across - strip.width / 2, strip.across + strip.width / 2
