"""The options of every command that reads a file, added to each by one decorator."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from optimizer.formats.common.inputs import Compass, Decimal, Drive, ReadOptions


def _option(name: str, kind: Any, text: str, metavar: str | None = None) -> inspect.Parameter:
    annotation = Annotated[kind, Option(f"--{name}", metavar=metavar, help=text)]
    default = False if kind is bool else None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


_OPTIONS = (
    _option("id", str | None, "Take this junction of a file that holds several.", "JUNCTION"),
    _option("demand", str | None, "Take the demand from this table of counts.", "TABLE"),
    _option("routes", list[str] | None, "Take a SUMO network's demand from this file. Repeatable.", "FILE"),
    _option("program", str | None, "Take a SUMO signal's program from this additional file.", "FILE"),
    _option("encoding", str | None, "The text encoding, such as cp1250.", "NAME"),
    _option("sheet", str | None, "Tables: read only this sheet of a workbook.", "NAME"),
    _option("decimal", Decimal | None, "Tables: the decimal mark, where 1,200 could be either."),
    _option("compass", Compass | None, "Counts: 'North left' comes from the north, or heads towards it."),
    _option("peaks", str | None, "Counts: a period for each peak, as in am,pm or am=7-10.", "PERIODS"),
    _option("drive", Drive | None, "Counts: the side that traffic keeps to.  [default: right]"),
    _option("rules", str | None, "Counts: the rule set for amber and intergreens.", "NAME"),
    _option("permitted", bool, "Counts: let turns give way to oncoming traffic."),
)


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Show the reading options in place of the command's ``reading`` parameter, and gather them into it."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        given = {option.name: arguments.pop(option.name) for option in _OPTIONS}
        command(**arguments, reading=ReadOptions.load(**given))

    own = [option for option in inspect.signature(command).parameters.values() if option.name != "reading"]
    parameters = [*own, *_OPTIONS]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {option.name: option.annotation for option in parameters}
    return with_options
