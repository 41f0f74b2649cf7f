"""The keys and shapes of a layout's tables, and the checks of single values."""

from collections.abc import Mapping, Sequence
from typing import Any

from optimizer.core import limits
from optimizer.core.faults import Fault, KeyPath, show
from optimizer.core.site import Demand
from optimizer.formats.native.schema import Number, Section, Text, sound_part
from optimizer.layout.units import UNITS, Dimension


class ArmSection(Section):
    name: Text
    bearing: Number
    lanes: list[Any] | None = None
    demand: dict[str, Any] | None = None
    into: dict[str, list[Any]] | None = None
    exit_lanes: Number = None
    lane_width: Number = None
    median: Number = None
    stop_line: Number = None
    speed: Number = None
    grade: Number = None
    crossing: dict[str, Any] | None = None
    cycle_track: dict[str, Any] | None = None


class LaneSection(Section):
    turns: Any
    width: Number = None


class CrossingSection(Section):
    demand: Number
    split: bool = False
    length: Any = None
    width: Number = None


class CycleTrackSection(Section):
    demand: Number
    to: Text = ""
    width: Number = None


class OverridesSection(Section):
    flows: dict[str, Any] | None = None
    intergreen: dict[str, dict[str, Any]] | None = None
    no_conflict: list[list[Text]] | None = None


class Values:
    """Checks values and converts them to metres and seconds. An unfit one goes to ``faults``."""

    def __init__(self, faults: list[Fault], units: str = "metric") -> None:
        self.faults = faults
        self.units = units

    def table(self, section: type[Section], table: object, path: KeyPath) -> dict[str, Any]:
        """The entries that fit a section."""
        return sound_part(section, table, path, self.faults)

    def measure(
        self, path: KeyPath, value: Any, dimension: Dimension, low: float, high: float
    ) -> float | None:
        """A quantity in the file's units, with its limits in metres and seconds."""
        if value is None:
            return None
        size, symbol = UNITS[self.units][dimension]
        allowed = limits.Range(_tidy(low / size), _tidy(high / size), f" {symbol}".rstrip())
        if cause := allowed.objection(value):
            looks_like_feet = self.units == "metric" and dimension == "length" and limits.is_number(value)
            hint = '; for feet, set units = "us"' if looks_like_feet and high < value < 4 * high else ""
            self.faults.append(Fault(path, cause + hint))
            return None
        return value * size

    def whole(self, path: KeyPath, value: Any, low: int, high: int) -> int | None:
        """A count of lanes, or a lane's number."""
        number = self.measure(path, value, "number", low, high)
        if number is not None and number % 1:
            self.faults.append(Fault(path, f"must be a whole number, not {show(value)}"))
        return None if number is None else int(number)

    def demand(self, path: KeyPath, value: Any) -> Demand:
        """A count, or one for each period."""
        if value == {}:
            self.faults.append(Fault(path, "names no period; give a number, or one for each period"))
        counts = (
            {(*path, p): count for p, count in value.items()} if isinstance(value, Mapping) else {path: value}
        )
        for place, count in counts.items():
            if cause := limits.DEMAND.objection(count):
                self.faults.append(Fault(place, cause))
        return value

    def choice(self, path: KeyPath, word: object, what: str, known: Sequence[str]) -> Any:
        """One of some words, in any letter case."""
        if isinstance(word, str) and word.strip().casefold() in known:
            return word.strip().casefold()
        if word is not None:
            self.faults.append(Fault.unknown(path, what, word, tuple(known)))
        return None


def _tidy(limit: float) -> float:
    rounded = round(limit, 1)
    return int(rounded) if rounded % 1 == 0 else rounded
