"""Turning another tool's relations between groups into constraints that do not contradict each other."""

from collections.abc import Sequence
from dataclasses import replace

from optimizer.core.constraints import Relation
from optimizer.core.intersection import Intersection

MAX_RELATIONS = 200
_MOST_LISTED = 40


def related(junction: Intersection, relations: Sequence[Relation]) -> Intersection | None:
    """The junction with more relations, or ``None`` if they contradict it."""
    from optimizer.core.contradictions import contradictions  # networkx is slow to load

    joined = list(dict.fromkeys([*junction.constraints.relations, *relations]))
    tried = replace(junction, constraints=replace(junction.constraints, relations=joined))
    return None if any(contradictions(tried)) else tried


def listing(opening: str, items: Sequence[str]) -> list[str]:
    """One note that lists the items, or none if there are none."""
    items = list(dict.fromkeys(items))
    separator = "; " if any("," in item for item in items) else ", "
    more = f" and {len(items) - _MOST_LISTED:,} more" if items[_MOST_LISTED:] else ""
    return [f"{opening}: {separator.join(items[:_MOST_LISTED])}{more}."] if items else []
