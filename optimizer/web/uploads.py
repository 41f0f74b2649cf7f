"""Files and reading options as the page sends them. A file's name is only ever a label."""

import base64
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args, get_origin, get_type_hints

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import show
from optimizer.formats import tables
from optimizer.formats.common import safe_xml, sniffing
from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.common.text import printable
from optimizer.formats.opening import format_of
from optimizer.web.calls import MAX_BODY, Body, part

MAX_UPLOAD = sniffing.MAX_XML_BYTES * 4 // 3 + MAX_BODY  # base64
_SUMO_SIDE_FILES = {"routes": "routes", "additional": "program"}


def _kind(hint: Any) -> str | list[str]:
    """What an option takes: one of some words, or else a value of the named kind."""
    for member in (hint, *get_args(hint)):
        if get_origin(member) is Literal:
            return list(get_args(member))
        if member is InputFile:
            return "files" if get_origin(hint) is tuple else "file"
        if member in (bool, int):
            return member.__name__
    return "str"


OPTIONS = {name: _kind(hint) for name, hint in get_type_hints(ReadOptions).items()}


def uploaded(entry: object) -> InputFile:
    """A file from its ``name`` and its ``data`` in base64, within the readers' limits."""
    if not isinstance(entry, dict):
        raise InputError("a file is sent as its name and its data, never as a path")
    name = printable(re.split(r"[/\\]", part(entry, "name", str))[-1][-200:])
    try:
        data = base64.b64decode(part(entry, "data", str), validate=True)
    except ValueError:
        raise InputError("the file did not arrive whole", name) from None
    return InputFile(name, sniffing.within_limit(data, name))


def reading_options(given: Body, base: ReadOptions) -> ReadOptions:
    """``base`` with the page's answers. ``ReadOptions.load`` would take a side file's name for a path."""
    return replace(base, **{name: _option(name, value) for name, value in given.items()})


def sorted_out(files: Sequence[InputFile]) -> tuple[InputFile, ReadOptions]:
    """Of files dropped together, the junction's own, and the others as its side files."""
    if len(files) == 1:
        return files[0], ReadOptions()
    roles: dict[str, list[InputFile]] = {"own": [], "demand": [], "routes": [], "program": []}
    for file in files:
        roles[role(file.unpacked())].append(file)
    if len(roles["own"]) != 1 or roles["demand"][1:] or roles["program"][1:]:
        raise InputError("drop one junction's file at a time, alone or with its counts or SUMO route files")
    demand, program = (next(iter(roles[name]), None) for name in ("demand", "program"))
    return roles["own"][0], ReadOptions(demand=demand, routes=tuple(roles["routes"]), program=program)


def asked_for(problems: Iterable[Problem]) -> list[str]:
    """The reading options that an error's words point to."""
    words = (word.replace("-", "_") for each in problems for word in re.findall(r"--([a-z-]+)", str(each)))
    return [word for word in dict.fromkeys(words) if word in OPTIONS]


def role(file: InputFile) -> str:
    """The option that would take a file as a side file, or else "own"."""
    if sniffing.family(file.data) == "xml":
        return _SUMO_SIDE_FILES.get(safe_xml.root_tag(file), "own")
    return "demand" if format_of(file).NAME == tables.NAME else "own"


def _option(name: str, value: Any) -> Any:
    kind = OPTIONS.get(name)
    if kind == "file":
        return uploaded(value)
    if kind == "files" and isinstance(value, list):
        return tuple(map(uploaded, value))
    if value in kind if isinstance(kind, list) else kind == type(value).__name__:
        return value
    raise InputError([Problem(f"cannot be {show(value)}", f"--{name.replace('_', '-')}")])
