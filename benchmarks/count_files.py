"""Time and memory for reading long counts: python -m benchmarks.count_files."""

import csv
import multiprocessing
import random
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

import xlsxwriter

import optimizer
from benchmarks.tables import peak_megabytes, print_table

MOVEMENTS = [way + turn for way in ("NB", "SB", "EB", "WB") for turn in "LTR"]
SIZES = (25_000, 100_000)


def rows(shape: str, count: int) -> Iterator[list[object]]:
    """A heading and ``count`` rows: of twelve movements each if the shape is wide, and else of one."""
    chance = random.Random(1)
    yield ["date", "time", *(MOVEMENTS if shape == "wide" else ["approach", "turn", "count"])]
    for row in range(count):
        start = datetime(2025, 1, 1) + timedelta(minutes=15 * (row if shape == "wide" else row // 12))
        when: list[object] = [f"{start:%Y-%m-%d}", f"{start:%H:%M}"]
        if shape == "wide":
            yield when + [chance.randrange(90) for _ in MOVEMENTS]
        else:
            yield [*when, MOVEMENTS[row % 12][:2], MOVEMENTS[row % 12][2], chance.randrange(90)]


def write(path: Path, lines: Iterator[list[object]]) -> None:
    """As CSV or XLSX, by the name."""
    if path.suffix == ".csv":
        with path.open("w", newline="", encoding="ascii") as file:
            csv.writer(file).writerows(lines)
        return
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, line in enumerate(lines):
            sheet.write_row(row, 0, line)


def read(path: Path) -> tuple[float, str]:
    """The processor's seconds, and the peak memory of a process that does nothing else."""
    start = time.process_time()
    optimizer.read(path)
    return time.process_time() - start, peak_megabytes()


def measured(folder: Path, shape: str, suffix: str) -> list[object]:
    """One row of the results."""
    results = []
    for size in SIZES:
        write(path := folder / f"{shape}.{suffix}", rows(shape, size))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            results.append(pool.submit(read, path).result())
    (short, _), (long, memory) = results
    return [shape, suffix, f"{long:.1f}", memory, f"{long / short:.1f}"]


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["shape", "file", "seconds for 100,000 rows", "peak MB", "time over that for 25,000"],
            (
                measured(Path(folder), shape, suffix)
                for suffix in ("csv", "xlsx")
                for shape in ("long", "wide")
            ),
        )


if __name__ == "__main__":
    main()
