"""Signal-group control, run by our own logic in SUMO, beside SUMO's NEMA controller at its best."""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import optimizer
from benchmarks.in_sumo.crossroads import FIRST_CROSSROADS, counted_crossroads, generated_crossroads
from benchmarks.in_sumo.running import FIRST_SEED, Outcome, Scenario
from benchmarks.in_sumo.textbook import GRID, Settings, best_textbook
from benchmarks.tables import print_table
from optimizer import Intersection
from optimizer.exporting.sumo import on_whole_seconds
from optimizer.exporting.sumo.scenario import build_scenario


def live(junction: Intersection, seeds: Sequence[int]) -> tuple[Outcome, int]:
    """The figures of one default proposal over the seeds, and the faults that the monitor saw."""
    plan = optimizer.propose(on_whole_seconds(junction), control="groups", top=1, street=False).best.plan
    results = [optimizer.run_sumo(junction, plan, seed=seed) for seed in seeds]
    runs = [(r.sumo.delay, r.sumo.teleports, r.sumo.left_waiting, r.sumo.collisions) for r in results]
    delays, *counts = np.array(runs).T
    error = delays.std(ddof=1) / np.sqrt(len(delays)) if len(delays) > 1 else np.nan
    outcome = Outcome(delays.mean(), error, *(int(count.sum()) for count in counts))
    return outcome, sum(len(result.best.violations) for result in results)


def rival(junction: Intersection, seeds: Sequence[int], grid: Sequence[Settings] = GRID) -> Outcome:
    """The best of the grid, on the same network and traffic."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path, content in build_scenario(junction, folder / "plan.add.xml", 0).files.items():
            path.write_bytes(content)
        scenario = Scenario(folder / "plan.net.xml", folder / "plan.rou.xml")
        return best_textbook(junction, scenario, seeds, folder, grid)[1]


def row(name: str, junction: Intersection, seeds: Sequence[int]) -> list[object]:
    (ours, faults), theirs = live(junction, seeds), rival(junction, seeds)
    delays = (f"{outcome.delay:.1f} ± {outcome.error:.1f}" for outcome in (ours, theirs))
    stuck = ours.teleports + ours.left_waiting
    return [name, *delays, f"{ours.delay / theirs.delay - 1:+.0%}", stuck, ours.collisions, faults]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--junctions", type=int, default=0, help="how many crossroads to generate as well")
    options = parser.parse_args()
    seeds, junctions = range(FIRST_SEED, FIRST_SEED + options.seeds), counted_crossroads()
    for seed in range(FIRST_CROSSROADS, FIRST_CROSSROADS + options.junctions):
        junctions[f"generated {seed}"] = generated_crossroads(seed)
    checks = ["teleported or left waiting", "collisions", "monitor's faults"]
    print_table(
        ["junction", "groups", "NEMA at its best", "difference", *checks],
        (row(name, junction, seeds) for name, junction in junctions.items()),
    )


if __name__ == "__main__":
    main()
