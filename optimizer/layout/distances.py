"""How far one stream has to go to clear a conflict, and the other to reach it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import shapely
from shapely import LineString

from optimizer.core.derivation import Path, Road, Stream
from optimizer.layout.conflicts import Reason
from optimizer.layout.parameters import Parameters
from optimizer.layout.paths import path, turning_radius

_BEND = 30  # degrees beyond which "through" traffic slows as for a turn


@dataclass(frozen=True)
class Passage:
    """One way in which traffic that loses green meets traffic that gains it.

    ``clearing`` and ``entering`` run from each stop line or kerb to the conflict, and ``whole`` right across
    the junction. ``radius`` is that of the clearing lane's inner edge, or ``None`` if it runs straight.
    """

    ending: str
    starting: str
    clearing: float
    entering: float
    whole: float = 0
    radius: float | None = None
    speed: float = math.inf


def passages(
    ending: Stream, starting: Stream, reason: Reason, roads: Mapping[str, Road], values: Parameters
) -> Iterator[Passage]:
    """A passage for each pair of lanes. The rule set decides which takes longest."""
    road, exit_road = roads[ending.arm], roads[ending.exit]
    for own, other in _path_pairs(ending, starting, reason, roads):
        line, rival = LineString(own), LineString(other)
        if ending.kind == "pedestrian":
            entering = min(_over(rival, line, ending))
            yield Passage(ending.kind, starting.kind, ending.length, entering, ending.length)
            continue
        if starting.kind == "pedestrian":
            clearing, entering = max(_over(line, rival, starting)), _kerb_distance(ending, starting, road)
        else:
            width = 0 if reason == "crossing" else values["vehicle_width"]
            clearing, entering = max(_near(line, rival, width)), min(_near(rival, line, width))
        far_side = line.length - (exit_road.stop_line - exit_road.mouth)
        if reason == "merging":
            clearing = min(clearing, far_side)  # from here on, one simply follows the other
        radius = None
        if ending.turn != "through" or abs((exit_road.bearing - road.bearing) % 360 - 180) > _BEND:
            lane_width = max((road.entries[lane].width for lane, _ in ending.links), default=0)
            radius = turning_radius(road, exit_road, own) - lane_width / 2
        whole = max(far_side, clearing)
        yield Passage(ending.kind, starting.kind, clearing, entering, whole, radius, road.speed)
        if ending.turn == "through" and radius is not None:
            # Over a short distance a turn's shorter crossing time outweighs its lower speed.
            yield Passage(ending.kind, starting.kind, clearing, entering, whole, None, road.speed)


def _path_pairs(
    a: Stream, b: Stream, reason: Reason, roads: Mapping[str, Road]
) -> Iterator[tuple[Path, Path]]:
    if reason != "merging" or a.kind != "car":
        yield from product(a.paths, b.paths)
        return
    exit_road = roads[a.exit]
    for lane in exit_road.exits:  # they may meet in any of them
        own, other = (
            [path(roads[s.arm], roads[s.arm].entries[entry], exit_road, lane) for entry, _ in s.links]
            for s in (a, b)
        )
        yield from product(own, other)


def _near(line: LineString, other: LineString, width: float) -> list[float]:
    """Distances along a line that bound where it is within ``width`` of another, or else comes closest."""
    shared = line.intersection(other.buffer(width) if width else other)
    if shared.is_empty:
        shared = line.intersection(other.buffer(line.distance(other) + 0.5))
    return _along(line, shared)


def _over(line: LineString, crossing_line: LineString, crossing: Stream) -> list[float]:
    """Distances along a line that bound where it is on a crossing."""
    shared = line.intersection(crossing_line.buffer(crossing.width / 2, cap_style="flat"))
    return _near(line, crossing_line, crossing.width / 2) if shared.is_empty else _along(line, shared)


def _along(line: LineString, part: shapely.Geometry) -> list[float]:
    return shapely.line_locate_point(line, shapely.points(shapely.get_coordinates(part))).tolist()


def _kerb_distance(traffic: Stream, crossing: Stream, road: Road) -> float:
    """The shortest walk to the traffic's lanes, or 0 if they are unknown: leaving traffic may use any."""
    modelled = math.dist(*crossing.paths[0])
    known = "lane_width" not in road.assumed and not crossing.assumed and crossing.length >= modelled - 1e-6
    if traffic.kind != "car" or traffic.exit == crossing.arm or not known:
        return 0
    far_end = road.exit_kerb if "exit" in crossing.spans else road.median / 2
    lanes = [road.entries[entry] for entry, _ in traffic.links]
    return max(0, min(min(road.entry_kerb - s.across, s.across - far_end) - s.width / 2 for s in lanes))
