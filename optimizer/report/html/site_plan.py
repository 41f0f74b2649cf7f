"""The junction in plan, to scale."""

from collections.abc import Mapping
from dataclasses import dataclass

from shapely import total_bounds

from optimizer.core.derivation import Derivation, Stream
from optimizer.core.intersection import Intersection
from optimizer.layout.parameters import UNITS
from optimizer.report.html import markings
from optimizer.report.html.drawing import LABEL_WIDTH, labels_of, shortened, text_width, ticks
from optimizer.report.html.lettering import LINE, Label, Lettering
from optimizer.report.html.shapes import Arrow, arrow, carriageway, on_page, outline, trace

_TALLEST = 460  # pixels, as are the next three
_PAGE = 680
_SMALLEST_REACH = 45
_SCALE_BAR = 130
_LARGEST_SCALE = 9.0  # pixels a metre
_AREAS = ("track", "median")


@dataclass(frozen=True)
class SitePlan:
    """In pixels from the junction's centre. ``marks`` has SVG path data by style."""

    scale: float
    bounds: tuple[float, float, float, float]
    paved: str
    marks: Mapping[str, str]
    arrows: list[Arrow]
    labels: list[Label]
    bar: tuple[float, str]  # the scale bar's length, and what that stands for


def site_plan(junction: Intersection, width: float) -> SitePlan:
    """The plan at the largest scale that fits ``width``.

    On a phone it would sooner scroll than have lanes too narrow for their names.
    """
    derivation = junction.derivation
    assert derivation is not None
    reach = max(road.stop_line for road in derivation.roads.values())
    widths = [lane.width for road in derivation.roads.values() for lane in road.entries]
    narrowest = min(widths, default=derivation.parameters["lane_width"])
    legible = (LINE + 0.1) / narrowest
    scale = max(legible, min(_LARGEST_SCALE, width / 2 / reach))
    while True:
        plan = _drawn(derivation, labels_of(junction.ids), scale)
        left, top, right, bottom = plan.bounds
        excess = max((right - left) / width, (bottom - top) / _TALLEST)
        fits_a_page = max(right - left, bottom - top) <= _PAGE
        if excess <= 1 or (scale <= legible and fits_a_page) or scale * reach < _SMALLEST_REACH:
            return plan
        smaller = scale / min(max(excess, 1.05), 1.3)
        scale = max(smaller, legible) if scale > legible else smaller


def _drawn(derivation: Derivation, names: Mapping[str, str], scale: float) -> SitePlan:
    roads = derivation.roads
    riding = [stream for stream in derivation.streams if stream.kind != "pedestrian"]
    room = max((text_width(names.get(stream.flow, "")) for stream in riding), default=0) + 4
    ends = {name: road.stop_line + markings.ARROW_ROOM + room / scale for name, road in roads.items()}
    paved = carriageway(derivation, ends, scale)

    found = [mark for name, road in roads.items() for mark in markings.road_marks(road, ends[name])]
    found += [mark for s in derivation.streams for mark in markings.stream_marks(s, roads[s.arm])]
    marks = dict.fromkeys(("ride", *_AREAS, "centre", "lane", "zebra", "stop"), "")
    for style, points in found:
        marks[style] += trace(on_page(points, scale)) + "z" * (style in _AREAS)

    lettering = Lettering(paved)
    for name, road in roads.items():
        tip = road.point(ends[name] + 2 / scale, (road.entry_kerb + road.exit_kerb) / 2)
        lettering.beside(shortened(name, LABEL_WIDTH), "arm", on_page([tip], scale))
    for flow, text in names.items():
        if streams := derivation.streams_of(flow):
            _name_flow(lettering, derivation, streams, text, scale, room)

    left, top, right, bottom = map(float, total_bounds([paved, *lettering.frames]))
    size, unit = UNITS[derivation.layout.units]["length"]
    length = ticks(_SCALE_BAR / scale / size, 3)[1] * 2
    return SitePlan(
        scale=scale,
        bounds=(left - 2, top - 2, right + 2, bottom + 2),
        paved=outline(paved),
        marks=marks,
        arrows=[arrow(on_page(line, scale), 0.95 * scale) for line in markings.lane_arrows(derivation)],
        labels=lettering.labels,
        bar=(length * size * scale, f"{length:g} {unit}"),
    )


def _name_flow(
    lettering: Lettering,
    derivation: Derivation,
    streams: tuple[Stream, ...],
    text: str,
    scale: float,
    room: float,
) -> None:
    """A name lies along each of its lanes, beside its track or at an end of its crossing."""
    kind, road = streams[0].kind, derivation.roads[streams[0].arm]
    if kind == "pedestrian":
        ends = dict(zip(("entry", "exit"), on_page(streams[0].paths[0], scale), strict=True))
        lettering.beside(text, kind, [ends[half] for half in streams[0].spans])
        return
    along = road.stop_line + markings.ARROW_ROOM + room / 2 / scale
    lanes = list(dict.fromkeys(lane for stream in streams for lane in markings.lanes_of(stream, road)))
    places = [lane.across for lane in lanes if lane.width * scale >= LINE]
    if kind == "bike":
        places = [road.entry_kerb + (LINE / 2 + 2) / scale]
    upright = road.bearing % 180 - 90
    centres = on_page([road.point(along, across) for across in places], scale)
    placed = [lettering.at(Label(text, kind, x, y, upright)) for x, y in centres]
    if not any(placed):
        end = along + (room / 2 - 3) / scale
        lettering.beside(
            text, kind, on_page([road.point(end, lane.across) for lane in lanes], scale), led=True
        )
