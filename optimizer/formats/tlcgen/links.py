"""The relations between two groups that a controller lists besides its conflicts."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from optimizer.core.constraints import Event, Relation
from optimizer.core.faults import unknown
from optimizer.formats.ties import MAX_RELATIONS
from optimizer.formats.tlcgen.controller import Controller, text_of

Sort = Literal["Voorstart", "LateRelease", "Gelijkstart", "Naloop"]


# Whether each type of follow-on, or of its times, counts from the feeding group's start or from its end.
# Its extension ends no later than its green does.
_COUNTED_FROM: Mapping[str, Event] = {
    "StartGroen": "start",
    "VastGroen": "start",
    "EindeGroen": "end",
    "EindeVerlengGroen": "end",
    "CyclischVerlengGroen": "end",
}


class Link(NamedTuple):
    """An entry from ``first`` to ``second``, and the relations that keep it.

    ``seconds`` is a head start, or the longest time of a follow-on. A ``partial`` conflict is safe too if the
    two are never green together. A follow-on without times has no relations.
    """

    sort: Sort
    first: str
    second: str
    relations: Sequence[Relation]
    seconds: float = 0
    partial: bool = False
    switched_off: bool = False

    def __str__(self) -> str:
        return f"{self.sort} from {self.first} to {self.second}"


def read_links(controller: Controller) -> list[Link]:
    """Every head start, late release, simultaneous start and follow-on."""
    readers = {
        "Voorstarten": _head_start,
        "LateReleases": _late_release,
        "Gelijkstarten": _same_start,
        "Nalopen": _follow_on,
    }
    found = [
        (name, item) for name in readers for item in controller.root.findall(f"InterSignaalGroep/{name}/*")
    ]
    if len(found) > MAX_RELATIONS:
        cause = f"{len(found):,} relations are more than the limit of {MAX_RELATIONS}"
        raise controller.error("InterSignaalGroep", cause)
    links = []
    for section, element in found:
        first, second, place = controller.pair(element, section)
        if first == second:
            raise controller.error(place, "a relation needs two different groups")
        links.append(readers[section](controller, element, first, second, place))
    return links


def _clearance(controller: Controller, ending: str, starting: str, seconds: float) -> Relation:
    return Relation(starting, "start", ending, "end", controller.intergreen(ending, seconds))


def _head_start(controller: Controller, element: Element, first: str, second: str, place: str) -> Link:
    seconds = controller.seconds(element, "VoorstartTijd", place)
    clearance = controller.seconds(element, "VoorstartOntruimingstijd", place)
    relations = [
        Relation(second, "start", first, "start", seconds),
        _clearance(controller, second, first, clearance),
    ]
    return Link("Voorstart", first, second, relations, seconds, partial=True)


def _late_release(controller: Controller, element: Element, first: str, second: str, place: str) -> Link:
    seconds = controller.seconds(element, "LateReleaseTijd", place, default=0)
    clearance = controller.seconds(element, "LateReleaseOntruimingstijd", place, default=0)
    relations = [
        Relation(first, "start", second, "start", most=seconds),
        _clearance(controller, second, first, clearance),
    ]
    return Link("LateRelease", first, second, relations, partial=True)


def _same_start(controller: Controller, element: Element, first: str, second: str, place: str) -> Link:
    relations = [Relation(second, "start", first, "start", 0, 0)]
    if not controller.flag(element, "DeelConflict", place):
        off = text_of(element, "Schakelbaar") == "SchUit"
        return Link("Gelijkstart", first, second, relations, switched_off=off)
    for ending, starting, tag in ((first, second, "FaseVan"), (second, first, "FaseNaar")):
        clearance = controller.seconds(element, f"GelijkstartOntruimingstijd{tag}", place)
        relations.append(_clearance(controller, ending, starting, clearance))
    return Link("Gelijkstart", first, second, relations, partial=True)


def _follow_on(controller: Controller, element: Element, first: str, second: str, place: str) -> Link:
    feeder, longest = controller.flows[first], 0.0
    # Fixed green ends within the minimum green, and a detector restarts its time until the amber ends.
    delays = {
        "VastGroen": feeder.min_green,
        "VastGroenDetectie": feeder.min_green,
        "EindeGroenDetectie": feeder.amber,
    }
    held: dict[Event, float] = {}
    for time in element.findall("Tijden/*"):
        sort = text_of(time, "Type") or text_of(element, "Type")
        if (event := _COUNTED_FROM.get(sort.removesuffix("Detectie"))) is None:
            raise controller.error(place, unknown("Type", sort, tuple(_COUNTED_FROM)))
        seconds = controller.seconds(time, "Waarde", place)
        held[event] = max(held.get(event, 0), round(seconds + delays.get(sort, 0), 1))
        longest = max(longest, seconds)
    relations = [Relation(second, "end", first, event, seconds) for event, seconds in held.items()]
    if held and text_of(element, "MaximaleVoorstart"):
        most = controller.seconds(element, "MaximaleVoorstart", place)
        relations.append(Relation(second, "start", first, "start", most=most))
    return Link("Naloop", first, second, relations, longest)
