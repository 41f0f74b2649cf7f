"""A batch from start to finish."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from optimizer.batching.cluster import ClusterPool
from optimizer.batching.dispatch import Dispatcher
from optimizer.batching.inputs import find_inputs
from optimizer.batching.journal import Journal
from optimizer.batching.output import check_output, journal_path, write_results
from optimizer.batching.pools import LocalPool, Pool
from optimizer.batching.settings import Settings, checked_scales
from optimizer.core.errors import InputError
from optimizer.formats.common.inputs import ReadOptions

MOST_JOBS = 1024


@contextmanager
def finished_batch(
    paths: Sequence[str],
    settings: Settings,
    *,
    reading: ReadOptions,
    scales: Iterable[float],
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    scheduler: str | None,
    resume: bool,
    progress: Callable[[str], None] | None,
) -> Iterator[Journal]:
    """Run every job, write ``out``, and lend the journal that holds the rows."""
    settings.check()
    scales = checked_scales(scales)
    target = None if out is None else Path(out)
    if target:
        check_output(target)
    elif resume:
        raise InputError("resume needs out, beside which the earlier rows were saved")
    inputs = find_inputs(paths, target, [file.name for file in reading.side_files])
    with (
        closing(_pool(jobs, scheduler)) as pool,
        closing(Journal(journal_path(target) if target else None, resume)) as journal,
    ):
        Dispatcher(inputs, reading, settings, scales, journal, pool).run(progress)
        if target:
            write_results(target, journal.rows())
        yield journal
        journal.compact()


def _pool(jobs: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        if jobs is not None:
            raise InputError(
                "--jobs counts local processes, and --scheduler uses none: give only one of them"
            )
        return ClusterPool(scheduler)
    if jobs is None:
        import joblib

        return LocalPool(joblib.cpu_count())
    if not 1 <= jobs <= MOST_JOBS:
        raise InputError(f"the number of jobs must be from 1 to {MOST_JOBS:,}, not {jobs}")
    return LocalPool(jobs)
