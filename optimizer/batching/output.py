"""A batch's result file, and the two files beside it."""

import io
import json
import os
from collections.abc import Iterable
from pathlib import Path

from optimizer.batching.rows import COLUMNS, Row
from optimizer.core.errors import InputError
from optimizer.formats.common.output import require_folder, sheet_bytes, write_whole

_JOURNAL, _PREVIOUS = OWN_SUFFIXES = (".journal", ".previous")


def journal_path(out: Path) -> Path:
    """Where rows are saved as they come."""
    return Path(f"{out}{_JOURNAL}")


def check_output(out: Path) -> None:
    """Find out before the work, not after it, that the results cannot be written."""
    if out.suffix.lower() not in (".csv", ".xlsx", ".jsonl"):
        raise InputError("cannot tell which format to write: end the name in .csv, .xlsx or .jsonl", str(out))
    if out.is_dir():
        raise InputError("cannot be written: this is a folder", str(out))
    require_folder(out)
    if not os.access(out.parent, os.W_OK) or (out.exists() and not os.access(out, os.W_OK)):
        raise InputError("cannot be written: the file or its folder is read-only", str(out))


def write_results(out: Path, rows: Iterable[Row]) -> None:
    """Write the rows whole. Different results that were there before are kept beside them."""
    if out.suffix.lower() == ".jsonl":
        lines = io.BytesIO()
        lines.writelines(json.dumps(row, allow_nan=False).encode() + b"\n" for row in rows)
        data = lines.getvalue()
    else:
        data = sheet_bytes(out, COLUMNS, ([row[column] for column in COLUMNS] for row in rows))
    if out.is_file() and (earlier := out.read_bytes()) != data:
        write_whole(f"{out}{_PREVIOUS}", earlier)
    write_whole(out, data)
