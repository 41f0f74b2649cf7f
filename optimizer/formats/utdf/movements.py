"""The columns of [Lanes]: one movement each."""

import re
from dataclasses import dataclass

from optimizer.core.faults import show
from optimizer.core.limits import Range
from optimizer.formats.tables.numbers import DEMAND, Quantity
from optimizer.formats.utdf.rings import Phases
from optimizer.formats.utdf.sections import Records

TURNS = ("U", "L2", "L", "T", "R", "R2")  # from the centre line to the kerb
# The compass bearing of the arm that each approach comes from.
APPROACHES = {"SB": 0, "SW": 45, "WB": 90, "NW": 135, "NB": 180, "NE": 225, "EB": 270, "SE": 315}

_PROTECTED = [f"Phase{k}" for k in range(1, 9)]
_PERMITTED = [f"PermPhase{k}" for k in range(1, 9)]
_COLUMN = re.compile(f"({'|'.join(APPROACHES)})({'|'.join(TURNS)})")
_FREE = -1
_FACTOR = Quantity(Range(0.1, 1), Range(0.1, 1))
_PERCENT = Quantity(Range(0, 10_000), Range(0, 999))


@dataclass(frozen=True)
class Movement:
    """``volume`` is per hour, with growth and the peak-hour factor. Arms are named by their far node."""

    name: str
    node: str
    column: str
    arm: str
    exit: str
    lanes: int
    shared: int
    volume: float
    pedestrians: float
    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    free: bool

    @property
    def approach(self) -> str:
        """Such as NB."""
        return self.column[:2]

    @property
    def turn(self) -> str:
        """U, L, T or R."""
        return self.column[2]

    @property
    def phases(self) -> tuple[int, ...]:
        """Protected, then permitted."""
        return self.protected + self.permitted

    def phases_in(self, lane_phases: tuple[int, ...]) -> tuple[int, ...]:
        """The phases that the file gives it or, if there are none, those of its lane."""
        return self.phases or lane_phases

    def gives_way_in(self, phase: int) -> bool:
        """Whether it turns on a plain green. In another's lane, a turn has only the arrows that it names."""
        follows = not self.lanes or not self.phases
        return self.turn != "T" and (phase in self.permitted or (follows and phase not in self.protected))


def read_movements(records: Records, node: str, prefix: str, phases: Phases) -> list[Movement]:
    """Every movement that a node lists, used or not. Each approach runs from the centre line to the kerb."""
    for record in ("Lanes", "Up Node", "Dest Node"):
        if record not in records:
            raise records.error(f"the record {record} is missing")
    movements = []
    for column in records.columns("Up Node", "Lanes", "Volume", *_PROTECTED, *_PERMITTED):
        if column in ("PED", "HOLD"):
            continue
        if not _COLUMN.fullmatch(column):
            raise records.error(f"the column {show(column)} is not a movement such as NBL", "Lanes", column)
        movement = _movement(records, node, prefix, column, phases)
        if movement.arm and movement.exit:
            movements.append(movement)
        elif movement.lanes or movement.volume:
            raise records.error(f"{column} needs an Up Node and a Dest Node", "Lanes", column)
    return sorted(movements, key=lambda m: (m.approach, TURNS.index(m.column[2:])))


def phases_named(records: Records, column: str) -> tuple[int, ...]:
    """The protected phases of a column, such as HOLD."""
    return _named(records, column, _PROTECTED)


def _named(records: Records, column: str, names: list[str]) -> tuple[int, ...]:
    return tuple(number for name in names if (number := records.whole(name, column)))


def _movement(records: Records, node: str, prefix: str, column: str, phases: Phases) -> Movement:
    lanes, shared = (records.whole(record, column) or 0 for record in ("Lanes", "Shared"))
    for record, value, most in (("Lanes", lanes, 20), ("Shared", shared, 3)):
        if not 0 <= value <= most:
            raise records.error(f"{record} of {column} must be from 0 to {most}, not {value}", record, column)
    volume = records.number("Volume", column, DEMAND) or 0
    if volume:
        growth = records.number("Growth", column, _PERCENT)
        volume *= (1 if growth is None else growth / 100) / (records.number("PHF", column, _FACTOR) or 1)
    protected, permitted = _named(records, column, _PROTECTED), _named(records, column, _PERMITTED)
    for record in (*_PROTECTED, *_PERMITTED) if lanes or volume else ():
        if (number := records.whole(record, column)) and number != _FREE and number not in phases:
            raise records.error(f"{column} runs in phase {number}, which has no times", record, column)
    free = _FREE in protected + permitted
    return Movement(
        name=prefix + column,
        node=node,
        column=column,
        arm=str(records.whole("Up Node", column) or ""),
        exit=str(records.whole("Dest Node", column) or ""),
        lanes=lanes,
        shared=shared,
        volume=volume,
        pedestrians=records.number("Peds", column, DEMAND) or 0,
        protected=tuple(number for number in protected if number in phases and not free),
        permitted=tuple(number for number in permitted if number in phases and not free),
        free=free,
    )
