"""The line that traffic takes from a lane of one road to a lane of another."""

import math

from optimizer.core.derivation import Path, Point, Road, Strip

_STEPS = 24
_LEAST_U_TURN_DEPTH = 6  # metres: a car cannot turn on the spot between neighbouring lanes


def path(road: Road, entry: Strip, exit_road: Road, exit_: Strip) -> Path:
    """Straight in, along a curve that is circular where the corner is even, and straight out."""
    start = road.point(road.bends[exit_road.name], entry.across)
    end = exit_road.point(exit_road.bends[road.name], exit_.across)
    inward, outward = road.point(-1, 0), exit_road.point(1, 0)
    if road.name == exit_road.name:
        lead = trail = 4 / 3 * max(math.dist(start, end) / 2, _LEAST_U_TURN_DEPTH)
    else:
        lead, trail = _handles(start, inward, end, outward)
    controls = (start, _moved(start, inward, lead), _moved(end, outward, -trail), end)
    points = [
        road.point(road.stop_line, entry.across),
        *(_bezier(controls, step / _STEPS) for step in range(_STEPS + 1)),
        exit_road.point(exit_road.stop_line, exit_.across),
    ]
    return tuple(dict.fromkeys((round(x, 6), round(y, 6)) for x, y in points))


def turning_radius(road: Road, exit_road: Road, line: Path) -> float:
    """The radius of the circle that makes the same turn in the same length."""
    angle = math.radians(abs((exit_road.bearing - road.bearing) % 360 - 180))
    straights = road.stop_line - road.bends[exit_road.name] + exit_road.stop_line - exit_road.bends[road.name]
    return (sum(map(math.dist, line, line[1:])) - straights) / angle if angle else math.inf


def _handles(start: Point, inward: Point, end: Point, outward: Point) -> tuple[float, float]:
    gap = (end[0] - start[0], end[1] - start[1])
    sine = _cross(inward, outward)
    if abs(sine) > 1e-6:
        # The distances from each end to where the two lanes' lines meet.
        ahead, behind = _cross(gap, outward) / sine, _cross(inward, gap) / sine
        if ahead > 0 and behind > 0:
            angle = math.atan2(abs(sine), inward[0] * outward[0] + inward[1] * outward[1])
            share = 4 / 3 * math.tan(angle / 4) / math.tan(angle / 2)
            return share * ahead, share * behind
    return (math.dist(start, end) / 3,) * 2


def _cross(a: Point, b: Point) -> float:
    return a[0] * b[1] - a[1] * b[0]


def _moved(point: Point, direction: Point, distance: float) -> Point:
    return point[0] + distance * direction[0], point[1] + distance * direction[1]


def _bezier(controls: tuple[Point, ...], t: float) -> Point:
    weights = ((1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3)
    weighted = [(weight * x, weight * y) for weight, (x, y) in zip(weights, controls, strict=True)]
    return sum(x for x, _ in weighted), sum(y for _, y in weighted)
