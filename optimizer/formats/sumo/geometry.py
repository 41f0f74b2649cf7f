"""What the RiLSA-style rule asks for, on the paths that the network draws through the junction."""

import math
from collections.abc import Mapping

import shapely
from shapely import LineString

from optimizer.core.site import Layout
from optimizer.formats.sumo.courses import Course
from optimizer.formats.sumo.network import Connection, Point
from optimizer.formats.sumo.signal import Queue, Signal, lane_of
from optimizer.layout import rilsa
from optimizer.layout.conflict_points import Passage
from optimizer.layout.parameters import FOOT, KMH, Parameters

_VALUES = Parameters(Layout(arms=()))
_MOST_LISTED = 5


def amber(queue: Queue) -> float:
    """The amber for a flow's speed limit."""
    speed = min(max(lane.speed for lane in queue.lanes), 2 * rilsa.FASTEST)
    limit = round(speed / KMH) * KMH  # 50 km/h is stored as 13.89 m/s, which is a little more
    return rilsa.amber(queue.kind, limit, 0, _VALUES).value


def walking_time(crossing: Connection) -> float:
    """The time to clear a crossing."""
    return crossing_time(crossing.end.length)


def crossing_time(length: float) -> int:
    """The time to walk this far at the usual pace."""
    return math.ceil(length / _VALUES["walk_clearing_speed"] - 1e-6)


def slow_crossing_time(length: float) -> int:
    """The time that a slow walker needs, from 6 ft behind the kerb at 3 ft/s."""
    return math.ceil((length + 6 * FOOT) / (3 * FOOT) - 1e-6)


def intergreen(signal: Signal, ending: Connection, starting: Connection, amber_time: float) -> float:
    """The time that one link needs before a foe may start."""
    meetings = signal.foes.beyond.get((ending, starting), [(signal.course(ending), signal.course(starting))])
    return max(rilsa.intergreen(_passage(*meeting), amber_time, _VALUES).value for meeting in meetings)


def _passage(first: Course, second: Course) -> Passage:
    ending, starting, own, other = first.last, second.last, first.line, second.line
    merging = ending.end is starting.end
    if ending.is_crossing:
        clearing, entering = own.length, min(_meeting(other, own, ending.end.width / 2))
    elif starting.is_crossing:
        clearing, entering = max(_meeting(own, other, starting.end.width / 2)), 0.0
    else:
        width = _VALUES["vehicle_width"] if merging else 0
        clearing, entering = max(_meeting(own, other, width)), min(_meeting(other, own, width))
    kinds = [lane_of(course.steps[0]).access.kind.replace("transit", "car") for course in (first, second)]
    speed, radius = max(ending.start.speed, 1), _radius(ending, own.length - first.distance)
    return Passage(kinds[0], kinds[1], clearing, entering, own.length, radius, speed)


def shortfall_note(
    signal: Signal, ambers: Mapping[str, float], intergreens: Mapping[tuple[str, str], float]
) -> list[str]:
    """A note on the pairs for which the rule asks for more than the program gives, if there are any."""
    needed: dict[tuple[str, str], float] = {}
    for ending, starting in (*signal.foes.at_node, *signal.foes.beyond):
        pair = signal.queue_of[ending].id, signal.queue_of[starting].id
        if pair in intergreens:
            needed[pair] = max(needed.get(pair, 0), intergreen(signal, ending, starting, ambers[pair[0]]))
    short = [pair for pair in needed if needed[pair] > intergreens[pair]]
    if not short:
        return []
    short.sort(key=lambda pair: intergreens[pair] - needed[pair])
    worst = "; ".join(
        f"{a} to {b} has {intergreens[a, b]:g} s and needs {needed[a, b]:g}" for a, b in short[:_MOST_LISTED]
    )
    return [
        f"On this geometry the RiLSA-style rule asks for more than the program gives in {len(short)} of "
        f"{len(needed)} intergreens. Lengthen them before use on a street. The worst: {worst}."
    ]


def _meeting(line: LineString, other: LineString, width: float) -> list[float]:
    """Distances along a line that bound where it is within ``width`` of another, or else comes closest."""
    shared = line.intersection(other.buffer(width) if width else other)
    if shared.is_empty:
        shared = shapely.Point(shapely.shortest_line(line, other).coords[0])
    return [line.project(shapely.Point(point)) for point in shapely.get_coordinates(shared)]


def _radius(link: Connection, length: float) -> float | None:
    """Of the inner edge of a turn, taken as an arc."""
    if link.turn == "T":
        return None
    change = _angle(link.end.points()[:2]) - _angle(link.start.points()[-2:])
    swept = abs(math.remainder(change, math.tau))
    return max(length, 0) / max(swept, 0.01) - link.start.width / 2


def _angle(points: list[Point]) -> float:
    return math.atan2(points[-1][1] - points[0][1], points[-1][0] - points[0][0])
