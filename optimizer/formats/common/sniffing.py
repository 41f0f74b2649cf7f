"""What a file's bytes say: its syntax, the size it may have, its packing, and formats that are not read."""

import gzip
import io
import os
import re
import zipfile
import zlib
from typing import IO

from optimizer.core.errors import InputError
from optimizer.formats.common import syntax, text
from optimizer.formats.registry import READABLE, Family

MAX_BYTES = 5_000_000
MAX_TABLE_BYTES = 20_000_000
MAX_XML_BYTES = 200_000_000

_TABLES = (".csv", ".tsv", ".xlsx", ".xls")
_GZIP = b"\x1f\x8b"
_TOML = re.compile(r"^[ \t]*(?:(?:flows|arms)[ \t]*=[ \t]*\[|\[\[[ \t]*\w+[ \t]*\]\])", re.MULTILINE)

BINARY = "not a text file but binary data"
ZIP = b"PK\x03\x04"
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"

_SIGNATURES = {
    b"SQLite format 3\0": "an SQLite database",
    b"\0\1\0\0Standard ": "an Access database",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "an RTF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"GIF89a": "an image",
    b"II*\0": "an image",
    b"PAR1\x15": "a Parquet file",
    b"\0\0\x27\x0a": "a shapefile",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"PK\x05\x06": "an empty zip archive",
    b"$VISION": "a Visum file",
}
_ZIP_MEMBERS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
    "xl/workbook.bin": "a binary workbook (XLSB)",
    "Index/Document.iwa": "a Numbers or Pages file",
}
_WORD_STREAM, _EXCEL_STREAM = ("WordDocument".encode("utf-16-le"), "Workbook".encode("utf-16-le"))
_XML_ROOTS = {
    "html": "a web page",
    "osm": "an OpenStreetMap file",
    "opendrive": "an OpenDRIVE file",
    "kml": "a KML file",
    "svg": "an image",
    "workbook": "a workbook saved as XML",
}
# Tables that are known by having all of these headings, and none of counts.
_HEADINGS = {
    "node_id x_coord y_coord": "a GMNS table of nodes",
    "from_node_id to_node_id": "a GMNS table of links",
    "ib_link_id ob_link_id": "a GMNS table of movements",
    "link_id lane_num": "a GMNS table of lanes",
    "timing_phase_id": "a GMNS table of signal phases",
    "timing_plan_id": "a GMNS table of signal plans",
    "timestamp eventid parameter": "a controller's event log",
    "event parameter": "a controller's event log",
    "timestamp eventcode eventparam": "a controller's event log",
}
_OF_COUNTS = {"movement", "demand", "nbt", "sbt", "ebt", "wbt"}


def family(data: bytes) -> Family:
    """The syntax of a file. ``text`` is anything else, such as CSV."""
    if data.startswith((ZIP, COMPOUND_FILE)):
        return "workbook"
    start = text.head(data)
    if re.match(r"\s*<[?!\w]", start):
        return "xml"
    if syntax.is_json(start):
        return "json"
    return "toml" if _TOML.search(start) else "text"


def limit_for(name: str) -> int:
    """How large a file may be. Counts run long, and take time only in proportion."""
    return MAX_TABLE_BYTES if name.lower().removesuffix(".gz").endswith(_TABLES) else MAX_BYTES


def read_bytes(source: str, limit: int = MAX_BYTES) -> bytes:
    """A file's bytes. No more than its limit is ever read, whatever the file's size."""
    if os.path.isdir(source):
        raise InputError("this is a folder, not a file", source)
    try:
        with open(source, "rb") as file:
            return _within_limit(file, source, "the file is", limit)
    except FileNotFoundError:
        raise InputError("no such file", source) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", source) from None


def within_limit(data: bytes, source: str) -> bytes:
    """Bytes that came from elsewhere, held to the limit of a file."""
    return _within_limit(io.BytesIO(data), source, "the file is", limit_for(source))


def unpack(data: bytes, source: str, limit: int = MAX_BYTES) -> bytes:
    """What a gzip file holds, under the limit for that content. Other bytes are returned as they are."""
    if not data.startswith(_GZIP):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:
            return _within_limit(file, source, "unpacked, the file is", limit)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"this gzip file is damaged: {error}", source) from None


def refusal(what: str, source: str = "") -> InputError:
    """The error for a file that is ``what``, such as "a PDF document"."""
    return InputError(f"this is {what}, a format that cannot be read. {READABLE}", source)


def identify(data: bytes) -> str | None:
    """What a file is, if its content shows a format that is not read. Never raises."""
    if data.startswith(ZIP):
        return _zipped(data)
    if data.startswith(COMPOUND_FILE):
        return "a Word document" if _WORD_STREAM in data and _EXCEL_STREAM not in data else None
    if known := next((what for mark, what in _SIGNATURES.items() if data.startswith(mark)), None):
        return known
    first = set(
        re.split(r"""["' ]*[,;\t]["' ]*""", text.head(data).partition("\n")[0].casefold().strip('" '))
    )
    found = (what for names, what in _HEADINGS.items() if first.issuperset(names.split()))
    return None if first & _OF_COUNTS else next(found, None)


def xml_kind(root: str) -> str:
    """What to call XML with this outermost element."""
    return _XML_ROOTS.get(root.casefold(), f"XML with the root <{root[:40]}>" if root else "XML")


def _within_limit(file: IO[bytes] | gzip.GzipFile, source: str, subject: str, limit: int) -> bytes:
    data = file.read(limit + 1)
    if len(data) > limit and (data.startswith(_GZIP) or family(data) == "xml"):
        limit = MAX_XML_BYTES
        data += file.read(limit + 1 - len(data))
    if len(data) > limit:
        if what := identify(data):
            raise refusal(what, source)
        raise InputError(f"{subject} larger than the limit of {limit / 1e6:g} MB", source)
    return data


def _zipped(data: bytes) -> str | None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = {name.replace("\\", "/") for name in archive.namelist()}
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None  # perhaps a damaged workbook, which its reader reports
    if "content.xml" in names:
        other = re.search(rb"opendocument\.(?:text|presentation|graphics)", data[:200])
        return "an OpenDocument text, drawing or presentation" if other else None
    if "xl/workbook.xml" in names:
        return None
    return next((what for name, what in _ZIP_MEMBERS.items() if name in names), "a zip archive (unpack it)")
