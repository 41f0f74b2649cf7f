"""A long search's status on standard error."""

import shutil
import sys
import time
from collections.abc import Callable
from typing import Self

from rich.cells import set_cell_size

from optimizer.cli.streams import tell, write_aside
from optimizer.report.page import printable

QUIET_SECONDS = 2.0
LIVE_INTERVAL = 0.1
LOG_INTERVAL = 5.0


class Progress:
    """One live line on a terminal. Elsewhere nothing, or with ``logged`` a line every few seconds."""

    def __init__(self, clock: Callable[[], float] = time.monotonic, *, logged: bool = False) -> None:
        self._clock, self._logged = clock, logged
        self._live = sys.stderr is not None and sys.stderr.isatty()
        self._due = clock() + QUIET_SECONDS
        self._shown = ""

    def __call__(self, status: str) -> None:
        now = self._clock()
        if now < self._due:
            return
        self._due = now + (LIVE_INTERVAL if self._live else LOG_INTERVAL)
        self._shown = status
        if self._live:
            _overwrite(status)
        elif self._logged:
            tell(status)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live and self._shown:
            _overwrite("")


def _overwrite(status: str) -> None:
    width = max(shutil.get_terminal_size().columns - 1, 1)
    write_aside(f"\r{set_cell_size(printable(status), width)}\r")
