"""From the tallies of a finished run to a ``Simulation``."""

from dataclasses import fields
from typing import Any

import numpy as np

from delaymodel.core.arrays import Floats, Records
from delaymodel.core.schedule import Schedule, run_records, yielding_layers
from delaymodel.core.traffic import Traffic, flow_records
from delaymodel.permitted.records import LENGTHS, turns_of
from delaymodel.simulation.histogram import means, percentiles_95
from delaymodel.simulation.result import Simulation, half_width
from delaymodel.simulation.state import BATCHES, State


def slack(load: float) -> float:
    """The spare share of the cycle. With turns that give way, a plan may run at an estimate of 1 and over."""
    return 1 - load if load < 1 else 0.05


def unstable(traffic: Traffic, schedule: Schedule, load: float) -> Simulation:
    """The result for a plan whose queues grow without end."""
    figures: dict[str, Any] = {item.name: np.full(len(traffic), np.inf) for item in fields(Simulation)}
    figures |= {name: np.full(len(traffic), np.nan) for name in ("stopped", "last_to_empty", "maxed_out")}
    figures |= dict.fromkeys(("delay", "delay_error", "cycle", "cycle_p95", "memory"), np.inf)
    figures |= {"stage_greens": np.full(schedule.stage_count, np.inf), "residuals": np.zeros(BATCHES)}
    figures |= {"load": load, "vehicles": 0, "duration": 0.0, "converged": False, "capacity": None}
    return Simulation(**figures)


@np.errstate(invalid="ignore", divide="ignore")
def summarise(
    state: State,
    traffic: Traffic,
    schedule: Schedule,
    load: float,
    duration: float,
    precision: float,
    complete: bool,
) -> Simulation:
    """The figures of a run. One that is not ``complete`` gets no confidence interval."""
    run, flows, stages = state.run[0], state.flows, state.stages
    cycles, cycle = run["measured"], float(means(state.run["cycles"])[0])
    counts = flows["counts"][:, 1:-1]
    vehicles, never_red = counts.sum(axis=1), flows["last"] < 0
    # The red times say more about a rare flow's delay than its few vehicles do.
    lone = (vehicles == 0) | ((vehicles < 100) & (traffic.arrival_rate * cycle < 0.01))
    sums = np.where(lone[:, None], flows["lone_sums"][:, 1:-1], flows["delay_sums"][:, 1:-1])
    sizes = np.where(lone[:, None], run["cycle_sums"][1:-1], counts)
    delays = sums.sum(axis=1) / sizes.sum(axis=1)
    residuals = (sums - delays[:, None] * sizes) / sizes.mean(axis=1, keepdims=True)
    if lone.any() and state.tangle is not None:
        delays += lone * _waits_for_gaps(traffic, schedule, stages["green_sum"] / cycles)
    memory = max(cycle / slack(load), delays.max() / slack(load), flows["longest_backed_up"].max() / 4)
    memory = float(memory) if complete else np.inf
    share = traffic.share
    delay, error = float(share @ delays), float(half_width(share @ residuals, duration, memory))

    flows["delays"]["weights"][:, 0] += vehicles - flows["stopped"]
    delays_p95, stopped = percentiles_95(flows["delays"]), flows["stopped"] / vehicles
    for j in np.flatnonzero(lone):
        delays_p95[j], stopped[j] = (0, 0) if never_red[j] else _lone_arrival(flows[j], run, cycle)
    cycle_p95 = float(percentiles_95(state.run["cycles"])[0])
    return Simulation(
        delay=delay,
        delays=delays,
        cycle=cycle,
        load=load,
        stage_greens=stages["green_sum"] / cycles,
        greens=np.where(never_red, cycle, means(flows["greens"])),
        greens_p95=np.where(never_red, cycle_p95, percentiles_95(flows["greens"])),
        queues=np.where(never_red, 0, means(flows["queues"])),
        queues_p95=np.where(never_red, 0, percentiles_95(flows["queues"]).round()),
        stopped=stopped,
        delay_error=error,
        delay_errors=half_width(residuals, duration, memory),
        delays_p95=delays_p95,
        cycle_p95=cycle_p95,
        last_to_empty=np.nan_to_num(flows["last_to_empty"] / stages["queued"][flows["last"]]),
        maxed_out=flows["maxed_out"] / cycles,
        vehicles=int(vehicles.sum()),
        duration=duration,
        converged=error <= precision * delay,
        residuals=share @ residuals,
        memory=memory,
    )


def _waits_for_gaps(traffic: Traffic, schedule: Schedule, stage_greens: Floats) -> Floats:
    """What giving way adds to the delay of a lone arrival, which its red times do not show."""
    from delaymodel.permitted.model import waits_for_gaps

    total = np.zeros(len(traffic))
    for weight, layer in yielding_layers(traffic, schedule):
        if turns := turns_of(layer, schedule.stage_count):
            turns.stages[LENGTHS, : len(stage_greens)], waits = stage_greens, np.zeros(len(traffic))
            waits_for_gaps(
                flow_records(layer), run_records(schedule), schedule.interstages.copy(), turns, waits
            )
            total += weight * waits
    return total


def _lone_arrival(flow: Records, run: Records, cycle: float) -> tuple[float, float]:
    """The 95th percentile of a lone arrival's delay, with a mean headway, and its chance to stop."""
    weights = flow["reds"]["weights"]
    used = weights > 0
    reds: Floats = flow["reds"]["sums"][used] / weights[used]
    waits = np.concatenate([[0.0], reds])
    longer = np.maximum(reds - waits[:, None], 0) @ weights[used] / (run["measured"] * cycle)
    stopped = 1.0 if run["refill"] else min(float(longer[0]), 1.0)
    wait = np.interp(-0.05, -longer, waits)
    return (float(wait + flow["headway"]) if stopped > 0.05 else 0.0), stopped
