"""SUMO switches signals on whole seconds. Rounding to them must never shorten a safety time."""

import math
from dataclasses import replace

import numpy as np

from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.timing.program import TimingProgram


def on_whole_seconds(junction: Intersection) -> Intersection:
    """The junction with its ambers rounded up, and its intergreens lengthened so that each all-red stays."""
    longer = {flow.id: math.ceil(flow.amber - 1e-9) - flow.amber for flow in junction.flows}
    return replace(
        junction,
        flows=[replace(flow, amber=round(flow.amber + longer[flow.id])) for flow in junction.flows],
        intergreens={
            pair: round(time + longer[pair[0]], 9) for pair, time in (junction.intergreens or {}).items()
        },
        resolution=math.ceil(junction.resolution),
    )


def rounded_up(junction: Intersection, plan: Plan) -> Plan:
    """The nearest safe timing on whole seconds, with no stage time shorter and no stage under a second."""
    program = TimingProgram(replace(junction, resolution=1), Plan(plan.stages))
    times, offsets = TimingProgram.times_of(junction, plan), slice(program.early.start, None)
    lower, upper, cost = times.copy(), np.full(program.size, np.inf), np.ones(program.size)
    lower[program.min_greens] = np.maximum(lower[program.min_greens], 1)
    lower[offsets], upper[offsets], cost[offsets] = 0, np.ceil(times[offsets]), -1e-3
    cost[program.interstages] = 100
    solved = program.solve(cost, lower, upper)
    return plan if solved is None else program.plan_of(solved)
