"""Feeding a pool. Files are opened only as jobs run short, so memory does not grow with the batch."""

import hashlib
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

from optimizer.batching.jobs import PASSING, Case, File, Job, Row, error_row, perform
from optimizer.batching.journal import Journal
from optimizer.batching.pools import Pool, WorkerLostError
from optimizer.batching.settings import Settings
from optimizer.core.errors import InputError
from optimizer.formats.common.inputs import InputFile, ReadOptions

_JOBS_IN_TASK = 32  # an evaluation takes milliseconds, so alone it would cost as much to send
_FILES_IN_TASK = 32
_BYTES_IN_TASK = 50_000
_BAR_WIDTH = 24
_FIRST_READ_OPTIONS = (
    "id", "demand", "routes", "encoding", "sheet", "decimal", "compass", "peaks", "drive", "rules",
    "permitted",
)  # fmt: skip
_CRASHED = "the worker process died on this job, and again when it was tried alone"


class _Task(NamedTuple):
    items: list[Any]  # all files or all jobs
    alone: bool = False


class Dispatcher:
    """Puts a row in the journal for every job.

    When a worker dies, its items are tried again one by one with nothing else running. So a row is
    blamed only if it kills a worker by itself.
    """

    def __init__(
        self,
        inputs: Sequence[str | InputError],
        reading: ReadOptions,
        settings: Settings,
        scales: Sequence[float],
        journal: Journal,
        pool: Pool,
    ) -> None:
        self._settings, self._scales, self._journal, self._pool = settings, scales, journal, pool
        self._reading = reading
        self._unread = deque(enumerate(inputs))
        self._jobs = deque[Job]()
        self._retries = deque[File | Job]()
        self._running: dict[Any, _Task] = {}
        self._options = repr((version("stageplan"), settings.fingerprint(), _fingerprint(reading)))
        simulated = settings.model == "simulation" or settings.control not in (None, "exhaustive")
        self._most_jobs = _JOBS_IN_TASK if settings.evaluate and not simulated else 1
        self._file_count, self._files_done = len(inputs), 0.0

    def run(self, progress: Callable[[str], None] | None) -> None:
        """Work until every row is in."""
        while self._unread or self._jobs or self._retries or self._running:
            while len(self._running) < self._pool.slots and (task := self._next_task()):
                self._running[self._pool.submit(partial(perform, self._settings, task.items))] = task
            for future in self._pool.finished(list(self._running)) if self._running else ():
                self._collect(future)
            if progress:
                progress(self._status())

    def _next_task(self) -> _Task | None:
        if self._retries or any(task.alone for task in self._running.values()):
            return None if self._running else _Task([self._retries.popleft()], alone=True)
        # Tasks shrink towards the end, so that the workers finish together.
        shares = 2 * self._pool.slots
        if len(self._jobs) < shares * self._most_jobs and (files := self._read_files()):
            return _Task(files)
        count = min(self._most_jobs, -(-len(self._jobs) // shares))
        return _Task([self._jobs.popleft() for _ in range(count)]) if count else None

    def _read_files(self) -> list[File]:
        files: list[File] = []
        most = min(_FILES_IN_TASK, -(-len(self._unread) // self._pool.slots))
        while self._unread and len(files) < most and sum(len(f.data) for f in files) < _BYTES_IN_TASK:
            place, source = self._unread.popleft()
            try:
                if isinstance(source, InputError):
                    raise source
                files.append(File(place, source, InputFile.load(source).data, self._reading))
            except InputError as error:
                self._queue(File(place, error.source, b""), [error_row(error.source, error)])
        return files

    def _collect(self, future: Any) -> None:
        task = self._running.pop(future)
        try:
            outcomes = self._pool.result(future)
        except WorkerLostError:
            if not task.alone:
                self._retries.extend(task.items)
                return
            outcomes = [_crashed(task.items[0])]
        for item, outcome in zip(task.items, outcomes, strict=True):
            if isinstance(item, File):
                self._queue(item, outcome)
            else:
                self._journal.add(item.place, item.key, outcome)
                self._count(item.place)

    def _queue(self, file: File, cases: Sequence[Case | Row]) -> None:
        """Queue a file's jobs, except those that an earlier run finished."""
        origin = hashlib.sha256(file.data).hexdigest(), file.source, self._options
        entries = [
            (index, case, scale)
            for index, case in enumerate(cases)
            for scale in (self._scales if isinstance(case, Case) else self._scales[:1])
        ]
        self._journal.expect(file.place, len(entries))
        for position, (index, case, scale) in enumerate(entries):
            place = file.place, position
            # The same bytes may have been read as exhaustive before their controller was understood.
            kinds = case.controllers if isinstance(case, Case) else ()
            key = hashlib.sha256(ascii((origin, index, scale, *kinds)).encode()).hexdigest()[:32]
            if not isinstance(case, Case):
                self._journal.add(place, key, case)
            elif not self._journal.reuse(place, key):
                self._jobs.append(Job(place, key, case, scale))
                continue
            self._count(place)

    def _count(self, place: tuple[int, int]) -> None:
        self._files_done += 1 / self._journal.row_count(place[0])

    def _status(self) -> str:
        share, statuses = self._files_done / self._file_count, self._journal.statuses
        failed = statuses.total() - sum(statuses[status] for status in PASSING)
        bar = "#" * round(share * _BAR_WIDTH)
        return f"[{bar:-<{_BAR_WIDTH}}] {share:4.0%}  {statuses.total():,} rows, {failed:,} failed"


def _fingerprint(reading: ReadOptions) -> str:
    """Options that are unused and that older journals do not know add nothing, so that those resume."""
    text = replace(reading, for_batch=False).fingerprint()
    for option in fields(reading):
        if option.name not in _FIRST_READ_OPTIONS:
            text = text.replace(f", {option.name}={option.default!a}", "", 1)
    return text


def _crashed(item: File | Job) -> list[Row] | Row:
    if isinstance(item, File):
        return [error_row(item.source, InputError(_CRASHED))]
    return item.case.row(item.scale, status="error", error=_CRASHED)
