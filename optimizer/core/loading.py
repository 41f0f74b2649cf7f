"""A quick start: libraries are loaded only when they are needed, and without pauses."""

import gc
import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def on_first_use(
    package: str, module_of: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``, given the module within it that has each name."""

    def imported(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{module_of[name]}"), name)

    return imported, lambda: sorted({*vars(sys.modules[package]), *module_of})


def collect_garbage_rarely() -> None:
    """For processes of our own. Libraries leave many objects and little garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
