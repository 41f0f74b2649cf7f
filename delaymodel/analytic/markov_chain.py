"""Exact delays of a small junction whose gaps, headways and interstages are all exponential.

A state is a phase (a stage, or the interstage after it) and every queue's length. Under stay-empty a
queue that is empty on green takes no arrivals, so nothing more has to be remembered. Little's law
turns the mean queues into delays. This is the four-flow example of Boon, Adan, Winands and Down (2011).
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from delaymodel.capacity import is_stable
from delaymodel.core.arrays import Bools, Floats, Ints
from delaymodel.core.schedule import Schedule, require_simple
from delaymodel.core.traffic import Traffic

MOST_STATES = 300_000
MOST_TURNED_AWAY = 1e-3


def markov_chain_delays(
    traffic: Traffic, schedule: Schedule, *, max_queue: int = 6, refill: bool = False
) -> Floats:
    """Each flow's mean delay with exponential interstages, and queues cut off at ``max_queue``.

    With ``refill``, a vehicle that arrives on green at an empty queue joins it. The call is refused if
    the cut-off turns away more than 0.1% of a flow, since the delays would then be too low.
    """
    _require_markovian(traffic, schedule, max_queue)
    lengths = (max_queue + 1,) * len(traffic)
    phase, *by_flow = np.indices((2 * schedule.stage_count, *lengths)).reshape(len(traffic) + 1, -1)
    queues = np.array(by_flow)
    probability = _stationary(_rates(traffic, schedule, phase, queues, refill))
    turned_away = (queues == max_queue) @ probability
    if turned_away.max() > MOST_TURNED_AWAY:
        raise ValueError(f"a max_queue of {max_queue} turns away {turned_away.max():.2%} of a flow: raise it")
    return queues @ probability / (traffic.arrival_rate * (1 - turned_away))


def _require_markovian(traffic: Traffic, schedule: Schedule, max_queue: int) -> None:
    require_simple(traffic, schedule, "the Markov chain")
    if (traffic.arrival_scv != 1).any() or (traffic.headway_scv != 1).any():
        raise ValueError("the Markov chain needs exponential gaps and headways: every SCV must be 1")
    if traffic.lost_time.any() or schedule.min_greens.any() or np.isfinite(schedule.max_green).any():
        raise ValueError("the Markov chain knows no lost time, minimum green or maximum green")
    if schedule.stage_count < 2 or not (traffic.arrival_rate.all() and schedule.interstages.all()):
        raise ValueError("the Markov chain needs two stages or more, and every demand and interstage above 0")
    if max_queue < 1 or 2 * schedule.stage_count * (int(max_queue) + 1) ** len(traffic) > MOST_STATES:
        raise ValueError(f"max_queue must be at least 1, and give at most {MOST_STATES:,} states")
    if not is_stable(traffic, schedule):
        raise ValueError("the Markov chain needs a load under 1")


def _rates(traffic: Traffic, schedule: Schedule, phase: Ints, queues: Ints, refill: bool) -> sparse.csr_array:
    """``rates[to, from]``. Phase 2k is stage k, and phase 2k + 1 the interstage after it."""
    count, longest = 2 * schedule.stage_count, queues.max()
    block = len(phase) // count
    green = phase == 2 * schedule.first[:, None]
    over = (phase % 2 == 0) & ~(green & (queues > 0)).any(axis=0)  # a stage with nobody waiting takes no time

    def moves() -> Iterator[tuple[Bools, int, float]]:
        """The states that allow a move, its step in the numbering of states, and its rate."""
        for j in range(len(traffic)):
            step = (longest + 1) ** (len(traffic) - 1 - j)
            joins = refill | ~green[j] | (queues[j] > 0)
            yield joins & (queues[j] < longest), step, traffic.arrival_rate[j]
            yield green[j] & (queues[j] > 0), -step, 1 / traffic.headway[j]
        for k, interstage in enumerate(schedule.interstages):
            yield phase == 2 * k + 1, block, 1 / interstage

    rates = sparse.csr_array((len(phase), len(phase)))
    for allowed, step, rate in moves():
        sources = np.flatnonzero(allowed & ~over)
        targets = (sources + step) % len(phase)
        targets += block * over[targets]
        rates += sparse.csr_array((np.full(len(sources), rate), (targets, sources)), shape=rates.shape)
    return rates


def _stationary(rates: sparse.csr_array) -> Floats:
    """Solve the balance equations iteratively: factorising a lattice of four queues fills it in."""
    leaving = rates.sum(axis=0)
    stay = np.divide(1.0, leaving, out=np.zeros(len(leaving)), where=leaving > 0)
    anchor = np.zeros(len(leaving))
    anchor[np.argmax(leaving > 0)] = 1.0

    def imbalance(flux: Floats) -> Floats:
        """Zero in balance, but for the term at the anchor, which makes the fluxes sum to 1."""
        return flux - rates @ (stay * flux) + anchor * flux.sum()

    system = linalg.LinearOperator(rates.shape, imbalance, dtype=float)
    flux, failure = linalg.gcrotmk(system, anchor, rtol=1e-13, atol=0.0)
    if failure:
        raise ArithmeticError("the Markov chain's balance equations did not converge")
    return stay * flux / (stay @ flux)
