"""A result in its three forms: ``json``, ``text`` for the terminal, and ``html`` with its drawings."""

from typing import TYPE_CHECKING

from optimizer.core.loading import on_first_use
from optimizer.report.json import as_dict

if TYPE_CHECKING:
    from optimizer.report.html import write_diagram, write_report

__all__ = ["as_dict", "write_diagram", "write_report"]

# They load the templates and the models.
__getattr__, __dir__ = on_first_use(__name__, {"write_diagram": "html", "write_report": "html"})
