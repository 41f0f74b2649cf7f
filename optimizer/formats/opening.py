"""From a file of any format, and the reading options, to its junctions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from optimizer.core import validation
from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import listed, show
from optimizer.core.intersection import Intersection
from optimizer.formats.reading import InputFile, ReadOptions
from optimizer.formats.registry import Builders, Format, format_of


def junctions_in(file: InputFile, options: ReadOptions) -> Builders:
    """A builder for each junction that the options select. The disk is not touched."""
    file, options = file.unpacked(), options.unpacked()
    reader = format_of(file)
    if options.demand is None:
        options.refuse_unused(reader.OPTIONS, reader.NAME, file.name)
        builders = _selected(reader.junctions(file, options), options.id, file.name)
    else:
        builders = _counted(reader, file, options.demand, options)
    return {id_: partial(_built, build, file.name) for id_, build in builders.items()}


def one_junction(file: InputFile, options: ReadOptions) -> Intersection:
    """The junction of a file that holds one, or the one that ``options.id`` names."""
    return pick(junctions_in(file, options), None, file.name)()


def pick(builders: Builders, id_: str | None, source: str) -> Callable[[], Intersection]:
    """The builder of that id or, without an id, the only one."""
    if id_ is None and len(builders) > 1:
        cause = f"the file holds {len(builders):,} junctions; choose one with --id: {listed(builders)}"
        raise InputError(cause, source)
    if id_ is not None and id_ not in builders:
        raise InputError(
            [Problem(f"no junction {show(id_)}: the file has {listed(builders)}", "--id")], source
        )
    return next(iter(builders.values())) if id_ is None else builders[id_]


def _selected(builders: Builders, id_: str | None, source: str) -> Builders:
    if not builders:
        raise InputError("the file holds no junction", source)
    return builders if id_ is None else {id_: pick(builders, id_, source)}


def _counted(reader: Format, file: InputFile, demand: InputFile, options: ReadOptions) -> Builders:
    """Builders that put the demand table's counts onto their junctions."""
    from optimizer.formats.tables.demand import DemandTable

    table = DemandTable(demand, options)
    options.refuse_unused({*reader.OPTIONS, *table.used}, f"{reader.NAME} with these counts", file.name)
    taken: dict[str, Any] = dict.fromkeys(table.used & {"sheet", "peaks"})
    builders = reader.junctions(file, replace(options, **taken))
    alone = len(builders) == 1
    if alone and options.id in table.tables:  # --id chooses among the table's junctions
        builders = {str(options.id): pick(builders, None, file.name)}

    def counted(id_: str) -> Intersection:
        return table.onto(builders[id_](), id_, alone)

    return {id_: partial(counted, id_) for id_ in _selected(builders, options.id, file.name)}


def _built(build: Callable[[], Intersection], source: str) -> Intersection:
    junction = replace(build(), source=source)
    validation.validate(junction)
    return junction
