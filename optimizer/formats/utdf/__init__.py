"""Synchro's Universal Traffic Data Format, version 8: one junction for each timing plan."""

import re
from dataclasses import replace
from functools import partial

from optimizer.core.errors import InputError, naming
from optimizer.core.intersection import Intersection
from optimizer.core.origin import Origin
from optimizer.formats.common import text
from optimizer.formats.common.inputs import Builders, InputFile, ReadOptions

NAME = "a Synchro UTDF file"
OPTIONS = ("decimal",)

_MARK = re.compile(
    r"""^[ \t"']*(\[(network|nodes|links|lanes)\][ \t"']*([,;\t|]|$)|utdfversion\b)""", re.I | re.M
)


def recognises(file: InputFile) -> bool:
    """Text with one of the format's section headings, or its version record."""
    return bool(_MARK.search(text.head(file.data)))


def junctions(file: InputFile, options: ReadOptions) -> Builders:
    """A builder for each controller. ``--id`` may also name any other node that a controller serves."""
    # Every CSV file is offered to this module, so the reader proper is loaded only now.
    from optimizer.formats.utdf.document import Document
    from optimizer.formats.utdf.junction import build, controllers

    decoded = text.decode(file.data, file.name, options.encoding)
    with naming(file.name):
        document = Document(decoded.text, options.decimal)
        served = controllers(document)
        if not served:
            raise InputError("the file has no timing plan and no signalised node")

    def built(controller: str) -> Intersection:
        with naming(file.name):
            junction = build(document, controller, served[controller])
        origin = Origin(controller, options.encoding, options.decimal)
        return replace(junction, notes=decoded.notes + junction.notes, origin=origin)

    for controller, nodes in served.items():
        if options.id in nodes and options.id not in served:
            return {str(options.id): partial(built, controller)}
    return {controller: partial(built, controller) for controller in served}
