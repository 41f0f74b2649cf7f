"""The peak hour of a series of interval counts."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import show
from optimizer.formats.tables.moments import DAY, clock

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


def parse_windows(text: str) -> dict[str, Window]:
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


def peak_hour(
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
