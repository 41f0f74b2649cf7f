"""Independent jobs on all cores. The kernels release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, Self, TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def thread_count() -> int:
    """The cores that this process may use. Batch workers are held to theirs through OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores, int(allowed))) if allowed.isdecimal() else cores


def in_threads(work: Callable[[Job], Outcome], jobs: Sequence[Job]) -> Iterator[Outcome]:
    """The outcomes, in the order of the jobs."""
    if min(len(jobs), thread_count()) < 2:
        yield from map(work, jobs)
        return
    pool = ThreadPoolExecutor(thread_count())
    try:
        yield from pool.map(work, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


class Ahead(Generic[Job, Outcome]):
    """Work that starts beside other work, on a guess at its job."""

    def __init__(self, work: Callable[[Job], Outcome]) -> None:
        self._work, self._pool = work, ThreadPoolExecutor(1)
        self._started: tuple[Job, Future[Outcome]] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def start(self, guess: Job) -> None:
        """Begin, if there is a core to spare."""
        if thread_count() > 1:
            self._started = guess, self._pool.submit(self._work, guess)

    def outcome(self, job: Job) -> Outcome:
        """The work is done afresh unless the guess was right."""
        return self._started[1].result() if self._started and self._started[0] == job else self._work(job)
