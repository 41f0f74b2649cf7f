"""The demand at each signal. The route files are read, and their trips routed, once for all signals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from optimizer.core.errors import InputError
from optimizer.core.faults import listed
from optimizer.formats.common.inputs import InputFile
from optimizer.formats.sumo.loads import Counts, Movement, Route
from optimizer.formats.sumo.network import Connection, Network
from optimizer.formats.sumo.route_file import RouteFiles, Way
from optimizer.formats.sumo.routing import fastest_paths, joined, shortest_walks
from optimizer.formats.sumo.span import HOUR, peak_hour, whole_span

Journey = tuple[Way, str]

_UNREAD = {
    "stop": "Trips are not routed past stops that name no edge or lane.",
    "tlLogic": "The route files' <tlLogic> elements are not read: give their file with --program.",
}
_EDGES_AHEAD = 12  # of a route, which tell the lane that it needs beyond a stop line


class Traffic:
    """Everything that the route files send through a network."""

    def __init__(self, network: Network, files: Sequence[InputFile], encoding: str | None) -> None:
        self._network = network
        self._files = RouteFiles(network, files, encoding)
        self._unrouted: list[Journey] = []
        everyone = [when for group in self._files.journeys.values() for when in group if when.number]
        if not everyone:
            reasons = "".join(f"; {count:,} entries {why}" for why, count in self._files.left_out.items())
            source = ", ".join(file.name for file in files)
            raise InputError(f"there is no vehicle, trip, flow or person to count{reasons}", source)
        self._span = whole_span(everyone)
        on_foot = (group for (_, kind), group in self._files.journeys.items() if kind == "pedestrian")
        self._walks = sum(when.number for group in on_foot for when in group)

    def at(self, links: Sequence[Connection]) -> tuple[Counts, list[str]]:
        """The hourly counts of these links' movements, and notes on how they were taken."""
        passing = [
            (route, vehicle_class, when._replace(number=when.number * times))
            for movement in dict.fromkeys(link.movement for link in links)
            for ((way, vehicle_class), route), times in self._passes.get(movement, {}).items()
            for when in self._files.journeys[way, vehicle_class]
        ]
        span, which = self._span, "the span of the route files"
        if span.length > HOUR:
            span = peak_hour([when for _, _, when in passing], span)
            which = f"this signal's peak hour in the route files' {self._span}"
        counts: dict[tuple[Route, str], float] = defaultdict(float)
        for route, vehicle_class, when in passing:
            counts[route, vehicle_class] += span.hourly(when)
        walking = sum(count for (_, vehicle_class), count in counts.items() if vehicle_class == "pedestrian")
        total = f"{sum(counts.values()) - walking:,.0f} vehicles"
        if any(link.is_crossing for link in links):
            total += f" and {walking:,.0f} pedestrians"
        notes = [f"Demand is {total} an hour, from departures in {span}, {which}.", *self._notes()]
        if self._walks and not walking:
            why = "none of them is routed over a crossing of this signal in that time"
            if not any(link.is_crossing for link in links):
                why = "this signal has no crossing to count them on"
            notes.append(f"The route files have {self._walks:,.0f} walks, but {why}.")
        return counts, notes

    @cached_property
    def _passes(self) -> dict[Movement, Counter[tuple[Journey, Route]]]:
        """How often each journey makes each movement that a signal controls."""
        passes: dict[Movement, Counter[tuple[Journey, Route]]] = {
            link.movement: Counter() for links in self._network.signals.values() for link in links
        }
        for journey, path in self._paths():
            for number, step in enumerate(pairwise(path)):
                movement = ("", step[1]) if journey[1] == "pedestrian" else step
                if movement in passes:
                    ahead = path[number + 2 : number + _EDGES_AHEAD] if movement[0] else ()
                    passes[movement][journey, (*movement, *ahead)] += 1
        return passes

    def _paths(self) -> Iterator[tuple[Journey, Sequence[str]]]:
        steps = {link.movement for links in self._network.leaving.values() for link in links}
        trips = defaultdict(list)
        crossings = any(link.is_crossing for links in self._network.signals.values() for link in links)
        for way, vehicle_class in self._files.journeys:
            if vehicle_class == "pedestrian" and not crossings:
                continue
            if way.complete and steps.issuperset(pairwise(way.edges)):
                yield (way, vehicle_class), way.edges
            else:
                trips[vehicle_class].append(way)
        for vehicle_class, ways in trips.items():
            found: Iterable[list[str] | None]
            if vehicle_class == "pedestrian":
                found = shortest_walks(self._network, ways)
            else:
                legs = {leg for way in ways for leg in pairwise(way.edges)}
                paths = fastest_paths(self._network, vehicle_class, legs)
                found = [joined(way.edges, paths) for way in ways]
            for way, path in zip(ways, found, strict=True):
                if path is None:
                    self._unrouted.append((way, vehicle_class))
                else:
                    yield (way, vehicle_class), path

    def _notes(self) -> Iterator[str]:
        files = self._files
        if not all(way.complete for way, _ in files.journeys):
            yield "Trips take the fastest path through the empty network."
        if self._unrouted:
            count = sum(when.number for journey in self._unrouted for when in files.journeys[journey])
            ends = listed(
                dict.fromkeys(f"{way.edges[0]} to {way.edges[-1]}" for way, _ in self._unrouted[:3])
            )
            yield f"Left out of the demand: {count:,.0f} departures have no path, such as {ends}."
        for reason, entries in files.left_out.items():
            yield f"Left out of the demand: {entries:,} of the route files' entries {reason}."
        if files.unknown_types:
            yield f"These vehicle types are not defined, and count as cars: {listed(files.unknown_types)}."
        for tag in files.unread:
            yield _UNREAD.get(tag, f"The route files' <{tag}> elements are not followed.")
