"""Conflicts as intergreens, and relations between the starts or ends of two greens as constraints."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

from optimizer.core import limits
from optimizer.core.constraints import Constraints, Event, Relation
from optimizer.core.faults import show
from optimizer.core.intersection import Intersection
from optimizer.formats.common.importing import MAX_RELATIONS, relations_note, with_added_relations
from optimizer.formats.swift.document import Node
from optimizer.formats.swift.flows import Groups

Times = Mapping[tuple[str, str], float]


def with_relations(junction: Intersection, site: Node, groups: Groups) -> tuple[Intersection, list[str]]:
    """The junction with its lanes tied, its relations and the rules that cannot be kept, and notes."""
    lanes = [group.ids for group in groups.values() if len(group.lanes) > 1]
    junction = replace(junction, constraints=Constraints(together=lanes))
    unchecked = []
    for entry in _entries(site, "other_relations"):
        relation = _relation(entry, groups)
        if extended := with_added_relations(junction, [relation]):
            junction = extended
        else:
            unchecked.append(f'No plan whose stages run on can keep the relation "{relation}".')
    for order in _entries(site, "periodic_orders"):
        ids = [entry.id(groups) for entry in _order(order).entries()]
        if len(ids) > 2:  # two groups with one green each take turns in every plan
            unchecked.append(f"The fixed order {' then '.join(ids)} is neither kept nor checked.")
    return replace(junction, unchecked_rules=tuple(unchecked)), [*relations_note(junction), *unchecked]


def read_conflicts(conflicts: Node, groups: Groups) -> Times:
    """The intergreens between groups. One is negative where Swift lets two conflicting greens overlap."""
    intergreens: dict[tuple[str, str], float] = {}
    for conflict in conflicts.entries():
        a, b = conflict["id1"].id(groups), conflict["id2"].id(groups)
        if a == b:
            raise conflict.error(f"{show(a)} cannot conflict with itself")
        for pair, key in (((a, b), "setup12"), ((b, a), "setup21")):
            if conflict.get(key) is None:
                raise conflict.error(f"{show(pair[0])} to {show(pair[1])} has no time: {key} is missing")
            time = round(conflict[key].number(limits.SIGNED_TIME) + groups[pair[0]].amber, 9)
            if intergreens.setdefault(pair, time) != time:
                raise conflict.error(f"{show(pair[0])} to {show(pair[1])} is given twice, with two times")
    return intergreens


def by_lane(times: Times, groups: Groups) -> Times:
    """The same times between every two lanes of the groups."""
    return {pair: time for (a, b), time in times.items() for pair in product(groups[a].ids, groups[b].ids)}


def _entries(site: Node, key: str) -> list[Node]:
    found = site.get(key)
    entries = found.entries() if found else []
    if len(entries) > MAX_RELATIONS:
        raise site[key].error(f"{len(entries):,} entries are more than the limit of {MAX_RELATIONS}")
    return entries


def _order(order: Node) -> Node:
    return order["order"] if isinstance(order.value, dict) else order


def _relation(entry: Node, groups: Groups) -> Relation:
    least, most = entry["min_time"].number(limits.SIGNED_TIME), entry["max_time"]
    if not limits.is_number(most.value) or not most.value >= least:
        raise most.error(f"must be a number of at least min_time, which is {least:g}")
    first, second = (groups[entry[key].id(groups)] for key in ("from_id", "to_id"))
    if first is second:
        raise entry.error("a relation needs two different groups")
    since: Event = "start" if entry["from_start_gy"].flag() else "end"
    until: Event = "start" if entry["to_start_gy"].flag() else "end"
    # Swift's end is that of the amber.
    shift = first.amber * (since == "end") - second.amber * (until == "end")
    low = round(least + shift, 9)
    if most.value >= limits.RELATION_TIME.high - shift:  # longer than any cycle, so no limit at all
        return Relation(second.ids[0], until, first.ids[0], since, low)
    high = round(most.value + shift, 9)
    if (since, until) == ("start", "end"):  # it can only hold within an interstage, where the end is first
        return Relation(first.ids[0], since, second.ids[0], until, 0 - high, 0 - low)
    return Relation(second.ids[0], until, first.ids[0], since, low, high)
