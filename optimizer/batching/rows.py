"""The flat row that each job gives."""

import json
from typing import Any

from optimizer.core.results import Assessment

Row = dict[str, Any]

COLUMNS = (
    "file",
    "junction",
    "design",
    "scale",
    "status",
    "error",
    "delay",
    "cycle",
    "load",
    "reserve",
    "level_of_service",
    "safe",
    "model",
    "existing_delay",
    "gain",
    "plan",
    "notes",
)
PASSING = ("ok", "unchecked")


def row_of(**cells: object) -> Row:
    """A row with every column, in order. Text is made one line of valid Unicode, and no text is ``None``."""
    return {column: _flat(cells.get(column)) for column in COLUMNS}


def _flat(cell: object) -> object:
    if isinstance(cell, str):
        return cell.replace("\n", "; ").encode(errors="backslashreplace").decode() or None
    return cell


def cells_of(scored: Assessment) -> Row:
    """The cells that describe a scored plan."""
    figures = ("delay", "cycle", "load", "reserve", "level_of_service", "safe", "model")
    return {name: getattr(scored, name) for name in figures} | {
        "design": scored.name,
        "status": scored.status,
        "error": _reason(scored),
        "plan": json.dumps(scored.plan.to_dict(), ensure_ascii=False),
    }


def _reason(scored: Assessment) -> str | None:
    if scored.status == "unstable":
        cause = f": the load is {scored.load:.3f}, set by {', '.join(scored.critical)}" if scored.load else ""
        return f"the queues grow without end{cause}"
    return "; ".join(fault.message for fault in scored.violations or scored.unmet) or None
