"""From a command's arguments to the junction and designs that it works on."""

from collections.abc import Mapping

from optimizer.cli.streams import tell
from optimizer.core.errors import InputError, Problem
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.validation import require_demand
from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.opening import one_junction


def read_junction(file: str, reading: ReadOptions) -> Intersection:
    """Read a file and pass on its reader's notes."""
    junction = one_junction(InputFile.load(file), reading)
    for note in junction.notes:
        tell(f"{file}: {note}", prefix="note: ")
    return junction


def load_junction(file: str, reading: ReadOptions, period: str | None, scale: float | None) -> Intersection:
    """Read a file for a command that needs demand, and apply the options that choose it."""
    junction = read_junction(file, reading)
    require_demand(junction)
    if period is not None:
        junction = junction.in_period(period)
    return junction if scale is None else junction.scaled(scale)


def chosen_designs(junction: Intersection, name: str | None) -> Mapping[str, Plan]:
    """The design of that name, or all of them."""
    if name is None:
        return junction.designs
    if name not in junction.designs:
        known = ", ".join(map(repr, junction.designs)) or "none"
        raise InputError([Problem(f"no design {name!r}: the file has {known}", "--design")], junction.source)
    return {name: junction.designs[name]}
