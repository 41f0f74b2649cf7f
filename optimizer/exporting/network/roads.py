"""Netconvert's nodes, edges and connections. They keep the layout's own stop lines and paths."""

from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from optimizer.core.derivation import Point, Road, Stream
from optimizer.exporting.network.markup import add, document, shape
from optimizer.exporting.network.site import SIDES, SIGNAL, Side, Site

_CYCLING_SPEED = 20 / 3.6
_USERS = {
    "car": {"disallow": "pedestrian bicycle"},
    "bike": {"allow": "bicycle"},
    "pedestrian": {"allow": "pedestrian"},
}


def node_file(site: Site, lengths: Mapping[str, float]) -> bytes:
    """The junction, and the far end of each arm."""
    root = Element("nodes")
    add(root, "node", {"id": SIGNAL, "x": 0, "y": 0, "type": "traffic_light", "shape": shape(_outline(site))})
    for arm, road in site.roads.items():
        x, y = road.point(road.stop_line + lengths[arm], 0)
        add(root, "node", {"id": _end(site, arm), "x": x, "y": y, "type": "dead_end"})
    return document(root)


def edge_file(site: Site, lengths: Mapping[str, float]) -> bytes:
    """Each arm's way in and way out."""
    root = Element("edges")
    for arm, road in site.roads.items():
        for side in SIDES:
            if site.bands(road, side):
                _add_edge(root, site, road, side, lengths[arm])
    return document(root)


def connection_file(site: Site, giving_way: set[tuple[int, int]]) -> bytes:
    """Every link, and who must wait for whom."""
    root = Element("connections")
    for index, passage in enumerate(site.passages):
        stream = passage.stream
        if stream.kind == "pedestrian":
            edges = " ".join(_crossed(site, stream))
            add(root, "crossing", {"node": SIGNAL, "edges": edges, "width": stream.width, "linkIndex": index})
        else:
            add(root, "connection", site.connection(passage) | {"shape": shape(passage.path)})
    rules = []
    for pair in sorted(giving_way):
        turn, rival = (site.passages[index].stream for index in pair)
        # These rules hold between edges. SUMO has its own for crossings and for a track beside the turn.
        if rival.kind != "pedestrian" and rival.arm != turn.arm:
            rules.append(("->".join(site.route(turn)), "->".join(site.route(rival))))
    for waiting, going in dict.fromkeys(rules):
        add(root, "prohibition", {"prohibitor": going, "prohibited": waiting})
    return document(root)


def _add_edge(root: Element, site: Site, road: Road, side: Side, length: float) -> None:
    bands, inwards = site.bands(road, side), side == "entry"
    across = road.median / 2 if inwards else -road.median / 2
    line = [road.point(road.stop_line + length, across), road.point(road.stop_line, across)]
    nodes = [_end(site, road.name), SIGNAL]
    if not inwards:
        line, nodes = line[::-1], nodes[::-1]
    identity = {"id": site.edge(road.name, side), "name": road.name, "from": nodes[0], "to": nodes[1]}
    edge = add(root, "edge", {**identity, "numLanes": len(bands), "speed": road.speed, "shape": shape(line)})
    for index, (kind, strip) in enumerate(bands):
        speed = min(road.speed, _CYCLING_SPEED) if kind == "bike" else road.speed
        add(edge, "lane", {"index": index, "width": strip.width, "speed": speed, **_USERS[kind]})


def _end(site: Site, arm: str) -> str:
    return f"{site.ids[arm]}_end"


def _crossed(site: Site, crossing: Stream) -> Iterator[str]:
    for side in crossing.spans:
        if any(band.kind != "pedestrian" for band in site.bands(site.roads[crossing.arm], side)):
            yield site.edge(crossing.arm, side)


def _outline(site: Site) -> Iterator[Point]:
    """Clockwise, along each stop line and back to where the corners begin."""
    for road in sorted(site.roads.values(), key=lambda road: road.bearing):
        strips = [band.strip for side in SIDES for band in site.bands(road, side)]
        first = max(strip.across + strip.width / 2 for strip in strips)
        last = min(strip.across - strip.width / 2 for strip in strips)
        if road.drive == "left":
            first, last = last, first
        yield from (road.point(road.mouth, first), road.point(road.stop_line, first))
        yield from (road.point(road.stop_line, last), road.point(road.mouth, last))
