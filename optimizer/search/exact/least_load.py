"""The grouping with the least load, by integer program, and a quick one by graph colouring.

One binary says that flow i runs in the stage whose dominant flow is h, so no two solutions are the same
grouping. The answer says whether the demand can be served, starts the exact search, and bounds it.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import highspy
import networkx as nx
import numpy as np
import pulp

from delaymodel.core.arrays import Bools, Floats, Ints

_MOST_NODES = 500

_PASSES = 300


@dataclass(frozen=True)
class LeastLoad:
    """The best grouping found, if any, and a load that none can beat (infinite if none exists)."""

    stage_of: Ints | None
    bound: float


class LeastLoads:
    """The programs that one proposal has solved. Its baseline and its annealer often ask the same one."""

    def __init__(self) -> None:
        self._solved: dict[tuple[bytes, bytes, int], LeastLoad] = {}

    def solve(self, ratios: Floats, conflicts: Bools, max_stages: int, seconds: float) -> LeastLoad:
        """As ``solve_least_load``, the first time."""
        if (asked := (ratios.tobytes(), conflicts.tobytes(), max_stages)) not in self._solved:
            self._solved[asked] = solve_least_load(ratios, conflicts, max_stages, seconds)
        return self._solved[asked]


def solve_least_load(ratios: Floats, conflicts: Bools, max_stages: int, seconds: float) -> LeastLoad:
    """Solve for flows in falling order of ratio, within a node limit and ``seconds``."""
    size = len(ratios)
    program = pulp.LpProblem("least_load", pulp.LpMinimize)
    joins = {
        (flow, head): program.add_variable(f"x_{flow}_{head}", cat="Binary")
        for head in range(size)
        for flow in range(head, size)
        if not conflicts[flow, head]
    }
    program += pulp.lpSum(float(ratios[head]) * joins[head, head] for head in range(size))
    program += pulp.lpSum(joins[head, head] for head in range(size)) <= max_stages
    for flow in range(size):
        program += pulp.lpSum(joins[flow, head] for head in range(flow + 1) if (flow, head) in joins) == 1
    cliques = _cover_with_cliques(conflicts)
    for head in range(size):
        rivals = {tuple(j for j in clique if j != head and (j, head) in joins) for clique in cliques}
        for clique in sorted(rivals - {()}):
            program += pulp.lpSum(joins[flow, head] for flow in clique) <= joins[head, head]

    info, status = _solve(program, seconds)
    if status == highspy.HighsModelStatus.kInfeasible:
        return LeastLoad(None, np.inf)
    bound = max(0.0, info.mip_dual_bound - 1e-6) if np.isfinite(info.mip_dual_bound) else 0.0
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return LeastLoad(None, bound)
    heads = dict(pair for pair, chosen in joins.items() if chosen.value() > 0.5)
    return LeastLoad(np.unique([heads[flow] for flow in range(size)], return_inverse=True)[1], bound)


def first_fit(conflicts: Bools, order: Ints | None = None) -> Ints:
    """Put each flow in turn into the first stage that will have it."""
    rivals = [
        int.from_bytes(row, "little") for row in np.packbits(conflicts, axis=1, bitorder="little").tolist()
    ]
    stage_of, barred = [0] * len(rivals), [0] * len(rivals)  # each stage's rivals, as bits
    for flow in range(len(rivals)) if order is None else order.tolist():
        stage = 0
        while barred[stage] >> flow & 1:
            stage += 1
        stage_of[flow] = stage
        barred[stage] |= rivals[flow]
    return np.array(stage_of)


def regrouped(conflicts: Bools, stage_of: Ints, random: np.random.Generator) -> Ints:
    """First fit with whole stages in a new order, which never adds a stage (Culberson's iterated greedy)."""
    return first_fit(conflicts, np.argsort(random.permutation(stage_of.max() + 1)[stage_of], kind="stable"))


def load_of(ratios: Floats, stage_of: Ints) -> float:
    """The sum of each stage's largest flow ratio."""
    return float(sum(ratios[stage_of == stage].max() for stage in np.unique(stage_of)))


def quick_grouping(ratios: Floats, conflicts: Bools, max_stages: int) -> Ints | None:
    """A grouping within ``max_stages`` if one is found, and if possible a stable one."""

    def standing(stage_of: Ints) -> tuple[int, float]:
        return max(int(stage_of.max()) + 1, max_stages), load_of(ratios, stage_of)

    best = first_fit(conflicts)
    if standing(best) < (max_stages, 1):
        return best
    colours = nx.greedy_color(nx.from_numpy_array(conflicts), strategy="DSATUR")
    present, random = np.array([colours[flow] for flow in range(len(ratios))]), np.random.default_rng(0)
    for _ in range(_PASSES):
        present = regrouped(conflicts, present, random)
        best = min(best, present, key=standing)
    return best if best.max() < max_stages else None


def _solve(program: pulp.LpProblem, seconds: float) -> tuple[highspy.HighsInfo, highspy.HighsModelStatus]:
    """The solver's own account: PuLP says "Optimal" at a time limit, and raises at a node limit."""
    # One thread: HiGHS hangs in a fork made after a threaded solve.
    solver = pulp.HiGHS(msg=False, threads=1, gapRel=0, timeLimit=seconds, mip_max_nodes=_MOST_NODES)

    def run() -> None:
        with suppress(KeyError):  # by then the variables have their values
            program.solve(solver)

    # HiGHS keeps a scheduler for each calling thread, and will not run if that has another size.
    with ThreadPoolExecutor(1) as fresh_thread:
        fresh_thread.submit(run).result()
    status = program.solverModel.getModelStatus()
    if status == highspy.HighsModelStatus.kNotset:
        raise RuntimeError("HiGHS did not run")
    return program.solverModel.getInfo(), status


def _cover_with_cliques(conflicts: Bools) -> list[list[int]]:
    """Cliques that between them hold every flow and every conflict: far fewer than all maximal ones."""
    uncovered = conflicts.copy()
    cliques = [[flow] for flow in np.flatnonzero(~conflicts.any(axis=1)).tolist()]
    for a, b in combinations(range(len(conflicts)), 2):
        if uncovered[a, b]:
            clique = [a, b]
            while len(common := np.flatnonzero(conflicts[clique].all(axis=0))):
                clique.append(int(common[uncovered[clique][:, common].sum(axis=0).argmax()]))
            uncovered[np.ix_(clique, clique)] = False
            cliques.append(sorted(clique))
    return cliques
