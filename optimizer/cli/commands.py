"""The commands. Each loads its input, makes one Python call and prints the result."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import optimizer
from optimizer import examples, formats
from optimizer.cli import options
from optimizer.cli.batch import batch
from optimizer.cli.export import export
from optimizer.cli.loading import chosen_designs, load_junction, read_junction
from optimizer.cli.new import new
from optimizer.cli.progress import Progress
from optimizer.cli.reading import reads_files
from optimizer.cli.streams import show, show_file, show_json, tell
from optimizer.core.errors import InputError, NoPlanError
from optimizer.core.intersection import Intersection
from optimizer.core.results import Result, rank
from optimizer.formats.common.inputs import ReadOptions
from optimizer.report import document, terminal

ANSWER_IS_NO = 1

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        show(f"stageplan {version('stageplan')}")
        raise typer.Exit


def _save(
    junctions: list[Intersection],
    result: Result,
    scale: float | None,
    report: Path | None,
    diagram: Path | None,
) -> None:
    if scale not in (None, 1):
        result = replace(result, notes=(*result.notes, f"All demand shown is {scale:g} times the file's."))
    if report is not None:
        optimizer.report.write_report(junctions, result, report)
    if diagram is not None:
        optimizer.report.write_diagram(junctions, result, diagram)


@app.callback()
def stageplan(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Signal plans for an isolated, vehicle-actuated intersection.

    Try: stageplan propose example:station-road
    """


@app.command()
@reads_files
def propose(
    file: options.File,
    reading: ReadOptions,
    model: options.SearchModel = "refined",
    max_stages: options.MaxStages = 8,
    no_overlaps: options.NoOverlaps = False,
    top: options.Top = 3,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    period: options.Period = None,
    scale: options.Scale = None,
    report: options.Report = None,
    diagram: options.Diagram = None,
    as_json: options.Json = False,
) -> None:
    """Find the safe plans with the least delay."""
    junction = load_junction(file, reading, period, scale)
    try:
        with Progress() as progress:
            result = optimizer.propose(
                junction,
                model=model,
                max_stages=max_stages,
                overlaps=not no_overlaps,
                top=top,
                seed=seed,
                time_limit=time_limit,
                progress=progress,
            )
    except NoPlanError as error:
        if as_json:
            show_json(document.refusal_as_dict(junction, model, error))
            tell(error.reason)
        else:
            show(terminal.refusal(junction, error))
        for path in filter(None, (report, diagram)):
            tell(f"{path} was not written, because there is no plan", prefix="note: ")
        raise typer.Exit(ANSWER_IS_NO) from None
    _save([junction], result, scale, report, diagram)
    if as_json:
        show_json(document.as_dict(result))
    else:
        show(terminal.proposal(junction, result))
    if not result.best.passes:
        raise typer.Exit(ANSWER_IS_NO)


@app.command()
@reads_files
def evaluate(
    file: options.File,
    reading: ReadOptions,
    design: options.Design = None,
    model: options.Model = "refined",
    period: options.Period = None,
    scale: options.Scale = None,
    load: options.Load = None,
    vehicles: options.Vehicles = None,
    seed: options.Seed = 0,
    report: options.Report = None,
    diagram: options.Diagram = None,
    as_json: options.Json = False,
) -> None:
    """Check and score the designs in a file."""
    if scale is not None and load is not None:
        raise InputError("--scale and --load both set the demand: give only one of them")
    junction = load_junction(file, reading, period, scale)
    if not (designs := chosen_designs(junction, design)):
        raise InputError("no designs to evaluate: add one, or use 'stageplan propose'", junction.source)
    plans = rank(
        [
            optimizer.evaluate(
                junction, plan, model=model, name=name, load=load, vehicles=vehicles, seed=seed
            )
            for name, plan in designs.items()
        ]
    )
    notes = (
        () if load is None or len(plans) == 1 else ("Each design has its own demand, scaled to the load.",)
    )
    result = Result(name=junction.name, model=model, plans=plans, seed=seed, notes=notes)
    _save([junction], result, scale, report, diagram)
    if as_json:
        show_json(document.as_dict(result))
    else:
        show(terminal.evaluation(junction, result))
    if not all(plan.passes for plan in plans):
        raise typer.Exit(ANSWER_IS_NO)


@app.command()
@reads_files
def compare(
    files: options.Files,
    reading: ReadOptions,
    model: options.Model = "refined",
    period: options.Period = None,
    scale: options.Scale = None,
    report: options.Report = None,
    diagram: options.Diagram = None,
    as_json: options.Json = False,
) -> None:
    """Rank the designs in one or more files."""
    junctions = [load_junction(file, reading, period, scale) for file in files]
    result = optimizer.compare(junctions, model=model)
    _save(junctions, result, scale, report, diagram)
    if as_json:
        show_json(document.as_dict(result))
    else:
        show(terminal.comparison(result))
    if not any(plan.passes for plan in result.plans):
        raise typer.Exit(ANSWER_IS_NO)


@app.command()
@reads_files
def check(
    file: options.File, reading: ReadOptions, design: options.Design = None, as_json: options.Json = False
) -> None:
    """Validate a file and check its designs for safety and against its constraints."""
    junction = read_junction(file, reading)
    verdicts = {
        name: optimizer.check(junction, plan) for name, plan in chosen_designs(junction, design).items()
    }
    if as_json:
        show_json(document.verdicts_as_dict(junction, verdicts))
    else:
        show(terminal.findings(junction, verdicts))
    if as_json and (junction.intergreens is None or junction.unchecked_rules):
        tell(terminal.not_checked(junction.intergreens is not None), prefix="note: ")
    for name, verdict in verdicts.items():
        if verdict.unverified and as_json:
            tell(f"{name}: {terminal.not_verified(verdict.unverified)}", prefix="note: ")
    if any(verdict.safe is False or verdict.unmet for verdict in verdicts.values()):
        raise typer.Exit(ANSWER_IS_NO)


@app.command()
@reads_files
def convert(file: options.File, reading: ReadOptions, out: options.Out = None) -> None:
    """Write an intersection as TOML or JSON."""
    junction = read_junction(file, reading)
    if out is None:
        show_file(formats.dumps(junction, "toml"))
    else:
        formats.write(junction, out)


app.command()(reads_files(batch))
app.command()(reads_files(export))
app.command()(new)


@app.command("examples")
def list_examples() -> None:
    """List the examples that can stand in place of a file."""
    files = [examples.PREFIX + name for name in examples.names()]
    width = max(map(len, files))
    for file in files:
        show(f"{file:{width}}  {formats.read(file).name}")
