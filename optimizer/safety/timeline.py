"""A plan laid out in time with every stage at its minimum, for the checker."""

from collections.abc import Iterator
from dataclasses import dataclass

from optimizer.core.plan import Plan
from optimizer.core.results import Violation

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Green:
    """A flow's green. ``last`` counts on into the next cycle if the green runs round the end."""

    first: int
    last: int
    start: float
    end: float


def stage_times(plan: Plan) -> tuple[list[float], list[float]]:
    """When each stage starts and ends, over two of the shortest cycles."""
    starts, ends = [0.0], []
    for green, interstage in 2 * list(zip(plan.min_greens or (), plan.interstages or (), strict=True)):
        ends.append(starts[-1] + green)
        starts.append(ends[-1] + interstage)
    return starts, ends


def green_of(plan: Plan, flow: str, starts: list[float], ends: list[float]) -> Green | None:
    """A flow's one green, or ``None`` if it is always green, never green or green more than once."""
    run = plan.run(flow)
    if not run or plan.is_always_green(flow):
        return None
    first, last = run[0], run[0] + len(run) - 1
    early, late = (plan.early or {}).get(flow, 0), (plan.late or {}).get(flow, 0)
    return Green(first, last, starts[first] - early, ends[last] + late)


def falls_short(
    rule: str, flows: tuple[str, ...], what: str, actual: float, required: float
) -> Iterator[Violation]:
    """A violation if a time is shorter than it must be."""
    if actual >= required - TOLERANCE:  # false for NaN, which is therefore never safe
        return
    actual = round(actual, 9) + 0.0  # adding zero turns -0 into 0
    message = f"{what} is {actual:g} s but needs {required:g} s: {required - actual:g} s short"
    yield Violation(rule=rule, flows=flows, message=message, required=required, actual=actual)
