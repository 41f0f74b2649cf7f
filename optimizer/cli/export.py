"""The ``export`` command."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import optimizer
from optimizer.cli import options
from optimizer.cli.loading import chosen_designs, load_junction
from optimizer.cli.progress import Progress
from optimizer.cli.streams import show, show_json, tell
from optimizer.core.results import Target
from optimizer.formats.common.inputs import ReadOptions
from optimizer.report import document, terminal

To = Annotated[Target, Option("--to", help="A program for SUMO, or a sheet for a controller.")]
Out = Annotated[Path, Option("--out", metavar="OUT", help="Write OUT.add.xml, or OUT.csv or OUT.xlsx.")]
Design = Annotated[str | None, Option("--design", metavar="NAME", help="Export this design, not a proposal.")]


def export(
    file: options.File,
    reading: ReadOptions,
    to: To,
    out: Out,
    design: Design = None,
    max_stages: options.MaxStages = 8,
    no_overlaps: options.NoOverlaps = False,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    period: options.Period = None,
    scale: options.Scale = None,
    as_json: options.Json = False,
) -> None:
    """Write a proposal, or a design, for SUMO or as a controller sheet."""
    if out.exists() and any(
        Path(side.name).exists() and out.samefile(side.name) for side in reading.side_files
    ):
        raise optimizer.InputError("cannot be written: it is one of the inputs", str(out))
    junction = load_junction(file, reading, period, scale)
    with Progress() as progress:
        result = optimizer.export(
            junction,
            out,
            to=to,
            plan=None if design is None else chosen_designs(junction, design)[design],
            name=design or "",
            max_stages=max_stages,
            overlaps=not no_overlaps,
            seed=seed,
            time_limit=time_limit,
            progress=progress,
        )
    if as_json:
        show_json(document.as_dict(result))
    else:
        show(terminal.evaluation(junction, result))
    if not result.best.usable:
        tell("The plan was written, but it does not serve the demand within the limits.", prefix="note: ")
        raise Exit(1)
