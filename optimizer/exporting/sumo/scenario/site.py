"""A layout in SUMO's terms: two edges for each arm, their lanes, and the signal's links in order."""

from typing import Literal, NamedTuple

from optimizer.core.derivation import Derivation, Path, Road, Stream, Strip
from optimizer.exporting.sumo.markup import safe_ids

SIGNAL = "centre"
PAVEMENT = 2.5  # metres wide

Side = Literal["entry", "exit"]
SIDES: tuple[Side, ...] = ("entry", "exit")


class Band(NamedTuple):
    """A lane, a cycle track or a pavement."""

    kind: str
    strip: Strip


class SignalLink(NamedTuple):
    """One link of the signal: a stream's way from one lane to another, or a crossing."""

    stream: Stream
    path: Path
    from_lane: int = 0
    to_lane: int = 0


class Site:
    """The names and numbers that the network, its program and its routes must agree on."""

    def __init__(self, derivation: Derivation) -> None:
        self.roads, self.streams = derivation.roads, derivation.streams
        self.ids = safe_ids(self.roads)
        self._crossed = {stream.arm for stream in self.streams if stream.kind == "pedestrian"}
        # Crossings come last among the streams, as they must among SUMO's links.
        self.links = [link for stream in self.streams for link in self._links_of(stream)]

    def edge(self, arm: str, side: Side) -> str:
        """The id of the edge towards the junction, or away from it."""
        return f"{self.ids[arm]}_{'in' if side == 'entry' else 'out'}"

    def route(self, stream: Stream) -> tuple[str, str]:
        """The edges on which a stream arrives and leaves."""
        return self.edge(stream.arm, "entry"), self.edge(stream.exit, "exit")

    def bands(self, road: Road, side: Side) -> list[Band]:
        """An edge's lanes in SUMO's order, from the kerb inwards. There are none if there is no such edge."""
        if side == "entry":
            lanes, track, pavement = road.entries, road.entry_track, road.entry_kerb + PAVEMENT / 2
        else:
            lanes, track, pavement = road.exits, road.exit_track, road.exit_kerb - PAVEMENT / 2
        bands = [Band("car", lane) for lane in lanes]
        if track:
            bands.append(Band("bike", track))
        if road.name in self._crossed:
            bands.append(Band("pedestrian", Strip(pavement, PAVEMENT)))
        return sorted(bands, key=lambda band: -abs(band.strip.across))

    def connection(self, link: SignalLink) -> dict[str, str | float]:
        """The attributes that name a link between two lanes."""
        start, end = self.route(link.stream)
        return {"from": start, "to": end, "fromLane": link.from_lane, "toLane": link.to_lane}

    def lanes_of(self, link: SignalLink) -> list[str]:
        """The id of the lane from which a link starts. A crossing has none."""
        stream = link.stream
        return [] if stream.kind == "pedestrian" else [f"{self.edge(stream.arm, 'entry')}_{link.from_lane}"]

    def _links_of(self, stream: Stream) -> list[SignalLink]:
        if stream.kind == "pedestrian":
            return [SignalLink(stream, stream.paths[0])]
        road, exit_road = self.roads[stream.arm], self.roads[stream.exit]
        entries: list[Strip | None] = [band.strip for band in self.bands(road, "entry")]
        exits: list[Strip | None] = [band.strip for band in self.bands(exit_road, "exit")]
        lanes: list[tuple[Strip | None, Strip | None]]
        lanes = [(road.entries[a], exit_road.exits[b]) for a, b in stream.links]
        ends = lanes or [(road.entry_track, exit_road.exit_track)]
        return [
            SignalLink(stream, path, entries.index(start), exits.index(end))
            for path, (start, end) in zip(stream.paths, ends, strict=True)
        ]
