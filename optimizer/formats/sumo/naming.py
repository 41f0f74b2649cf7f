"""Flow ids such as NBTR: the direction of travel and the lane's turns. P-N crosses the north arm."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from optimizer.formats.sumo.network import Connection, Network, Point

_FOUR = ("NB", "EB", "SB", "WB")
_EIGHT = ("NB", "NE", "EB", "SE", "SB", "SW", "WB", "NW")
_PREFIXES = {"bike": "bike-", "transit": "transit-"}
_MOST_PARTS = 3


def flow_ids(
    network: Network, groups: Sequence[Sequence[Connection]], first_step: Mapping[Connection, Connection]
) -> list[str]:
    """An id for each group of links. It depends on the roads alone, not on the demand or the program."""
    links = [link for group in groups for link in group if link not in first_step]
    nodes = sorted({network.nodes[link.start.id].id for link in links})
    approaches: dict[Connection, str] = {}
    for number, node in enumerate(nodes, 1):
        prefix = f"J{number}-" if len(nodes) > 1 else ""
        own = [link for link in links if network.nodes[link.start.id].id == node]
        approaches |= {link: prefix + name for link, name in _approaches(network, own).items()}
    names = [
        _name([link for link in group if link not in first_step], approaches)
        or _name([first_step[link] for link in group], approaches) + "-step2"
        for group in groups
    ]
    totals, seen = Counter(names), Counter[str]()
    ids = []
    for name in names:
        seen[name] += 1
        ids.append(f"{name}{seen[name]}" if totals[name] > 1 else name)
    return ids


def _name(links: Sequence[Connection], approaches: dict[Connection, str]) -> str:
    parts = []
    for approach in dict.fromkeys(approaches[link] for link in links):
        turns = {link.turn for link in links if approaches[link] == approach and not link.is_crossing}
        parts.append(approach + ("".join(turn for turn in "LTR" if turn in turns) or "U" * len(turns)))
    return "+".join(parts[:_MOST_PARTS]) + "+more" * (len(parts) > _MOST_PARTS)


def _approaches(network: Network, links: Sequence[Connection]) -> dict[Connection, str]:
    """Four points of the compass, or eight where two roads would get the same one."""
    bearings = {link.start.edge: _heading(link.start.points()) for link in links if not link.is_crossing}
    distinct = len({_point(bearing, _FOUR) for bearing in bearings.values()}) == len(bearings)
    compass = _FOUR if distinct else _EIGHT
    names = {}
    for link in links:
        if link.is_crossing:
            (x0, y0), (x1, y1) = link.end.points()[0], link.end.points()[-1]
            side = _heading([network.nodes[link.start.id].centre, ((x0 + x1) / 2, (y0 + y1) / 2)])
            names[link] = "P-" + _point(side, compass).removesuffix("B")
        else:
            prefix = _PREFIXES.get(link.start.access.kind, "")
            names[link] = prefix + _point(bearings[link.start.edge], compass)
    return names


def _heading(points: Sequence[Point]) -> float:
    """The bearing at the end of a line, in turns clockwise from north."""
    (x0, y0), (x1, y1) = points[-2:][0], points[-1]
    return math.atan2(x1 - x0, y1 - y0) / math.tau


def _point(bearing: float, compass: Sequence[str]) -> str:
    return compass[round(bearing * len(compass)) % len(compass)]
