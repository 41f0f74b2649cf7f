"""Stepping a controller from detectors outside the simulator, such as SUMO's or those of a log."""

import math
from collections.abc import Sequence
from typing import Any

from delaymodel.control import rings, streams
from delaymodel.control.signals import Cabinet
from delaymodel.core.arrays import Record

_MOST_CHANGES = 1000  # at one moment


class Driver:
    """Runs a copy of a cabinet and its logic as plain Python, which needs no compiling.

    A vehicle keeps its call until its flow is served only if the flow is ``locking``.
    """

    def __init__(
        self, cabinet: Cabinet, logic: streams.Streams | rings.Rings, locking: Sequence[bool]
    ) -> None:
        self.cabinet, self.logic = _plain(cabinet), _plain(logic)
        self.signals: list[Record] = self.cabinet.signals
        self._decide: Any = rings.decide if isinstance(logic, rings.Rings) else streams.decide
        self._locking = locking
        self._occupied: Sequence[bool] = [False] * len(locking)
        self._vacated = [-math.inf] * len(locking)

    def step(self, now: float, occupied: Sequence[bool]) -> None:
        """Tell the controller whose detector is occupied or whose button is pressed, and let it act."""
        self.listen(now, occupied)
        for _ in range(_MOST_CHANGES):
            wake = self._decide(self.cabinet, self.logic, now)
            if not self._answer(now) and wake > now:
                return
        raise RuntimeError(f"the controller makes no progress at {now:g} s")

    def listen(self, now: float, occupied: Sequence[bool]) -> None:
        """Bring the calls and gaps up to date, without letting the controller act."""
        for j, (before, present) in enumerate(zip(self._occupied, occupied, strict=True)):
            if before and not present:
                self._vacated[j] = now
        self._occupied = occupied
        self._answer(now)

    def greens(self, now: float) -> list[bool]:
        """Whether each flow shows green."""
        return [signal.start <= now < signal.end for signal in self.signals]

    def _answer(self, now: float) -> bool:
        """Write each ``call`` and ``release``. True if one has changed."""
        changed = False
        for j, (signal, occupied) in enumerate(zip(self.signals, self._occupied, strict=True)):
            before = signal.call, signal.release
            if signal.end <= now and occupied:
                signal.call = min(signal.call, now)
            elif not self._locking[j]:
                signal.call = math.inf
            if signal.watched:
                extended = occupied or now < self._vacated[j] + signal.gap
                holds = now < max(signal.start, signal.watch_from) or (extended and now < signal.watch_until)
                signal.release, signal.fresh = math.inf if holds else min(signal.release, now), 0
            changed = changed or before != (signal.call, signal.release)
        return changed


class _Record:
    """A record whose fields keep their types. It is far quicker to read from Python than numpy's."""

    def __init__(self, names: Sequence[str], values: Sequence[float]) -> None:
        vars(self).update(zip(names, values, strict=True))

    def __setattr__(self, name: str, value: float) -> None:
        self.__dict__[name] = type(self.__dict__[name])(value)


def _plain(arrays: Any) -> Any:
    return arrays._make(
        [_Record(array.dtype.names, row) for row in array.tolist()] if array.dtype.names else array
        for array in arrays
    )
