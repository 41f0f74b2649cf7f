"""The one place where input files are decoded."""

import codecs
from typing import NamedTuple

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import show

_HEAD_BYTES = 65_536

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Decoded(NamedTuple):
    """Text with plain line feeds, and what was assumed to get it."""

    text: str
    notes: tuple[str, ...] = ()


def head(data: bytes) -> str:
    """The start of a file, decoded well enough to recognise its format. Never raises."""
    start = data[:_HEAD_BYTES].decode(_marked_encoding(data) or "utf-8", "replace")
    return start.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def decode(data: bytes, source: str = "", encoding: str | None = None) -> Decoded:
    """Decode by ``encoding``, else by byte-order mark, else as UTF-8, else as Windows-1252 with a note."""
    notes: tuple[str, ...] = ()
    if known := encoding or _marked_encoding(data):
        text = _decode_as(data, known, source)
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError as error:
            if not data.decode("utf-8", "ignore").isascii():
                # Part of it is UTF-8, which Windows-1252 would garble.
                line = data.count(b"\n", 0, error.start) + 1
                cause = "the file is partly UTF-8, but this line is not; save it as UTF-8, or give --encoding"
                raise InputError([Problem(cause, f"line {line}")], source) from None
            text = _decode_as(data, "cp1252", source)
            notes = ("The file is not UTF-8 and was read as Windows-1252; check any accented names.",)
    # Old DOS editors end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("this is not a text file", source)
    if not text.strip():
        raise InputError("the file is empty", source)
    return Decoded(text, notes)


def printable(text: str) -> str:
    """The text without control characters, or spaces at its ends."""
    return "".join(letter for letter in text if letter.isprintable()).strip()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows itself by the zero half of each leading ASCII character.
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)


def _decode_as(data: bytes, encoding: str, source: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"this is not text in the encoding {encoding}; save the file as UTF-8"
        raise InputError([Problem(cause, f"line {line}")], source) from None
    except (LookupError, ValueError):
        raise InputError(f"unknown text encoding {show(encoding)}", source) from None
