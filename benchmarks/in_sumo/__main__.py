"""The product's export, with its defaults, beside SUMO's own programs."""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import optimizer
from benchmarks.in_sumo.junctions import FIRST_JUNCTION, generated_scenario, real_scenarios
from benchmarks.in_sumo.rivals import NAMES, rivals
from benchmarks.in_sumo.running import FIND_COLLISIONS, FIRST_SEED, Scenario, run
from benchmarks.tables import print_table

_PROTECTED_RUNS = 2


def row(name: str, scenario: Scenario, options: argparse.Namespace, folder: Path) -> list[object]:
    seeds, scale = range(FIRST_SEED, FIRST_SEED + options.seeds), options.scale
    junction = optimizer.read(scenario.network, routes=scenario.routes).scaled(scale)
    scaled = ("--scale", str(scale))
    protected = replace(junction, flows=[replace(flow, yields_to={}) for flow in junction.flows], designs={})
    outcomes = []
    for version, runs, checks in (
        (junction, seeds, ()),
        (protected, seeds[:_PROTECTED_RUNS], FIND_COLLISIONS),
    ):
        optimizer.export(version, folder / "plan.add.xml", to="sumo", control=options.control)
        outcomes.append(run(replace(scenario, program=folder / "plan.add.xml"), runs, *scaled, *checks))
    ours, safest = outcomes
    amber = round(max(flow.amber for flow in junction.flows))
    theirs = [run(rival, seeds, *scaled).delay for rival in rivals(scenario, amber, folder).values()]
    return [
        name,
        f"{ours.delay:.1f} ± {ours.error:.1f}",
        *(f"{delay:.1f}" for delay in theirs),
        f"{ours.delay / min(theirs) - 1:+.0%}",
        f"{safest.delay:.1f}",
        sum(outcome.teleports + outcome.left_waiting for outcome in outcomes),
        safest.collisions,
    ]


def rows(junctions: int, options: argparse.Namespace, folder: Path) -> Iterator[list[object]]:
    for name, scenario in real_scenarios().items():
        yield row(name, scenario, options, folder)
    for seed in range(FIRST_JUNCTION, FIRST_JUNCTION + junctions):
        yield row(f"generated {seed}", generated_scenario(seed, folder), options, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--junctions", type=int, default=10, help="how many to generate")
    parser.add_argument("--scale", type=float, default=1, help="the share of the demand")
    parser.add_argument("--control", choices=["stages", "exhaustive"], default="stages")
    options = parser.parse_args()
    checks = ["all protected", "teleported or left waiting", "collisions, all protected"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["junction", "stageplan", *NAMES, "against their best", *checks],
            rows(options.junctions, options, Path(folder)),
        )


if __name__ == "__main__":
    main()
