"""The busiest hour of a count, or of each part of the day."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import show
from optimizer.formats.tables.dates import DAY, clock

_NAMED = {"am": "0-12", "midday": "10-15", "pm": "12-24"}
_WINDOW = re.compile(r"(\d\d?)(?::?([0-5]\d))?-(\d\d?)(?::?([0-5]\d))?")


class Window(NamedTuple):
    """The part of each day, in minutes, that a peak hour must lie in."""

    start: int
    length: int

    def holds(self, hour: int) -> bool:
        """Whether the hour that starts at this minute is inside."""
        return (hour - self.start) % DAY + 60 <= self.length


def peak_hours(
    starts: list[int], dates: Sequence[str], totals: NDArray[np.float64], step: int, peaks: str | None
) -> dict[str, tuple[list[int], str]]:
    """The positions of each period's busiest unbroken hour, the earliest of equals, and a note about it."""
    position, volume = {start: k for k, start in enumerate(starts)}, totals.round(6).tolist()
    windows = {"": Window(0, 2 * DAY)} if peaks is None else _parse_windows(peaks)
    found = {}
    for period, window in windows.items():
        hours = (
            [position.get(start + k, -1) for k in range(0, 60, step)]
            for start in starts
            if window.holds(start)
        )
        hour, most, stray = list[int](), -1.0, [True] * len(starts)
        for whole in (hour for hour in hours if -1 not in hour):
            if (total := sum([volume[k] for k in whole])) > most:
                hour, most = whole, total
            for k in whole:
                stray[k] = False
        if not hour:
            where = f" in the period {show(period)}" if period else ""
            raise InputError(f"the {step}-minute counts cover no whole hour without a gap{where}")
        own, start = [volume[k] for k in hour], starts[hour[0]]
        note = (
            f"The {period + ' ' if period else ''}peak hour is {clock(start)} to {clock(start + 60)}"
            f"{_on(dates[hour[0]])}, with {sum(own):,.0f} vehicles. {_factor(own, step)}"
        )
        outside = (k for k, start in enumerate(starts) if stray[k] and window.holds(start))
        if busier := [k for k in outside if volume[k] > max(own)]:
            when = clock(starts[busier[0]]) + _on(dates[busier[0]])
            note += f" The interval at {when} is busier than any of these, but is in no whole hour."
        found[period] = hour, note
    return found


def _on(date: str) -> str:
    return f" on {date}" if date else ""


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
