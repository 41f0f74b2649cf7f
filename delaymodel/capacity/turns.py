"""The demand at which a plan with permitted turns can no longer recover from a long queue."""

import math
import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from delaymodel.capacity.protected import PRECISION, capacity_factor, capacity_with_max_greens, critical_load
from delaymodel.core.arrays import Ints, Records
from delaymodel.core.schedule import Schedule, has_max_greens, permitted_shares, run_records, yielding_layers
from delaymodel.core.traffic import Traffic, flow_records
from delaymodel.permitted.model import keeps_up, permitted_growth
from delaymodel.permitted.records import LENGTHS, Turns, turns_of

_CYCLES = 90
_RARE = 0.002  # a share that brings about one turner in a long cycle


class Capacity(NamedTuple):
    """Factors on all demand: if every green runs until its queue is empty, and with the maximum greens."""

    exhaustive: float
    actual: float
    load: float
    critical: Ints


def permitted_capacity(traffic: Traffic, schedule: Schedule) -> Capacity:
    """The one source of a plan's load, reserve and stability where turns give way."""
    return _remembered(pickle.dumps((traffic, schedule)))


@lru_cache(maxsize=16)  # the load, the reserve and each model all ask; by content, since arrays can change
def _remembered(pickled: bytes) -> Capacity:
    traffic, schedule = pickle.loads(pickled)
    layers = [
        (weight, _capacity(layer, schedule)) for weight, layer in yielding_layers(traffic, schedule, _RARE)
    ]
    return Capacity(
        exhaustive=sum(weight * found.exhaustive for weight, found in layers),
        actual=sum(weight * found.actual for weight, found in layers),
        load=1 / sum(weight / found.load if found.load else math.inf for weight, found in layers),
        critical=max(layers, key=lambda layer: layer[0])[1].critical,
    )


def _capacity(traffic: Traffic, schedule: Schedule) -> Capacity:
    protected, count = traffic.with_yielding(None), schedule.stage_count
    load, critical = critical_load(protected, schedule)
    ceiling, turns = capacity_factor(protected, schedule), turns_of(traffic, count)
    if turns is None or permitted_shares(traffic, schedule) is None or not load:
        return Capacity(ceiling, capacity_with_max_greens(protected, schedule), load, critical)

    def flows_at(factor: float) -> Records:
        flows = flow_records(traffic)
        flows["rate"] *= factor
        flows["ratio"] *= factor
        return flows

    runs, times = run_records(schedule), (schedule.min_greens.copy(), schedule.interstages.copy())
    exhaustive = actual = _limit(
        lambda factor: permitted_growth(flows_at(factor), runs, count, _CYCLES, turns) < 1, ceiling
    )
    if exhaustive < ceiling:
        critical = _holders(turns, schedule)
    if has_max_greens(schedule):
        actual = _limit(lambda factor: keeps_up(flows_at(factor), runs, *times, turns), 1 / load)
        if actual > exhaustive:
            critical = _holders(turns, schedule)
    return Capacity(exhaustive, actual, 1 / max(exhaustive, actual), critical)


def _limit(serves: Callable[[float], bool], ceiling: float) -> float:
    """The least factor that is not served, which is also the last one tried."""
    if serves(ceiling * (1 - PRECISION)):
        return ceiling
    low, high = 0.0, ceiling
    while high - low > PRECISION * high and high > 1e-9:
        middle = (low + high) / 2
        low, high = (middle, high) if serves(middle) else (low, middle)
    serves(high)
    return high


def _holders(turns: Turns, schedule: Schedule) -> Ints:
    """The flow that needs most in each stage, after the rival that it waits for."""
    lengths, critical = turns.stages[LENGTHS, : schedule.stage_count], []
    for stage in np.flatnonzero(lengths > 1e-4 * lengths.max()):
        ending = np.flatnonzero((schedule.last == stage) & (schedule.span < schedule.stage_count))
        for holder in ending[np.argsort(-turns.greens["need"][ending], kind="stable")[:1]]:
            gives_way = turns.greens["gives_way"][holder] > 0
            for turn in turns.turns[(turns.turns["flow"] == holder) & gives_way]:
                critical.append(turns.rivals["flow"][turn["anchor"]])
            critical.append(holder)
    return np.array(list(dict.fromkeys(critical)), dtype=np.int64)
