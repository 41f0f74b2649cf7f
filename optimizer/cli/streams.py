"""Results go to standard output; notes and errors go to standard error."""

import io
import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TextIO

from optimizer.core.errors import InputError
from optimizer.report.page import printable

BROKEN_PIPE = 141  # what a shell reports for a program ended by SIGPIPE


def tolerate_any_encoding() -> None:
    """Spell out the characters that the terminal cannot show, rather than fail on them."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(text: str) -> None:
    """Print a result."""
    try:
        print(text, flush=True)
    except OSError as error:
        _abandon(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise SystemExit(BROKEN_PIPE) from None
        raise InputError(f"cannot write the result: {error.strerror}", "standard output") from None


def show_json(document: Mapping[str, Any]) -> None:
    """Print one JSON object, in ASCII so that it survives any terminal."""
    show(json.dumps(document, indent=2, allow_nan=False))


def show_file(text: str) -> None:
    """Print a file's contents as UTF-8, whatever the terminal uses, since they are likely to be saved."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    show(text.removesuffix("\n"))


def tell(message: str, prefix: str = "") -> None:
    """Print a note or an error."""
    write_aside("".join(f"{prefix}{printable(line)}\n" for line in message.split("\n")))


def write_aside(text: str) -> None:
    """Write to standard error. If that is closed, the result still matters, so carry on."""
    if sys.stderr is None:
        return
    try:
        print(text, end="", file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


def _abandon(stream: TextIO) -> None:
    """Stop Python from flushing a dead stream at exit, and complaining."""
    with suppress(OSError), open(os.devnull, "w") as sink:
        os.dup2(sink.fileno(), stream.fileno())
