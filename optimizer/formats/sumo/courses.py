"""Where traffic goes once it has passed a stop line, and where it meets the traffic of another."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import shapely
from shapely import LineString
from shapely.ops import substring

from optimizer.formats.sumo.network import Connection, Network, RoadLane

NEAR = 50.0  # metres from a stop line, within which a node may be part of its junction
FAR = 150.0  # the same, for a stop line that has no other vehicles to meet at its own node
_CLASSES = ("passenger", "delivery", "truck", "bus", "tram", "rail_urban", "rail", "bicycle", "pedestrian")


@dataclass(frozen=True, eq=False)
class Course:
    """A controlled link and the uncontrolled ones after it. The last begins ``distance`` metres on."""

    steps: tuple[Connection, ...]
    distance: float
    lanes: tuple[RoadLane, ...]  # from the stop line to the far side of the last node

    @property
    def last(self) -> Connection:
        """The link at the node that it has come to."""
        return self.steps[-1]

    @property
    def is_straight(self) -> bool:
        """Whether it is a vehicle's, and never turns."""
        return all(step.turn == "T" and not step.is_crossing for step in self.steps)

    @cached_property
    def edges(self) -> tuple[str, ...]:
        """As a route names them."""
        return (self.steps[0].start.edge, *(step.end.edge for step in self.steps))

    @cached_property
    def line(self) -> LineString:
        """A network without internal lanes gets a straight line through each node."""
        points = [point for lane in self.lanes for point in lane.points()]
        if len(set(points)) < 2 or not (self.last.via or self.last.is_crossing):
            points = [self.steps[0].start.points()[-1], *points, self.last.end.points()[0]]
        if len(set(points)) < 2:  # a line of no length cannot be measured along
            points[-1] = points[0][0] + 0.01, points[0][1]
        return LineString(points)


Meeting = tuple[Course, Course]


class Spread:
    """The courses from one link, within ``reach``. It is ``contained`` if they all end at stop lines."""

    def __init__(self, network: Network, own: Course, reach: float) -> None:
        self._network, self._reach = network, reach
        self.courses, self.contained = [own], True
        if reach:
            self._follow(own)

    def _follow(self, own: Course) -> None:
        order, seen = count(), {own.last}
        pending = [(0.0, next(order), own, [name for name in _CLASSES if own.last.admits(name)])]
        while pending:
            _, _, course, classes = heapq.heappop(pending)
            lanes = (*course.lanes, course.last.end)
            distance = sum(lane.length for lane in lanes)
            ways = list(self._onward(course.last.end, classes))
            if distance > self._reach or not ways:
                self.contained = False
                continue
            for way, admitted in ways:
                if not way.signal and way not in seen:
                    seen.add(way)
                    longer = Course((*course.steps, way), distance, (*lanes, *self._network.path(way)))
                    self.courses.append(longer)
                    heapq.heappush(pending, (distance, next(order), longer, admitted))

    def _onward(self, lane: RoadLane, classes: Sequence[str]) -> Iterator[tuple[Connection, list[str]]]:
        """Drivers keep their lane, unless it ends or another opens beside it."""
        leaving, entering = self._network.leaving, self._network.entering
        for other in self._network.edges[lane.edge]:
            if other is lane or not leaving.get(lane.id) or not entering.get(other.id):
                for way in leaving.get(other.id, ()):
                    admitted = [name for name in classes if way.admits(name)]
                    if (admitted or not classes) and way.turn != "U" and way.end.function == "normal":
                        yield way, admitted

    @cached_property
    def _lines(self) -> list[LineString]:
        """Each course, and on along the lane that it comes out on."""
        if not self._reach:
            return [course.line for course in self.courses]
        whole = [LineString([*course.line.coords, *course.last.end.points()]) for course in self.courses]
        return [LineString(substring(line, 0, max(self._reach, 1))) for line in whole]

    @cached_property
    def _outline(self) -> shapely.MultiLineString:
        outline = shapely.MultiLineString(self._lines)
        shapely.prepare(outline)
        return outline

    def meetings(self, other: "Spread", side_by_side: bool) -> list[Meeting]:
        """Where the two are foes at a later node. Lanes of one road count only if ``side_by_side``."""
        return [
            (a, b)
            for a in self.courses
            for b in other.courses
            if (a.steps[1:] or b.steps[1:])
            and self._network.are_foes(a.last, b.last)
            and (_by_different_roads(a, b) or (side_by_side and a.edges[:-1] == b.edges[:-1]))
        ]

    def crossings(self, other: "Spread") -> list[Meeting]:
        """Where their lanes are drawn across each other, whatever the nodes say."""
        if not self._outline.intersects(other._outline):
            return []
        return [
            (a, b)
            for a, first in zip(self.courses, self._lines, strict=True)
            for b, second in zip(other.courses, other._lines, strict=True)
            if _by_different_roads(a, b) and first.crosses(second)
        ]


def _by_different_roads(a: Course, b: Course) -> bool:
    return set(a.edges[:-1]).isdisjoint(b.edges[:-1])
