"""Finding a matrix by its shape, and whether the words around it say that it holds intergreens."""

import re
from collections.abc import Collection
from typing import NamedTuple

from optimizer.core.intersection import MAX_FLOWS
from optimizer.formats.tables import headings
from optimizer.formats.tables.grid import Cell, Row, Sheet
from optimizer.formats.tables.table import HEADING_ROWS, Table, plain_id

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


def check_meaning(table: Table, times: Collection[float]) -> None:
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


def _saying(cells: Row, this: re.Pattern[str], not_that: re.Pattern[str]) -> list[Cell]:
    words = {cell: headings.words(cell.text) for cell in cells if cell.text}
    return [cell for cell, text in words.items() if this.match(text) and not not_that.search(text)]
