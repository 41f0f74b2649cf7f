"""How well the delays predicted for exhaustive control rank plans as SUMO does, and how far off they are."""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

import optimizer
from benchmarks.in_sumo.junctions import FIRST_JUNCTION, generated_scenario, real_scenarios
from benchmarks.in_sumo.running import FIRST_SEED, Scenario, run
from benchmarks.tables import print_table
from optimizer import Intersection, Plan
from optimizer.search.annealing.chain import Chain
from optimizer.search.annealing.units import Units, structure_of
from optimizer.timing.program import least_timing

_MOST_LOAD = 0.9


def candidates(junction: Intersection, best: Plan, count: int) -> Iterator[Plan]:
    """The proposal, then different safe plans from hot walks of the search."""
    yield best
    units, seen = Units.of(junction, 0.6, overlaps=True), [set(best.stages)]
    for seed in range(30 * count):
        chain = Chain(junction, units, 5, seed)
        plan = chain.plan(chain.walk(structure_of(junction, units, best), 5, 400, 0.5, 0.5))
        if len(seen) < count and set(plan.stages) not in seen:
            plan = least_timing(junction, replace(plan, min_greens=None))
            scored = optimizer.evaluate(junction, plan, vehicles=10_000)
            if scored.usable and (scored.load or 0) < _MOST_LOAD:
                seen.append(set(plan.stages))
                yield plan


def loss_on_green(junction: Intersection, scenario: Scenario, seeds: Sequence[int], folder: Path) -> float:
    """What SUMO counts for a tenth of the traffic with every signal green: dawdling, and slowing to turn."""
    assert junction.wiring is not None
    program = folder / "green.add.xml"
    program.write_text(
        f'<additional><tlLogic id="{junction.wiring.signal}" type="static" programID="green">'
        f'<phase duration="99999" state="{"G" * len(junction.wiring.links)}"/></tlLogic></additional>'
    )
    return run(
        replace(scenario, program=program), seeds, "--scale", "0.1", "--collision.action", "none"
    ).delay


def row(name: str, scenario: Scenario, count: int, seeds: Sequence[int], folder: Path) -> list[object]:
    junction, program = optimizer.read(scenario.network, routes=scenario.routes), folder / "plan.add.xml"
    junction = replace(junction, control="exhaustive", asks_for_exhaustive=True, designs={})
    best, pairs = optimizer.export(junction, program, to="sumo").best.plan, []
    for plan in candidates(junction, best, count):
        predicted = optimizer.export(junction, program, to="sumo", plan=plan).best.delay
        pairs.append((predicted, run(replace(scenario, program=program), seeds).delay))
    ours, theirs = np.array(pairs).T
    floor = loss_on_green(junction, scenario, seeds, folder)
    rest = theirs - floor - ours
    return [
        name,
        len(pairs),
        f"{ours.min():.0f} to {ours.max():.0f}",
        f"{spearmanr(ours, theirs).statistic:.2f}",
        f"{theirs[0] / theirs.min() - 1:+.0%}",
        f"{np.median(theirs - ours):+.1f}",
        f"{floor:.1f}",
        f"{np.median(rest):+.1f} ({rest.min():+.1f} to {rest.max():+.1f})",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--junctions", type=int, default=4, help="how many to generate")
    parser.add_argument("--plans", type=int, default=8)
    options = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + options.seeds)
    header = ["junction", "plans", "predicted, s", "rank correlation", "proposal against SUMO's best"]
    header += ["SUMO less predicted, s", "of which on green", "the rest (range)"]
    with tempfile.TemporaryDirectory() as name:
        folder, numbers = Path(name), range(FIRST_JUNCTION, FIRST_JUNCTION + options.junctions)
        scenarios = real_scenarios() | {f"generated {n}": generated_scenario(n, folder) for n in numbers}
        print_table(header, (row(key, case, options.plans, seeds, folder) for key, case in scenarios.items()))


if __name__ == "__main__":
    main()
