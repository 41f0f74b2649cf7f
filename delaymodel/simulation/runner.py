"""How long to simulate, and when to call a plan unstable."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from delaymodel.capacity import capacity_with_max_greens, critical_load, overflows, settles
from delaymodel.core.schedule import Schedule, has_max_greens, permitted_shares, require_protected
from delaymodel.core.traffic import Traffic
from delaymodel.simulation.cycles import advance
from delaymodel.simulation.state import BATCHES, WARM_UP, State, initial_state, simulated_rates
from delaymodel.simulation.summary import Simulation, slack, summarise, unstable

MOST_VEHICLES = 100_000_000
"""A run to a precision gives up at this many vehicles."""

_PILOT_VEHICLES = 10_000
_MOST_EMPTY_CYCLES = 1_000_000
_TRIAL_VEHICLES = 200_000
_RUNAWAY = 50  # times the cycle that the demand would need if nobody gave way


def simulate(
    traffic: Traffic,
    schedule: Schedule,
    *,
    seed: int = 0,
    vehicles: int | None = None,
    precision: float = 0.005,
    duration: float | None = None,
    refill: bool = False,
    interstage_scv: float = 0.0,
    distributions: bool = True,
) -> Simulation:
    """Simulate until the mean delay is known to ± ``precision`` of itself, with 95% confidence.

    Give ``duration`` (seconds) or ``vehicles`` (the number expected) for a run of fixed length instead.
    With the same seed and duration, all plans meet the same vehicles. With ``refill``, an arrival on
    green always takes a headway, and a stage ends when all its queues are empty at once.
    Without ``distributions`` the run is quicker, and each flow's greens, queues and percentiles are NaN.
    """
    _check(seed, vehicles, precision, duration, interstage_scv)
    if refill:
        require_protected(traffic, schedule, "a simulation with queues that refill")
    load = critical_load(traffic, schedule)[0]
    capacity = (
        None if permitted_shares(traffic, schedule) is None else capacity_with_max_greens(traffic, schedule)
    )
    if not _may_be_stable(traffic, schedule, load, capacity):
        return replace(unstable(traffic, schedule, load), capacity=capacity)

    def run_for(seconds: float, factor: float = 1.0) -> Simulation:
        scaled = traffic if factor == 1 else traffic.scaled(factor)
        state = initial_state(scaled, schedule, seconds, seed, refill, interstage_scv)
        state.run["means_only"] = not distributions
        result = _run(state, scaled, schedule, load * factor, seconds, precision)
        # Only a run that has forgotten its empty start can overrule an estimate of overload.
        if capacity is not None and capacity <= factor and not _is_steady(result):
            return unstable(traffic, schedule, load)
        return result

    result = _run_long_enough(run_for, traffic, schedule, load, vehicles, precision, duration)
    if capacity is not None and result.stable != (capacity > 1):
        seconds = _TRIAL_VEHICLES / float(simulated_rates(traffic, schedule).sum())
        least_load = critical_load(traffic.with_yielding(None), schedule)[0]
        bounds = (1.0, 1 / least_load) if result.stable else (0.1, 1.0)
        capacity = _simulated_capacity(lambda factor: _is_steady(run_for(seconds, factor)), *bounds)
        load = min(load, 1 / capacity) if has_max_greens(schedule) else 1 / capacity
    return replace(result, load=load, capacity=capacity)


def _run(
    state: State, traffic: Traffic, schedule: Schedule, load: float, seconds: float, precision: float
) -> Simulation:
    most_cycles = _MOST_EMPTY_CYCLES + 200 * float(simulated_rates(traffic, schedule).sum()) * seconds
    _advance(state, most_cycles, drain=False)
    if _backs_up(state, traffic, schedule) or _runs_away(state, traffic, schedule):
        return unstable(traffic, schedule, load)
    complete = _advance(state, most_cycles, drain=True)
    if not complete and (not state.run["measured"][0] or overflows(traffic, schedule)):
        return unstable(traffic, schedule, load)  # a queue that a million greens did not clear
    return summarise(state, traffic, schedule, load, seconds, precision, complete)


def _run_long_enough(
    run_for: Callable[[float], Simulation],
    traffic: Traffic,
    schedule: Schedule,
    load: float,
    vehicles: int | None,
    precision: float,
    duration: float | None,
) -> Simulation:
    rate = float(simulated_rates(traffic, schedule).sum())
    cycle = _shortest_cycle(traffic, schedule)
    if duration is not None:
        return run_for(float(duration))
    if vehicles is not None and rate:
        return run_for(vehicles / rate)
    longest = float(MOST_VEHICLES / rate if rate else _MOST_EMPTY_CYCLES * cycle / 2)
    pilot = max(_PILOT_VEHICLES / rate if rate else 1000 * cycle, 100 * cycle / slack(load) ** 2)
    seconds = min(float(pilot), longest)
    # Each try starts afresh: the warm-up grows with the run, and `duration` repeats the result exactly.
    while not (result := run_for(seconds)).converged and result.stable and seconds < longest:
        shortfall = result.delay_error / (precision * result.delay) if result.delay else math.inf
        seconds *= min(max(1.3 * min(shortfall, 10) ** 2, 2), 30)
        seconds = longest if seconds > longest / 2 else seconds
    return result


def _check(seed: int, vehicles: int | None, precision: float, duration: float | None, scv: float) -> None:
    if vehicles is not None and duration is not None:
        raise ValueError("give vehicles or duration, not both")
    for name, value in (("vehicles", vehicles), ("precision", precision), ("duration", duration)):
        if value is not None and not 0 < value < math.inf:
            raise ValueError(f"{name} must be a finite number above 0")
    for name, value in (("seed", seed), ("interstage_scv", scv)):
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} must be a finite number of 0 or more")


def _shortest_cycle(traffic: Traffic, schedule: Schedule) -> float:
    return float(max(schedule.interstages.sum() + schedule.min_greens.sum() + traffic.lost_time.max(), 1.0))


def _may_be_stable(traffic: Traffic, schedule: Schedule, load: float, capacity: float | None) -> bool:
    """Maximum greens can tame greens that would swing ever wider, and an estimated capacity can be low."""
    if capacity is None:
        if settles(traffic, schedule, load):
            return True
        return load < 1 - 1e-12 and has_max_greens(schedule) and not overflows(traffic, schedule)
    protected = traffic.with_yielding(None)
    least_load = critical_load(protected, schedule)[0]
    if capacity > 1 or has_max_greens(schedule):
        return least_load < 1 - 1e-12
    return settles(protected, schedule, least_load)


def _is_steady(result: Simulation) -> bool:
    return math.isfinite(result.delay_error) and result.vehicles >= _PILOT_VEHICLES


def _simulated_capacity(serves: Callable[[float], bool], low: float, high: float) -> float:
    """The factor on demand, strictly between the two, up to which trials are served."""
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if serves(middle) else (low, middle)
    return math.sqrt(low * high)


def _runs_away(state: State, traffic: Traffic, schedule: Schedule) -> bool:
    """Whether turns made the cycle grow beyond return, or held a stage until oncoming vehicles ran out."""
    if state.give_way is None:
        return False
    least_load = critical_load(traffic.with_yielding(None), schedule)[0]
    longest = _RUNAWAY * _shortest_cycle(traffic, schedule) / slack(least_load)
    longest += schedule.max_green[np.isfinite(schedule.max_green)].sum()
    out_of_vehicles = (state.flows["number"] >= state.flows["most_vehicles"]).any()
    return bool(out_of_vehicles or state.run["last_length"][0] > longest)


def _advance(state: State, most_cycles: float, *, drain: bool) -> bool:
    """Call the kernel in slices, between which Ctrl-C is heard. False if it ran out of cycles."""
    while not advance(*state, drain):
        if state.run["cycle_number"][0] > most_cycles:
            return False
    return True


def _backs_up(state: State, traffic: Traffic, schedule: Schedule) -> bool:
    """Whether a queue has outlasted half the run, and either the fluid or its size says that it grows."""
    flows, run = state.flows, state.run[0]
    elapsed = min(run["origin"], (BATCHES + WARM_UP) / run["batches_per_second"])
    stuck = (flows["backed_up"] > elapsed / 2) & np.isfinite(schedule.max_green)
    if not stuck.any():
        return False
    # Exactly at capacity a backlog wanders like a random walk. Five standard deviations is growth.
    variance = traffic.arrival_rate * run["origin"] * (traffic.arrival_scv + traffic.headway_scv + 1)
    backlog = traffic.arrival_rate[stuck] * (-flows["arrival"][stuck] - run["last_length"])
    return bool((backlog > 5 * np.sqrt(variance[stuck])).any()) or overflows(traffic, schedule)
