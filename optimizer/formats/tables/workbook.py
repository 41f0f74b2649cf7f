"""XLSX, XLS and ODS files."""

import datetime
import io

from python_calamine import CalamineSheet, CalamineWorkbook, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import unknown
from optimizer.formats.common.sniffing import ZIP
from optimizer.formats.registry import READABLE
from optimizer.formats.tables import archive, biff
from optimizer.formats.tables.grid import (
    MAX_CELLS,
    MAX_ROWS,
    TOO_MANY_CELLS,
    TOO_MANY_ROWS,
    Cell,
    Sheet,
    tidy,
)

_UNREADABLE = (
    "this is not a text file, nor a workbook that can be read: it is damaged, locked with a password or of "
    f"another kind. Save it as XLSX or CSV. {READABLE}"
)


def read_sheets(data: bytes, wanted: str | None) -> list[Sheet]:
    """The visible sheets, or the one that is wanted."""
    try:
        data, marks = archive.inspect(data) if data.startswith(ZIP) else (data, {})
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if not data.startswith(ZIP):
            marks = dict(
                zip((sheet.name for sheet in _worksheets(book)), biff.broken_cells(data), strict=False)
            )
        sheets, cells = [], 0
        for name in _names(book, wanted):
            sheet = book.get_sheet_by_name(name)
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
            if cells > MAX_CELLS:
                raise InputError(TOO_MANY_CELLS)
            sheets.append(_sheet(sheet, marks.get(name, {})))
        return sheets
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine is not an Exception
        raise InputError(_UNREADABLE) from None


def _worksheets(book: CalamineWorkbook) -> list[SheetMetadata]:
    return [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]


def _names(book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = _worksheets(book)
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = tuple(sheet.name for sheet in sheets)
    if matching := [name for name in names if tidy(name).casefold() == tidy(wanted).casefold()]:
        return matching
    raise InputError([Problem(unknown("sheet", wanted, names), "--sheet")])


def _sheet(sheet: CalamineSheet, marks: archive.Marks) -> Sheet:
    if sheet.height > MAX_ROWS:
        raise InputError(TOO_MANY_ROWS)
    values: dict[tuple[int, int], object] = {
        (row, column): value
        for row, line in enumerate(sheet.to_python(skip_empty_area=False))
        for column, value in enumerate(line)
        if value != ""
    }
    values.update(marks)
    name = tidy(sheet.name)
    columns = range(max((column + 1 for _, column in values), default=0))
    rows = [
        [_cell(values.get((row, column), ""), row, column, name) for column in columns]
        for row in sorted({row for row, _ in values})
    ]
    return Sheet([row for row in rows if any(cell.text for cell in row)], name)


def _cell(value: object, row: int, column: int, sheet: str) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Cell(f"{value:.15g}", row, column, sheet, stored=True)
    if isinstance(value, datetime.timedelta):
        minutes = round(value.total_seconds() / 60)
        value = f"{minutes // 60}:{minutes % 60:02}"
    return Cell(tidy(str(value)), row, column, sheet)
