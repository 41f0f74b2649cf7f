"""The counted day's traffic by the clock, with the timing periods behind it."""

from dataclasses import dataclass
from itertools import groupby

from optimizer.core.day import SLOT, Times
from optimizer.core.intersection import Intersection

_HUES = 8


@dataclass(frozen=True)
class Period:
    """A timing period, with its ``number`` and ``hue`` in the report and its mean vehicles an hour."""

    name: str
    number: int
    hue: int
    times: Times
    vehicles: float


@dataclass(frozen=True)
class DayChart:
    """One kind of day. Each of ``stretches`` is an unbroken line of (minute, vehicles an hour)."""

    days: str
    stretches: list[list[tuple[int, float]]]
    periods: list[Period]
    top: float


def timing_periods(junction: Intersection) -> list[Period]:
    """The periods that have clock times."""
    times = junction.day.times if junction.day else {}
    motor = [flow for flow in junction.flows if not flow.is_vulnerable]
    return [
        Period(name, k + 1, k % _HUES, times[name], sum(flow.demand_in(name) for flow in motor))
        for k, name in enumerate(name for name in junction.periods if name in times)
    ]


def day_charts(junction: Intersection) -> list[DayChart]:
    """A chart for each kind of day that was counted, all to one scale."""
    traffic, periods = junction.day.traffic if junction.day else {}, timing_periods(junction)
    levels = [*(n for counts in traffic.values() for n in counts if n), *(p.vehicles for p in periods)]
    charts = []
    for days, counts in traffic.items():
        stretches = [
            [((slot + end) * SLOT, count or 0) for slot, count in run for end in (0, 1)]
            for missing, run in groupby(enumerate(counts), key=lambda item: item[1] is None)
            if not missing
        ]
        own = [period for period in periods if period.times.days == days]
        charts.append(DayChart(days, stretches, own, 1.05 * max(10, *levels, 0)))
    return charts
