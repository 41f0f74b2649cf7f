"""The counted day: when each demand period applies, the traffic by the clock, and the peak hour."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

DAY = 24 * 60
SLOT = 15  # minutes
SLOTS = DAY // SLOT

Span = tuple[int, int]  # minutes after midnight

_SPAN = r"(\d\d?):([0-5]\d) ?[-–] ?(\d\d?):([0-5]\d)"
_TIMES = re.compile(rf"([^\d:]*?) *({_SPAN}(?: *, *{_SPAN})*)")


class Times(NamedTuple):
    """When a period applies. ``days`` is such as "Mon-Fri", or empty if the count did not say."""

    days: str
    spans: tuple[Span, ...]

    @classmethod
    def parse(cls, text: str) -> "Times | None":
        """The times in a text such as ``Mon-Fri 00:00-06:00, 22:00-24:00``, if it is one."""
        if not (match := _TIMES.fullmatch(text.strip())):
            return None
        spans = []
        for hour, minute, to_hour, to_minute in re.findall(_SPAN, match[2]):
            start, end = int(hour) * 60 + int(minute), int(to_hour) * 60 + int(to_minute)
            if start >= DAY or end > DAY or start == end:
                return None
            spans += [(start, end)] if start < end else [(0, end), (start, DAY)]
        return cls(match[1], tuple(span for span in spans if span[0] < span[1]))

    def __str__(self) -> str:
        return f"{self.days} {', '.join(f'{clock(a)}-{clock(b)}' for a, b in self.spans)}".strip()


@dataclass(frozen=True)
class Day:
    """What a count says beyond the demand. It is shown, and changes no result.

    ``times`` is by period. ``traffic`` has, for each kind of day, the mean vehicles an hour in each quarter
    of an hour, or ``None`` where it was not counted. ``peak`` has each movement in the ``peak_hour``.
    ``notes`` say how the periods were made, and go when another count replaces the day.
    """

    times: Mapping[str, Times] = field(default_factory=dict)
    traffic: Mapping[str, Sequence[float | None]] = field(default_factory=dict)
    peak_hour: str = ""
    peak: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def uncovered(self, periods: Iterable[str]) -> list[Times]:
        """The times of each kind of day at which none of these periods applies."""
        known = [self.times[period] for period in periods if period in self.times]
        found = []
        for days in dict.fromkeys(times.days for times in known):
            covered = {
                m for times in known if times.days == days for a, b in times.spans for m in range(a, b)
            }
            if spans := spans_of((minute for minute in range(DAY) if minute not in covered), 1):
                found.append(Times(days, spans))
        return found


def clock(minutes: int) -> str:
    """A time of day, whose end is 24:00."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def spans_of(slots: Iterable[int], size: int = SLOT) -> tuple[Span, ...]:
    """The unbroken stretches that some slots of ``size`` minutes make up."""
    spans: list[Span] = []
    for slot in sorted(slots):
        start = spans.pop()[0] if spans and spans[-1][1] == slot * size else slot * size
        spans.append((start, (slot + 1) * size))
    return tuple(spans)
