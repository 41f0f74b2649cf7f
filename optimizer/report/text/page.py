"""Plain text laid out in 80 columns. Whatever a user wrote stays text: no markup, no escapes."""

import io
import math
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from optimizer.report.wording import printable

WIDTH = 80


def figure(value: float | None, digits: int = 1, unit: str = "") -> str:
    """A computed number, or a dash if it does not exist."""
    return "-" if value is None or not math.isfinite(value) else f"{value:.{digits}f}{unit}"


def percent(share: float | None) -> str:
    """A share, or a dash if it does not exist."""
    return figure(None if share is None else 100 * share, 0, "%")


class Page:
    """Paragraphs and tables, gathered into one string."""

    def __init__(self) -> None:
        self._buffer = io.StringIO()
        self._console = Console(
            file=self._buffer, width=WIDTH, height=25, color_system=None, force_jupyter=False
        )

    def line(self, text: str, indent: int = 0) -> None:
        """Add a paragraph."""
        self._console.print(Padding(Text(printable(text)), (0, 0, 0, indent)))

    def heading(self, text: str, indent: int = 0) -> None:
        """Add a paragraph after a blank line."""
        self._console.line()
        self.line(text, indent)

    def table(
        self,
        headers: Sequence[str],
        rows: Iterable[Sequence[str]],
        words: Sequence[int] = (0,),
        *,
        apart: bool = True,
    ) -> None:
        """Add a table. Columns in ``words`` are aligned left, and those with only dashes are left out."""
        cells = list(rows)
        shown = [k for k in range(len(headers)) if any(row[k] != "-" for row in cells) or k == 0]
        table = Table(box=None, pad_edge=False)
        for k in shown:
            # Headers of figures wrap at each word, which leaves the width to the names.
            header = printable(headers[k])
            header = header if k in words else "\n".join(header.rsplit(" ", 1))
            table.add_column(Text(header), justify="left" if k in words else "right", overflow="fold")
        for row in cells:
            table.add_row(*(Text(printable(row[k])) for k in shown))
        self._console.print(Padding(table, (int(apart), 0, 0, 2)))

    def __str__(self) -> str:
        return "\n".join(line.rstrip() for line in self._buffer.getvalue().splitlines()).strip("\n")
