"""A result in its three forms: ``json``, ``text`` for the terminal, and ``html`` with its drawings."""

from typing import TYPE_CHECKING, Any

from optimizer.report.json import as_dict

if TYPE_CHECKING:
    from optimizer.report.html import write_diagram, write_report

__all__ = ["as_dict", "write_diagram", "write_report"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from optimizer.report import html  # on first use, because it loads the templates and the models

    return getattr(html, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
