"""A SUMO scenario for a junction that is given as a layout: its network, routes and configuration."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from optimizer.core.errors import InputError
from optimizer.core.intersection import Intersection
from optimizer.core.wiring import Wiring
from optimizer.exporting.network import built, priority, remarks, roads, traffic
from optimizer.exporting.network.binaries import netconvert
from optimizer.exporting.network.markup import add, document
from optimizer.exporting.network.site import Site

_SEEDS = 2**31  # SUMO's is a signed 32-bit number


@dataclass(frozen=True)
class Scenario:
    """The files that stand beside the signal program, the signal in them, and what the user should know."""

    wiring: Wiring
    files: dict[Path, bytes]
    notes: tuple[str, ...]


def build_scenario(junction: Intersection, path: Path, seed: int) -> Scenario:
    """The scenario that loads the additional file ``path``. Nothing is written outside a temporary folder."""
    derivation = junction.derivation
    if derivation is None:
        raise InputError("only a junction with a layout can be built as a SUMO network", junction.source)
    site = Site(derivation)
    demands = traffic.stream_demands(junction, site)
    lengths = traffic.arm_lengths(site, demands)
    giving_way = priority.links_giving_way(junction, derivation, site)
    inputs = {
        "node-files": roads.node_file(site, lengths),
        "edge-files": roads.edge_file(site, lengths),
        "connection-files": roads.connection_file(site, giving_way),
        "tllogic-files": priority.program_file(junction, site, giving_way),
    }
    options = ["--no-turnarounds", "--offset.disable-normalization"]
    if derivation.layout.side == "left":
        options.append("--lefthand")
    if any(stream.into for stream in site.streams):
        options.append("--check-lane-foes.all")  # or else any two movements into one road are foes
    network, wired = built.finished(netconvert(inputs, options, junction.source), junction, site, giving_way)

    stem = re.sub(r"(\.add)?\.xml$", "", path.name, flags=re.IGNORECASE)
    net, routes, config = (path.with_name(stem + suffix) for suffix in (".net.xml", ".rou.xml", ".sumocfg"))
    files = {
        net: network,
        routes: traffic.route_file(site, demands),
        config: _configuration(net, routes, path, seed),
    }
    notes = remarks.notes(junction, derivation, site, wired, demands, config)
    return Scenario(wired, files, tuple(notes))


def _configuration(net: Path, routes: Path, program: Path, seed: int) -> bytes:
    def named(file: Path) -> str:
        # SUMO trims a name, fills in variables and then undoes %-escapes.
        return re.sub(r"[:%$~\x00-\x1f]|^ ", lambda found: f"%{ord(found[0]):02X}", file.name)

    settings = {
        "net-file": named(net),
        "route-files": named(routes),
        "additional-files": named(program),
        "step-length": "1",
        "seed": str(seed % _SEEDS),
        "xml-validation": "never",
        "xml-validation.net": "never",
        "xml-validation.routes": "never",
    }
    root = Element("configuration")
    for option, value in settings.items():
        add(root, option, {"value": value})
    return document(root)
