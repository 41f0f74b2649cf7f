"""The ``batch`` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from optimizer.cli import options
from optimizer.cli.progress import Progress
from optimizer.cli.streams import tell
from optimizer.formats.common.inputs import ReadOptions

Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders, globs or example:NAME.")]
Out = Annotated[Path, Option("--out", metavar="RESULTS", help="Write RESULTS.csv, .xlsx or .jsonl.")]
Evaluate = Annotated[bool, Option("--evaluate", help="Score the files' designs instead of proposing.")]
Scales = Annotated[
    str, Option("--scales", metavar="SCALES", help="Demand scales, such as 0.8:1.2:0.1 or 1,1.25.")
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Use N processes, not one for each core.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Resume = Annotated[bool, Option("--resume", help="Redo only what is missing or whose input changed.")]


def batch(
    paths: Paths,
    out: Out,
    reading: ReadOptions,
    evaluate: Evaluate = False,
    scales: Scales = "1",
    period: options.Period = None,
    model: options.Model = "refined",
    max_stages: options.MaxStages = 8,
    no_overlaps: options.NoOverlaps = False,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
) -> None:
    """Propose or evaluate for many files, with one row for each job."""
    from optimizer.batching.rows import PASSING
    from optimizer.batching.run import finished_batch
    from optimizer.batching.settings import Settings, parse_scales

    try:
        with (
            Progress(logged=True) as progress,
            finished_batch(
                paths,
                Settings(evaluate, period, model, max_stages, not no_overlaps, time_limit, seed),
                reading=reading,
                scales=parse_scales(scales),
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                resume=resume,
                progress=progress,
            ) as journal,
        ):
            statuses, reused = journal.statuses, journal.reused
    except KeyboardInterrupt:
        tell("Interrupted. The same command with --resume goes on from the rows saved so far.")
        raise
    counts = ", ".join(f"{count:,} {status}" for status, count in sorted(statuses.items()))
    tell(f"Wrote {out}: {counts}" + (f" ({reused:,} reused)." if resume else "."))
    if statuses.keys() - PASSING:
        raise Exit(1)
