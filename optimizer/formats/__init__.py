"""Reading and writing intersections.

Each format has a folder and a line in ``registry``. ``opening`` hands a file to its format, and ``common``
holds what the formats share.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from optimizer.core.errors import InputError
from optimizer.core.intersection import Intersection
from optimizer.core.loading import on_first_use
from optimizer.formats.common.inputs import InputFile, Keywords, ReadOptions
from optimizer.formats.common.output import write_whole
from optimizer.formats.opening import one_junction

if TYPE_CHECKING:
    from optimizer.formats.native.reader import from_dict
    from optimizer.formats.native.writer import Syntax, dumps

__all__ = ["dumps", "from_dict", "read", "write"]

_SYNTAX_BY_SUFFIX: dict[str, "Syntax"] = {".toml": "toml", ".json": "json"}

# They load pydantic.
__getattr__, __dir__ = on_first_use(__name__, {"dumps": "native.writer", "from_dict": "native.reader"})


def read(path: str | os.PathLike[str], **options: Unpack[Keywords]) -> Intersection:
    """Read a junction from a file of any supported format, recognised by content, or ``example:NAME``.

    ``id`` picks one of several junctions. ``demand`` is a table of counts, ``routes`` are a SUMO network's
    route files, ``program`` is an additional file with its signal program, and ``encoding`` overrides the
    detected one. ``sheet``, ``decimal``, ``compass``, ``peaks``, ``drive``, ``rules`` and ``permitted`` are
    the command line's options for tables, as are ``blank``, ``lanes``, ``crossings`` and ``split_day``.
    Raises InputError with every problem found, and for an option
    that does not apply to the file.
    """
    return one_junction(InputFile.load(path), ReadOptions.load(**options))


def write(junction: Intersection, path: str | os.PathLike[str], *, layout: bool = False) -> None:
    """Write an intersection file, whole or not at all, as TOML or JSON according to its suffix.

    With ``layout``, it has the junction's arms and lanes in place of its flows.
    """
    from optimizer.formats.native.writer import dumps

    syntax = _SYNTAX_BY_SUFFIX.get(Path(path).suffix.lower())
    if syntax is None:
        raise InputError("cannot tell which format to write: end the name in .toml or .json", os.fspath(path))
    write_whole(path, dumps(junction, syntax, layout=layout))
