"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from optimizer.core.errors import InputError

AnyPath = TypeVar("AnyPath", str, Path)
_NO_FOLDER = "cannot be written: its folder does not exist"


def require_folder(path: Path) -> None:
    """Refuse an output that has nowhere to go, before the work for it is done."""
    if not path.parent.is_dir():
        raise InputError(_NO_FOLDER, str(path))


def write_whole(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write text as UTF-8, or bytes. On failure, raise InputError and leave any existing file as it was."""
    write_all({os.fspath(path): data})


def write_all(files: Mapping[AnyPath, str | bytes], *, keep: str = "") -> None:
    """Write files that belong together: none is replaced until all are on disk, and ``keep`` never is."""
    drafts: dict[str, Path] = {}
    name = ""
    try:
        for path, data in files.items():
            name, content = os.fspath(path), data.encode() if isinstance(data, str) else data
            target = Path(name)
            if target.is_dir():
                raise InputError("cannot be written: this is a folder", name)
            if target.exists() and os.path.exists(keep) and target.samefile(keep):
                raise InputError("cannot be written: it is the input", name)
            if target.exists() and not target.is_file():
                target.write_bytes(content)  # a pipe or a device must not be replaced
            else:
                drafts[name] = Path(os.path.realpath(name)).with_name(f".stageplan-{uuid.uuid4().hex}.tmp")
                _draft(drafts[name], target, content)
        for name, draft in drafts.items():
            draft.replace(os.path.realpath(name))
    except FileNotFoundError:
        raise InputError(_NO_FOLDER, name) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be written: {getattr(error, 'strerror', None) or error}", name) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _draft(draft: Path, target: Path, content: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("the file is read-only")
    with draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
