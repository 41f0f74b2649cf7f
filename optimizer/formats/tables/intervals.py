"""Counts with a column for each movement and a row for each interval, and their peak hours."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import listed, show
from optimizer.formats.tables import accounting, headings, movements, numbers, survey
from optimizer.formats.tables.counts import Counted, Counts, says_hours, share_of_hour
from optimizer.formats.tables.dates import (
    DAY,
    Moment,
    afternoon_from,
    clock,
    day_numbers,
    read_moments,
    written,
)
from optimizer.formats.tables.grid import Cell, Row
from optimizer.formats.tables.table import NAMING, Table, count_movements

_NO_DATA = ("*", "n/a", "na")
_BLANK = ("", "-", "–", "—")

_NAMED = {"am": "0-12", "midday": "10-15", "pm": "12-24"}
_WINDOW = re.compile(r"(\d\d?)(?::?([0-5]\d))?-(\d\d?)(?::?([0-5]\d))?")


class Interval(NamedTuple):
    """Each column's count, and the date as the file writes it."""

    counts: Sequence[float]
    date: str


class Window(NamedTuple):
    """The part of each day, in minutes, that a peak hour must lie in."""

    start: int
    length: int

    def holds(self, hour: int) -> bool:
        """Whether the hour that starts at this minute is inside."""
        return (hour - self.start) % DAY + 60 <= self.length


def is_intervals(table: Table) -> bool:
    """Whether the rows are times rather than flows."""
    wide = count_movements(table.heading) > 1
    named = table.column(*NAMING) is not None and not wide and table.column("movement", "demand") is not None
    return not named and table.column("time", "end", "date") is not None


def read_intervals(table: Table, wanted: Callable[[Cell], object], peaks: str | None) -> Counts:
    """The peak hour's volume, or each period's, of the columns whose headings are ``wanted``."""
    labels = {table.column(role) for role in ("time", "end", "date", "junction")}
    others = [
        cell for cell in table.others(labels) if not all(_lacks(row[cell.column]) for row in table.rows)
    ]
    columns = [cell for cell in others if wanted(cell)]
    by_class = _by_class(table, wanted, columns)
    columns += by_class
    if not columns:
        found = listed([cell.text for cell in others]) or "none"
        raise table.heading[0].error(
            f"no column counts a known movement or flow; those with data are {found}. "
            'Name movements like NBL, or put "Northbound" over "Left"'
        )
    placed = {cell.column: cell.text for cell in columns}
    notes: list[str] = []
    if len({cell.text for cell in by_class}) < len(by_class):
        notes.append(
            headings.ADDED_CLASSES.format(listed([table.heading[cell.column].text for cell in by_class]))
        )
    starts, dates, step = _timeline(table, notes)
    share = share_of_hour(table, placed, step, notes)
    overlap = any(0 < later - earlier < step for earlier, later in pairwise(starts))
    summable = share == 1 and not overlap  # a row of totals is not the sum of rates or of rolling hours
    notes += accounting.settle(table if summable else replace(table, sums=()), placed, labels, timed=True)
    series: dict[int, Interval] = {}
    gaps = []
    for start, date, row in zip(starts, dates, table.rows, strict=True):
        if (counts := _counts(table, row, columns)) is None:
            gaps.append(clock(start))
            continue
        interval = Interval(counts if share == 1 else [count * share for count in counts], date)
        if series.setdefault(start, interval).counts != interval.counts:
            raise row[0].error(f"the interval at {clock(start)} is given twice, with different counts")
    if gaps:
        notes.append(f"Intervals that lack data are in no peak hour: {listed(gaps)}.")
    parts = _parts(columns, by_class)
    whole = survey.Series(
        [survey.Tally("vehicles", movements.code(name, "from") or name.text) for name in parts],
        [
            survey.Interval(start, its.date, [_sum(its.counts, own) for own in parts.values()])
            for start, its in sorted(series.items())
        ],
        step,
    )
    if peaks is None:
        volumes, note = _peak_hour(series, step)
        return Counts(
            [Counted(name, _sum(volumes, own)) for name, own in parts.items()], [note, *notes], whole
        )
    hours = {name: _peak_hour(series, step, name, window) for name, window in _parse_windows(peaks).items()}
    entries = [
        Counted(name, {period: _sum(volumes, own) for period, (volumes, _) in hours.items()})
        for name, own in parts.items()
    ]
    return Counts(entries, [note for _, note in hours.values()] + notes, whole)


def _parse_windows(text: str) -> dict[str, Window]:
    """The periods of --peaks, such as ``am,pm`` or ``am=7-10,evening=18:30-22``."""
    windows = {}
    for entry in text.split(","):
        name, _, span = (part.strip() for part in entry.partition("="))
        match = _WINDOW.fullmatch((span or _NAMED.get(name.lower(), name)).replace(" ", ""))
        if not match or not name or name in windows or max(int(match[1]), int(match[3])) > 24:
            cause = f"cannot read {show(entry)}: give am, midday, pm or NAME=07:00-10:00, each name once"
            raise InputError([Problem(cause, "--peaks")])
        start, end = (int(match[k]) * 60 + int(match[k + 1] or 0) for k in (1, 3))
        windows[name] = Window(start, (end - start) % DAY or DAY)
    return windows


def _peak_hour(
    series: Mapping[int, Interval], step: int, period: str = "", window: Window | None = None
) -> tuple[list[float], str]:
    """Each column's volume in the busiest unbroken hour, the earliest of equals, and a note about it."""
    totals = {start: sum(interval.counts) for start, interval in series.items()}
    hours = [
        range(start, start + 60, step) for start in sorted(series) if window is None or window.holds(start)
    ]
    whole = [hour for hour in hours if all(start in series for start in hour)]
    if not whole:
        where = f" in the period {show(period)}" if period else ""
        raise InputError(f"the {step}-minute counts cover no whole hour without a gap{where}")
    hour = max(whole, key=lambda hour: sum(totals[start] for start in hour))
    volumes = [sum(column) for column in zip(*(series[start].counts for start in hour), strict=True)]
    day = f" on {date}" if (date := series[hour.start].date) else ""
    note = (
        f"The {period + ' ' if period else ''}peak hour is {clock(hour.start)} to {clock(hour.stop)}{day}, "
        f"with {sum(volumes):,.0f} vehicles. {_factor([totals[start] for start in hour], step)}"
    )
    busier = [
        start
        for start in sorted(totals.keys() - {start for hour in whole for start in hour})
        if totals[start] > max(map(totals.__getitem__, hour)) and (window is None or window.holds(start))
    ]
    if busier:
        note += f" The interval at {clock(busier[0])} is busier than any of these, but is in no whole hour."
    return volumes, note


def _by_class(table: Table, wanted: Callable[[Cell], object], whole: list[Cell]) -> list[Cell]:
    """For what has no column to itself, those of its vehicle classes or else of its total, under its name."""
    found: dict[str, dict[str, Cell]] = {}
    counted = {wanted(cell) for cell in whole}
    for cell in table.heading:
        name, kind = headings.split_class(cell.text)
        renamed = cell._replace(text=name)
        if not kind or cell in whole or not wanted(renamed) or wanted(renamed) in counted:
            continue
        if table.has_numbers(cell.column):
            first = found.setdefault(name, {}).setdefault(kind, renamed)
            if first is not renamed and kind != headings.ALL_VEHICLES:
                raise cell.error(f"{show(cell.text)} is given twice; {first.place} has it too")
    return [
        cell
        for kinds in found.values()
        for kind, cell in kinds.items()
        if kind != headings.ALL_VEHICLES or len(kinds) == 1
    ]


def _parts(columns: list[Cell], by_class: list[Cell]) -> dict[Cell, list[int]]:
    """The positions in ``columns`` that add up to each count."""
    first = {cell.text: cell for cell in reversed(by_class)}
    parts: dict[Cell, list[int]] = {}
    for position, cell in enumerate(columns):
        parts.setdefault(first.get(cell.text, cell), []).append(position)
    return parts


def _sum(volumes: Sequence[float], positions: list[int]) -> float:
    return round(sum(volumes[position] for position in positions), 6)


def _lacks(cell: Cell) -> bool:
    return cell.text.casefold() in _NO_DATA + _BLANK


def _counts(table: Table, row: Row, columns: list[Cell]) -> list[float] | None:
    """A row's counts, or ``None`` if any is unknown."""
    cells = [row[column.column] for column in columns]
    if all(map(_lacks, cells)):
        return None
    counts = []
    for column, cell in zip(columns, cells, strict=True):
        if cell.text in _BLANK:
            raise cell.error(f"{show(column.text)} is blank here: write 0 for no traffic, or * for no data")
        if not _lacks(cell):
            counts.append(table.numbers.read(cell, f"the count of {column.text}", numbers.COUNT))
    return counts if len(counts) == len(cells) else None


def _timeline(table: Table, notes: list[str]) -> tuple[list[int], list[str], int]:
    """Each row's start in minutes and its date as written, and the length of an interval."""
    column, end = table.column("time", "end", "date"), table.column("end")
    assert column is not None
    cells = [row[column] for row in table.rows]
    moments = read_moments(cells)
    if end not in (None, column):
        ends = read_moments([row[end] for row in table.rows if end is not None])
        moments = [moment._replace(end=its.start) for moment, its in zip(moments, ends, strict=True)]
    dates = _dates(table, column, moments)
    days = day_numbers(dates)
    if len(set(days)) == 1:  # a count that runs past midnight may keep the date of its start
        for k, (before, after) in enumerate(pairwise(moments), 1):
            days[k] = days[k - 1] + (before.start >= DAY - 60 and after.start < 60)
    starts = [day * DAY + moment.start for day, moment in zip(days, moments, strict=True)]
    if len(set(days)) == 1 and (noon := afternoon_from(cells, moments)):
        starts[noon:] = [start + DAY // 2 for start in starts[noon:]]
        notes.append(f"Times from {show(cells[noon].text)} on were taken to be in the afternoon.")
    step = _step(cells, starts, moments, says_hours(table, column), notes)
    return [start - step * (column == end) for start in starts], [written(date.text) for date in dates], step


def _dates(table: Table, time: int, moments: list[Moment]) -> list[Cell]:
    """Each row's date, from its own column or its time. A blank continues the one above."""
    column = table.column("date")
    dates: list[Cell] = []
    for row, moment in zip(table.rows, moments, strict=True):
        cell = row[time]._replace(text=moment.date) if column is None or column == time else row[column]
        dates.append(cell if cell.text or not dates else dates[-1])
    return dates


def _step(cells: list[Cell], starts: list[int], moments: list[Moment], hours: bool, notes: list[str]) -> int:
    """How long each row is of. ``hours`` says that the heading makes it an hour, even if rows overlap."""
    cell_at = dict(zip(starts, cells, strict=True))
    spacings = [(later - earlier, cell_at[later]) for earlier, later in pairwise(sorted(cell_at))]
    stated = [
        ((moment.end - moment.start) % (DAY // 2), cell)
        for moment, cell in zip(moments, cells, strict=True)
        if moment.end is not None
    ]
    # An interval may be written to end in its last minute: 07:00-07:14.
    stated = [(length + (length % 5 == 4 and length > 4), cell) for length, cell in stated]
    if {length for length, _ in stated} == {60} or (hours and not stated):
        if spacings and min(spacings)[0] < 60:
            notes.append("Each row was read as a whole hour, which overlaps the next.")
        return 60
    if not spacings + stated:
        raise cells[0].error("one row does not show how long its interval is: write it as 07:00-08:00")
    step, cell = min(spacings + stated)
    if not step or 60 % step:
        raise cell.error(f"an interval of {step} minutes does not divide an hour")
    for length, cell in stated:
        if length != step:
            raise cell.error(f"this interval lasts {length} minutes, but others are {step} minutes apart")
    for spacing, cell in spacings:
        if spacing < 60 and spacing % step:
            raise cell.error(f"this time is {spacing} minutes after the last, but intervals last {step}")
    return step


def _factor(totals: Sequence[float], step: int) -> str:
    """PHF = hourly volume / (4 × the busiest 15 minutes), or the like for intervals that do not make 15."""
    if step == 60 or not any(totals):
        return "Demand is that hour's volume; these counts give no peak-hour factor."
    run = 15 // step if 15 % step == 0 else 1
    busiest = max(sum(totals[k : k + run]) for k in range(len(totals) - run + 1))
    factor = sum(totals) / (busiest * 60 / (run * step))
    return (
        f"Its peak-hour factor of {factor:.2f} is not applied: demand is the hour's volume, and "
        f"--scale {1 / factor:.2f} gives the rate of the busiest {run * step} minutes."
    )
