"""A controller's relations as constraints. A partial conflict that none can keep safe becomes a full one."""

from collections.abc import Sequence
from dataclasses import replace

from optimizer.core.intersection import Intersection
from optimizer.formats.ties import listing, related
from optimizer.formats.tlcgen.conflicts import Conflicts
from optimizer.formats.tlcgen.links import Link

Modules = Sequence[Sequence[str]]


def with_relations(
    junction: Intersection, links: Sequence[Link], conflicts: Conflicts, modules: Modules
) -> tuple[Intersection, list[str]]:
    """The junction with its intergreens and relations, and notes. Adds to ``conflicts`` where it must."""
    partial = [link for link in links if link.partial]
    apart = [link for link in partial if _kept_apart(link, modules)]
    junction, parted = _with_partial_conflicts(junction, partial, apart, conflicts)
    unchecked = []
    for link in (link for link in links if not (link.partial or link.switched_off)):
        if not link.relations:
            unchecked.append(f"The {link} has no times, so it is neither kept nor checked.")
        elif extended := related(junction, link.relations):
            junction = extended
        else:
            rules = ", ".join(map(str, link.relations))
            unchecked.append(f"The {link} ({rules}) contradicts a conflict or another relation.")

    def pairs(chosen: Sequence[Link]) -> list[str]:
        return [f"{link.first} and {link.second}" for link in chosen]

    kept = [str(relation) for relation in junction.constraints.relations]
    return replace(junction, unchecked_rules=tuple(unchecked)), [
        *listing("Every plan must keep these relations between greens", kept),
        *listing(
            "These partial conflicts are kept safe by their relations alone. The delay of giving way is not "
            "counted",
            pairs([link for link in partial if link not in parted]),
        ),
        *listing("The modules keep these partial conflicts apart, and so does every plan", pairs(apart)),
        *listing(
            "No relation can keep these partial conflicts safe, so they are never green together",
            pairs([link for link in parted if link not in apart]),
        ),
        *listing("Left out, as they are switched off", [str(link) for link in links if link.switched_off]),
        *unchecked,
    ]


def _kept_apart(link: Link, modules: Modules) -> bool:
    first, second = (
        {k for k, module in enumerate(modules) if group in module} for group in (link.first, link.second)
    )
    return bool(first and second) and first.isdisjoint(second)


def _with_partial_conflicts(
    bare: Intersection, links: Sequence[Link], apart: Sequence[Link], conflicts: Conflicts
) -> tuple[Intersection, list[Link]]:
    """The junction with the links that can be kept, and the others. A new conflict may undo earlier ones."""
    parted: list[Link] = []
    failed = list(apart)
    while True:
        for link in failed:
            _part(bare, link, conflicts)
        parted += failed
        junction, failed = replace(bare, intergreens=dict(conflicts.intergreens)), []
        for link in (link for link in links if link not in parted):
            if extended := related(junction, link.relations):
                junction = extended
            else:
                failed.append(link)
        if not failed:
            return junction, parted


def _part(junction: Intersection, link: Link, conflicts: Conflicts) -> None:
    """Make a partial conflict a full one, whose intergreens cover its clearances and its head start."""
    least = {(r.after, r.flow): r.least or 0 for r in link.relations if not r.overlaps}
    head_start = link.seconds - junction.flows[junction.ids.index(link.first)].min_green
    conflicts.keep_apart(link.first, link.second, least.get((link.first, link.second), head_start))
    conflicts.keep_apart(link.second, link.first, least[link.second, link.first])
