"""A signal plan: the stages in running order and their times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Plan:
    """Stages and their timing, in seconds. A field left as ``None`` is filled in when the plan is used.

    ``interstages[k]`` follows stage ``k``. ``early`` and ``late`` give a flow green before its first
    stage starts and after its last one ends; a flow that they do not name has none.
    """

    stages: Sequence[Sequence[str]]
    min_greens: Sequence[float] | None = None
    interstages: Sequence[float] | None = None
    early: Mapping[str, float] | None = None
    late: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", tuple(tuple(stage) for stage in self.stages))
        for name in ("min_greens", "interstages"):
            if (times := getattr(self, name)) is not None:
                object.__setattr__(self, name, tuple(times))

    @property
    def is_timed(self) -> bool:
        """Whether the plan can run as it stands. Offsets that a timed plan leaves out are zero."""
        return self.min_greens is not None and self.interstages is not None

    def run(self, flow: str) -> tuple[int, ...] | None:
        """The stages of a flow's green in running order, or ``None`` if it has no green or several."""
        count = len(self.stages)
        green = [flow in stage for stage in self.stages]
        if all(green):
            return tuple(range(count))
        starts = [k for k in range(count) if green[k] and not green[k - 1]]
        if len(starts) != 1:
            return None
        return tuple((starts[0] + step) % count for step in range(sum(green)))

    def to_dict(self) -> dict[str, Any]:
        """The plan as it stands in a file, without the fields that it leaves out."""
        document: dict[str, Any] = {"stages": [list(stage) for stage in self.stages]}
        for name in ("min_greens", "interstages"):
            if (times := getattr(self, name)) is not None:
                document[name] = [plain_number(time) for time in times]
        for name in ("early", "late"):
            if (offsets := getattr(self, name)) is not None:
                document[name] = {flow: plain_number(time) for flow, time in offsets.items()}
        return document


def plain_number(value: float) -> float:
    """The same number, as an int if it is whole, so that files show ``5`` rather than ``5.0``."""
    return int(value) if float(value).is_integer() else float(value)
