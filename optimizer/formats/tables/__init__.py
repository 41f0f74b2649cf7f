"""Tables in CSV, XLSX, XLS and ODS: flows with a matrix, turning counts, and interval counts."""

import re
from dataclasses import replace
from functools import partial

from optimizer.core.errors import naming
from optimizer.core.faults import show
from optimizer.core.intersection import Intersection
from optimizer.formats.common import sniffing, text
from optimizer.formats.common.inputs import COUNT_OPTIONS, TABLE_OPTIONS, Builders, InputFile, ReadOptions
from optimizer.formats.tables import matrix, movements
from optimizer.formats.tables.contents import Found, tables_in
from optimizer.formats.tables.counts import Counted, Counts, read_rows
from optimizer.formats.tables.intervals import is_intervals, read_intervals

NAME = "a table"
OPTIONS = TABLE_OPTIONS + COUNT_OPTIONS

_TOML_LINE = re.compile(r"""^[ \t]*[\w"'.-]+[ \t]*=""", re.MULTILINE)

_HINT = "; crossings and cycle tracks need a layout file"
_ORDER = ("NB", "SB", "EB", "WB", "NE", "NW", "SE", "SW")
_TURNS = ("U", "hard left", "L", "bear left", "T", "bear right", "R", "hard right")


def recognises(file: InputFile) -> bool:
    """A workbook, or text with separators that does not look like TOML. The name decides only in doubt."""
    name = file.name.lower().removesuffix(".gz")
    if sniffing.family(file.data) == "workbook" or name.endswith((".csv", ".tsv")):
        return True
    start = text.head(file.data)
    lines = sum(bool(re.search(r"\w.*[,;\t|]", line[:200])) for line in start.split("\n") if line[:1] != "#")
    return lines > 1 and not _TOML_LINE.search(start.removeprefix("sep="))


def junctions(file: InputFile, options: ReadOptions) -> Builders:
    """One junction for each id in a junction column, or for each sheet of counts."""
    with naming(file.name):
        found = tables_in(file, options)
    builders = {}
    for id_, table in found.items():
        name = f"{file.stem} {id_}" if len(found) > 1 else file.stem
        builders[id_ or name] = partial(_junction, name, table, file.name, options)
    return builders


def _junction(name: str, found: Found, source: str, options: ReadOptions) -> Intersection:
    table = found.table
    with naming(source):
        used = found.options() | ({"compass"} if options.demand else set())
        if is_intervals(table):
            options.refuse_unused({*used, *COUNT_OPTIONS}, "this table of interval counts", source)
            counts = read_intervals(table, lambda cell: movements.parse(cell.text), options.peaks)
            junction = _counted_junction(name, counts, options, source)
        elif _is_turning(found):
            options.refuse_unused({*used, *COUNT_OPTIONS}, "this table of hourly counts", source)
            junction = _counted_junction(name, read_rows(table), options, source)
        else:
            options.refuse_unused(used, "this table of flows", source)
            junction = matrix.read_matrix(name, table, found.intergreens)
    return replace(junction, notes=found.notes + junction.notes)


def _is_turning(found: Found) -> bool:
    if found.intergreens is not None or matrix.has_matrix(found.table):
        return False
    return found.table.column("movement") is not None or any(
        map(movements.parse, matrix.flow_ids(found.table))
    )


def _rank(code: str) -> tuple[int, int]:
    """One order whatever the table's, since a search's result can depend on the order of the flows."""
    return _ORDER.index(code[:2]), _TURNS.index(code[2:].strip())


def _counted_junction(name: str, counts: Counts, options: ReadOptions, source: str) -> Intersection:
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
