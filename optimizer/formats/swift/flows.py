"""Signal groups as a flow for each lane."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from optimizer.core import limits
from optimizer.core.faults import show
from optimizer.core.intersection import MAX_FLOWS, Flow, Kind
from optimizer.formats.common.importing import listing
from optimizer.formats.swift.document import Node

ASSUMED_AMBER = 3.0
_KINDS: Mapping[str, Kind] = {
    "car": "car",
    "cyclist": "bike",
    "pedestrian": "pedestrian",
    "bus": "transit",
    "tram": "transit",
}


@dataclass(frozen=True)
class Group:
    """A signal group: its lanes, and its entry in the file."""

    lanes: tuple[Flow, ...]
    entry: Node

    @property
    def ids(self) -> list[str]:
        """The ids of its flows."""
        return [lane.id for lane in self.lanes]

    @property
    def amber(self) -> float:
        """The amber, which all its lanes share."""
        return self.lanes[0].amber


Groups = Mapping[str, Group]


def read_groups(signalgroups: Node, rates: Node | None) -> Groups:
    """The groups by id. A group of several lanes has the flows ``id.1``, ``id.2`` and so on."""
    entries: dict[str, Node] = {}
    for entry in signalgroups.entries():
        if entries.setdefault(id_ := entry["id"].id(), entry) is not entry:
            raise entry["id"].error(f"there are two signal groups {show(id_)}")
    count = sum(len(entry["traffic_lights"].entries()) or 1 for entry in entries.values())
    if not 0 < count <= MAX_FLOWS:
        raise signalgroups.error(f"there must be from 1 to {MAX_FLOWS} lanes in all, not {count:,}")
    demands = rates.by_group(entries) if rates else {}
    return {id_: Group(_lanes(id_, entry, demands.get(id_)), entry) for id_, entry in entries.items()}


def group_notes(groups: Groups, rates: Node | None) -> list[str]:
    """What was assumed about the groups, and which of their limits are not carried over."""
    no_amber = [id_ for id_, group in groups.items() if group.entry.get("yellow_time") is None]
    no_kind = [id_ for id_, group in groups.items() if _kind(group.entry) is None]
    several = [id_ for id_, group in groups.items() if len(group.lanes) > 1]
    counted = rates.by_group(groups) if rates and rates.value else groups
    repeats = [id_ for id_, group in groups.items() if _asks_for_repeats(group.entry)]

    def named(ids: list[str]) -> list[str]:
        return ["all groups"] if len(ids) == len(groups) else ids

    amber = f"No yellow_time, so the last {ASSUMED_AMBER:g} s of green and amber are taken as amber"
    return [
        *listing(amber, named(no_amber)),
        *listing("No known type, so taken as cars", named(no_kind)),
        *listing("No arrival rates, so no demand", [id_ for id_ in groups if id_ not in counted]),
        *listing("These groups have a flow for each lane, numbered .1, .2 and tied together", several),
        *listing("These ask for several greens a cycle (min_nr), which a proposal need not give", repeats),
        "Upper limits are not carried over: max_greenyellow, max_red and max_saturation.",
    ]


def _lanes(id_: str, entry: Node, rates: Node | None) -> tuple[Flow, ...]:
    yellow = entry.get("yellow_time")
    amber = yellow.number(limits.TIME) if yellow else ASSUMED_AMBER
    signal = Flow(
        id_,
        demand=0,
        kind=_kind(entry) or "car",
        amber=amber,
        min_green=max(round(entry["min_greenyellow"].number(limits.TIME) - amber, 9), 0),
        min_red=entry["min_red"].number(limits.TIME),
    )
    lights = entry["traffic_lights"].entries()
    demands = [rate.number(limits.DEMAND) for rate in rates.entries(len(lights))] if rates else None
    lanes = []
    for index, light in enumerate(lights):
        weight = light.get("weight")
        lane = replace(
            signal,
            id=f"{id_}.{index + 1}" if len(lights) > 1 else id_,
            demand=demands[index] if demands else 0,
            saturation=light["capacity"].number(limits.FLOW_NUMBERS["saturation"]),
            # Swift takes its lost time off green and amber together; ours comes off green alone.
            lost_time=max(round(light["lost_time"].number(limits.TIME) - amber, 9), -amber),
            weight=weight.number(limits.FLOW_NUMBERS["weight"]) if weight else 1,
            assumed=("headway_scv",),
        )
        lanes.append(lane)
    return tuple(lanes) or (signal,)


def _kind(entry: Node) -> Kind | None:
    kind = entry.get("type")
    return _KINDS.get(kind.value.strip().casefold()) if kind and isinstance(kind.value, str) else None


def _asks_for_repeats(entry: Node) -> bool:
    least = entry.get("min_nr")
    return least is not None and least.number(limits.Range(0, 1000)) > 1
