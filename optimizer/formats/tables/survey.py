"""What was counted at one junction, whatever the shape of its table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Measure = Literal["vehicles", "heavy", "cyclists", "pedestrians", "crossing cyclists"]
Demand = float | dict[str, float]


class Tally(NamedTuple):
    """One thing that was counted.

    ``vehicles`` are all motor vehicles, ``heavy`` the trucks and buses among them, and ``cyclists`` those on
    the road: their name is a movement, such as NBL. ``pedestrians`` and ``crossing cyclists`` are named by
    the leg that they cross, such as N, which is the one that southbound traffic comes from.
    """

    measure: Measure
    name: str


class Interval(NamedTuple):
    """A count for each tally. ``start`` is in minutes, of which the remainder by 1440 is the time of day."""

    start: int
    date: str
    counts: Sequence[float]


@dataclass(frozen=True)
class Series:
    """The intervals in order of time. A gap has none.

    Each lasts ``step`` minutes. Rolling hours have a step of 60 and start closer together than that.
    """

    tallies: Sequence[Tally]
    intervals: Sequence[Interval]
    step: int


@dataclass(frozen=True)
class Survey:
    """Each tally's traffic per hour, in the peak hour or by period, and the series if the table has times.

    ``lanes`` and ``saturation`` are by movement, where the table gives them.
    """

    hourly: Mapping[Tally, Demand]
    series: Series | None = None
    lanes: Mapping[str, int] = field(default_factory=dict)
    saturation: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def of(self, measure: Measure) -> dict[str, Demand]:
        """One measure's traffic per hour, by name."""
        return {tally.name: demand for tally, demand in self.hourly.items() if tally.measure == measure}
