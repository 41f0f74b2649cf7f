"""Lane groups: a movement that has lanes, with the others that use them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from optimizer.formats.tables.numbers import DEMAND
from optimizer.formats.utdf.movements import Movement
from optimizer.formats.utdf.notes import Notes
from optimizer.formats.utdf.sections import Records

_ROUNDING = 4  # vehicles an hour on one approach, whose movements Synchro rounds one by one
_LEAST_SHARE = 0.0001  # a turn that nobody was counted making must still give way, at no cost in delay
_UNCOUNTED_THROUGH = 8  # to each turn, in a shared lane with no counts


@dataclass
class Group:
    """``volumes`` gives each movement's traffic in these lanes, and ``demand`` that of all of them."""

    owner: Movement
    volumes: dict[Movement, float]
    demand: float = 0

    @property
    def id(self) -> str:
        """The flow's id."""
        return self.owner.name

    @property
    def approach(self) -> str:
        """The id without its turn."""
        return self.id.removesuffix(self.owner.column) + self.owner.approach

    @property
    def phases(self) -> tuple[int, ...]:
        """The phases in which the lanes have green."""
        shared = (number for movement in self.volumes if not movement.lanes for number in movement.phases)
        return self.owner.phases or tuple(dict.fromkeys(shared))

    def share(self, turns: Collection[Movement]) -> float:
        """The part of the traffic that makes these turns."""
        if len(turns) == len(self.volumes):
            return 1
        mix = self.volumes
        if not any(mix.values()):
            mix = {movement: _UNCOUNTED_THROUGH if movement.turn == "T" else 1 for movement in mix}
        share = sum(mix[turn] for turn in turns) / sum(mix.values())
        return round(min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE), 4)


def lane_groups(records: Records, movements: Sequence[Movement], notes: Notes) -> list[Group]:
    """The groups of one node that its signal controls, in the file's order."""
    groups = []
    for _, members in groupby(movements, key=lambda movement: movement.approach):
        for group in _approach(records, list(members), notes):
            described = f"{group.id} ({group.demand:,.0f} an hour)"
            if group.owner.free:
                notes.add("free", described)
            elif not group.phases:
                notes.add("no phase", described)
            else:
                groups.append(group)
    order = records.columns("Lanes")
    return sorted(groups, key=lambda group: order.index(group.owner.column))


def _approach(records: Records, movements: list[Movement], notes: Notes) -> list[Group]:
    # A through movement with no lane and no traffic is only a column, as on the stem of a T.
    movements = [m for m in movements if m.lanes or m.volume or m.turn != "T"]
    groups = {k: Group(m, {m: m.volume}) for k, m in enumerate(movements) if m.lanes}
    for k, group in groups.items():
        for side, outwards in ((1, movements[:k][::-1]), (2, movements[k + 1 :])):
            if group.owner.shared & side:
                group.volumes |= dict.fromkeys(_guests(outwards), 0)
    for k, movement in enumerate(movements):
        hosts = [group for group in groups.values() if movement in group.volumes]
        if hosts and not movement.lanes:
            for host in hosts:
                host.volumes[movement] = movement.volume / len(hosts)
        elif (movement.volume or movement.phases) and not hosts:
            if not groups:
                if movement.volume:
                    notes.add("no lane at all", f"{movement.name} ({movement.volume:,.0f} an hour)")
                continue
            nearest = groups[min(groups, key=lambda place: abs(place - k))]
            nearest.volumes[movement] = movement.volume
            notes.add("no lane", f"{movement.name} in {nearest.id}")
    _set_demands(records, list(groups.values()), notes)
    return list(groups.values())


def _guests(outwards: Sequence[Movement]) -> list[Movement]:
    """The neighbour that a lane is shared with, and those in use beyond it that have no lane either."""
    guests = list(outwards[:1])
    for previous, movement in pairwise(outwards):
        if previous.lanes or movement.lanes:
            break
        if movement.volume or movement.phases:
            guests.append(movement)
    return guests


def _set_demands(records: Records, groups: list[Group], notes: Notes) -> None:
    """Synchro's Lane Group Flow, unless it is missing or leaves out some of the volumes."""
    total = sum(sum(group.volumes.values()) for group in groups)
    stated = [records.number("Lane Group Flow", group.owner.column, DEMAND) for group in groups]
    flows = [flow for flow in stated if flow is not None]
    complete = len(flows) == len(groups)
    has_volumes = "Volume" in records
    if not complete or (has_volumes and abs(sum(flows) - total) > _ROUNDING):
        for group in groups:
            group.demand = round(sum(group.volumes.values()), 1)
            if complete:
                notes.add("stale", group.id)
        return
    for group, flow in zip(groups, flows, strict=True):
        group.demand = flow
    # What a turn's own lanes do not carry is in the lane that it shares.
    for group in groups:
        overflow = max(sum(group.volumes.values()) - group.demand, 0)
        for host in groups:
            if host is not group and group.owner in host.volumes:
                host.volumes[group.owner] = overflow
