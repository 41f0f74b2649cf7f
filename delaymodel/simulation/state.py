"""Everything a run remembers, in records whose size does not depend on its length.

Times are counted from the start of the current cycle, so that a long run loses no digits.
"""

from typing import NamedTuple

import numpy as np

from delaymodel.core.arrays import Floats, Records
from delaymodel.core.schedule import Schedule
from delaymodel.core.traffic import Traffic
from delaymodel.simulation.draws import LAW, STOCK, law
from delaymodel.simulation.histogram import HISTOGRAM
from delaymodel.simulation.tangle import Tangle, tangle_of

BATCHES = 32
WARM_UP = 3  # in batches
SLOTS = BATCHES + 2  # the warm-up, the batches, and whatever comes after them
SHORTEST_CYCLE = 1e-6  # a cycle of no length would never reach the next arrival
_LEAST_RATE = 1e-9  # a vehicle in 30 years meets no other


def _fields(kind: object, names: str) -> list[tuple[str, object]]:
    return [(name, kind) for name in names.split()]


_FLOW = np.dtype(
    _fields(LAW, "gaps headways")
    + _fields(STOCK, "next_gaps next_headways")
    + _fields(np.int64, "first last")  # stages, or −1 for a flow that is never red
    + _fields(np.float64, "early late lost max_green headway")
    # The first vehicle that has not left, and what is left of its headway if the end of green cut it.
    + _fields(np.int64, "number most_vehicles")
    + _fields(np.float64, "arrival unfinished")
    # A later vehicle, up to which a queue that outlasts its green has been counted.
    + _fields(np.int64, "scout_number")
    + _fields(np.float64, "scout_arrival")
    # This green: as shown, as usable, how far it is served, and when the one before it ended.
    + _fields(np.float64, "shown opened clock closed")
    + _fields(np.int64, "queue waiting")
    + _fields(np.float64, "stopped maxed_out last_to_empty backed_up longest_backed_up")
    + _fields((np.float64, SLOTS), "delay_sums counts lone_sums")
    + _fields(HISTOGRAM, "delays queues greens reds")
)
_STAGE = np.dtype(
    _fields(LAW, "interstages")
    + _fields(np.int64, "ending_from ending_to starting_from starting_to")
    + _fields(np.float64, "min_green green_sum queued")
)
_RUN = np.dtype(
    _fields(np.int64, "refill cycle_number departures idle_cycles repeating")
    + _fields(np.float64, "origin batches_per_second weight measured idle_time last_length")
    + _fields((np.float64, SLOTS), "cycle_sums")
    + _fields(HISTOGRAM, "cycles")
)


class State(NamedTuple):
    """The kernel's arguments. ``members`` lists the flows that end, then that start, stage by stage.

    It leaves out those of the ``tangle``.
    """

    run: Records
    flows: Records
    stages: Records
    members: Records
    tangle: Tangle | None


def simulated_rates(traffic: Traffic, schedule: Schedule) -> Floats:
    """Arrival rates, with 0 for the flows whose delay is known without generating vehicles."""
    matters = (traffic.arrival_rate >= _LEAST_RATE) & (schedule.span < schedule.stage_count)
    return traffic.arrival_rate * matters


def initial_state(
    traffic: Traffic, schedule: Schedule, duration: float, seed: int, refill: bool, interstage_scv: float
) -> State:
    """An empty junction at the start of the warm-up."""
    run = np.zeros(1, _RUN)
    run["refill"], run["batches_per_second"] = refill, BATCHES / duration
    flows = _flows(traffic, schedule, duration, seed)
    stages = np.zeros(schedule.stage_count, _STAGE)
    stages["min_green"] = schedule.min_greens
    keys = np.random.SeedSequence([seed, 1]).generate_state(len(stages), np.uint64).tolist()
    interstages = schedule.interstages.tolist()
    interstages[-1] += max(0.0, SHORTEST_CYCLE - sum(interstages))
    stages["interstages"] = [law(*pair, interstage_scv) for pair in zip(keys, interstages, strict=True)]
    places = np.concatenate([flows["last"], np.where(flows["first"] < 0, -1, flows["first"] + len(stages))])
    if tangle := tangle_of(traffic, schedule, seed):
        places.reshape(2, -1)[:, tangle.lanes["flow"]] = -1
    order = np.argsort(places, kind="stable")
    bounds = np.searchsorted(places[order], np.arange(2 * len(stages) + 1))
    stages["ending_from"], stages["starting_from"] = bounds[:-1].reshape(2, -1)
    stages["ending_to"], stages["starting_to"] = bounds[1:].reshape(2, -1)
    return State(run, flows, stages, order % len(flows), tangle)


def _flows(traffic: Traffic, schedule: Schedule, duration: float, seed: int) -> Records:
    flows, rates = np.zeros(len(traffic), _FLOW), simulated_rates(traffic, schedule)
    keys = np.random.SeedSequence([seed, 0]).generate_state(3 * len(flows), np.uint64).reshape(-1, 3).T
    gaps = 1 / np.maximum(rates, _LEAST_RATE)
    for name, columns in (
        ("gaps", (keys[0], gaps, traffic.arrival_scv)),
        ("headways", (keys[1], traffic.headway, traffic.headway_scv)),
    ):
        flows[name] = [law(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    sometimes_red = schedule.span < schedule.stage_count
    flows["first"] = np.where(sometimes_red, schedule.first, -1)
    flows["last"] = np.where(sometimes_red, schedule.last, -1)
    flows["early"], flows["late"], flows["max_green"] = schedule.early, schedule.late, schedule.max_green
    flows["lost"], flows["headway"] = traffic.lost_time, traffic.headway
    # A random phase, so that flows with regular arrivals do not run in step.
    flows["arrival"] = np.where(rates > 0, gaps * (keys[2] / 2.0**64), np.inf)
    # Arrivals stop far beyond the end of the run, so that even a green without end is left.
    flows["most_vehicles"] = np.minimum(2 * rates * duration + 1e6, 1e18)
    return flows
