"""A plan's figures under a real controller. They are always simulated."""

import math
from dataclasses import replace

import numpy as np

from delaymodel import Traffic
from delaymodel.capacity import critical_load
from delaymodel.core.arrays import Floats
from delaymodel.simulation.actuated import ActuatedSimulation, Run
from optimizer.core.controller import Controller
from optimizer.core.results import FlowResult, Performance, Violation
from optimizer.core.sequence import one_green_each, push_buttons
from optimizer.safety.monitor import Monitor
from optimizer.scoring.arrays import HOUR, schedule_of, traffic_of
from optimizer.scoring.cabinet import Installation
from optimizer.scoring.models import Method
from optimizer.scoring.performance import LONGEST_USUAL_CYCLE, figures_of, finite

GROWTH = 1.15
"""Settings must still serve this multiple of the demand, where the stages can."""

LONGEST_RUN = 4e6  # seconds; in light traffic a controller on recall runs many cycles for each vehicle
_PILOT_VEHICLES = 150_000
_MOST_VEHICLES = 6_000_000
_TRIAL_VEHICLES = 40_000
_MOST_CAPACITY = 1000
_ENOUGH, _AMPLE = 1.02, 1.1  # capacities over which an overload is doubted, and a short run is trusted
_HOPELESS = 0.9  # under this capacity a short run confirms the overload


class _Watcher:
    """Takes a run's greens: it keeps the first batch, and shows them all to the monitor, if there is one."""

    def __init__(self, monitor: Monitor | None) -> None:
        self.monitor, self.first = monitor, np.zeros((0, 3))

    def __call__(self, greens: Floats) -> None:
        self.first = self.first if len(self.first) else greens
        if self.monitor:
            self.monitor.watch(greens)


def duration_for(traffic: Traffic, vehicles: float) -> float:
    """The seconds in which about so many vehicles arrive, within the longest run."""
    return min(vehicles / max(float(traffic.arrival_rate.sum()), 1e-9), LONGEST_RUN)


def actuated_performance(
    installation: Installation, period: str | None, method: Method, monitored: bool
) -> tuple[Performance, tuple[Violation, ...]]:
    """The figures in one period and, if the run is ``monitored``, what the conflict monitor saw in it."""
    junction, settings = installation.junction, installation.plan.controller
    assert settings is not None
    traffic = traffic_of(junction, period)
    capacity, critical = capacity_of(installation, settings, period)

    def simulate(demand: Traffic, seconds: float, watcher: _Watcher | None) -> ActuatedSimulation | None:
        run = Run(
            demand, installation.controller(settings, period), seconds, method.seed, trace=watcher
        ).to_end()
        return None if run.saturated.any() or not run.drain() else run.summary(1 / capacity, method.precision)

    seconds = duration_for(traffic, method.vehicles or _PILOT_VEHICLES)
    # Near capacity a short run may pass an overload, or fail a plan that holds, so it is lengthened.
    allowed = (method.most_vehicles or method.vehicles) if capacity > _AMPLE else None
    if capacity < _HOPELESS:
        seconds = duration_for(traffic, _TRIAL_VEHICLES)
    while True:
        watcher = _Watcher(Monitor(junction) if monitored else None)
        result = simulate(traffic, seconds, watcher)
        longest = duration_for(traffic, allowed if result and allowed else _MOST_VEHICLES)
        if (result.converged if result else capacity < _ENOUGH) or seconds >= longest:
            break
        shortfall = min(result.delay_error / (method.precision * result.delay), 10) if result else 3
        seconds = min(seconds * max(1.3 * shortfall**2, 2), longest)
    if result and capacity < 1 and not math.isfinite(result.delay_error):
        result = None  # a run too short to have an error cannot overrule the capacity
    # The run decides whether the plan is stable. The capacity is an estimate, and must not contradict it.
    capacity = max(capacity, 1.005) if result else min(capacity, 0.995)
    if result is None:
        ratios = zip(junction.ids, traffic.arrival_rate.tolist(), traffic.ratio.tolist(), strict=True)
        flows = {
            flow: FlowResult(demand=round(rate * HOUR, 9), ratio=ratio, delay=None, level_of_service="F")
            for flow, rate, ratio in ratios
        }
        scored = Performance(
            model="simulation", delay=None, cycle=None, load=None, level_of_service="F", flows=flows
        )
        notes = [f"Demand must fall by about {1 - capacity:.0%} for this plan to serve it."]
    else:
        scored = figures_of(junction.ids, traffic, "simulation", result)
        grown = simulate(traffic.scaled(GROWTH), seconds / 2, None) if capacity > GROWTH else None
        greens = stage_greens(installation, watcher.first, result.cycle)
        scored = replace(scored, greens=greens, grown_delay=grown.delay if grown else None)
        notes = _cautions(result)
    reserve = finite(capacity - 1) if capacity < _MOST_CAPACITY else None
    scored = replace(
        scored,
        load=1 / capacity if reserve is not None else 0.0,
        critical=critical,
        reserve=reserve,
        notes=tuple(notes),
    )
    return scored, watcher.monitor.finish() if watcher.monitor else ()


def capacity_of(
    installation: Installation, settings: Controller, period: str | None
) -> tuple[float, tuple[str, ...]]:
    """The factor on all demand at which a queue starts to grow, and the flows that set it.

    A run just over capacity serves a known share of the worst flow's demand, which gives the next factor.
    """
    junction = installation.junction
    traffic = traffic_of(junction, period)
    unrolled, cycle = one_green_each(junction, installation.plan)
    load, critical = critical_load(
        traffic_of(unrolled, period).with_yielding(None), schedule_of(unrolled, cycle)
    )
    load = max(load, traffic.ratio.max())
    if load < 1 / _MOST_CAPACITY:
        return math.inf, ()
    steady = Traffic(  # regular headways make the share served plain to see
        traffic.arrival_rate, traffic.headway, arrival_scv=traffic.arrival_scv, headway_scv=0,
        lost_time=traffic.lost_time, yielding=traffic.yielding,
    )  # fmt: skip
    factor = capacity = 1 / load
    enough, too_much = 0.0, math.inf
    for _ in range(4 if traffic.yielding is None else 8):
        scaled = steady.scaled(factor)
        seconds = duration_for(scaled, _TRIAL_VEHICLES)
        run = Run(scaled, installation.controller(settings, period), seconds, 0, warm_up=False).to_end()
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(run.saturated, run.served / (scaled.arrival_rate * run.now), 1)
        served = float(np.fmin.reduce(shares, initial=1))
        enough, too_much = (enough, factor) if served < 1 else (factor, too_much)
        capacity = min(max(factor * max(served, 0.01), enough), 1 / traffic.ratio.max())
        if 0.96 < served < 1 or too_much < 1.04 * enough:
            break
        factor = capacity * (1.03 if served < 1 else 1.08)
        # A turn that gives way loses gaps as its rivals grow, so the share served can be far under the truth.
        if traffic.yielding is not None and enough and too_much < math.inf:
            factor = math.sqrt(enough * too_much)
    names = [unrolled.ids[j] for j in critical]
    return capacity, tuple(flow for flow in junction.ids if flow in names)


def stage_greens(installation: Installation, greens: Floats, cycle: float) -> tuple[float, ...]:
    """The mean time in a cycle for which each stage shows, whether or not its crossings were called."""
    junction, stages = installation.junction, installation.plan.stages
    if not (len(greens) and math.isfinite(cycle)):
        return ()
    edges = np.unique(greens[:, 1:])
    shown = np.zeros((len(edges), len(junction.ids)))
    for column, sign in ((1, 1), (2, -1)):
        np.add.at(shown, (np.searchsorted(edges, greens[:, column]), greens[:, 0].astype(int)), sign)
    red, buttons = shown.cumsum(axis=0)[:-1] == 0, push_buttons(junction)
    ignored = [flow in buttons or installation.plan.is_always_green(flow) for flow in junction.ids]
    found = []
    for stage in stages:
        own = np.isin(junction.ids, stage)
        compared = ~np.array(ignored) | (own & all(np.array(ignored)[own]))
        found.append(float(np.diff(edges) @ (red != own)[:, compared].all(axis=1) / np.ptp(edges) * cycle))
    return tuple(found)


def _cautions(result: ActuatedSimulation) -> list[str]:
    notes = []
    if not math.isfinite(result.delay_error):
        notes.append("The simulation was too short for this load: the true delay is probably longer.")
    if LONGEST_USUAL_CYCLE < result.cycle < np.nanmax(result.longest_waits):
        notes.append(
            f"The mean cycle of {result.cycle:.0f} s is longer than the {LONGEST_USUAL_CYCLE:.0f} s that is "
            "usually accepted."
        )
    return notes
