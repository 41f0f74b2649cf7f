"""The ``new`` command."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument

from optimizer.cli.streams import tell
from optimizer.core.errors import InputError
from optimizer.formats.common.output import write_whole


def new(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The file to create.")] = Path("junction.toml"),
) -> None:
    """Write a commented layout file to start from."""
    if os.path.lexists(file):
        raise InputError("already exists, and is left as it is: choose another name", str(file))
    if file.suffix.lower() != ".toml":
        raise InputError("cannot be written: the name must end in .toml", str(file))
    write_whole(file, files("optimizer.layout").joinpath("starter.toml").read_bytes())
    tell(f"Wrote {file}. Edit it, then run: stageplan propose {file}")
