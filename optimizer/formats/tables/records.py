"""Any table of counts as records: when, which movement, which class, and how many.

What a count is of may be written in its column's heading, in its row's labels and in its sheet's name. The
rows that share their labels are read as one table, with those labels put before each heading.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.core.errors import InputError
from optimizer.core.faults import listed, show
from optimizer.formats.common.inputs import ReadOptions
from optimizer.formats.tables import accounting, arms, classes, counts, headings, movements, numbers, shapes
from optimizer.formats.tables.classes import Traffic, traffic_in
from optimizer.formats.tables.grid import Cell, Row, texts_of
from optimizer.formats.tables.intervals import Timeline, timeline_of
from optimizer.formats.tables.matrix import match_id
from optimizer.formats.tables.survey import Measure, Tally
from optimizer.formats.tables.table import Table

Values = NDArray[np.float64]
_Columns = list[tuple[Cell, frozenset[str]]]  # each heading with its classes

BLANK = -1.0  # where a cell is empty. One that says "no data" is NaN.
_MARKS = dict.fromkeys(("*", "n/a", "na"), np.nan) | dict.fromkeys(("", "-", "–", "—"), BLANK)
_MOST_GROUPS = 2000


class Track(NamedTuple):
    """The records of one movement or crosswalk and one class. No ``classes`` means all motor vehicles.

    A slot is an interval's start, or the number of a period.
    """

    tally: Tally
    name: Cell
    classes: frozenset[str]
    source: tuple[str, Traffic]  # the sheet, and the class that it or the rows give
    slots: NDArray[np.int64]
    values: Values
    rows: Sequence[Row]  # where each value stands, in the column of the name

    def cell(self, position: int) -> Cell:
        """The cell of one value."""
        return self.rows[position][self.name.column] if self.rows else self.name


@dataclass
class Records:
    """One table's tracks. It has a ``timeline``, or else ``periods``."""

    table: Table
    timeline: Timeline | None
    periods: list[str]
    tracks: list[Track] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)  # the movements whose column is empty
    lanes: dict[str, tuple[int | None, float | None]] = field(default_factory=dict)  # with the saturation


def read_records(table: Table, sheet: Traffic, options: ReadOptions, known: Collection[str]) -> Records:
    """``sheet`` is who the whole table counts, and ``known`` the names that stand as they are."""
    if not shapes.is_crossed(table):
        return _of_rows(table, sheet, options.compass, known)
    layout = shapes.layout_of(table)
    groups = shapes.groups_of(table, layout)
    if len(groups) > _MOST_GROUPS:
        raise InputError(f"the rows name more than the limit of {_MOST_GROUPS:,} movements and classes")
    if layout.timed:
        notes: list[str] = []
        timeline = timeline_of(table, notes, repeats=len(groups) > 1)
        records, slots = Records(table, timeline, [], notes=notes), np.array(timeline.starts)
    else:
        counts.require_hourly_title(table)
        named = shapes.periods_of(table)
        if not layout.labels and not any(named) and len({tuple(c.text for c in r) for r in table.rows}) > 1:
            raise table.rows[1][0].error(f"nothing says when each row was counted: {counts.NO_TIMES}")
        periods = list(dict.fromkeys(named))
        number = {period: k for k, period in enumerate(periods)}
        records, slots = Records(table, None, periods), np.array([number[period] for period in named])
    beside = {} if layout.timed or any(records.periods) else shapes.periods_across(table, layout)
    records.periods = list(beside) or records.periods
    for group in groups:
        rows = [table.rows[k] for k in group.rows]
        part = replace(table, heading=group.heading, rows=rows, sums=table.sums if len(groups) == 1 else ())
        if layout.labels:
            _refuse_repeats(part, slots[group.rows].tolist(), layout.timed)
        who = group.traffic or sheet
        for shift, elsewhere in enumerate(beside.values() or [set[int]()]):
            at, zero = slots[group.rows] + shift, options.blank == "zero"
            own = layout._replace(not_counts=layout.not_counts | elsewhere)
            _Reader(records, part, who, at, options.compass, known, zero).read(own)
    return records


def _of_rows(table: Table, sheet: Traffic, compass: str | None, known: Collection[str]) -> Records:
    """A row for each flow or movement, and a column for each period or class."""
    listing = counts.read_rows(table, demand_only=bool(known))
    records = Records(table, None, listing.periods, notes=listing.notes)
    first: dict[Tally, Cell] = {}
    for row in listing.rows:
        tally = Tally("cyclists" if sheet.is_people else "vehicles", _key(row.name, compass, known))
        if first.setdefault(tally, row.name) is not row.name:
            raise _twice(tally.name, row.name, first[tally], known, f". Or, {counts.NO_TIMES}")
        records.lanes[tally.name] = row.lanes, row.saturation
        for period, kind, value in row.counts:
            slot, motor = np.array([listing.periods.index(period)]), traffic_in(kind).motor or sheet.motor
            source = (table.sheet.name, sheet)
            records.tracks.append(Track(tally, row.name, motor, source, slot, np.array([value]), ()))
    return records


@dataclass
class _Reader:
    """Reads rows whose headings say all that their counts are of."""

    records: Records
    table: Table
    who: Traffic
    slots: NDArray[np.int64]
    compass: str | None
    known: Collection[str]
    blank_is_zero: bool

    def read(self, layout: shapes.Layout) -> None:
        table, notes, labels = self.table, self.records.notes, layout.not_counts
        headed = [cell for cell in table.heading if cell.text and cell.column not in labels]
        filled = [cell for cell in headed if not self._is_empty(cell)]
        people = list(self._people([cell for cell in filled if not match_id(cell.text, self.known)]))
        self.records.tracks += people
        if self.who.is_people:
            return
        taken = {track.name.column for track in people}
        placed, parts = self._vehicles([cell for cell in filled if cell.column not in taken])
        absent = [cell.text for cell in headed if cell not in filled and self._wanted(cell.text)]
        self.records.absent += absent
        if not placed and not absent and not people and not layout.labels:
            found = [cell.text for cell in filled]
            advice = 'Name movements like NBL, or put "Northbound" over "Left"'
            raise table.heading[0].error(
                f"no column counts a known movement or flow; those with data are {listed(found) or 'none'}. "
                f"{arms.ADVICE if any(map(arms.is_pair, found)) else advice}"
            )
        on_red = self._on_red(filled, placed)
        names = {cell.column: cell.text for cell, _ in placed}
        names |= {cell.column: names[right] for right, cell in on_red.items()}
        for cell in filled:
            if cell.column in layout.counts and not (placed or people or self._is_zero(cell)):
                raise table.rows[0][layout.labels[0]].error(
                    f"{show(cell.text)} is not a movement such as NBL, nor a flow. {arms.ADVICE}"
                )
        share, timeline = 1.0, self.records.timeline
        if timeline and names:
            share = counts.share_of_hour(table, names, timeline.step, notes)
        if share != 1 or (timeline and timeline.overlaps):  # their totals are not plain sums
            table = replace(table, sums=())
        spare = [cell.column for cell in filled if self._is_spare(cell, names, bool(people))]
        shares = {} if parts else self._heavy_shares(filled, placed)
        spare += [cell.column for cell in shares.values()]
        notes += accounting.settle(table, names, {*labels, *spare}, timed=True, people=taken)
        for cell, motor in (*placed, *parts):
            track = self._track(Tally("vehicles", _key(cell, self.compass, self.known)), cell, motor)
            if cell.column in on_red:
                self._add_on_red(track, on_red[cell.column])
            track.values[track.values > 0] *= share
            self.records.tracks.append(track)
            if cell.column in shares:
                percent = np.array(counts.percentages(table, shares[cell.column]))
                heavy = track.values.clip(0) * percent / 100
                self.records.tracks.append(track._replace(classes=frozenset(["heavy"]), values=heavy))

    def _heavy_shares(self, columns: list[Cell], placed: _Columns) -> dict[int, Cell]:
        """The column such as "NBT HV %" that goes with each column of all vehicles."""
        whole = {movements.parse(cell.text) or cell.text: cell.column for cell, motor in placed if not motor}
        named = ((counts.heavy_share_of(self.table, cell), cell) for cell in columns)
        keyed = [(movements.parse(name) or name, cell) for name, cell in named if name]
        keys = [key for key, _ in keyed]
        return {whole[key]: cell for key, cell in keyed if key in whole and keys.count(key) == 1}

    def _add_on_red(self, track: Track, heading: Cell) -> None:
        on_red = self._track(track.tally, heading, track.classes)
        for own, other in ((track, on_red), (on_red, track)):
            blank = (own.values == BLANK) & (other.values != BLANK)
            if blank.any() and not self.blank_is_zero:
                cause = "is blank here: give --blank zero if that means no traffic"
                raise own.cell(int(blank.argmax())).error(f"{show(own.name.text)} {cause}")
            own.values[blank] = 0
        track.values[:] += on_red.values.clip(0)
        self.records.notes.append("Right turns on red were added to the other right turns.")

    def _on_red(self, columns: list[Cell], placed: _Columns) -> dict[int, Cell]:
        """The column of turns on red that goes with each column of right turns."""

        def counted(heading: str) -> object:
            name, kind = headings.split_class(heading)
            return movements.parse(name) or name, kind

        rights = {counted(self.table.heading[cell.column].text): cell.column for cell, _ in placed}
        reds = ((movements.without_red(cell.text), cell) for cell in columns if not self._is_zero(cell))
        return {rights[counted(name)]: cell for name, cell in reds if name and counted(name) in rights}

    def _wanted(self, name: str) -> object:
        return match_id(name, self.known) or movements.parse(name)

    def _is_empty(self, heading: Cell) -> bool:
        return all(row[heading.column].text.casefold() in _MARKS for row in self.table.rows)

    def _is_zero(self, heading: Cell) -> bool:
        return all(row[heading.column].text in ("", "0") for row in self.table.rows)

    def _is_spare(self, heading: Cell, placed: dict[int, str], has_people: bool) -> bool:
        """A form's unused column, or the "other" users of a crosswalk beside its pedestrians."""
        if heading.column in placed:
            return False
        found = re.fullmatch(r"(.+?) ?x? others?", headings.words(heading.text))
        crosswalk = has_people and found and movements.is_approach(found[1])
        return bool(crosswalk or (self._wanted(heading.text) and self._is_zero(heading)))

    def _vehicles(self, columns: list[Cell]) -> tuple[_Columns, _Columns]:
        """The columns that make up the traffic, and those of the heavy vehicles among it."""
        found: dict[object, dict[str, Cell]] = {}
        for cell in columns:
            name, kind = (cell.text, "") if self._wanted(cell.text) else headings.split_class(cell.text)
            if not (key := self._wanted(name)) or (kind and not self.table.has_numbers(cell.column)):
                continue
            kinds, renamed = found.setdefault(key, {}), cell._replace(text=name)
            if kind not in kinds or self._is_zero(kinds[kind]):
                kinds[kind] = renamed
            elif kind != headings.ALL_VEHICLES and not self._is_zero(cell):
                raise _twice(_key(renamed, self.compass, self.known), cell, kinds[kind], self.known)
        placed: _Columns = []
        parts: _Columns = []
        for kinds in found.values():
            by_class = [(cell, its) for kind, cell in kinds.items() if (its := traffic_in(kind).motor)]
            if "" in kinds:
                placed.append((kinds[""], self.who.motor))
                parts += [(cell, its) for cell, its in by_class if classes.is_heavy(its)]
            elif headings.ALL_VEHICLES in kinds and all(classes.is_heavy(its) for _, its in by_class):
                placed.append((kinds[headings.ALL_VEHICLES], self.who.motor))
                parts += by_class
            else:
                placed += by_class
        return placed, parts

    def _people(self, columns: list[Cell]) -> Iterator[Track]:
        for cell in columns:
            if accounting.meaning(cell.text) == "other" or not (tally := self._person(cell.text)):
                continue
            try:
                yield self._track(tally, cell, frozenset())
            except InputError as error:
                self.records.notes.append(f"{show(cell.text)} was not read: {error}")

    def _person(self, heading: str) -> Tally | None:
        """Who a column counts, if not motor vehicles: cyclists in a turn, or anyone on a crosswalk."""
        words = re.sub(r"^([nesw])x\b", r"\1 crosswalk", headings.split_words(heading))
        own, sheet = traffic_in(words), self.who
        if not (own.is_people or sheet.is_people) or headings.is_total(heading):
            return None
        name = headings.without_people(movements.without_red(words) or words)
        crossing = own.crossing or sheet.crossing
        if own.cycling or (not own.walking and sheet.cycling):
            if not crossing and (its := movements.parse(name) or movements.parse(f"{name} through")):
                code = movements.code_of(its, self.compass)
                return Tally("cyclists", code) if code else None
            measure: Measure = "crossing cyclists"
        else:  # a form has only "Peds" for its crosswalk column, even on the sheet of cyclists
            measure = "crossing cyclists" if sheet.cycling and not sheet.walking else "pedestrians"
        found = movements.starting(name) or movements.starting(movements.approach_in(name) or "")
        return found and Tally(measure, movements.leg(found, None if crossing else self.compass))

    def _track(self, tally: Tally, heading: Cell, motor: frozenset[str]) -> Track:
        rows, column = self.table.rows, heading.column
        seen, what = dict(_MARKS), f"the count of {heading.text}"

        def value(cell: Cell) -> float:
            if (mark := _MARKS.get(cell.text.casefold())) is not None:
                return mark
            number = self.table.numbers.read(cell, what, numbers.COUNT)
            if cell.text.isdecimal():
                seen[cell.text] = number
            return number

        texts = [texts_of(row)[column] for row in rows]
        pairs = zip(texts, rows, strict=True)
        values = np.array([seen[text] if text in seen else value(row[column]) for text, row in pairs], float)
        return Track(
            tally, heading, motor, (self.table.sheet.name, self.who), self.slots, values, self.table.rows
        )


def _key(name: Cell, compass: str | None, known: Collection[str]) -> str:
    return match_id(name.text, known) or movements.code(name, compass) or name.text


def _twice(key: str, cell: Cell, first: Cell, known: Collection[str], advice: str = "") -> InputError:
    said = f"{show(key)} is counted" if known else f"the movement {key} is given"
    return cell.error(f"{said} twice; {first.place} has it too{advice}")


def _refuse_repeats(table: Table, slots: list[int], timed: bool) -> None:
    """Two rows with the same labels may be two lanes or two days. Only an exact copy is harmless."""
    first: dict[int, Row] = {}
    for slot, row in zip(slots, table.rows, strict=True):
        other = first.setdefault(slot, row)
        if other is not row and [cell.text for cell in other] != [cell.text for cell in row]:
            advice = "add the two up" if timed else f"add the two up; or, {counts.NO_TIMES}"
            raise row[0].error(
                f"these counts are given twice; row {other[0].row + 1} has the same labels: {advice}"
            )
