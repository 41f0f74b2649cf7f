"""The two ways a request can fail: the input is bad (exit 2), or the answer is no (exit 1)."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Self

from optimizer.core.results import Assessment


class StageplanError(Exception):
    """Base of every error that stageplan raises on purpose."""


@dataclass(frozen=True)
class Problem:
    """One fault in the input. ``place`` is a line, cell, key or option.

    In an intersection file, ``path`` has the keys and indices that lead there.
    """

    cause: str
    place: str = ""
    path: tuple[str | int, ...] = field(default=(), compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


class InputError(StageplanError):
    """Bad input or usage, with every problem found. ``source`` names the file."""

    def __init__(self, problems: str | Iterable[Problem], source: str = "") -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        self.source = source
        super().__init__(self.problems, source)

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        return "\n".join(f"{prefix}{problem}" for problem in self.problems)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put a file's name on the input errors that have none."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problems, error.source or source) from None


class NoPlanError(StageplanError):
    """No plan was found that serves the demand.

    ``load`` is the least load reached, ``flows`` are the flows that cause it, and demand must fall
    by more than the fraction ``reduction``. ``proven`` says that no plan of the kind searched for exists.
    Over capacity, ``least_bad`` is the plan with the least delay in the analysis period.
    """

    def __init__(
        self,
        reason: str,
        load: float | None = None,
        flows: tuple[str, ...] = (),
        reduction: float | None = None,
        proven: bool = False,
    ) -> None:
        super().__init__(reason, load, flows, reduction, proven)
        self.reason = reason
        self.load = load
        self.flows = flows
        self.reduction = reduction
        self.proven = proven
        self.least_bad: Assessment | None = None

    def __str__(self) -> str:
        return self.reason

    @classmethod
    def overloaded(
        cls, kind: str, load: float, flows: tuple[str, ...], reduction: float, proven: bool
    ) -> Self:
        """The error for demand that is too high for every ``kind`` of plan that was tried."""
        verdict = f"No {kind} can serve" if proven else f"No {kind} was found to serve"
        percent = math.floor(reduction * 1000 + 1) / 10  # rounded up, so that the advice is enough
        reason = (
            f"{verdict} the demand. The least load reached is {load:.3f}, set by "
            f"{'flows' if len(flows) > 1 else 'flow'} {', '.join(flows)}. Demand must fall by at least "
            f"{percent:g}% for the queues to stay finite, and by more for delays that anyone would accept."
        )
        return cls(reason, load, flows, reduction, proven)
