"""The conflict matrix as intergreens, and the synchronisations between two groups as constraints.

A conflict with no time gets one from the others. A partial conflict that no relation can keep safe becomes a
full one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from optimizer.core.constraints import Event, Relation
from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import show, unknown
from optimizer.core.intersection import Intersection
from optimizer.formats.common.importing import MAX_RELATIONS, listing, relations_note, with_added_relations
from optimizer.formats.tlcgen.document import Document, text_of

SyncType = Literal["Voorstart", "LateRelease", "Gelijkstart", "Naloop"]

# Whether each type of follow-on, or of its times, counts from the feeding group's start or from its end.
# Its extension ends no later than its green does.
_COUNTED_FROM: Mapping[str, Event] = {
    "StartGroen": "start",
    "VastGroen": "start",
    "EindeGroen": "end",
    "EindeVerlengGroen": "end",
    "CyclischVerlengGroen": "end",
}

Pair = tuple[str, str]

# Fictitious conflicts and conflicts between greens alone, by name and by TLCGen's number for them.
_UNTIMED = ("FK", "GK", "GKL", "-2", "-3", "-4")
_UNFINISHED = ("", "*", "-1", "-5", "-6")

Modules = Sequence[Sequence[str]]


class Synchronisation(NamedTuple):
    """An entry from ``first`` to ``second``, and the relations that keep it.

    ``seconds`` is a head start, or the longest time of a follow-on. A ``partial`` conflict is safe too if the
    two are never green together. A follow-on without times has no relations.
    """

    type: SyncType
    first: str
    second: str
    relations: Sequence[Relation]
    seconds: float = 0
    partial: bool = False
    switched_off: bool = False

    def __str__(self) -> str:
        return f"{self.type} from {self.first} to {self.second}"


def read_synchronisations(document: Document) -> list[Synchronisation]:
    """Every head start, late release, simultaneous start and follow-on."""
    readers = {
        "Voorstarten": _head_start,
        "LateReleases": _late_release,
        "Gelijkstarten": _same_start,
        "Nalopen": _follow_on,
    }
    found = [
        (name, item) for name in readers for item in document.root.findall(f"InterSignaalGroep/{name}/*")
    ]
    if len(found) > MAX_RELATIONS:
        cause = f"{len(found):,} relations are more than the limit of {MAX_RELATIONS}"
        raise document.error("InterSignaalGroep", cause)
    syncs = []
    for section, element in found:
        first, second, place = document.pair(element, section)
        if first == second:
            raise document.error(place, "a relation needs two different groups")
        syncs.append(readers[section](document, element, first, second, place))
    return syncs


class Conflicts:
    """The intergreens. Those in ``derived`` are not the file's own."""

    def __init__(
        self, document: Document, timed: Mapping[Pair, float], syncs: Sequence[Synchronisation]
    ) -> None:
        self._document, self._timed = document, timed
        self._follow_ons = [sync for sync in syncs if sync.type == "Naloop"]
        self.intergreens = dict(timed)
        self.derived: dict[Pair, float] = {}

    def keep_apart(self, ending: str, starting: str, least: float = 0) -> None:
        """Time a conflict that the file does not, by the longest intergreen that it has after that group."""
        if (ending, starting) in self._timed:
            self.intergreens[ending, starting] = max(self.intergreens[ending, starting], round(least, 1))
            return
        own = [time for (group, _), time in self._timed.items() if group == ending]
        if not (times := own or list(self._timed.values())):
            place = f"Conflicten, {show(ending)} to {show(starting)}"
            raise self._document.error(place, "this conflict has no time, nor has any other to go by")
        # What a follow-on lets through must also clear the next signal's own conflict.
        times += [
            sync.seconds + self._timed[sync.second, starting]
            for sync in self._follow_ons
            if sync.first == ending and (sync.second, starting) in self._timed
        ]
        earlier = self.derived.get((ending, starting), 0)
        time = round(max(*times, least, earlier, self._document.flows[ending].amber), 1)
        self.intergreens[ending, starting] = self.derived[ending, starting] = time

    def notes(self) -> list[str]:
        """The times that were derived."""
        return listing(
            "These conflicts have no time in the file, and get at least the longest intergreen that it has "
            "after the same group; check them",
            [f"{ending} to {starting} {time:g} s" for (ending, starting), time in self.derived.items()],
        )


def read_conflicts(document: Document, syncs: Sequence[Synchronisation]) -> Conflicts:
    """The conflict matrix. One that is unfinished is refused, with every pair that lacks a time."""
    timed: dict[Pair, float] = {}
    untimed: dict[Pair, float] = {}
    unfinished: list[Pair] = []
    # The oldest files list a group's conflicts within the group.
    for path in ("InterSignaalGroep/Conflicten/*", "Fasen/FaseCyclus/Conflicten/*"):
        for element in document.root.findall(path):
            ending, starting, place = document.pair(element, "Conflicten")
            if ending == starting:
                raise document.error(place, "a group cannot conflict with itself")
            if (value := text_of(element, "Waarde").upper()) in _UNFINISHED:
                unfinished.append((ending, starting))
                continue
            unset = text_of(element, "GarantieWaarde").upper() in _UNFINISHED + _UNTIMED
            guaranteed = 0 if unset else document.seconds(element, "GarantieWaarde", place)
            if value in _UNTIMED:
                untimed[ending, starting] = document.intergreen(ending, guaranteed)
                continue
            time = document.intergreen(ending, max(document.seconds(element, "Waarde", place), guaranteed))
            if timed.setdefault((ending, starting), time) != time:
                raise document.error(place, "this conflict is given twice, with two times")
    _require_complete(document, timed | untimed, unfinished)
    conflicts = Conflicts(document, timed, syncs)
    for (ending, starting), least in untimed.items():
        conflicts.keep_apart(ending, starting, least)
    return conflicts


def with_relations(
    junction: Intersection, syncs: Sequence[Synchronisation], conflicts: Conflicts, modules: Modules
) -> tuple[Intersection, list[str]]:
    """The junction with its intergreens and relations, and notes. Adds to ``conflicts`` where it must."""
    partial = [sync for sync in syncs if sync.partial]
    apart = [sync for sync in partial if _kept_apart(sync, modules)]
    junction, parted = _with_partial_conflicts(junction, partial, apart, conflicts)
    unchecked = []
    for sync in (sync for sync in syncs if not (sync.partial or sync.switched_off)):
        if not sync.relations:
            unchecked.append(f"The {sync} has no times, so it is neither kept nor checked.")
        elif extended := with_added_relations(junction, sync.relations):
            junction = extended
        else:
            rules = ", ".join(map(str, sync.relations))
            unchecked.append(f"The {sync} ({rules}) contradicts a conflict or another relation.")

    def pairs(chosen: Sequence[Synchronisation]) -> list[str]:
        return [f"{sync.first} and {sync.second}" for sync in chosen]

    return replace(junction, unchecked_rules=tuple(unchecked)), [
        *relations_note(junction),
        *listing(
            "These partial conflicts are kept safe by their relations alone. The delay of giving way is not "
            "counted",
            pairs([sync for sync in partial if sync not in parted]),
        ),
        *listing("The modules keep these partial conflicts apart, and so does every plan", pairs(apart)),
        *listing(
            "No relation can keep these partial conflicts safe, so they are never green together",
            pairs([sync for sync in parted if sync not in apart]),
        ),
        *listing("Left out, as they are switched off", [str(sync) for sync in syncs if sync.switched_off]),
        *unchecked,
    ]


def _clearance(document: Document, ending: str, starting: str, seconds: float) -> Relation:
    return Relation(starting, "start", ending, "end", document.intergreen(ending, seconds))


def _head_start(document: Document, element: Element, first: str, second: str, place: str) -> Synchronisation:
    seconds = document.seconds(element, "VoorstartTijd", place)
    clearance = document.seconds(element, "VoorstartOntruimingstijd", place)
    relations = [
        Relation(second, "start", first, "start", seconds),
        _clearance(document, second, first, clearance),
    ]
    return Synchronisation("Voorstart", first, second, relations, seconds, partial=True)


def _late_release(
    document: Document, element: Element, first: str, second: str, place: str
) -> Synchronisation:
    seconds = document.seconds(element, "LateReleaseTijd", place, default=0)
    clearance = document.seconds(element, "LateReleaseOntruimingstijd", place, default=0)
    relations = [
        Relation(first, "start", second, "start", most=seconds),
        _clearance(document, second, first, clearance),
    ]
    return Synchronisation("LateRelease", first, second, relations, partial=True)


def _same_start(document: Document, element: Element, first: str, second: str, place: str) -> Synchronisation:
    relations = [Relation(second, "start", first, "start", 0, 0)]
    if not document.flag(element, "DeelConflict", place):
        off = text_of(element, "Schakelbaar") == "SchUit"
        return Synchronisation("Gelijkstart", first, second, relations, switched_off=off)
    for ending, starting, tag in ((first, second, "FaseVan"), (second, first, "FaseNaar")):
        clearance = document.seconds(element, f"GelijkstartOntruimingstijd{tag}", place)
        relations.append(_clearance(document, ending, starting, clearance))
    return Synchronisation("Gelijkstart", first, second, relations, partial=True)


def _follow_on(document: Document, element: Element, first: str, second: str, place: str) -> Synchronisation:
    feeder, longest = document.flows[first], 0.0
    # Fixed green ends within the minimum green, and a detector restarts its time until the amber ends.
    delays = {
        "VastGroen": feeder.min_green,
        "VastGroenDetectie": feeder.min_green,
        "EindeGroenDetectie": feeder.amber,
    }
    held: dict[Event, float] = {}
    for time in element.findall("Tijden/*"):
        type_ = text_of(time, "Type") or text_of(element, "Type")
        if (event := _COUNTED_FROM.get(type_.removesuffix("Detectie"))) is None:
            raise document.error(place, unknown("Type", type_, tuple(_COUNTED_FROM)))
        seconds = document.seconds(time, "Waarde", place)
        held[event] = max(held.get(event, 0), round(seconds + delays.get(type_, 0), 1))
        longest = max(longest, seconds)
    relations = [Relation(second, "end", first, event, seconds) for event, seconds in held.items()]
    if held and text_of(element, "MaximaleVoorstart"):
        most = document.seconds(element, "MaximaleVoorstart", place)
        relations.append(Relation(second, "start", first, "start", most=most))
    return Synchronisation("Naloop", first, second, relations, longest)


def _require_complete(document: Document, given: Mapping[Pair, float], unfinished: list[Pair]) -> None:
    lacking = [*unfinished, *((starting, ending) for ending, starting in given)]
    problems = [
        Problem("this conflict has no time; fill it in in TLCGen", f"Conflicten, {show(a)} to {show(b)}")
        for a, b in dict.fromkeys(lacking)
        if (a, b) not in given
    ]
    if problems:
        raise InputError(problems, document.source)
    if not given and len(document.flows) > 1:
        raise document.error("Conflicten", "the file lists no conflicts; fill in the matrix in TLCGen")


def _kept_apart(sync: Synchronisation, modules: Modules) -> bool:
    first, second = (
        {k for k, module in enumerate(modules) if group in module} for group in (sync.first, sync.second)
    )
    return bool(first and second) and first.isdisjoint(second)


def _with_partial_conflicts(
    bare: Intersection,
    syncs: Sequence[Synchronisation],
    apart: Sequence[Synchronisation],
    conflicts: Conflicts,
) -> tuple[Intersection, list[Synchronisation]]:
    """The junction with those that can be kept, and the others. A new conflict may undo earlier ones."""
    parted: list[Synchronisation] = []
    failed = list(apart)
    while True:
        for sync in failed:
            _make_full_conflict(bare, sync, conflicts)
        parted += failed
        junction, failed = replace(bare, intergreens=dict(conflicts.intergreens)), []
        for sync in (sync for sync in syncs if sync not in parted):
            if extended := with_added_relations(junction, sync.relations):
                junction = extended
            else:
                failed.append(sync)
        if not failed:
            return junction, parted


def _make_full_conflict(junction: Intersection, sync: Synchronisation, conflicts: Conflicts) -> None:
    """Make a partial conflict a full one, whose intergreens cover its clearances and its head start."""
    least = {(r.after, r.flow): r.least or 0 for r in sync.relations if not r.overlaps}
    head_start = sync.seconds - junction.flows[junction.ids.index(sync.first)].min_green
    conflicts.keep_apart(sync.first, sync.second, least.get((sync.first, sync.second), head_start))
    conflicts.keep_apart(sync.second, sync.first, least[sync.second, sync.first])
