"""The ``[day]`` table of an intersection file, read and written."""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any

from optimizer.core import limits
from optimizer.core.day import SLOTS, Day, Times
from optimizer.core.faults import Fault, show
from optimizer.formats.common.text import printable
from optimizer.formats.native.schema import DaySection, valid_entries

_NOT_COUNTED = "*"


def read_day(table: Mapping[str, Any], periods: Collection[str], faults: list[Fault]) -> Day:
    """The day in a file with these periods. It is of use only if nothing is added to ``faults``."""
    given = valid_entries(DaySection, table, ("day",), faults)
    times = {}
    for period, text in (given.get("times") or {}).items():
        path = ("day", "times", period)
        if period not in periods:
            faults.append(Fault.unknown(path, "demand period", period, tuple(periods)))
        elif parsed := Times.parse(printable(text)):
            times[period] = parsed
        else:
            faults.append(
                Fault(path, f'must be like "07:00-09:30" or "Mon-Fri 22:00-06:00", not {show(text)}')
            )
    for (other, first), (period, second) in combinations(times.items(), 2):
        if first.days == second.days and any(
            a < d and c < b for a, b in first.spans for c, d in second.spans
        ):
            faults.append(Fault(("day", "times", period), f"overlaps the times of {show(other)}"))
    traffic = {}
    for days, counts in (given.get("traffic") or {}).items():
        if len(counts) != SLOTS or any(n != _NOT_COUNTED and limits.DEMAND.objection(n) for n in counts):
            cause = f'must have {SLOTS} numbers of vehicles an hour, with "*" where there is none'
            faults.append(Fault(("day", "traffic", days), cause))
        traffic[printable(days)] = tuple(None if n == _NOT_COUNTED else n for n in counts)
    peak = given.get("peak") or {}
    for name, count in peak.items():
        if objection := limits.DEMAND.objection(count):
            faults.append(Fault(("day", "peak", name), objection))
    notes = tuple(map(printable, given.get("notes") or ()))
    return Day(times, traffic, printable(given.get("peak_hour", "")), peak, notes)


def day_table(day: Day, periods: Collection[str]) -> dict[str, Any]:
    """The table that reads back as this day."""
    table = {
        "times": {period: str(times) for period, times in day.times.items() if period in periods},
        "notes": day.notes,
        "peak_hour": day.peak_hour,
        "peak": day.peak,
        "traffic": {days: [_NOT_COUNTED if n is None else n for n in ns] for days, ns in day.traffic.items()},
    }
    return {key: value for key, value in table.items() if value}
