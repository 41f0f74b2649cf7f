"""Who gives way to whom, link by link, and a program from which netconvert learns it."""

import math
from itertools import permutations
from xml.etree.ElementTree import Element

from optimizer.core.derivation import Derivation
from optimizer.core.intersection import Intersection
from optimizer.exporting.network.markup import add, document
from optimizer.exporting.network.site import SIGNAL, Site
from optimizer.layout.conflict_points import find_conflicts
from optimizer.layout.parameters import Parameters
from optimizer.layout.topology import far_turn

_GREEN = 15  # seconds


def links_giving_way(junction: Intersection, derivation: Derivation, site: Site) -> set[tuple[int, int]]:
    """Each link of a permitted turn, with each link that it waits for."""
    layout, allowed = derivation.layout, set(junction.yielding_pairs)
    across = (far_turn(layout.side), "u-turn")
    names = set()
    for first, second, _ in find_conflicts(layout, derivation.streams, Parameters(layout)):
        ways = [(a, b) for a, b in ((first, second), (second, first)) if (a.flow, b.flow) in allowed]
        if ways:  # two shared lanes give way to each other, each with its turn across traffic
            turn, rival = max(ways, key=lambda way: way[0].turn in across)
            names.add((turn.name, rival.name))
    streams = [passage.stream.name for passage in site.passages]
    return {(a, b) for a, b in permutations(range(len(streams)), 2) if (streams[a], streams[b]) in names}


def program_file(junction: Intersection, site: Site, giving_way: set[tuple[int, int]]) -> bytes:
    """A slow but safe fixed program that shows each permitted turn with each rival, and all else alone.

    From its minor greens netconvert works out where turns wait inside the junction.
    """
    together = list(dict.fromkeys(map(frozenset, junction.yielding_pairs)))
    alone = [frozenset([flow]) for flow in junction.ids if not any(flow in pair for pair in together)]
    green = math.ceil(max(_GREEN, *(flow.min_green for flow in junction.flows)))
    amber = math.ceil(max(1, *(flow.amber for flow in junction.flows)))
    all_red = math.ceil(max([1, *(time - amber for time in (junction.intergreens or {}).values())]))

    root = Element("tlLogics")
    logic = add(root, "tlLogic", {"id": SIGNAL, "type": "static", "programID": "0", "offset": 0})
    for flows in together + alone:
        shown = [index for index, passage in enumerate(site.passages) if passage.stream.flow in flows]
        greens, ambers = ["r"] * len(site.passages), ["r"] * len(site.passages)
        for link in shown:
            waits = any((link, other) in giving_way or _merge(site, link, other) for other in shown)
            greens[link] = "g" if waits else "G"
            ambers[link] = "r" if site.passages[link].stream.kind == "pedestrian" else "y"
        for seconds, state in ((green, greens), (amber, ambers), (all_red, ["r"] * len(greens))):
            add(logic, "phase", {"duration": seconds, "state": "".join(state)})
    for index, passage in enumerate(site.passages):
        if passage.stream.kind != "pedestrian":
            add(root, "connection", site.connection(passage) | {"tl": SIGNAL, "linkIndex": index})
    return document(root)


def _merge(site: Site, link: int, other: int) -> bool:
    """Whether two lanes of one movement narrow into one."""
    a, b = site.passages[link], site.passages[other]
    return link != other and a.stream is b.stream and a.to_lane == b.to_lane
