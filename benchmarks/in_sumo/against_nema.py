"""The default export under the ITE rules, beside SUMO's NEMA controller at its best of a small grid."""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import mean

from benchmarks.in_sumo.crossroads import FIRST_CROSSROADS, counted_crossroads, exported, generated_crossroads
from benchmarks.in_sumo.running import FIND_COLLISIONS, FIRST_SEED
from benchmarks.in_sumo.shown import record
from benchmarks.in_sumo.textbook import best_textbook
from benchmarks.tables import print_table
from optimizer import Intersection
from optimizer.core.threads import in_threads
from optimizer.exporting.sumo.nema import wiring_of


def row(name: str, junction: Intersection, seeds: Sequence[int], folder: Path) -> list[object]:
    scenario, scored = exported(junction, folder)
    wiring = wiring_of(junction)
    runs = list(in_threads(lambda seed: record(scenario, wiring, seed, *FIND_COLLISIONS), seeds))
    ours = mean(outcome.delay for outcome, _ in runs)
    settings, theirs = best_textbook(junction, scenario, seeds, folder)
    return [
        name + ", crossings" * any(flow.kind == "pedestrian" for flow in junction.flows),
        f"{scored.load:.2f}",
        f"{ours:.1f}",
        f"{theirs.delay:.1f}",
        settings,
        f"{ours / theirs.delay - 1:+.0%}",
        sum(outcome.teleports + outcome.left_waiting for outcome, _ in runs),
        sum(outcome.collisions for outcome, _ in runs),
        sum(len(shown.faults(junction)) for _, shown in runs),
    ]


def rows(junctions: int, seeds: Sequence[int], folder: Path) -> Iterator[list[object]]:
    for name, junction in counted_crossroads().items():
        yield row(name, junction, seeds, folder)
    for seed in range(FIRST_CROSSROADS, FIRST_CROSSROADS + junctions):
        yield row(f"generated {seed}", generated_crossroads(seed), seeds, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--junctions", type=int, default=10, help="how many to generate")
    options = parser.parse_args()
    header = ["junction", "load", "stageplan", "NEMA's best", "at", "difference"]
    checks = ["teleported or left waiting", "collisions", "unsafe signals"]
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(FIRST_SEED, FIRST_SEED + options.seeds)
        print_table([*header, *checks], rows(options.junctions, seeds, Path(folder)))


if __name__ == "__main__":
    main()
