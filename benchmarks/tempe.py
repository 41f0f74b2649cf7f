"""A proposal for every signal of Tempe's Synchro network: the outcomes, and the gains over ``existing``."""

import argparse
import os
import statistics
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import optimizer
from benchmarks.cases import NO_CORPUS
from benchmarks.tables import print_table
from optimizer.batching.jobs import Row
from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.opening import junctions_in


def outcome(row: Row, existing: optimizer.Intersection | None) -> tuple[str, str]:
    """What a signal ended in, and why."""
    if row["status"] == "no_plan":
        return "no plan", "overloaded" if (row["load"] or 0) >= 1 else row["error"]
    if row["status"] != "ok" or existing is None:
        return ("no plan", "no volumes") if "no demand" in row["error"] else (row["status"], row["error"])
    if row["gain"] is not None:
        return "safe plan", "compared with `existing`"
    verdict = optimizer.check(existing, existing.designs["existing"])
    if verdict.safe:
        return "safe plan", "`existing` is unstable"
    rules = sorted({violation.rule for violation in verdict.violations})
    return "safe plan", f"`existing` is flagged: {', '.join(rules)}"


def spread(values: Sequence[float]) -> list[str]:
    """The least, the 10th, 25th, 50th, 75th and 90th percentiles, and the greatest."""
    cuts = statistics.quantiles(values, n=20, method="inclusive")
    return [f"{value:.1f}" for value in (min(values), *(cuts[k] for k in (1, 4, 9, 14, 17)), max(values))]


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=int, help="only this many signals, spread evenly over the file")
    parser.add_argument("--time-limit", type=float, help="seconds of search for each signal")
    parser.add_argument("--jobs", type=int, help="processes, for the whole network")
    parser.add_argument("--out", help="keep the whole network's rows in this CSV file, and resume from it")
    given = parser.parse_args()
    if given.limit is not None and (given.limit < 1 or given.out):
        parser.error("--limit must be at least 1, and does not go with --out")
    if not (corpus := os.environ.get("STAGEPLAN_CORPUS")):
        print(f"Tempe is skipped, because {NO_CORPUS}")
        return
    path = Path(corpus) / "files" / "utdf" / "tempe.csv"
    builders = junctions_in(InputFile.load(path), ReadOptions())
    if given.limit is None:
        rows = optimizer.batch(
            path,
            time_limit=given.time_limit,
            jobs=given.jobs,
            out=given.out,
            resume=bool(given.out),
            progress=lambda message: print(message, file=sys.stderr),
        )
    else:
        ids = list(builders)[:: max(len(builders) // given.limit, 1)][: given.limit]
        rows = [
            row for id_ in ids for row in optimizer.batch(path, id=id_, time_limit=given.time_limit, jobs=1)
        ]

    counts = Counter(
        outcome(row, builders[row["junction"]]() if row["status"] == "ok" else None) for row in rows
    )
    print_table(["outcome", "reason", "signals"], ([*key, count] for key, count in counts.most_common()))
    compared = [row for row in rows if row["status"] == "ok" and row["gain"] is not None]
    if len(compared) > 1:
        figures = {
            "delay of `existing` (s)": [row["existing_delay"] for row in compared],
            "gain (s)": [row["gain"] for row in compared],
            "gain (%)": [100 * row["gain"] / (row["existing_delay"] or 1) for row in compared],
        }
        header = [f"{len(compared)} signals", "least", "10%", "25%", "median", "75%", "90%", "most"]
        print_table(header, ([name, *spread(values)] for name, values in figures.items()))


if __name__ == "__main__":
    main()
