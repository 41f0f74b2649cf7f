"""A row for each flow, with its fields and its intergreens, on one sheet or on two.

A matrix is found by its shape, and the words around it say whether it holds intergreens.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from optimizer.core import validation
from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import Fault, closest, show, unknown
from optimizer.core.intersection import MAX_FLOWS, Flow, Intersection
from optimizer.core.validation import NO_DEMAND
from optimizer.formats.tables import accounting, headings, numbers
from optimizer.formats.tables.counts import (
    columns_of,
    demand_columns,
    demand_notes,
    names,
    placed_in,
    read_demand,
)
from optimizer.formats.tables.grid import Cell, Row, Sheet
from optimizer.formats.tables.table import HEADING_ROWS, NAMING, Table, plain_id, require_hourly, table_under

_NOTHING = ("", "-", "–", "—", "--")
_CROSS = ("x", "×")
_KIND_WORDS = {
    "car": "vehicle|auto|kfz|voiture",
    "bike": "bicycle|cycle|rad|fahrrad|fiets|vélo",
    "pedestrian": "ped|fussgänger|voetganger|piéton",
    "transit": "bus|tram|öpnv|ov",
}
_KINDS = {word: kind for kind, known in _KIND_WORDS.items() for word in known.split("|")}

Pairs = dict[tuple[str, str], Cell]

_LABEL_COLUMNS = 5
_STARTING = re.compile(r"\b(?:to|starting|entering|gaining|einfahr\w*|beginnend\w*|nach|naar|oprijd\w*)\b")
_ENDING = re.compile(r"\b(?:from|ending|clearing|losing|räumend\w*|endend\w*|von|van|afrijd\w*)\b")
_INTERGREEN = re.compile(r"inter ?green|zwischenzeit|intergroen|interverts?")
_CLEARANCE = re.compile(r"clearance|\ball ?red|ontruiming|räumzeit|dégagement")


class Square(NamedTuple):
    """The same ``ids`` along the sheet's ``row`` and down the ``column`` before them."""

    row: int
    column: int
    ids: list[str]


def match_id(text: str, ids: Collection[str]) -> str | None:
    """The id that a text names: exactly, or else as the only one that differs just in letter case."""
    if (text := plain_id(text)) in ids:
        return text
    alike = [id_ for id_ in ids if id_.casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else None


def flow_ids(table: Table) -> set[str]:
    """The names in a table's rows, without checking them."""
    column = table.column(*NAMING)
    rows = table.rows[: MAX_FLOWS + 1]
    return set() if column is None else {plain_id(row[column].text) for row in rows} - {""}


def has_matrix(table: Table) -> bool:
    """Whether any column is headed by one of the table's own rows."""
    ids = flow_ids(table)
    return any(match_id(cell.text, ids) for cell in table.heading)


def find_matrix(sheet: Sheet, ids: Collection[str], decimal: str | None) -> Table | None:
    """The matrix on a sheet of its own: these ids along a row, and down the column before them."""
    for index, row in enumerate(sheet.rows[:HEADING_ROWS]):
        named = [cell.column for cell in row if cell.text and match_id(cell.text, ids)]
        if len(set(named)) < max(2, len(ids) // 2):
            continue
        below = sheet.rows[index + 1 : index + 1 + MAX_FLOWS]
        for column in range(named[0]):
            if sum(bool(match_id(other[column].text, ids)) for other in below) > 1:
                check_direction(sheet, index, column)
                heading = [cell._replace(text="id") if cell.column == column else cell for cell in row]
                return table_under(sheet, index, heading, decimal)
    return None


def read_matrix(name: str, table: Table, matrix: Table | None) -> Intersection:
    """The junction of a table of flows. ``matrix`` holds the intergreens if the table itself does not."""
    if len(table.rows) > MAX_FLOWS:
        raise InputError(f"{len(table.rows):,} flows are more than the limit of {MAX_FLOWS}")
    cells = names(table)
    ids = _distinct(cells)
    periods = demand_columns(table)
    fields = {field: table.column(field) for field in ("kind", "yields_to", *numbers.FIELDS)}
    flows = [
        Flow(cell.text, read_demand(table, row, cell, periods), **_fields(table, row, fields, ids))
        for cell, row in zip(cells, table.rows, strict=True)
    ]
    used = {table.column(*NAMING), table.column("junction"), *columns_of(periods), *fields.values()}
    pairs, notes = _pairs(table, ids, used) if matrix is None else (None, _unread(table, used, ids))
    if matrix is not None:
        pairs, more = _pairs(matrix, ids, {matrix.column("id")})
        notes += more
    notes += demand_notes(table, periods) if periods else [NO_DEMAND]
    if periods:
        notes += accounting.check_totals(table, placed_in(periods), used, timed=False)
    intergreens = None if pairs is None else _times(pairs, matrix or table)
    if intergreens is not None:
        _check_meaning(matrix or table, intergreens.values())
    junction = Intersection(name, flows, intergreens, notes=tuple(notes))
    faults = validation.junction_faults(junction, [])
    if problems := [Problem(fault.advised(), _place(fault, table, fields, pairs or {})) for fault in faults]:
        raise InputError(problems)
    return junction


def find_square(sheet: Sheet) -> Square | None:
    """The first matrix on a sheet, whatever its ids."""
    for index, row in enumerate(sheet.rows[: HEADING_ROWS + MAX_FLOWS]):
        for column in range(min(len(row), _LABEL_COLUMNS)):
            ids = [plain_id(cell.text) for cell in row[column + 1 :] if cell.text]
            below = [plain_id(other[column].text) for other in sheet.rows[index + 1 : index + 1 + len(ids)]]
            if len(set(ids)) == len(ids) > 1 and sorted(ids) == sorted(below):
                return Square(index, column, ids)
    return None


def check_direction(sheet: Sheet, index: int, column: int) -> None:
    """Refuse a matrix whose labels say that its rows are the flows that start."""
    corner = sheet.rows[index][column]
    starting, ending = (side.search(headings.words(corner.text)) for side in (_STARTING, _ENDING))
    wrong = [corner] if starting and ending and starting.start() < ending.start() else []
    beside = [cell for row in sheet.rows[index + 1 : index + 1 + MAX_FLOWS] for cell in row[:column]]
    above = sheet.rows[index - 1][column + 1 :] if index else []
    wrong += _saying(beside, _STARTING, _ENDING) + _saying(above, _ENDING, _STARTING)
    if wrong:
        raise wrong[0].error(
            "the matrix must run from the row's flow, whose green ends, to the column's: transpose it"
        )


def _check_meaning(table: Table, times: Collection[float]) -> None:
    """Refuse a matrix whose titles say that it holds something shorter than intergreens."""
    place = table.heading[0]
    above = [row for row in table.sheet.rows[:HEADING_ROWS] if row[0].row <= place.row]
    nearest = headings.words(" ".join([table.sheet.name, *(cell.text for cell in above[-1])]))
    further = headings.words(" ".join(cell.text for row in above[:-1] for cell in row))
    title = nearest if _CLEARANCE.search(nearest) else f"{nearest} {further}"
    if _INTERGREEN.search(title):
        return
    if _CLEARANCE.search(title):
        raise place.error(
            "a matrix holds intergreens, which include the amber, and clearance times may not: "
            'add the amber if it is missing, and call the matrix "intergreen"'
        )
    if re.search("conflict|konflikt|conflit", title) and set(times) in ({1}, {0, 1}):
        raise place.error("this matrix only marks conflicts with 1: give the intergreen of each, in seconds")


def _distinct(cells: Sequence[Cell]) -> tuple[str, ...]:
    first: dict[str, Cell] = {}
    for cell in cells:
        if first.setdefault(cell.text, cell) is not cell:
            raise cell.error(f"repeated id {show(cell.text)}; row {first[cell.text].row + 1} has it too")
    return tuple(first)


def _fields(table: Table, row: Row, columns: Mapping[str, int | None], ids: Sequence[str]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for field, column in columns.items():
        if column is None or (cell := row[column]).text in _NOTHING:
            continue
        if field == "kind":
            given[field] = _KINDS.get(kind := headings.words(cell.text), kind)
        elif field == "yields_to":
            rivals = [cell.text] if cell.text in ids else re.split(r" ?[,;+] ?| ", cell.text)
            given[field] = [match_id(rival, ids) or rival for rival in rivals]
        else:
            given[field] = table.numbers.read(cell, field, numbers.FIELDS[field])
    return given


def _unread(table: Table, used: Collection[int | None], ids: tuple[str, ...]) -> list[str]:
    """Notes on the other columns. One of numbers may be a misspelt time or a flow with no row: an error."""
    unread = table.others(used)
    for cell in unread:
        if headings.role(cell.text) or not table.has_numbers(cell.column):
            continue
        require_hourly([cell])
        meant = closest(cell.text, (*ids, *numbers.FIELDS))
        advice = f"did you mean {show(meant)}?" if meant else 'give it a row, or head it "note"'
        raise cell.error(f"the column {show(cell.text)} is neither a field nor a flow with a row; {advice}")
    return table.notes(unread)


def _pairs(table: Table, ids: tuple[str, ...], used: set[int | None]) -> tuple[Pairs | None, list[str]]:
    """The cell of each ordered pair of flows, or ``None`` if the table has no such columns."""
    columns = [
        cell._replace(text=id_)
        for cell in table.heading
        if cell.column not in used and (id_ := match_id(cell.text, ids))
    ]
    _distinct(columns)
    notes = _unread(table, used | {cell.column for cell in columns}, ids)
    if not columns:
        return None, notes
    rows = [cell._replace(text=match_id(cell.text, ids) or cell.text) for cell in names(table)]
    _distinct(rows)
    for cell in rows:
        if cell.text not in ids:
            raise cell.error(unknown("flow id", cell.text, ids))
    for side, cells in (("column", columns), ("row", rows)):
        if missing := [show(id_) for id_ in ids if id_ not in {cell.text for cell in cells}]:
            raise cells[-1].error(f"the matrix has no {side} for {', '.join(missing)}")
    by_id = {cell.text: cell.column for cell in columns}
    named_rows = zip(rows, table.rows, strict=True)
    return {(name.text, id_): row[by_id[id_]] for name, row in named_rows for id_ in ids}, notes


def _times(pairs: Pairs, table: Table) -> dict[tuple[str, str], float]:
    times = {}
    problems: list[Problem] = []
    for (ending, starting), cell in pairs.items():
        text, what = cell.text.casefold(), f"the intergreen from {show(ending)} to {show(starting)}"
        if text in _NOTHING or (ending == starting and text in _CROSS):
            continue
        try:
            if text in _CROSS:
                raise cell.error(f"{what} is marked as a conflict, but lacks its time")
            if ending == starting and text == "0":
                raise cell.error("0 is a conflict: leave the diagonal, and every pair that has none, blank")
            times[ending, starting] = table.numbers.read(cell, what, numbers.TIME)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return times


def _place(fault: Fault, table: Table, columns: Mapping[str, int | None], pairs: Pairs) -> str:
    match fault.path:
        case ("flows", int(index), *field):
            column = columns.get(str(field[0])) if field else None
            cell = names(table)[index] if column is None else table.rows[index][column]
            return ", ".join([cell.place, *map(str, field)])
        case ("intergreen", str(ending), str(starting)):
            return pairs[ending, starting].place
    return ""


def _saying(cells: Row, this: re.Pattern[str], not_that: re.Pattern[str]) -> list[Cell]:
    words = {cell: headings.words(cell.text) for cell in cells if cell.text}
    return [cell for cell, text in words.items() if this.match(text) and not not_that.search(text)]
