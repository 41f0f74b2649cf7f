"""What the refined search minimises: the mean delay over all periods, raised for every limit exceeded."""

from typing import NamedTuple

import numpy as np

from delaymodel.core.arrays import Floats, Records
from delaymodel.core.compiled import kernel
from delaymodel.core.traffic import flow_records
from delaymodel.moments.closure import DELAY, Workspace, mean_delay
from delaymodel.permitted.model import permitted_delay
from delaymodel.permitted.records import Turns, turns_of
from optimizer.core.intersection import Intersection
from optimizer.scoring.arrays import period_traffic, traffic_of

PENALTY = 20.0  # one percent over a limit costs as much as this many percent of delay
FLUID, CYCLE = range(2)  # the places in `Objective.found`
_USABLE_MAX_GREEN = 0.85  # the share of a maximum green that the mean green may need at no cost
_MARGIN = 0.997  # aim a little inside each limit, since the search runs the model coarsely


class Objective(NamedTuple):
    """``flows`` has a row for each period. A score leaves its fluid delay and longest cycle in ``found``."""

    flows: Records
    shares: Floats
    max_delays: Floats
    max_cycle: float
    found: Floats

    @staticmethod
    def of(junction: Intersection) -> "Objective":
        """The junction's demand, weights and limits."""
        traffics, shares = period_traffic(junction)
        return Objective(
            np.array([flow_records(traffic) for traffic in traffics]),
            shares,
            _MARGIN * np.array([flow.max_delay or np.inf for flow in junction.flows]),
            _MARGIN * (junction.constraints.max_cycle or np.inf),
            np.zeros(2),
        )


def workspace_for(
    junction: Intersection, stages: int, *, nodes: int, tolerance: float, rounds: int
) -> Workspace:
    """Room for the junction's flows, and for a stand-in for each that may give way."""
    size = len(junction.flows) + sum(bool(flow.yields_to) for flow in junction.flows)
    return Workspace.create(size, stages, nodes=nodes, tolerance=tolerance, rounds=rounds)


class TimingScorer:
    """Scores schedules from Python, finely enough to take differences. One thread uses it at a time."""

    def __init__(self, junction: Intersection, stages: int) -> None:
        self.objective = Objective.of(junction)
        self._turns = turns_of(traffic_of(junction), stages)
        self._work = workspace_for(junction, stages, nodes=16, tolerance=3e-4, rounds=60)

    def __call__(self, runs: Records, min_greens: Floats, interstages: Floats) -> float:
        return score(self.objective, self._turns, runs, min_greens, interstages, np.inf, self._work)


@kernel
def score(
    objective: Objective,
    turns: Turns | None,
    runs: Records,
    min_greens: Floats,
    interstages: Floats,
    ceiling: float,
    work: Workspace,
) -> float:
    """Infinite if the model does not settle, or if the fluid delay alone passes ``ceiling``."""
    delay = fluid = excess = longest = 0.0
    for period in range(len(objective.shares)):
        flows, share = objective.flows[period], objective.shares[period]
        most = (ceiling - fluid) / (share + 1e-12)
        if turns is None:
            mean = mean_delay(flows, runs, min_greens, interstages, most, work)
        else:
            mean = permitted_delay(flows, runs, min_greens, interstages, most, work, turns)
        fluid += share * work.totals[0]
        objective.found[FLUID] = fluid
        if not mean < np.inf:
            return np.inf
        cycle = work.totals[1]
        delay, longest = delay + share * mean, max(longest, cycle)
        excess += max(cycle / objective.max_cycle - 1, 0.0)
        for j in range(len(flows)):
            excess += max(work.moments[j, DELAY] / objective.max_delays[j] - 1, 0.0)
            if runs[j].span < len(interstages):
                # The model ignores maximum greens, so steer away from cycles that they could not serve.
                needed = flows[j].ratio * cycle + flows[j].lost
                delay += share * mean * max(needed / runs[j].max_green - _USABLE_MAX_GREEN, 0.0)
    objective.found[CYCLE] = longest
    return delay + PENALTY * excess * (delay + 1)
