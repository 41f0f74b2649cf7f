"""Fastest paths on the empty network, with the costs that duarouter uses by default."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product

from optimizer.formats.sumo.network import Connection, Network, RoadLane
from optimizer.formats.sumo.route_file import Way

Leg = tuple[str, str]

_MINOR_PENALTY = 1.5  # seconds, for a link that gives way without a signal
_U_TURN_PENALTY = 5
_MINOR_STATES = ("m", "=", "s", "w")
_TOP_SPEEDS = {"bicycle": 20 / 3.6, "scooter": 20 / 3.6, "moped": 45 / 3.6}


def fastest_paths(network: Network, vehicle_class: str, legs: Iterable[Leg]) -> dict[Leg, list[str]]:
    """The edges from each leg's start to its end. A leg with no path is left out."""
    return {leg: path for leg, (_, path) in _cheapest(network, _costs(network, vehicle_class), legs).items()}


def shortest_walks(network: Network, ways: Sequence[Way]) -> Iterator[list[str] | None]:
    """The corners and crossings of each walk. Which end of a pavement it uses depends on where it starts."""
    corners: dict[str, set[tuple[str, int]]] = defaultdict(set)  # of each pavement, at its start or its end
    for link in _usable(network, "pedestrian"):
        for corner, pavement, end in ((link.start, link.end, 0), (link.end, link.start, 1)):
            if corner.function == "walkingarea":
                corners[pavement.edge].add((corner.edge, end))
    legs = {leg for way in ways for leg in pairwise(way.edges)}
    between = {(a, b) for start, end in legs for a, _ in corners[start] for b, _ in corners[end]}
    paths = _cheapest(network, _walking_costs(network), between)

    def exits(edge: str, position: float) -> list[tuple[str, float]]:
        length = network.edges[edge][0].length if corners[edge] else 0
        return [
            (c, abs(end - position) * length + network.edges[c][0].length / 2) for c, end in corners[edge]
        ]

    def walk(way: Way) -> list[str] | None:
        positions = [way.positions[0], *[0.5] * (len(way.edges) - 2), way.positions[1]]
        whole = [way.edges[0]]
        for start, end in pairwise(zip(way.edges, positions, strict=False)):
            choices = [
                (out + paths[a, b][0] + back, paths[a, b][1])
                for (a, out), (b, back) in product(exits(*start), exits(*end))
                if (a, b) in paths
            ]
            if start[0] != end[0]:
                if not choices:
                    return None
                whole += [*min(choices)[1], end[0]]
        return whole

    return map(walk, ways)


def _cheapest(
    network: Network, costs: dict[Leg, float], legs: Iterable[Leg]
) -> dict[Leg, tuple[float, list[str]]]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    edges = list(network.edges)
    numbers = {edge: number for number, edge in enumerate(edges)}
    rows, columns = ([numbers[step[side]] for step in costs] for side in (0, 1))
    graph = csr_matrix((list(costs.values()), (rows, columns)), shape=(len(edges), len(edges)))
    targets = defaultdict(list)
    for start, end in legs:
        targets[start].append(end)
    paths = {}
    for start, ends in targets.items():
        totals, before = dijkstra(graph, indices=numbers[start], return_predecessors=True)
        for end in ends:
            path = [numbers[end]]
            while before[path[-1]] >= 0:
                path.append(before[path[-1]])
            if path[-1] == numbers[start]:
                paths[start, end] = float(totals[path[0]]), [edges[number] for number in reversed(path)]
    return paths


def joined(edges: Iterable[str], paths: dict[Leg, list[str]]) -> list[str] | None:
    """The path through all these edges, if every leg has one."""
    legs = list(pairwise(edges))
    if not all(leg in paths for leg in legs):
        return None
    return [start for start, _ in legs[:1]] + [edge for leg in legs for edge in paths[leg][1:]]


def _usable(network: Network, vehicle_class: str) -> list[Connection]:
    return [link for links in network.leaving.values() for link in links if link.admits(vehicle_class)]


def _costs(network: Network, vehicle_class: str) -> dict[Leg, float]:
    """From the end of one edge to the end of the next."""

    def time(lane: RoadLane) -> float:
        lanes = network.edges[lane.edge]
        length, limit = max(other.length for other in lanes), max(other.speed for other in lanes)
        return max(length, 0.1) / max(min(limit, _TOP_SPEEDS.get(vehicle_class, limit)), 0.01)

    costs: dict[Leg, float] = {}
    for link in _usable(network, vehicle_class):
        if link.start.function == link.end.function == "normal":
            cost = sum(map(time, [*network.path(link), link.end])) + _penalty(network, link)
            costs[link.movement] = min(cost, costs.get(link.movement, cost))
    return costs


def _penalty(network: Network, link: Connection) -> float:
    """A turn may give way at the stop line, or where it waits inside the junction."""
    if link.via and link.turn == "U":
        return _U_TURN_PENALTY
    steps = [link, *(step for lane in network.path(link) for step in network.leaving.get(lane.id, ()))]
    return sum(_MINOR_PENALTY for step in steps if step.via and step.state in _MINOR_STATES)


def _walking_costs(network: Network) -> dict[Leg, float]:
    """From the middle of one pavement, corner or crossing to the middle of the next, either way."""
    costs = {}
    for link in _usable(network, "pedestrian"):
        if "walkingarea" in (link.start.function, link.end.function):
            a, b = link.start.edge, link.end.edge
            costs[a, b] = costs[b, a] = max((link.start.length + link.end.length) / 2, 0.1)
    return costs
