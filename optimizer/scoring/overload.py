"""What an overloaded plan does in an hour that starts with empty queues. It has no steady state."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from delaymodel import Traffic
from delaymodel.core.arrays import Floats
from delaymodel.simulation.actuated import Run
from optimizer.core.controller import Actuation, Controller, Stream
from optimizer.core.intersection import Intersection
from optimizer.core.limits import UPPER_LIMIT
from optimizer.core.plan import Plan
from optimizer.core.results import Overload
from optimizer.core.sequence import switched_flows
from optimizer.scoring.arrays import HOUR, traffic_of
from optimizer.scoring.cabinet import Installation

ANALYSIS_PERIOD = HOUR
_HOURS = 40  # simulated, each from empty queues
_MOST_VEHICLES = 400_000


def overload_of(
    junction: Intersection, plan: Plan, period: str | None, critical: tuple[str, ...], seed: int
) -> Overload | None:
    """The figures of a plan that can run, unless some of the hour's vehicles are never served."""
    plan = plan if plan.controller else replace(plan, controller=exhaustive_controller(junction, plan))
    assert plan.controller is not None
    traffic = traffic_of(junction, period)
    hours = int(np.clip(_MOST_VEHICLES / max(traffic.arrival_rate.sum() * ANALYSIS_PERIOD, 1), 1, _HOURS))
    seeds = range(seed * _HOURS, seed * _HOURS + hours)
    delays, queues, _ = first_hours(Installation(junction, plan), plan.controller, traffic, period, seeds)
    if not np.isfinite(delays).all():
        return None
    return Overload(
        seconds=ANALYSIS_PERIOD,
        period=period if len(junction.periods) > 1 else None,
        delay=float(traffic.share @ delays),
        delays=dict(zip(junction.ids, delays.tolist(), strict=True)),
        queues=dict(zip(junction.ids, queues.tolist(), strict=True)),
        causes=tuple(_causes(junction, critical)),
    )


def first_hours(
    installation: Installation, settings: Controller, traffic: Traffic, period: str | None, seeds: range
) -> tuple[Floats, Floats, Floats]:
    """By flow: the mean delay of the hour's arrivals, the mean queue left, and the longest wait."""
    sums, counts, queues, waits = np.zeros((4, len(traffic)))
    # The simulator lets any number through a green that never ends.
    beyond = np.maximum(traffic.ratio - 1, 0) * [
        installation.plan.is_always_green(f) for f in installation.junction.ids
    ]
    for seed in seeds:
        controller = installation.controller(settings, period)
        run = Run(traffic, controller, ANALYSIS_PERIOD, seed, warm_up=False, probes=False).to_end()
        served, waits = run.served, np.maximum(waits, run.longest_waits)
        if not run.drain():
            return np.full(len(traffic), np.inf), queues, waits
        sums, counts, queues = sums + run.delay_sums, counts + run.counts, queues + run.counts - served
    delays = sums / np.maximum(counts, 1) + beyond * ANALYSIS_PERIOD / 2
    return delays, np.maximum(queues / len(seeds), 0) + beyond * ANALYSIS_PERIOD / traffic.headway, waits


def exhaustive_controller(junction: Intersection, plan: Plan) -> Controller:
    """The settings with which ``stages`` is the paper's control: full recall, no gaps and no rest."""
    flows = {
        flow.id: Actuation(
            minimum=0,
            gap=0,
            maximum=flow.max_green or UPPER_LIMIT.high,
            recall="min",
            rest=True,
            arrow_maximum=0,
        )
        for flow in junction.flows
    }
    streams = [Stream(flows=switched, barred=()) for switched in [switched_flows(junction, plan)] if switched]
    return Controller(kind="stages", rest=False, flows=flows, stage_minimums=plan.min_greens, streams=streams)


def _causes(junction: Intersection, critical: tuple[str, ...]) -> Iterator[str]:
    """The assumptions behind the flows that set the load."""
    if assumed := [
        flow.id for flow in junction.flows if flow.id in critical and "saturation" in flow.assumed
    ]:
        yield f"The saturation flow of {', '.join(assumed)} is the default, which is that of one lane."
