"""Made-up intersections that ship with the product, read as ``example:NAME``."""

from importlib.resources import files

from optimizer.core.errors import InputError
from optimizer.core.faults import unknown

PREFIX = "example:"


def names() -> tuple[str, ...]:
    """The examples' names, in alphabetical order."""
    found = (entry.name for entry in files(__name__).iterdir())
    return tuple(sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml")))


def content(source: str) -> bytes:
    """The file that ``example:NAME`` stands for."""
    name = source.removeprefix(PREFIX)
    if name not in names():
        raise InputError(unknown("example", name, names()), source)
    return files(__name__).joinpath(f"{name}.toml").read_bytes()
