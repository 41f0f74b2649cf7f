"""The conflict monitor."""

from typing import Any

from optimizer.core.intersection import Intersection
from optimizer.core.results import Violation


class Monitor:
    def __init__(self, junction: Intersection) -> None:
        self.junction = junction

    def watch(self, greens: Any) -> None:
        """Take rows of flow, start and end."""

    def finish(self) -> tuple[Violation, ...]:
        """The rules broken."""
        return ()
