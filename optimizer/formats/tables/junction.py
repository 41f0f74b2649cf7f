"""The junction that a table's counts imply."""

from dataclasses import replace

from optimizer.core.faults import show
from optimizer.core.intersection import Intersection
from optimizer.formats.common.inputs import ReadOptions
from optimizer.formats.tables import movements
from optimizer.formats.tables.counts import Counted, Counts

_HINT = "; crossings and cycle tracks need a layout file"
_ORDER = ("NB", "SB", "EB", "WB", "NE", "NW", "SE", "SW")
_TURNS = ("U", "hard left", "L", "bear left", "T", "bear right", "R", "hard right")


def _rank(code: str) -> tuple[int, int]:
    """One order whatever the table's, since a search's result can depend on the order of the flows."""
    return _ORDER.index(code[:2]), _TURNS.index(code[2:].strip())


def counted_junction(name: str, counts: Counts, options: ReadOptions, source: str) -> Intersection:
    """The junction that these movements imply."""
    from optimizer.layout.counted import Count, from_counts  # shapely is slow to load

    entries: dict[str, Counted] = {}
    for entry in counts.entries:
        cell = entry.name
        if (code := movements.code(cell, options.compass)) is None:
            cause = f'is not a movement such as NBL or "Northbound left"{_HINT}'
            raise cell.error(f"{show(cell.text)} ({entry.most:g} an hour) {cause}")
        if (first := entries.setdefault(code, entry)) is not entry:
            raise cell.error(f"the movement {code} is given twice; {first.name.place} has it too")
    by_code = {
        code: Count(entry.demand, entry.lanes, entry.saturation)
        for code, entry in sorted(entries.items(), key=lambda item: _rank(item[0]))
    }
    junction = from_counts(
        name,
        by_code,
        drive=options.drive,
        rules=options.rules,
        permitted=options.permitted,
        source=source,
    )
    return replace(junction, notes=(*counts.notes, *junction.notes))
