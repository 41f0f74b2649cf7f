"""Everything a run remembers, in records whose size does not depend on its length.

Times are counted from the start of the current cycle, so that a long run loses no digits.
"""

from typing import NamedTuple

import numpy as np

from delaymodel.core.arrays import Floats, Records, fields
from delaymodel.core.schedule import Schedule, permitted_shares
from delaymodel.core.traffic import Traffic
from delaymodel.simulation.draws import LAW, STOCK, law
from delaymodel.simulation.histogram import HISTOGRAM

BATCHES = 32
WARM_UP = 3  # in batches
SLOTS = BATCHES + 2  # the warm-up, the batches, and whatever comes after them
SHORTEST_CYCLE = 1e-6  # a cycle of no length would never reach the next arrival
_LEAST_RATE = 1e-9  # a vehicle in 30 years meets no other


_FLOW = np.dtype(
    fields(LAW, "gaps headways")
    + fields(STOCK, "next_gaps next_headways")
    + fields(np.int64, "first last")  # stages, or −1 for a flow that is never red
    + fields(np.float64, "early late lost max_green headway")
    # The first vehicle that has not left, and what is left of its headway if the end of green cut it.
    + fields(np.int64, "number most_vehicles")
    + fields(np.float64, "arrival unfinished")
    + fields(np.float64, "passed")  # when the one before it crossed the line
    # The address at which the first `logged` vehicles' arrivals and departures are kept, in pairs.
    + fields(np.uint64, "log")
    + fields(np.int64, "logged")
    # A later vehicle, up to which a queue that outlasts its green has been counted.
    + fields(np.int64, "scout_number")
    + fields(np.float64, "scout_arrival")
    # This green: as shown, as usable, how far it is served, and when the one before it ended.
    + fields(np.float64, "shown opened clock closed")
    + fields(np.int64, "queue waiting")
    + fields(np.float64, "stopped maxed_out last_to_empty backed_up longest_backed_up")
    + fields((np.float64, SLOTS), "delay_sums counts lone_sums")
    + fields(HISTOGRAM, "delays queues greens reds")
)
_STAGE = np.dtype(
    fields(LAW, "interstages")
    + fields(np.int64, "ending_from ending_to starting_from starting_to")
    + fields(np.float64, "min_green green_sum queued")
)
_RUN = np.dtype(
    fields(np.int64, "refill means_only cycle_number departures idle_cycles repeating")
    + fields(np.float64, "origin batches_per_second weight measured idle_time last_length")
    + fields((np.float64, SLOTS), "cycle_sums")
    + fields(HISTOGRAM, "cycles")
)


_LANE = np.dtype(
    [("routes", np.uint64)]
    + [(name, np.int64) for name in ("flow", "rivals_from", "rivals_to", "sneakers")]
    + [(name, np.float64) for name in ("critical_gap", "follow_up", "sneaks_below")]
    # The present green, and the first vehicle that has not left.
    + [(name, np.int64) for name in ("is_green", "serving", "blocked")]
    + [(name, np.float64) for name in ("closing", "retry", "route")]
)


_RIVAL = np.dtype([("lane", np.int64), ("yields_below", np.float64), ("returns_below", np.float64)])


class GiveWay(NamedTuple):
    """The lanes that give way or are given way to. Each vehicle's ``route`` is a uniform draw.

    It gives way to a rival if that is under ``yields_below``. A rival's vehicle with one under
    ``returns_below`` gives way in return, and so is no obstacle.
    """

    lanes: Records
    rivals: Records


class State(NamedTuple):
    """The kernel's arguments. ``members`` lists the flows that end, then that start, stage by stage.

    It leaves out those of the ``give_way``.
    """

    run: Records
    flows: Records
    stages: Records
    members: Records
    give_way: GiveWay | None


def simulated_rates(traffic: Traffic, schedule: Schedule) -> Floats:
    """Arrival rates, with 0 for the flows whose delay is known without generating vehicles."""
    matters = (traffic.arrival_rate >= _LEAST_RATE) & (schedule.span < schedule.stage_count)
    return traffic.arrival_rate * matters


def initial_state(
    traffic: Traffic, schedule: Schedule, duration: float, seed: int, refill: bool, interstage_scv: float
) -> State:
    """An empty junction at the start of the warm-up."""
    run = new_run(duration)
    run["refill"] = refill
    flows = empty_queues(traffic, simulated_rates(traffic, schedule), duration, seed)
    sometimes_red = schedule.span < schedule.stage_count
    flows["first"] = np.where(sometimes_red, schedule.first, -1)
    flows["last"] = np.where(sometimes_red, schedule.last, -1)
    flows["early"], flows["late"], flows["max_green"] = schedule.early, schedule.late, schedule.max_green
    stages = np.zeros(schedule.stage_count, _STAGE)
    stages["min_green"] = schedule.min_greens
    keys = np.random.SeedSequence([seed, 1]).generate_state(len(stages), np.uint64).tolist()
    interstages = schedule.interstages.tolist()
    interstages[-1] += max(0.0, SHORTEST_CYCLE - sum(interstages))
    stages["interstages"] = [law(*pair, interstage_scv) for pair in zip(keys, interstages, strict=True)]
    places = np.concatenate([flows["last"], np.where(flows["first"] < 0, -1, flows["first"] + len(stages))])
    if give_way := give_way_of(traffic, permitted_shares(traffic, schedule), seed):
        lanes, rivals = give_way
        places.reshape(2, -1)[:, lanes["flow"]] = -1
        # Only a vehicle that is still giving way as its green ends can be waiting inside the junction.
        for lane, last in zip(lanes, schedule.last[lanes["flow"]], strict=True):
            own = rivals[lane["rivals_from"] : lane["rivals_to"]]
            opposed = schedule.green[lanes["flow"][own["lane"]], last]
            lane["sneaks_below"] = own["yields_below"][opposed].max(initial=0)
    order = np.argsort(places, kind="stable")
    bounds = np.searchsorted(places[order], np.arange(2 * len(stages) + 1))
    stages["ending_from"], stages["starting_from"] = bounds[:-1].reshape(2, -1)
    stages["ending_to"], stages["starting_to"] = bounds[1:].reshape(2, -1)
    return State(run, flows, stages, order % len(flows), give_way)


def new_run(duration: float) -> Records:
    """The tallies of a run that is measured for ``duration`` seconds after its warm-up."""
    run = np.zeros(1, _RUN)
    run["batches_per_second"] = BATCHES / duration
    return run


def empty_queues(traffic: Traffic, rates: Floats, duration: float, seed: int) -> Records:
    """Each flow's vehicles, which the seed and the flow's position alone decide."""
    flows = np.zeros(len(traffic), _FLOW)
    flows["passed"] = -np.inf
    keys = np.random.SeedSequence([seed, 0]).generate_state(3 * len(flows), np.uint64).reshape(-1, 3).T
    gaps = 1 / np.maximum(rates, _LEAST_RATE)
    for name, columns in (
        ("gaps", (keys[0], gaps, traffic.arrival_scv)),
        ("headways", (keys[1], traffic.headway, traffic.headway_scv)),
    ):
        flows[name] = [law(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    flows["lost"], flows["headway"] = traffic.lost_time, traffic.headway
    # A random phase, so that flows with regular arrivals do not run in step.
    flows["arrival"] = np.where(rates > 0, gaps * (keys[2] / 2.0**64), np.inf)
    # Arrivals stop far beyond the end of the run, so that even a green without end is left.
    flows["most_vehicles"] = np.minimum(2 * rates * duration + 1e6, 1e18)
    return flows


def give_way_of(traffic: Traffic, shares: Floats | None, seed: int) -> GiveWay | None:
    """The lanes for the ``shares`` of pairs that are ever green together, if there are any."""
    yielding = traffic.yielding
    if shares is None or yielding is None:
        return None
    members = np.flatnonzero(shares.any(axis=0) | shares.any(axis=1))
    thresholds = shares[np.ix_(members, members)]
    giving, given = np.nonzero(thresholds)
    rivals = np.zeros(len(giving), _RIVAL)
    rivals["lane"], rivals["yields_below"] = given, thresholds[giving, given]
    rivals["returns_below"] = thresholds[given, giving]

    lanes = np.zeros(len(members), _LANE)
    lanes["routes"] = np.random.SeedSequence([seed, 2]).generate_state(len(traffic), np.uint64)[members]
    lanes["flow"] = members
    bounds = np.searchsorted(giving, np.arange(len(members) + 1))
    lanes["rivals_from"], lanes["rivals_to"] = bounds[:-1], bounds[1:]
    lanes["critical_gap"], lanes["sneakers"] = yielding.critical_gap[members], yielding.sneakers[members]
    lanes["follow_up"] = np.maximum(yielding.follow_up, traffic.headway)[members]
    return GiveWay(lanes, rivals)
