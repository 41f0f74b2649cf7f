"""A log in the Indiana event codes, and the settings that can be read off it. Times are in tenths."""

import csv
from collections import Counter, defaultdict
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from statistics import median, mode
from typing import NamedTuple

import numpy as np

from delaymodel.core.arrays import Bools
from optimizer import Phase

GREEN, CHECK, MINIMUM_OVER, MAX_OUT, YELLOW, RED, CLEARED = 1, 2, 3, 5, 8, 10, 11
WALK, FLASHING, DONT_WALK, HOLD = 21, 22, 23, 41
CALL, CALL_DROPPED, BUTTON, VACATED, OCCUPIED = 43, 44, 45, 81, 82
PHASES, CROSSED = range(1, 9), (2, 4, 6, 8)
_NO_MAXIMUM = 255  # seconds, for a phase that the log never shows at its maximum


class Green(NamedTuple):
    """A green that the log shows whole, and the phase that its ring ran next."""

    phase: int
    start: int
    end: int
    following: int


def ring_of(phase: int) -> int:
    return (phase - 1) // 4


class Log:
    """``times[event, parameter]`` are in order, from the first row."""

    def __init__(self, path: Path) -> None:
        with open(path, newline="", encoding="utf-8") as file:
            rows = [(datetime.fromisoformat(t), int(e), int(p)) for t, e, p in list(csv.reader(file))[1:]]
        self.times: dict[tuple[int, int], list[int]] = defaultdict(list)
        for time, event, parameter in rows:
            late = event in (OCCUPIED, VACATED)  # the controller acts on a detector a tenth after logging it
            self.times[event, parameter].append(round((time - rows[0][0]).total_seconds() * 10) + late)
        self.length = max(times[-1] for times in self.times.values()) + 1

    def starts(self, ring: int) -> list[tuple[int, int]]:
        """The time and phase of each green of a ring."""
        return sorted((t, p) for p in PHASES if ring_of(p) == ring for t in self.times[GREEN, p])

    def greens(self) -> list[Green]:
        """In order, from the moment that the log has told the phase of both rings."""
        known = max(self.starts(ring)[0][0] for ring in (0, 1))
        found = [
            Green(phase, start, self.first(YELLOW, phase, start), following)
            for starts in map(self.starts, (0, 1))
            for (start, phase), (_, following) in pairwise(starts)
            if start >= known
        ]
        return sorted(found, key=lambda green: green.start)

    def first(self, event: int, parameter: int, since: int) -> int:
        """The first such event from a moment on, or else the log's length."""
        return next((time for time in self.times[event, parameter] if time >= since), self.length)

    def last(self, event: int, parameter: int, before: int) -> int:
        """The last such event before a moment, or else −1."""
        return max((time for time in self.times[event, parameter] if time < before), default=-1)

    def between(self, on: int, off: int, parameter: int) -> Bools:
        """For each tenth, whether it lies between two events."""
        state = np.zeros(self.length, dtype=np.bool_)
        for time in self.times[on, parameter]:
            state[time : self.first(off, parameter, time + 1)] = True
        return state

    def detectors(self, phase: int) -> list[int]:
        """The channels that are followed at once by this phase's call more often than by any other's."""
        found = []
        for channel in [channel for event, channel in self.times if event == OCCUPIED]:
            times = self.times[OCCUPIED, channel]
            votes = Counter(p for p in PHASES for time in times if self.first(CALL, p, time) == time)
            found += [channel] if votes[phase] == max(votes.values(), default=0) > len(times) / 2 else []
        return found

    def phases(self) -> list[Phase]:
        """Each time is the median of those logged. A phase that never ran takes its opposite's."""
        passage = mode(
            green.end - max(self.last(VACATED, channel, green.end) for channel in self.detectors(green.phase))
            for green in self.greens()
        )
        phases = []
        for number in PHASES:
            p = number if self.times[GREEN, number] else (number + 3) % 8 + 1
            unheld = [t for t in self.times[MAX_OUT, p] if self.last(HOLD, p, t) < self.last(GREEN, p, t)]
            maximums = [(time - self.last(CHECK, p, time)) / 10 for time in unheld]
            crossed = number in CROSSED
            phases.append(
                Phase(
                    number=number, ring=ring_of(number) + 1, barrier=(number - 1) // 2 % 2 + 1,
                    flows=[str(number), *([f"walk {number}"] if crossed else [])],
                    minimum=self._lasts(GREEN, MINIMUM_OVER, p), gap=passage / 10,
                    maximum=max(maximums, default=_NO_MAXIMUM),
                    yellow=self._lasts(YELLOW, RED, p), red=self._lasts(RED, CLEARED, p),
                    walk=self._lasts(WALK, FLASHING, p) if crossed else None,
                    flashing=self._lasts(FLASHING, DONT_WALK, p) if crossed else None,
                    recall="min" if number in (2, 6) else "none", dual_entry=crossed,
                )
            )  # fmt: skip
        return phases

    def _lasts(self, begin: int, end: int, phase: int) -> float:
        ends = ((time, self.first(end, phase, time)) for time in self.times[begin, phase])
        return round(median(last - first for first, last in ends if last < self.length)) / 10
