"""Reading route files: who travels where, and when they set off."""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from optimizer.core.errors import InputError, naming
from optimizer.core.faults import show
from optimizer.formats.common import safe_xml
from optimizer.formats.common.inputs import InputFile
from optimizer.formats.sumo.document import LARGEST, as_number, fault, number, seconds, text, whole
from optimizer.formats.sumo.network import Network

DAY = 86400
_HOURLY = ("vehsPerHour", "personsPerHour", "perHour")
_EXPONENTIAL = re.compile(r"\s*exp\((.*)\)\s*")
_UNTIMED = ("triggered", "containerTriggered", "split", "now", "begin")

MAX_ROUTE_EDGES = 100_000
_Choice = TypeVar("_Choice")
_ELSEWHERE = "start or end at no edge (use duarouter on them first)"
_STOPS = ("busStop", "trainStop", "parkingArea", "containerStop", "chargingStation")
_NO_STOP = "walk to a stop that is not defined (give its file with --routes too)"
_NAMED_POSITIONS: dict[str, tuple[float, ...]] = {"max": (1,), "center": (0.5,), "base": (0,)}
_NAMED_POSITIONS |= dict.fromkeys(("random", "random_free", "free"), (0.1, 0.3, 0.5, 0.7, 0.9))
_BUILT_IN_TYPES = {
    "DEFAULT_VEHTYPE": "passenger",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_RAILTYPE": "rail",
}


class Departures(NamedTuple):
    """The expected ``number``, spread evenly from ``begin`` to ``end``, which are equal for one vehicle."""

    begin: float
    end: float
    number: float


def departures(element: Element, interval: Element | None = None) -> Departures | None:
    """``None`` if the time depends on the simulation. An enclosing <interval> gives a flow's defaults."""
    is_flow = element.tag in ("flow", "personFlow")
    if element.get("begin" if is_flow else "depart") in _UNTIMED:
        return None
    if not is_flow:
        time = seconds(element, "depart")
        return Departures(time, time, 1)
    bounds = {
        name: seconds(holder, name)
        for holder in (interval, element)
        for name in ("begin", "end")
        if holder is not None and name in holder.attrib
    }
    begin = bounds.get("begin", 0)
    end = bounds.get("end", begin + DAY)
    if end < begin:
        raise fault(element, "the flow ends before it begins")
    rate = _rate(element)
    if rate is None:
        return Departures(begin, end, number(element, "number"))
    if "number" in element.attrib and rate > 0:
        last = begin + min(number(element, "number") / rate, LARGEST)
        end = min(end, last) if "end" in bounds else last
    return Departures(begin, end, rate * (end - begin))


class Way(NamedTuple):
    """Every edge of a route or, if it is not ``complete``, those that a trip must pass.

    A walk starts and ends at ``positions``, which are parts of its first and last edge's length.
    """

    edges: tuple[str, ...]
    complete: bool
    positions: tuple[float, float] = (0.5, 0.5)


class RouteFiles:
    """``journeys`` holds the departures by way and vehicle class, and ``left_out`` the rest, by reason."""

    def __init__(self, network: Network, files: Sequence[InputFile], encoding: str | None) -> None:
        self._network = network
        self._routes: dict[str, Mapping[Way, float]] = {}
        self._types: dict[str, Mapping[str, float]] = {id_: {c: 1} for id_, c in _BUILT_IN_TYPES.items()}
        self._weights: dict[tuple[str, str], float] = {}
        self._waiting: list[tuple[str, Element, Departures]] = []
        self._stops: dict[str, tuple[str, float]] = {}
        self._seen: set[tuple[bool, str]] = set()
        self.journeys: dict[tuple[Way, str], list[Departures]] = defaultdict(list)
        self.left_out: Counter[str] = Counter()
        self.unknown_types: dict[str, None] = {}
        self.unread: dict[str, None] = {}
        for file in files:
            if safe_xml.root_tag(file) not in ("routes", "additional", "flows", "trips"):
                raise InputError("this is not a SUMO route file, which starts with <routes>", file.name)
            with naming(file.name):
                for element in safe_xml.children(file, encoding):
                    self._read(element, file.name)
        for source, element, when in self._waiting:
            with naming(source):
                (self._add_walks if element.tag.startswith("person") else self._add_vehicles)(element, when)

    def _read(self, element: Element, source: str, interval: Element | None = None) -> None:
        if element.tag == "interval":
            for child in element:
                self._read(child, source, element)
        elif element.tag in ("vType", "vTypeDistribution"):
            self._classes(element)
        elif element.tag in ("route", "routeDistribution"):
            self._ways(element)
        elif element.tag in ("vehicle", "trip", "flow", "person", "personFlow"):
            self._traveller(element, source, interval)
        elif element.tag in _STOPS:
            self._add_stop(element)
        elif element.tag in ("include", "calibrator", "rerouter", "tlLogic"):
            self.unread[element.tag] = None

    def _traveller(self, element: Element, source: str, interval: Element | None) -> None:
        on_foot = element.tag.startswith("person")
        if id_ := element.get("id"):
            if (on_foot, id_) in self._seen:
                raise fault(element, "this id is used twice; was a route file given twice?")
            self._seen.add((on_foot, id_))
        when = departures(element, interval)
        if when is None:
            self.left_out["have no fixed time of departure"] += 1
        elif on_foot and not any(name in leg.attrib for leg in element for name in ("route", *_STOPS)):
            self._add_walks(element, when)
        elif (
            not on_foot
            and element.get("type", "DEFAULT_VEHTYPE") in self._types
            and ("route" not in element.attrib or element.get("route") in self._routes)
        ):
            self._add_vehicles(element, when)
        else:  # a later file may define its type, route or stop
            self._waiting.append((source, element, when))

    def _add_vehicles(self, element: Element, when: Departures) -> None:
        classes = self._type(element.get("type", "DEFAULT_VEHTYPE"))
        for way, share in self._ways_of(element).items():
            for vehicle_class, part in classes.items():
                self.journeys[way, vehicle_class].append(when._replace(number=when.number * share * part))

    def _type(self, id_: str) -> Mapping[str, float]:
        if id_ not in self._types:
            self.unknown_types[id_] = None
        return self._types.get(id_, {"passenger": 1})

    def _classes(self, element: Element) -> Mapping[str, float]:
        """The share of each vehicle class in a type."""
        id_ = text(element, "id")
        if element.tag == "vType":
            self._types[id_] = {element.get("vClass", "passenger"): 1}
            self._weights[element.tag, id_] = number(element, "probability", 1)
        else:
            parts = [(self._classes(t), number(t, "probability", 1)) for t in element.iterfind("vType")]
            parts += [(self._type(name), weight) for name, weight in self._members(element, "vType")]
            self._types[id_] = _mixed(element, parts)
        return self._types[id_]

    def _ways(self, element: Element) -> Mapping[Way, float]:
        ways: Mapping[Way, float]
        if element.tag == "routeDistribution":
            parts = [(self._ways(r), number(r, "probability", 1)) for r in element.iterfind("route")]
            parts += [
                (self._route(element, name), weight) for name, weight in self._members(element, "route")
            ]
            ways = _mixed(element, parts)
        elif "refId" in element.attrib:
            return self._route(element, text(element, "refId"))
        else:
            edges = text(element, "edges").split()
            laps = 1 + (whole(element, "repeat") if "repeat" in element.attrib else 0)
            if len(edges) * laps > MAX_ROUTE_EDGES:
                raise fault(element, f"the route is past the limit of {MAX_ROUTE_EDGES:,} edges")
            ways = {self._way(element, edges * laps, complete=True): 1}
        if id_ := element.get("id"):
            self._routes[id_] = ways
        return ways

    def _members(self, element: Element, tag: str) -> list[tuple[str, float]]:
        """Those that a distribution names in an attribute, with their weights."""
        names = element.get(f"{tag}s", "").split()
        weights = [as_number(element, "probabilities", p) for p in element.get("probabilities", "").split()]
        if weights and len(weights) != len(names):
            raise fault(element, f"there are {len(names)} {tag}s but {len(weights)} probabilities")
        return list(zip(names, weights or [self._weights.get((tag, name), 1) for name in names], strict=True))

    def _route(self, element: Element, id_: str) -> Mapping[Way, float]:
        if id_ not in self._routes:
            raise fault(element, f"the route {show(id_)} is not defined; give its file with --routes too")
        return self._routes[id_]

    def _ways_of(self, element: Element) -> Mapping[Way, float]:
        if "route" in element.attrib:
            return self._route(element, text(element, "route"))
        for child in element:
            if child.tag in ("route", "routeDistribution"):
                return self._ways(child)
        stops = [self._stop_edge(stop) for stop in element.iterfind("stop")]
        between = element.get("via", "").split() or stops
        edges = [element.get("from") or (stops or [""])[0], *filter(None, between)]
        edges.append(element.get("to") or (stops or [""])[-1])
        if not all(edges):
            self.left_out[_ELSEWHERE] += 1
            return {}
        if not all(between):
            self.unread["stop"] = None
        return {self._way(element, edges, complete=False): 1}

    def _stop_edge(self, stop: Element) -> str:
        return stop.get("edge") or stop.get("lane", "").rpartition("_")[0]

    def _add_stop(self, stop: Element) -> None:
        if (edge := self._stop_edge(stop)) in self._network.edges:
            ends = self._positions(stop, "startPos", edge, (0,)) + self._positions(stop, "endPos", edge, (1,))
            self._stops[text(stop, "id")] = edge, sum(ends) / len(ends)

    def _add_walks(self, person: Element, when: Departures) -> None:
        for way, share in self._walks(person):
            self.journeys[way, "pedestrian"].append(when._replace(number=when.number * share))

    def _walks(self, person: Element) -> Iterator[tuple[Way, float]]:
        """A leg starts where the last ended. By default that is an edge's start, and it ends mid-edge."""
        here = ""
        starts: tuple[float, ...] = ()
        for leg in (leg for leg in person if leg.tag in ("walk", "personTrip", "ride", "stop")):
            stop, place = next(
                (self._stops[leg.attrib[n]] for n in _STOPS if leg.get(n) in self._stops), ("", 0.5)
            )
            if leg.tag == "stop":
                if (edge := self._stop_edge(leg) or stop) and edge != here:
                    here, starts = edge, self._positions(leg, "endPos", edge, (place,))
                continue
            edges = leg.get("edges", "").split() or [
                leg.get("from", here),
                *leg.get("via", "").split(),
                leg.get("to", stop),
            ]
            routes = self._route(person, text(leg, "route")) if "route" in leg.attrib else {}
            choices = [(list(way.edges), share) for way, share in routes.items()] or [(edges, 1)]
            ends: tuple[float, ...] = ()
            for edges, share in choices:
                first = (
                    starts
                    if starts and edges[0] == here
                    else self._positions(person, "departPos", edges[0], (0,))
                )
                first = self._positions(leg, "departPos", edges[0], first)
                ends = self._positions(leg, "arrivalPos", edges[-1], (place,))
                if leg.get("modes") or leg.get("vTypes"):
                    self.left_out["leave the choice of transport open (use duarouter on them first)"] += 1
                elif leg.tag != "ride" and not all(edges):
                    unknown_stop = not stop and any(name in leg.attrib for name in _STOPS)
                    self.left_out[_NO_STOP if unknown_stop else _ELSEWHERE] += 1
                elif leg.tag != "ride":
                    way = self._way(person, edges, complete=False)
                    for positions in product(first, ends):
                        yield way._replace(positions=positions), share / len(first) / len(ends)
            here, starts = edges[-1], ends

    def _positions(
        self, element: Element, name: str, edge: str, default: tuple[float, ...]
    ) -> tuple[float, ...]:
        """Equally likely places, as parts of the edge's length. A negative one counts back from its end."""
        value, lanes = element.get(name, "").strip(), self._network.edges.get(edge)
        if not value or not lanes:
            return default
        if value in _NAMED_POSITIONS:
            return _NAMED_POSITIONS[value]
        part = min(as_number(element, name, value.removeprefix("-")) / max(lanes[0].length, 0.1), 1)
        return (round(1 - part if value.startswith("-") else part, 3),)

    def _way(self, element: Element, edges: Sequence[str], complete: bool) -> Way:
        for edge in edges:
            if edge not in self._network.edges:
                raise fault(element, f"the edge {show(edge)} is not in the network {self._network.source}")
        return Way(tuple(map(sys.intern, edges)), complete)


def _rate(element: Element) -> float | None:
    """Departures a second, or ``None`` for a flow that gives only their number."""
    given = [name for name in (*_HOURLY, "period", "probability") if name in element.attrib]
    if len(given) > 1:
        raise fault(element, f"a flow takes only one of {' and '.join(given)}")
    if not given:
        if "number" not in element.attrib:
            raise fault(element, "a flow needs vehsPerHour, period, probability or number")
        return None
    if given[0] in _HOURLY:
        return number(element, given[0]) / 3600
    if given[0] == "probability":
        if number(element, "probability") > 1:
            raise fault(element, "probability must be from 0 to 1")
        return number(element, "probability")
    if random := _EXPONENTIAL.fullmatch(element.attrib["period"]):
        return as_number(element, "the rate in period", random[1])
    if seconds(element, "period") < 0.001:
        raise fault(element, "period must be at least 0.001 s")
    return 1 / seconds(element, "period")


def _mixed(element: Element, parts: Sequence[tuple[Mapping[_Choice, float], float]]) -> dict[_Choice, float]:
    total = sum(weight for _, weight in parts)
    if not total:
        raise fault(element, "the distribution is empty, or all its probabilities are 0")
    mixed: dict[_Choice, float] = defaultdict(float)
    for choices, weight in parts:
        for choice, share in choices.items():
            mixed[choice] += share * weight / total
    return mixed
