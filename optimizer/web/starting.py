"""Where a junction comes from: a template, an example or a file."""

import tomllib
from typing import Any

from starlette.routing import Route

from optimizer import formats
from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.opening import one_junction
from optimizer.web.calls import Body, call


def routes(file: InputFile | None, reading: ReadOptions) -> list[Route]:
    """The calls of the first step. ``file`` is the command line's."""

    def start(_: Body) -> dict[str, Any]:
        if file is None:
            return {}
        junction = one_junction(file, reading)
        own = (junction.derivation and file.name.endswith(".toml")) or file.name.startswith("example:")
        return {"document": tomllib.loads(file.data.decode() if own else formats.dumps(junction, "toml"))}

    return [call("start", start)]
