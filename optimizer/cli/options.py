"""Every argument and option, declared once for all the commands that take it."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from optimizer.core import limits, results
from optimizer.core.errors import InputError
from optimizer.formats.common.output import require_folder


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise BadParameter(f"{value:g} is not a finite number above 0.")
    return value


def _writable_as(*suffixes: str) -> Callable[[Path | None], Path | None]:
    """Refuses a bad path before a long search. The suffix keeps a forgotten name from costing an input."""

    def check(path: Path | None) -> Path | None:
        if path is not None and path.suffix.lower() not in suffixes:
            raise InputError(f"cannot be written: the name must end in {suffixes[0]}", str(path))
        if path is not None:
            require_folder(path)
        return path

    return check


File = Annotated[str, Argument(metavar="FILE", help="A junction's file or table, or example:NAME.")]
Files = Annotated[list[str], Argument(metavar="FILE...", help="Junctions' files, or example:NAME.")]
Model = Annotated[results.Model, Option("--model", help="The delay model.")]
SearchModel = Annotated[results.SearchModel, Option("--model", help="The delay model to search with.")]
Vehicles = Annotated[
    int | None,
    Option("--vehicles", metavar="N", help="Simulate about N vehicles, instead of running to ±0.5%."),
]
Seed = Annotated[int, Option("--seed", metavar="N", help="The seed of all random choices and traffic.")]
MaxStages = Annotated[
    int,
    Option(
        "--max-stages", metavar="N", min=1, max=limits.MAX_STAGES_SEARCHED, help="The most stages in a plan."
    ),
]
NoOverlaps = Annotated[bool, Option("--no-overlaps", help="Keep each flow in one stage.")]
Top = Annotated[int, Option("--top", metavar="K", min=1, help="How many different plans to give.")]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="S", callback=_positive, help="Give the best so far after S seconds."),
]
Design = Annotated[str | None, Option("--design", metavar="NAME", help="Take only this design.")]
Scale = Annotated[float | None, Option("--scale", metavar="X", help="Multiply all demand by X.")]
Load = Annotated[
    float | None,
    Option("--load", metavar="Y", callback=_positive, help="Scale demand until the design's load is Y."),
]
Period = Annotated[str | None, Option("--period", metavar="NAME", help="Take only this demand period.")]
Report = Annotated[
    Path | None,
    Option("--report", metavar="OUT.html", callback=_writable_as(".html", ".htm"), help="Write a report."),
]
Diagram = Annotated[
    Path | None,
    Option("--diagram", metavar="OUT.svg", callback=_writable_as(".svg"), help="Write the timing diagram."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Out = Annotated[
    Path | None,
    Option("--out", metavar="FILE", help="Write FILE.toml or FILE.json instead of printing TOML."),
]
