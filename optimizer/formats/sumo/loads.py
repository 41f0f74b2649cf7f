"""Sharing each movement's demand between its lanes, and the saturation flow that follows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from optimizer.core.intersection import KIND_DEFAULTS
from optimizer.formats.sumo import car
from optimizer.formats.sumo.courses import Course
from optimizer.formats.sumo.network import Connection, RoadLane
from optimizer.formats.sumo.signal import Queue, Signal, lane_of

Movement = tuple[str, str]
Route = tuple[str, ...]  # the edges of a movement, and the next few
Counts = Mapping[tuple[Route, str], float]  # per hour, by route and vehicle class

_ROUNDS = 100


def link_loads(signal: Signal, counts: Counts) -> dict[Connection, float]:
    """Arrivals an hour on each link, with the flow ratios of a movement's lanes as level as they can be."""
    left_hand = signal.network.left_hand
    demands: dict[tuple[Connection, ...], float] = defaultdict(float)
    for (route, vehicle_class), count in counts.items():
        demands[_choices(signal, route, vehicle_class)] += count
    ratios: dict[RoadLane, float] = defaultdict(float)
    placed: dict[tuple[Connection, ...], dict[RoadLane, float]] = {links: {} for links in demands}
    for _ in range(_ROUNDS):
        for links, demand in demands.items():
            for lane, ratio in placed[links].items():
                ratios[lane] -= ratio
            levels = {lane_of(link): ratios[lane_of(link)] for link in links}
            placed[links] = _pour(demand / _rate(links[0], left_hand), levels)
            for lane, ratio in placed[links].items():
                ratios[lane] += ratio
    loads = dict.fromkeys(signal.links, 0.0)
    for links, parts in placed.items():
        for link in links:
            siblings = sum(lane_of(other) is lane_of(link) for other in links)
            loads[link] += parts[lane_of(link)] * _rate(links[0], left_hand) / siblings
    return loads | {second: loads[first] for second, first in signal.first_step.items()}


def part_taking(
    signal: Signal, courses: Sequence[Course], counts: Counts, loads: Mapping[Connection, float]
) -> float:
    """The part of a link's traffic that takes any of these courses. With none, each way is as likely."""
    link = courses[0].steps[0]
    every = {course.edges for course in signal.foes.spreads[link].courses}
    ends = [edges for edges in every if not any(other[:-1] == edges for other in every)]

    def takes(route: Route) -> bool:
        return any(route[: len(course.edges)] == course.edges for course in courses)

    if all(map(takes, ends)) or loads[link] <= 1e-9:
        return sum(map(takes, ends)) / len(ends)
    taking = [(count, _choices(signal, *key)) for key, count in counts.items() if takes(key[0])]
    return min(1, sum(count / len(links) for count, links in taking if link in links) / loads[link])


def shares(links: Sequence[Connection], loads: Mapping[Connection, float]) -> dict[Connection, float]:
    """Each link's part of their traffic: equal parts if there is none."""
    total = sum(loads[link] for link in links)
    return {link: loads[link] / total if total > 1e-9 else 1 / len(links) for link in links}


def saturation(queue: Queue, loads: Mapping[Connection, float], left_hand: bool) -> float:
    """The harmonic mean by share. A flow of several lanes gets the flow ratio of its busiest."""
    headways: dict[RoadLane, float] = defaultdict(float)
    for link, share in shares(queue.links, loads).items():
        headways[lane_of(link)] += share / _rate(link, left_hand)
    return round(1 / max(headways.values()))


def _rate(link: Connection, left_hand: bool) -> float:
    kind = lane_of(link).access.kind
    return car.saturation(link.turn, left_hand) if kind == "car" else KIND_DEFAULTS[kind]["saturation"]


def _choices(signal: Signal, route: Route, vehicle_class: str) -> tuple[Connection, ...]:
    """The links that a class takes: those of a lane of its own, if it has one."""
    links = [link for link in signal.links if link.movement == route[:2]]
    allowed = [link for link in links if link.admits(vehicle_class)] or links
    if any(link in signal.foes.leading_in for link in allowed):  # drivers are in lane at the stop line
        reached = {link: _steps_along(signal, link, route) for link in allowed}
        allowed = [link for link in allowed if reached[link] == max(reached.values())]
    preferred = "bike" if vehicle_class == "bicycle" else "transit"
    return tuple([link for link in allowed if link.start.access.kind == preferred] or allowed)


def _steps_along(signal: Signal, link: Connection, route: Route) -> int:
    courses = signal.foes.spreads[link].courses
    return max((len(c.steps) for c in courses if route[: len(c.edges)] == c.edges), default=0)


def _pour(amount: float, levels: Mapping[RoadLane, float]) -> dict[RoadLane, float]:
    """What each lane gets when the lowest are filled first."""
    lowest = sorted(levels.values())
    level = min((amount + sum(lowest[:count])) / count for count in range(1, len(lowest) + 1))
    return {lane: max(0, level - own) for lane, own in levels.items()}
