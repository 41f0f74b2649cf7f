"""A look inside XLSX and ODS files, for what calamine would hide or could not survive.

It reads a formula with no stored value, and an error such as #REF!, as a blank, which in a matrix means
"no conflict". It also allocates the whole rectangle that a sheet spans.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from optimizer.core.errors import InputError
from optimizer.formats.common import text
from optimizer.formats.tables.grid import MAX_CELLS, TOO_MANY_CELLS

MAX_UNPACKED = 50_000_000
NO_VALUE = "#NO VALUE"

Marks = dict[tuple[int, int], str]  # by row and column, the text that stands in for a cell's value


def inspect(data: bytes) -> tuple[bytes, dict[str, Marks]]:
    """The workbook packed afresh, so that its stated sizes are true, and each sheet's broken cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise InputError(f"unpacked, the workbook is larger than the limit of {MAX_UNPACKED / 1e6:g} MB")
        parts = {}
        for member in archive.infolist():
            with archive.open(member) as part:
                parts[member.filename.replace("\\", "/")] = part.read(member.file_size)
    marks = dict(_ods_sheets(parts) if "content.xml" in parts else _xlsx_sheets(parts))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue(), marks


def _parse(part: bytes) -> Element:
    if b"<!DOCTYPE" in part or "<!DOCTYPE" in text.head(part):
        raise InputError("the workbook declares XML entities, which no spreadsheet program writes")
    return ElementTree.fromstring(part)


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _check_span(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(TOO_MANY_CELLS)


def _xlsx_sheets(parts: dict[str, bytes]) -> Iterator[tuple[str, Marks]]:
    book = _parse(parts["xl/workbook.xml"])
    targets = {link.get("Id"): link.get("Target", "") for link in _parse(parts["xl/_rels/workbook.xml.rels"])}
    # Libraries that cannot calculate store 0 for each formula and ask for a calculation on opening.
    uncalculated = any(part.get("fullCalcOnLoad") in ("1", "true") for part in book.iterfind("{*}calcPr"))
    for sheet in map(_attributes, book.iterfind("{*}sheets/{*}sheet")):
        path = str(PurePosixPath("xl", targets[sheet["id"]])).lstrip("/")
        yield sheet["name"], _xlsx_marks(_parse(parts[path]), uncalculated)


def _xlsx_marks(sheet: Element, uncalculated: bool) -> Marks:
    marks: Marks = {}
    row = height = width = 0
    for line in sheet.iterfind("{*}sheetData/{*}row"):
        row, column = int(line.get("r", row + 1)), 0
        for cell in line:
            column += 1
            if address := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "").upper()):
                row = int(address[2])
                column = sum(26**k * (ord(letter) - 64) for k, letter in enumerate(reversed(address[1])))
            if len(cell):
                height, width = max(height, row), max(width, column)
            value = cell.findtext("{*}v")
            absent = value is None or (not value and cell.get("t") != "str")
            if cell.get("t") == "e":
                marks[row - 1, column - 1] = value or NO_VALUE
            elif cell.find("{*}f") is not None and (absent or (uncalculated and value == "0")):
                marks[row - 1, column - 1] = NO_VALUE
    _check_span(height, width)
    return marks


def _ods_sheets(parts: dict[str, bytes]) -> Iterator[tuple[str, Marks]]:
    for sheet in _parse(parts["content.xml"]).iterfind(".//{*}table"):
        yield _attributes(sheet).get("name", ""), _ods_marks(sheet)


def _ods_marks(sheet: Element) -> Marks:
    marks: Marks = {}
    row = width = 0
    for line in sheet.iterfind(".//{*}table-row"):
        rows = range(row, row + int(_attributes(line).get("number-rows-repeated", 1)))
        column = 0
        for cell in line:
            given = _attributes(cell)
            columns = range(column, column + int(given.get("number-columns-repeated", 1)))
            if len(cell) or given.keys() & {"value-type", "formula", "value"}:
                width = max(width, columns.stop)
                _check_span(rows.stop, width)
            shown = "".join(cell.itertext()).strip()
            valued = shown or any(name.endswith("value") for name in given)
            if "error" in cell.attrib.values() or ("formula" in given and not valued):
                marks |= {(r, c): shown or NO_VALUE for r in rows for c in columns}
            column = columns.stop
        row = rows.stop
    return marks
