"""What a file's first bytes say: its syntax, the size it may have, and whether it is packed."""

import gzip
import io
import os
import re
import zlib
from typing import IO, Literal

from optimizer.core.errors import InputError
from optimizer.formats import foreign, syntax, text

Family = Literal["toml", "json", "xml", "workbook", "text"]

MAX_BYTES = 5_000_000
MAX_XML_BYTES = 200_000_000

_GZIP = b"\x1f\x8b"
_TOML = re.compile(r"^[ \t]*(?:(?:flows|arms)[ \t]*=[ \t]*\[|\[\[[ \t]*\w+[ \t]*\]\])", re.MULTILINE)


def family(data: bytes) -> Family:
    """The syntax of a file. ``text`` is anything else, such as CSV."""
    if data.startswith((foreign.ZIP, foreign.COMPOUND_FILE)):
        return "workbook"
    start = text.head(data)
    if re.match(r"\s*<[?!\w]", start):
        return "xml"
    if syntax.is_json(start):
        return "json"
    return "toml" if _TOML.search(start) else "text"


def read_bytes(source: str) -> bytes:
    """A file's bytes. No more than its limit is ever read, whatever the file's size."""
    if os.path.isdir(source):
        raise InputError("this is a folder, not a file", source)
    try:
        with open(source, "rb") as file:
            return _within_limit(file, source, "the file is")
    except FileNotFoundError:
        raise InputError("no such file", source) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", source) from None


def unpack(data: bytes, source: str) -> bytes:
    """What a gzip file holds, under the limit for that content. Other bytes are returned as they are."""
    if not data.startswith(_GZIP):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:
            return _within_limit(file, source, "unpacked, the file is")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"this gzip file is damaged: {error}", source) from None


def _within_limit(file: IO[bytes] | gzip.GzipFile, source: str, subject: str) -> bytes:
    limit = MAX_BYTES
    data = file.read(limit + 1)
    if len(data) > limit and (data.startswith(_GZIP) or family(data) == "xml"):
        limit = MAX_XML_BYTES
        data += file.read(limit + 1 - len(data))
    if len(data) > limit:
        if what := foreign.identify(data):
            raise foreign.refusal(what, source)
        raise InputError(f"{subject} larger than the limit of {limit / 1e6:g} MB", source)
    return data
