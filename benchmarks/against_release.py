"""Whole commands, timed for the release and for the working tree in one run, on two cores.

Both are installed afresh beside each other, and share this environment's libraries.
"""

import argparse
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.batch_scaling import write_inputs
from benchmarks.cases import DATA, NO_CORPUS
from benchmarks.tables import children_seconds, print_table

RELEASE = "0b4270a"
ROOT = Path(__file__).parent.parent
_CORES = 2
_DESIGNS = 200
_TEMPE = "files/utdf/tempe.csv"


class Work(NamedTuple):
    """A command, and the options that only the working tree gets. ``warm_up`` is run first, untimed."""

    key: str
    name: str
    target: float
    command: tuple[str, ...]
    options: tuple[str, ...] = ()
    warm_up: tuple[str, ...] = ()
    repeats: int = 1


class Cost(NamedTuple):
    """Of a command and all the processes that it starts."""

    seconds: float
    processor_seconds: float
    megabytes: float


def install(source: Path, target: Path) -> Path:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
    subprocess.run([*pip, "--target", target, source], check=True)
    return target


def released_source(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def run(installed: Path, arguments: tuple[str, ...]) -> Cost:
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    before, start, peak = children_seconds(), time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "optimizer", *arguments],
        cwd=installed.parent,
        env=environment | {"PYTHONPATH": str(installed)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, *(each.memory_info().rss for each in [process, *process.children(recursive=True)])
            )
        time.sleep(0.05)
    if process.returncode > 1:  # 1 is an answer: some junction has no plan
        raise SystemExit(f"stageplan {' '.join(arguments)} failed with {process.returncode}")
    return Cost(time.perf_counter() - start, children_seconds() - before, peak / 2**20)


def tempe_file(folder: Path, every: int) -> Path | None:
    """The network's file, or for a sample a copy of it with only those signals' lanes and phases."""
    if not (corpus := os.environ.get("STAGEPLAN_CORPUS")):
        print(f"Tempe is skipped, because {NO_CORPUS}")
        return None
    rows = [line.split(",") for line in Path(corpus, _TEMPE).read_text("latin-1").splitlines()]
    section, sections = "", []
    for row in rows:
        section = row[0] if row[0].startswith("[") else section
        sections.append(section)
    signals = [
        row[1]
        for row, section in zip(rows, sections, strict=True)
        if section == "[Phases]" and row[0] == "BRP"
    ]
    left_out = set(signals) - set(signals[::every])
    kept = [
        ",".join(row)
        for row, section in zip(rows, sections, strict=True)
        if not (section in ("[Lanes]", "[Timeplans]", "[Phases]") and len(row) > 1 and row[1] in left_out)
    ]
    (folder / "tempe.csv").write_text("\n".join(kept), "latin-1")
    return folder / "tempe.csv"


def works(folder: Path, every: int) -> Iterator[Work]:
    small, large = ("propose", "example:crossroads"), ("propose", str(DATA / "crossroads-40.toml"))
    yield Work("first", "first `propose example:crossroads`", 2, small)
    yield Work("warm", "the same, warm", 1.5, small, warm_up=small, repeats=3)
    yield Work("large", "`propose crossroads-40.toml`", 3, large, warm_up=small)
    proof = (*large, "--model", "closed-form", "--time-limit", "600")
    yield Work("proof", "the same with `--model closed-form`, proven", 3, proof, warm_up=small)
    designs = ("batch", str(folder / "designs"), "--evaluate", "--out", "rows.jsonl")
    yield Work(
        "evaluate", f"`batch --evaluate` of {_DESIGNS} designs with only stages", 3, designs, warm_up=small
    )
    if tempe := tempe_file(folder, every):
        network, one = (
            ("batch", str(tempe), "--out", "rows.jsonl"),
            ("propose", str(Path(os.environ["STAGEPLAN_CORPUS"], _TEMPE)), "--id", "3"),
        )
        yield Work("tempe", "`batch` of Tempe, exhaustive", 3, network, ("--control", "exhaustive"), one)
        yield Work("tempe", "`batch` of Tempe, its own dual rings", 1, network, (), one)


def rows(released: Path, present: Path, chosen: list[Work]) -> Iterator[list[object]]:
    warmed: set[tuple[Path, tuple[str, ...]]] = set()
    costs: dict[tuple[Path, tuple[str, ...]], Cost] = {}

    def cost(installed: Path, work: Work, options: tuple[str, ...]) -> Cost:
        if work.warm_up and (installed, work.warm_up + options) not in warmed:
            run(installed, work.warm_up + options)
        warmed.add((installed, (work.warm_up or work.command) + options))
        key = installed, (work.key, *work.command, *options)
        if key not in costs:
            costs[key] = min(run(installed, work.command + options) for _ in range(work.repeats))
        return costs[key]

    for work in chosen:
        old, new = cost(released, work, ()), cost(present, work, work.options)
        ratios = (f"{a / b:.1f}" for a, b in zip(old[:2], new[:2], strict=True))
        yield [
            work.name,
            f"{old.seconds:.1f}",
            f"{new.seconds:.1f}",
            f"{work.target:g}",
            *ratios,
            f"{new.megabytes:.0f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=["first", "warm", "large", "proof", "evaluate", "tempe"])
    parser.add_argument("--every", type=int, default=1, help="take every so many of Tempe's signals")
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:_CORES])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        released = install(released_source(folder / "source"), folder / "released")
        present = install(ROOT, folder / "present")
        write_inputs(folder / "designs", _DESIGNS, timed=False)
        chosen = [work for work in works(folder, options.every) if work.key in (options.only or [work.key])]
        header = ["work", "release, s", "now, s", "target", "times faster", "in processor time", "peak MB"]
        print_table(header, rows(released, present, chosen))


if __name__ == "__main__":
    main()
