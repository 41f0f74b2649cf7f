"""Timing and printing for the benchmarks."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

Value = TypeVar("Value")


def timed(work: Callable[[], Value], repeats: int = 1) -> tuple[float, Value]:
    """The shortest of ``repeats`` runs in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), value


def children_seconds() -> float:
    """The processor time so far of the processes that this one has started and waited for."""
    times = os.times()
    return times.children_user + times.children_system


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, row by row as the rows are computed."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def peak_megabytes() -> str:
    """This process's peak resident memory, on Linux."""
    try:
        with open("/proc/self/status", encoding="ascii") as status:
            return next(f"{int(line.split()[1]) / 1024:.0f}" for line in status if line.startswith("VmHWM"))
    except OSError:
        return "not measured"
