"""Swift's relations between the starts or the ends of two greens, as constraints."""

from dataclasses import replace

from optimizer.core import limits
from optimizer.core.constraints import Constraints, Event, Relation
from optimizer.core.intersection import Intersection
from optimizer.formats.swift.document import Node
from optimizer.formats.swift.groups import Groups
from optimizer.formats.ties import MAX_RELATIONS, listing, related


def with_relations(junction: Intersection, site: Node, groups: Groups) -> tuple[Intersection, list[str]]:
    """The junction with its lanes tied, its relations and the rules that cannot be kept, and notes."""
    lanes = [group.ids for group in groups.values() if len(group.lanes) > 1]
    junction = replace(junction, constraints=Constraints(together=lanes))
    unchecked = []
    for entry in _entries(site, "other_relations"):
        relation = _relation(entry, groups)
        if extended := related(junction, [relation]):
            junction = extended
        else:
            unchecked.append(f'No plan whose stages run on can keep the relation "{relation}".')
    for order in _entries(site, "periodic_orders"):
        ids = [entry.id(groups) for entry in _order(order).entries()]
        if len(ids) > 2:  # two groups with one green each take turns in every plan
            unchecked.append(f"The fixed order {' then '.join(ids)} is neither kept nor checked.")
    kept = [str(relation) for relation in junction.constraints.relations]
    notes = listing("Every plan must keep these relations between greens", kept)
    return replace(junction, unchecked_rules=tuple(unchecked)), [*notes, *unchecked]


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
    if (since, until) == (
        "start",
        "end",
    ):  # it can only hold within one interstage, where the end comes first
        return Relation(first.ids[0], since, second.ids[0], until, 0 - high, 0 - low)
    return Relation(second.ids[0], until, first.ids[0], since, low, high)
