"""The search over structures: many short chains, then longer ones from the best, then each stage count.

Chains and their budgets are fixed by the junction and the seed, so cores only change how long it takes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.threads import in_threads
from optimizer.search.annealing.chain import STAGE_COST, UNSTABLE, Chain
from optimizer.search.annealing.units import Structure, Units, structure_of
from optimizer.search.clock import Clock

_SLICE = 20_000  # units of work between looks at the clock


class Round(NamedTuple):
    """How many chains go on, their part of the budget, and their relative temperatures."""

    chains: int
    share: float
    hot: float
    cold: float


_ROUNDS = (Round(16, 0.36, 0.05, 0.01), Round(8, 0.28, 0.025, 0.005), Round(4, 0.2, 0.012, 0.001))
_EACH_COUNT = Round(0, 0.16, 0.01, 0.001)


class Found(NamedTuple):
    """A quickly timed plan and its score, which is ``UNSTABLE`` or more if it cannot serve the demand."""

    score: float
    plan: Plan


def work_for(junction: Intersection) -> int:
    """The default budget. Each unit takes longer on a large junction, so there it falls again."""
    flows = len(junction.flows)
    work = int(min(2_500 * flows**2, 36_000 * flows, 4.5e7 / flows))
    return work * 2 // 3 if junction.yielding_pairs else work  # turns are dearer to score


def improve(
    junction: Intersection,
    units: Units,
    starts: Sequence[Plan],
    most: int,
    budget: int,
    seed: int,
    clock: Clock,
) -> list[Found]:
    """The best few plans of each chain with each number of stages up to ``most``, best first."""
    seeds = np.random.default_rng(seed).integers(2**62, size=_ROUNDS[0].chains)
    chains = [Chain(junction, units, most, int(number)) for number in seeds]
    structures = [structure_of(junction, units, plan) for plan in starts]
    for structure in structures:
        chains[0].plan(structure)  # scores it, so that there is a result however soon the clock stops

    def anneal(jobs: list[tuple[Chain, Structure, int]], settings: Round) -> None:
        work = int(budget * settings.share / len(jobs))
        slices = -(-work * max(len(units.needs), 16) // (16 * _SLICE))
        temperatures = np.geomspace(settings.hot, settings.cold, slices + 1)

        def run(job: tuple[Chain, Structure, int]) -> None:
            chain, structure, limit = job
            for k in range(slices):
                if not clock.expired():
                    structure = chain.walk(
                        structure, limit, work // slices, temperatures[k], temperatures[k + 1]
                    )

        for _ in in_threads(run, jobs):
            best = min((value for chain in chains for value, _ in chain.found()), default=np.inf)
            clock.report(
                f"Improving the stages: best {best:.2f} s" if best < UNSTABLE else "Seeking a stable plan"
            )

    anneal([(chain, structures[k % len(structures)], most) for k, chain in enumerate(chains)], _ROUNDS[0])
    for settings in _ROUNDS[1:]:
        leaders = sorted(((_best(c), c) for c in chains if c.found()), key=lambda pair: pair[0][0])
        anneal([(chain, best[1], most) for best, chain in leaders[: settings.chains]], settings)
    by_count = {structure.stages: structure for _, structure in reversed(_ranked(chains))}
    anneal(
        [(chain, by_count[count], count) for chain, count in zip(chains, by_count, strict=False)], _EACH_COUNT
    )
    return [Found(value, chains[0].plan(structure)) for value, structure in _shortlist(chains)]


def _best(chain: Chain) -> tuple[float, Structure]:
    return min((value * STAGE_COST**structure.stages, structure) for value, structure in chain.found())


def _ranked(chains: Sequence[Chain]) -> list[tuple[float, Structure]]:
    """Rotations of one structure score alike, which is how they are told apart here."""
    return sorted(
        {(float(f"{v:.9g}"), s.stages): (v, s) for chain in chains for v, s in chain.found()}.values()
    )


def _shortlist(chains: Sequence[Chain]) -> list[tuple[float, Structure]]:
    ranked = _ranked(chains)
    bests = {min(chain.found()) for chain in chains if chain.found()}
    places = dict.fromkeys(range(chains[0].most + 1), 0)
    chosen = []
    for value, structure in ranked:
        places[structure.stages] += 1
        if places[structure.stages] <= 12 or (value, structure) in bests:
            chosen.append((value, structure))
    return chosen
