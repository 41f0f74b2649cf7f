"""Reading back the network that netconvert built, and making sure of its right of way."""

from dataclasses import replace
from itertools import combinations

from optimizer.core.errors import InputError
from optimizer.core.faults import show
from optimizer.core.intersection import Intersection
from optimizer.core.wiring import Wiring
from optimizer.exporting.network.markup import document
from optimizer.exporting.network.site import SIGNAL, Site
from optimizer.formats.common import safe_xml
from optimizer.formats.common.inputs import InputFile
from optimizer.formats.sumo.document import read_network
from optimizer.formats.sumo.signal import Signal
from optimizer.formats.sumo.wiring import wiring

LinkPairs = set[tuple[int, int]]


def finished(
    network: bytes, junction: Intersection, site: Site, giving_way: LinkPairs
) -> tuple[bytes, Wiring]:
    """The network to write, and its signal with the junction's own flow on each link.

    Raises InputError if a lane is missing, or if a permitted turn would drive through a rival.
    """
    file = InputFile(f"the network built for {junction.source or junction.name}", network)
    signal = Signal(read_network(file, None), SIGNAL)
    unsettled = _unsettled(junction, site, _wiring(signal, site))
    file = replace(file, data=_rewritten(file, signal, unsettled))
    wired = _wiring(Signal(read_network(file, None), SIGNAL), site)
    for turn, rival in sorted(giving_way):
        if rival in wired.links[turn].foes - wired.links[turn].yields_to:
            names = [show(site.passages[index].stream.name) for index in (turn, rival)]
            cause = f"netconvert would not make {names[0]} give way to {names[1]}"
            raise InputError(f"{cause}: protect that turn to export the junction", junction.source)
    return file.data, wired


def _wiring(signal: Signal, site: Site) -> Wiring:
    built = wiring(signal)
    found = [[lane.id for lane in link.lanes] if link.flow else None for link in built.links]
    if found != [site.lanes_of(passage) for passage in site.passages]:
        raise signal.fault("netconvert did not build the layout's lanes and crossings as they are")
    pairs = zip(built.links, site.passages, strict=True)
    return replace(built, links=tuple(replace(link, flow=passage.stream.flow) for link, passage in pairs))


def _unsettled(junction: Intersection, site: Site, wired: Wiring) -> LinkPairs:
    """Links that only SUMO takes for foes, and of which neither waits. The first of each pair is to."""
    links, pairs = wired.links, set()
    for a, b in combinations(range(len(links)), 2):  # motor traffic comes first, so it is the one to wait
        first, second = site.passages[a].stream, site.passages[b].stream
        known = (first.flow, second.flow) in (junction.intergreens or {})
        settled = known or first.flow == second.flow or b in links[a].yields_to or a in links[b].yields_to
        if b in links[a].foes and not settled:
            pairs.add((a, b))
    return pairs


def _rewritten(file: InputFile, signal: Signal, waits: LinkPairs) -> bytes:
    """The network with these waits added, and without netconvert's comment, which holds the time of day.

    A prohibition would hold between whole edges, and can leave two turns waiting for each other.
    """
    root = safe_xml.parse(file)
    node = next(node for node in root.iterfind("junction") if node.get("id") == SIGNAL)
    inside, requests = node.attrib["intLanes"].split(), node.findall("request")  # both in the same order
    last_lane = {link.index: signal.network.path(link)[-1].id for link in signal.links}
    for pair in waits:
        waiting, going = (inside.index(last_lane[index]) for index in pair)
        for own, row, other in (
            (waiting, "response", going),
            (waiting, "foes", going),
            (going, "foes", waiting),
        ):
            bits = int(requests[own].attrib[row], 2) | 1 << other
            requests[own].set(row, f"{bits:0{len(requests)}b}")
    return document(root)
