"""Reading a .net.xml file one element at a time, and SUMO's attributes with errors that name the element."""

import math
from functools import lru_cache
from xml.etree.ElementTree import Element

from optimizer.core.errors import InputError, Problem, naming
from optimizer.core.faults import listed, show
from optimizer.formats.common import safe_xml
from optimizer.formats.common.inputs import InputFile
from optimizer.formats.sumo.network import Access, Connection, Network, Node, Phase, Program, RoadLane

MAX_LINKS = 1024
MAX_PHASES = 256
_DEFAULT_WIDTH = 3.2
_PHASE_RULES = ("earlyTarget", "finalTarget", "earliestEnd", "latestEnd")
_LETTERS = frozenset("rugGsyYoO")

LARGEST = 1e9
_SECONDS_IN = (1, 60, 3600, 86400)


def read_network(file: InputFile, encoding: str | None) -> Network:
    """The network, with its road signals in the order of their ids."""
    network = Network(file.name)
    with naming(file.name):
        elements = safe_xml.root_and_children(file, encoding)
        network.left_hand = next(elements).get("lefthand", "").lower() in ("true", "1", "yes", "on", "x")
        for element in elements:
            if reader := _READERS.get(element.tag):
                reader(network, element)
    road_signals = sorted(network.signals.keys() - network.railway_signals)
    network.signals = {signal: network.signals[signal] for signal in road_signals}
    return network


def add_programs(network: Network, file: InputFile, encoding: str | None) -> None:
    """Load the <tlLogic> elements of an additional file after the network's own, as SUMO does."""
    with naming(file.name):
        if safe_xml.root_tag(file) not in ("additional", "add", "tlLogics", "routes"):
            raise InputError("--program takes a SUMO additional file, which starts with <additional>")
        found = False
        for element in safe_xml.children(file, encoding):
            if element.tag == "connection" and "linkIndex" in element.attrib:
                _require_same_index(network, element)
            elif element.tag == "tlLogic":
                signal = text(element, "id")
                if signal not in network.signals and signal not in network.railway_signals:
                    known = listed(network.signals)
                    raise fault(element, f"{network.source} has no such signal: it has {known}")
                _program(network, element, file.name)
                found = found or bool(network.programs[signal][-1].phases)
        if not found:
            raise InputError("there is no <tlLogic> with phases to take as the program")


def fault(element: Element, cause: str) -> InputError:
    """An error at this element."""
    return InputError([Problem(cause, _place(element))])


def text(element: Element, name: str) -> str:
    """An attribute that must be there."""
    if value := element.get(name, "").strip():
        return value
    raise fault(element, f"{name} is missing")


def number(element: Element, name: str, default: float | None = None) -> float:
    """A number that is not negative."""
    if default is not None and name not in element.attrib:
        return default
    return as_number(element, name, text(element, name))


def as_number(element: Element, name: str, value: str) -> float:
    """A part of an attribute as a number that is not negative."""
    try:
        if 0 <= float(value) <= LARGEST:
            return float(value)
    except ValueError:
        pass
    raise fault(element, f"{name} must be a number from 0 to {LARGEST:,.0f}, not {show(value)}")


def whole(element: Element, name: str) -> int:
    """A count or an index."""
    value = number(element, name)
    if not value.is_integer():
        raise fault(element, f"{name} must be a whole number, not {show(value)}")
    return int(value)


def seconds(element: Element, name: str, default: float | None = None) -> float:
    """A time in seconds, or as h:m:s or d:h:m:s."""
    if ":" not in element.get(name, ""):
        return number(element, name, default)
    parts = text(element, name).split(":")
    if len(parts) not in (3, 4):
        raise fault(element, f"{name} must be seconds, h:m:s or d:h:m:s, not {show(element.get(name))}")
    values = [as_number(element, name, part) for part in reversed(parts)]
    return as_number(element, name, str(sum(v * unit for v, unit in zip(values, _SECONDS_IN, strict=False))))


def _require_same_index(network: Network, element: Element) -> None:
    start, end = _lane(network, element, "from"), _lane(network, element, "to")
    indices = {str(link.index) for link in network.leaving.get(start.id, ()) if link.end is end}
    if text(element, "linkIndex") not in indices:
        raise fault(element, "the network numbers this link otherwise: apply the file with netconvert -i")


def _edge(network: Network, element: Element) -> None:
    edge, function = text(element, "id"), element.get("function", "normal")
    if edge in network.edges:
        raise fault(element, "this edge is defined twice")
    lanes = [
        RoadLane(
            text(lane, "id"),
            edge,
            function,
            number(lane, "length"),
            number(lane, "speed"),
            number(lane, "width", _DEFAULT_WIDTH),
            _access(lane.get("allow", ""), lane.get("disallow", "")),
            lane.get("shape", ""),
        )
        for lane in element.iterfind("lane")
    ]
    network.edges[edge] = lanes
    network.lanes.update((lane.id, lane) for lane in lanes)


@lru_cache(maxsize=256)
def _access(allow: str, disallow: str) -> Access:
    return Access(frozenset(allow.split()), frozenset(disallow.split()))


def _junction(network: Network, element: Element) -> None:
    kind = element.get("type", "")
    if kind in ("rail_signal", "rail_crossing"):
        network.railway_signals.add(text(element, "id"))
    if kind in ("internal", "dead_end"):
        return
    has_signal = kind.startswith("traffic_light")
    requests = {whole(request, "index"): request for request in element.iterfind("request")}
    rows: dict[str, dict[int, str]] = {"foes": {}, "response": {}}
    for index, request in requests.items():
        for name, row in rows.items():
            row[index] = request.get(name, "").strip()[::-1]
            if has_signal and (len(row[index]) != len(requests) or set(row[index]) - {"0", "1"}):
                cause = f"{name} of request {index} must be a 0 or 1 for each of its {len(requests)} requests"
                raise fault(element, cause)
    x, y = (_coordinate(element, name) for name in "xy")
    incoming = tuple(element.get("incLanes", "").split())
    node = Node(text(element, "id"), (x, y), incoming, rows["foes"], rows["response"], has_signal)
    network.nodes.update(dict.fromkeys(incoming, node))


def _coordinate(element: Element, name: str) -> float:
    value = text(element, name)
    return (-1 if value.startswith("-") else 1) * as_number(element, name, value.removeprefix("-"))


def _connection(network: Network, element: Element) -> None:
    via = element.get("via", "")
    if via and via not in network.lanes:
        raise fault(element, f"via names the lane {show(via)}, which is not defined before it")
    signal = element.get("tl", "") if element.get("linkIndex") != "-1" else ""
    connection = Connection(
        _lane(network, element, "from"),
        _lane(network, element, "to"),
        network.lanes.get(via),
        element.get("dir", "s"),
        element.get("state", "M"),
        _access(element.get("allow", ""), element.get("disallow", "")),
        signal,
        whole(element, "linkIndex") if signal else -1,
    )
    if connection.index >= MAX_LINKS:
        raise fault(element, f"linkIndex is past the limit of {MAX_LINKS:,} links to a signal")
    network.leaving[connection.start.id].append(connection)
    network.entering[connection.end.id].append(connection)
    if signal:
        network.signals.setdefault(signal, []).append(connection)


def _lane(network: Network, element: Element, side: str) -> RoadLane:
    edge, index = text(element, side), whole(element, f"{side}Lane")
    if edge not in network.edges:
        raise fault(element, f"the edge {show(edge)} is not defined before it")
    if index >= len(network.edges[edge]):
        raise fault(element, f"the edge {show(edge)} has no lane {index}")
    return network.edges[edge][index]


def _program(network: Network, element: Element, source: str = "") -> None:
    kind = element.get("type", "static")
    phases = tuple(_phase(phase, kind) for phase in element.iterfind("phase"))
    if len(phases) > MAX_PHASES:
        raise fault(element, f"{len(phases):,} phases are more than the limit of {MAX_PHASES}")
    if len({len(phase.state) for phase in phases}) > 1:
        raise fault(element, "its phases' states differ in length")
    if any(index >= len(phases) for phase in phases for index in phase.following):
        raise fault(element, "next names a phase that it does not have")
    parameters = {entry.get("key", ""): entry.get("value", "").strip() for entry in element.iterfind("param")}
    for key, value in parameters.items() if kind == "actuated" else ():
        if key.partition(":")[0] in ("max-gap", "detector-gap"):
            as_number(element, key[:40], value)
    program = Program(
        element.get("programID", "0"), kind, phases, element.get("offset", "0"), source, parameters
    )
    network.programs.setdefault(text(element, "id"), []).append(program)


def _phase(element: Element, kind: str) -> Phase:
    state, duration = text(element, "state"), seconds(element, "duration")
    if strange := sorted(set(state) - _LETTERS):
        raise fault(element, f"{show(strange[0])} is not a signal state")
    if len(state) > MAX_LINKS:
        raise fault(element, f"the state is past the limit of {MAX_LINKS:,} links to a signal")
    following = tuple(
        int(as_number(element, "next", part)) for part in element.get("next", "").split() if part != "-1"
    )
    if kind == "static":
        return Phase(state, duration, duration, following)
    least, most = (
        duration if element.get(name) == "-1" else seconds(element, name, duration)  # -1: set by a condition
        for name in ("minDur", "maxDur")
    )
    if kind == "NEMA":
        yellow, red, passage = (seconds(element, name, 0) for name in ("yellow", "red", "vehext"))
        return Phase(
            state, least, max(most, least), (), (yellow, red), element.get("name", "").strip(), passage
        )
    if "maxDur" not in element.attrib and element.get("minDur", "-1") != "-1":
        most = math.inf
    scripted = "-1" in (element.get("minDur"), element.get("maxDur")) or any(map(element.get, _PHASE_RULES))
    return Phase(state, least, max(most, least), following, scripted=scripted)


def _place(element: Element) -> str:
    """An element as a user would search for it."""
    keys = ["id"] if "id" in element.attrib else ["from", "to", "index", "state"]
    named = "".join(f" {key}={show(element.get(key))}" for key in keys if key in element.attrib)
    return f"<{element.tag[:40]}{named}>"


_READERS = {"edge": _edge, "junction": _junction, "connection": _connection, "tlLogic": _program}
