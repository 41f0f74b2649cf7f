"""Copies of the junctions being edited. A browser's own storage is tied to a port, which may change."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_state_path

from optimizer.core.errors import InputError
from optimizer.formats.common.output import write_whole
from optimizer.web.calls import Body, call, part

KEPT = 30
_PATTERN = "draft-*.json"


def keep(body: Body) -> dict[str, Any]:
    """Store a draft, in place of its earlier state."""
    draft = part(body, "draft", dict)
    for key, kind in (("document", dict), ("origin", dict), ("saved", int)):
        part(draft, key, kind)
    path = _path(part(draft, "id", str))
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_whole(path, json.dumps(draft, allow_nan=False))
    except (OSError, ValueError) as error:
        raise InputError(f"the draft cannot be stored: {error}") from None
    with suppress(OSError):  # another server may be tidying too
        for old in sorted(path.parent.glob(_PATTERN), key=os.path.getmtime)[:-KEPT]:
            old.unlink()
    return {}


def recent(_: Body) -> dict[str, Any]:
    """Every draft that can be read."""
    found = []
    for path in _folder().glob(_PATTERN):
        with suppress(OSError, ValueError):
            found.append(json.loads(path.read_bytes()))
    return {"drafts": found}


def forget(body: Body) -> dict[str, Any]:
    """Delete a draft."""
    _path(part(body, "id", str)).unlink(missing_ok=True)
    return {}


def _folder() -> Path:
    return Path(os.environ.get("STAGEPLAN_DRAFTS") or user_state_path("stageplan", False) / "drafts")


def _path(id_: str) -> Path:
    """Only a digest of the page's id goes into the name."""
    return _folder() / _PATTERN.replace("*", hashlib.sha256(ascii(id_).encode()).hexdigest()[:24])


ROUTES = [call("keep-draft", keep), call("drafts", recent), call("forget-draft", forget)]
