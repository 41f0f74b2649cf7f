"""Swift Mobility JSON, as its desktop program exports it and as its Python client writes it."""

import re
from dataclasses import replace
from itertools import combinations

from optimizer.core import validation
from optimizer.core.faults import show
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.validation import NO_DEMAND
from optimizer.formats.common import text
from optimizer.formats.common.importing import listing
from optimizer.formats.common.inputs import Builders, InputFile, ReadOptions
from optimizer.formats.swift.conflicts import Times, by_lane, read_conflicts, with_relations
from optimizer.formats.swift.document import Node, load
from optimizer.formats.swift.flows import group_notes, read_groups
from optimizer.formats.swift.stored_plan import read_plan

NAME = "a Swift Mobility file"
OPTIONS = ()

_MARK = r'"signalgroups"\s*:\s*\['
_READ = {"intersection", "arrival_rates", "fixed_time_schedule", "phase_diagram"}
_READ_WITHIN = {"signalgroups", "conflicts", "other_relations", "periodic_orders"}


def recognises(file: InputFile) -> bool:
    """JSON with a list of signal groups."""
    return bool(re.search(_MARK, text.head(file.data)) or re.search(_MARK.encode(), file.data))


def junctions(file: InputFile, options: ReadOptions) -> Builders:
    """The one junction, named after the file."""
    decoded = text.decode(file.data, file.name, options.encoding)
    document = load(decoded.text, file.name)
    return {file.stem: lambda: _junction(file.stem, document, decoded.notes)}


def _junction(name: str, document: Node, decoding_notes: tuple[str, ...]) -> Intersection:
    site = document.get("intersection") or document
    rates = document.get("arrival_rates")
    groups = read_groups(site["signalgroups"], rates)
    intergreens = read_conflicts(site["conflicts"], groups)
    junction = Intersection(
        name,
        [lane for group in groups.values() for lane in group.lanes],
        by_lane({pair: max(time, 0) for pair, time in intergreens.items()}, groups),
        source=document.source,
    )
    validation.validate(junction)
    junction, relation_notes = with_relations(junction, site, groups)
    junction = replace(junction, resolution=_resolution(junction, intergreens))
    plan, plan_notes, exact = read_plan(junction, document, groups, intergreens)
    if plan and not intergreens:
        _require_common_stages(junction, plan, site["conflicts"])
    overlapping = [f"{a} to {b} ({time:g} s)" for (a, b), time in intergreens.items() if time < 0]
    unread = [node.name for node in (*document.members(), *site.members()) if node.value]
    kept = (
        *group_notes(groups, rates),
        *([] if intergreens else ["The file lists no conflicts, so all groups may be green at once."]),
        *listing("Conflicting greens may not overlap, so these intergreens are raised to 0", overlapping),
        *relation_notes,
        *plan_notes,
        *listing("Not read", [key for key in unread if key not in _READ | _READ_WITHIN]),
    )
    return replace(
        junction,
        control="stages",
        designs={"existing": plan} if plan else {},
        inexact_designs=("existing",) if plan and not exact else (),
        notes=(*decoding_notes, *([] if rates and rates.value else [NO_DEMAND]), *kept),
        kept_notes=kept,
    )


def _resolution(junction: Intersection, intergreens: Times) -> float:
    """A step on which the relations' limits lie, since a time between two limits cannot be rounded up."""
    bounds = [bound for relation in junction.constraints.relations for _, bound in relation.limits]
    if all(time % 1 == 0 for time in (*intergreens.values(), *bounds)):
        return 1
    return 0.1 if all(round(bound, 1) == bound for bound in bounds) else 0.01


def _require_common_stages(junction: Intersection, plan: Plan, conflicts: Node) -> None:
    """Without conflicts all groups would be green for good, which the stored plan may show to be wrong."""
    for a, b in combinations(junction.ids, 2):
        if not any(a in stage and b in stage for stage in plan.stages):
            raise conflicts.error(
                f"there are none, but the stored plan keeps {show(a)} and {show(b)} apart; add the conflicts"
            )
