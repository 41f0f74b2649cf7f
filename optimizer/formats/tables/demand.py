"""Putting a table's counts onto a junction by flow name."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from optimizer.core.errors import InputError, naming
from optimizer.core.faults import listed, show
from optimizer.core.intersection import Intersection
from optimizer.core.validation import NO_DEMAND
from optimizer.formats.common import sniffing
from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.tables import accounting, matrix, movements
from optimizer.formats.tables.contents import Found, tables_in
from optimizer.formats.tables.counts import Counted, Counts, Demand, read_rows
from optimizer.formats.tables.grid import Cell
from optimizer.formats.tables.intervals import is_intervals, read_intervals
from optimizer.formats.tables.placing import lane_shares, names_by_code, own_demands, with_demands


class DemandTable:
    """The file of --demand, read once for all the junctions that it is put onto."""

    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self._source, self._options = file.name, options
        with naming(file.name):
            family = sniffing.family(file.data)
            if what := sniffing.identify(file.data) or (family in ("xml", "json", "toml") and family.upper()):
                raise InputError(f"this is {what}, but --demand takes a table in CSV, XLSX, XLS or ODS")
            self.tables = tables_in(file, options)
            self.used = {option for found in self.tables.values() for option in found.options()}

    def onto(self, junction: Intersection, id_: str, alone: bool) -> Intersection:
        """The junction with the table's demand. ``alone`` says that its file holds no other."""
        with naming(self._source):
            found = self._table(id_, alone)
            known, codes = [*own_demands(junction), *lane_shares(junction)], names_by_code(junction)
            counts = self._counts(found, known)
            demands, unmatched = self._match(counts, known, codes)
            counted, remarks = with_demands(junction, demands)
            left_out = accounting.unmatched_notes([(entry.name, entry.most) for entry in unmatched], known)
        notes = [*found.notes, *counts.notes, *remarks, *left_out]
        own = [note for note in counted.notes if note != NO_DEMAND]
        return replace(counted, notes=(*own, *(f"Demand from {self._source}: {note}" for note in notes)))

    def _table(self, id_: str, alone: bool) -> Found:
        if id_ in self.tables:
            return self.tables[id_]
        if len(self.tables) == 1 and (alone or self._options.id is not None):
            return next(iter(self.tables.values()))
        if "" in self.tables:
            raise InputError(
                'these counts name no junction: choose one with --id, or add a column "junction"'
            )
        advice = "; choose one with --id" if alone else ""
        raise InputError(f"no counts for junction {show(id_)}: the table has {listed(self.tables)}{advice}")

    def _counts(self, found: Found, known: Collection[str]) -> Counts:
        if is_intervals(found.table):
            return read_intervals(
                found.table,
                lambda cell: matrix.match_id(cell.text, known) or movements.parse(cell.text),
                self._options.peaks,
            )
        return read_rows(found.table, demand_only=True)

    def _match(
        self, counts: Counts, known: Collection[str], codes: Mapping[str, str]
    ) -> tuple[dict[str, Demand], list[Counted]]:
        matched: dict[str, Counted] = {}
        unmatched = []
        for entry in counts.entries:
            if (name := self._name(entry.name, known, codes)) is None:
                unmatched.append(entry)
            elif (first := matched.setdefault(name, entry)) is not entry:
                raise entry.name.error(f"{show(name)} is counted twice; {first.name.place} has it too")
        if not matched:
            names = listed([entry.name.text for entry in unmatched])
            raise InputError(
                f"no name matches a flow: the table has {names}, and the junction {listed(known)}"
            )
        return {name: entry.demand for name, entry in matched.items()}, unmatched

    def _name(self, cell: Cell, known: Collection[str], codes: Mapping[str, str]) -> str | None:
        if name := matrix.match_id(cell.text, known):
            return name
        code = movements.code(cell, self._options.compass)
        return code and (matrix.match_id(code, known) or codes.get(code))
