"""One yielding flow's queue, followed by its mean and variance through the mean cycle.

Its vehicles wait for the rival's queue to clear, and then for gaps in a Poisson stream.
"""

import math
from typing import Any

import numpy as np

from delaymodel.core.arrays import Record, Records
from delaymodel.core.compiled import subroutine
from delaymodel.moments.laws import normal_tail
from delaymodel.permitted.records import Turns

_STEPS = 5  # in which a shared lane is followed while oncoming traffic discharges


@subroutine
def follow_queue(turns: Turns, turn: Record, flows: Records, cycle: float) -> None:
    """Set the turn's delay, how long it has a queue, and the green that it still needs once settled."""
    flow, green = flows[turn.flow], turns.greens[turn.flow]
    rate, settled = flow.rate, max(turn.settled, 0.0)
    queue = rate * green.red
    variance = queue * flow.arrival_scv + rate * rate * green.red_variance
    area, busy, time = rate * (green.red**2 + green.red_variance) / 2, 0.0, 0.0
    while True:
        share, opposing, blocker, until = _opposition(turns, turn, flows, time)
        service, scv = _service_in_gaps(flow, turn, share, opposing)
        if time >= settled:
            break
        length, steady = min(until, settled) - time, 0.0
        rival = turns.rivals[blocker]
        if blocker >= 0 and rival.returning == 0:
            spread = rival.spread if until == rival.clears else 0.0
            queue, variance, waited, stopped = _behind_platoon(
                flow, rival.share, length, spread, queue, variance
            )
        else:
            if blocker >= 0:
                service, scv = _in_turn_with(flows, turn, rival, share, service, length)
            else:
                steady = _steady_queue(flow, turn, share, opposing, service, scv)[0]
            queue, variance, waited, stopped = _drain(rate, service, scv, steady, length, queue, variance)
        area, busy, time = area + waited, busy + stopped, time + length

    places, each = _sneaking_places(turn, share), _time_to_shorten(rate, service)
    # Many places take that many vehicles off the queue. A fraction of one is a chance that the last goes.
    many = min(max(2.5 * places - 0.75, 0.0), 1.0)
    few = max(queue - places * -math.expm1(-queue), 0.0)
    excess, excess_variance = _positive_part(queue - places, variance)
    excess, excess_variance = few + many * (excess - few), variance + many * (excess_variance - variance)
    turn.hold = excess * each
    turn.hold_variance = each**2 * (excess_variance + excess * (rate * service + scv) * each / service)
    turn.hold_chance = many * normal_tail((places + 0.5 - queue) / math.sqrt(variance + 1e-9))
    turn.hold_chance -= (1 - many) * math.expm1(-2 * few * few / (variance + few + 1e-12))

    remaining = max(green.length - settled, 0.0)
    area += _clearing_area(rate, service, scv, queue, variance)
    left = min(max(queue - remaining / each, 0.0), places)
    area -= _clearing_area(rate, service, scv, left, 0.0) - flow.headway * left * (left + 1) / 2
    steady, occupied = _steady_queue(flow, turn, share, opposing, service, scv)
    spare = max(remaining - queue * each, 0.0)
    turn.delay = (area + steady * spare) / (rate * cycle)
    turn.stopped = (green.red + busy + min(queue * each, remaining) + occupied * spare) / cycle
    busy *= min(2 * rate * green.red, 1.0)  # with nobody there, nobody is held up
    green.cleared = busy + turn.hold
    green.cleared_variance = turn.hold_variance + busy * service * (1 + scv) / (1 - flow.ratio) ** 2


@subroutine
def follow_fluid(
    turns: Turns, turn: Record, flows: Records, backlog: float, horizon: float
) -> tuple[float, float, float, float]:
    """Follow a steady queue, with a ``backlog`` from earlier cycles, for ``horizon`` seconds of its green.

    Returns what is left, how long there was a queue, how many of it can clear as a green ends, and the
    green that each of the others needs.
    """
    flow = flows[turn.flow]
    queue, busy, time = backlog + flow.rate * turns.greens[turn.flow].red, 0.0, 0.0
    unhindered = 1.0  # the chance that no turner has stopped the lane yet
    while True:
        share, opposing, blocker, until = _opposition(turns, turn, flows, time)
        service = _service_in_gaps(flow, turn, share, opposing)[0]
        held = max(1 - ((1 - share) * flow.headway + share * turn.follow_up) / service, 0.0)
        if time >= horizon:
            # Where gaps are scarce the first in the queue is sure to be a turner.
            places = _sneaking_places(turn, share) * (1 + held**3 * (1 - share) / max(share, 1e-12))
            return queue, busy, places, _time_to_shorten(flow.rate, service)
        length, rival = min(until, horizon) - time, turns.rivals[blocker]
        stays = unhindered * (1 - share) ** (length / flow.headway)
        if blocker >= 0 and rival.returning == 0:
            queue, _, _, stopped = _behind_platoon(flow, rival.share, length, 0.0, queue, 0.0)
        else:
            ahead = (unhindered - stays) * held**2 * (1 - share) / max(share, 1e-12)  # of the first turner
            if blocker >= 0:
                service, ahead = _in_turn_with(flows, turn, rival, share, service, length)[0], 0.0
            speed = 1 / service - flow.rate + ahead / length
            stopped = min(queue / speed, length) if speed > 0 else length
            queue = max(queue - speed * length, 0.0)
        busy, time, unhindered = busy + stopped, min(until, horizon), stays


@subroutine
def _sneaking_places(turn: Record, share: float) -> float:
    """The mean number of turners that the end of green can clear from the head of the queue."""
    places = 0.0
    for place in range(int(turn.sneakers)):
        places += share ** (place + 1)
    return places


@subroutine
def _time_to_shorten(rate: float, service: float) -> float:
    """The time in which a queue gets one vehicle shorter."""
    return service / max(1 - rate * service, 1e-6)


@subroutine
def _opposition(turns: Turns, turn: Record, flows: Records, time: float) -> tuple[float, float, int, float]:
    """The share that gives way at a time, the rate it faces, a discharging rival or −1, and until when."""
    share = opposing = highest = 0.0
    blocker, until = -1, np.inf
    for r in range(turn.rivals_from, turn.rivals_to):
        rival = turns.rivals[r]
        if not rival.meets or time >= rival.closes:
            continue
        if time < rival.opens:
            until = min(until, rival.opens)
            continue
        share = max(share, rival.share)
        opposing += rival.share * flows[rival.flow].rate * (1 - rival.returning)
        until = min(until, rival.clears if time < rival.clears else rival.closes)
        rank = rival.share + (rival.returning == 0)  # one that never waits in return stops the lane for good
        if time < rival.clears and rank > highest:
            blocker, highest = r, rank
    return share, opposing / max(share, 1e-12), blocker, until


@subroutine
def _behind_platoon(
    flow: Record, share: float, length: float, spread: float, queue: float, variance: float
) -> tuple[float, float, float, float]:
    """The lane flows until its first turner stops it. Returns the queue, its variance, area and duration."""
    step, flowing, free = length / _STEPS, 1.0, queue
    area = busy = served = could = spare = emptied = 0.0
    for _ in range(_STEPS):
        offered = min(step / flow.headway, free + flow.rate * step)
        through = (1 - share) ** offered
        passed = flowing * (1 - share) * (1 - through) / share
        free += flow.rate * step - offered
        spare += step / flow.headway - offered
        area += step * (queue + (flow.rate * step - passed) / 2)
        queue += flow.rate * step - passed
        flowing *= through
        emptied = flowing * -math.expm1(-0.7 * spare)  # nobody stopped it, and it had time to spare
        busy += step * (1 - emptied / 2)
        served, could = served + passed, could + offered
    stuck = 1 - emptied
    luck = min(2 / 3 * served * (could - served), served * (served + 1))  # of where the first turner stands
    variance = stuck * (variance + flow.rate * length + flow.rate**2 * spread) + luck
    return queue, variance, area + stuck * flow.rate * spread / 2, busy


@subroutine
def _in_turn_with(
    flows: Records, turn: Record, rival: Record, share: float, in_gaps: float, length: float
) -> tuple[float, float]:
    """Two queues that give way to each other: each runs to its next turner, and the two turn together.

    Returns the mean and SCV of the service over ``length`` seconds. Both start unhindered, so where turners
    are rare the time is over before the lane is held up. ``share`` and ``in_gaps`` count all rivals.
    """
    flow = flows[turn.flow]
    own = flow.headway * (1 - rival.share) / rival.share
    other = flows[rival.flow].headway * (1 - rival.returning) / rival.returning
    moving = (1 - rival.share) * flow.headway + rival.share * turn.follow_up
    waiting = rival.share * other * other / (own + other)
    held = waiting / (moving + waiting)  # the share of time, in the long run
    onset = max(length / max(own * held, 1e-12), 1e-12)
    onset *= 1 + 4 * onset  # by simulation, the long run comes sooner where turners are common
    held *= 1 + math.expm1(-onset) / onset
    service = moving / max(1 - held, 1e-9)
    turning = turn.follow_up + (service - moving) / rival.share
    square = (1 - rival.share) * flow.headway**2 * (1 + flow.headway_scv) + rival.share * turning**2
    for_others = (in_gaps - flow.headway) * (1 - rival.share / share)
    return service + for_others, min(square / service**2 - 1, 3.0)


@subroutine
def _drain(
    rate: float, service: float, scv: float, steady: float, length: float, queue: float, variance: float
) -> tuple[float, float, float, float]:
    """Serve a queue for a time. Returns what is left, its variance, the area under it and its duration."""
    speed = 1 / service - rate
    needed = (queue + variance / (queue + 1e-12) + 1) / speed if speed > 0 else np.inf
    active = min(length, needed)
    # A normal law would make traffic of mere noise, so a fraction of a vehicle is taken as a chance of one.
    most = queue + rate * length
    chance = min(max(most, 1e-12), 1.0)
    left, left_variance = _positive_part(
        most / chance - length / service, (variance + active * rate) / chance + active * scv / service
    )
    left_variance = chance * (left_variance + (1 - chance) * left * left)
    left = min(chance * left, most)
    busy = min(max(queue - left, 0.0) / speed, length) if speed > 0 else length
    fresh = min(steady * (1 - busy / max(length, 1e-9)), rate * length / 2)
    area = (left + fresh) * length + (queue - left) * active / 2
    return left + fresh, left_variance + fresh * (1 + fresh), area, busy


@subroutine
def _positive_part(mean: float, variance: float) -> tuple[float, float]:
    """The mean and variance of max(X, 0) for a normal X."""
    deviation = math.sqrt(max(variance, 1e-12))
    z = mean / deviation
    if abs(z) > 5:
        return (mean, variance) if z > 0 else (0.0, 0.0)
    chance, density = normal_tail(-z), 0.3989422804 * math.exp(-z * z / 2)
    first = max(mean * chance + deviation * density, 0.0)
    return first, max((mean * mean + variance) * chance + mean * deviation * density - first * first, 0.0)


@subroutine
def _wait_for_gap(opposing: float, critical_gap: float) -> float:
    """Adams' delay: the mean wait of a lone vehicle."""
    exposure = min(opposing * critical_gap, 30.0)
    return (math.expm1(exposure) - exposure) / max(opposing, 1e-12)


@subroutine
def _service_in_gaps(flow: Any, turn: Any, share: float, opposing: float) -> tuple[float, float]:
    """The mean and SCV of a queued vehicle's time at the stop line, where ``share`` of them need a gap."""
    rate = max(opposing, 1e-9)
    # Behind another turner the time is one over Harders' capacity; behind anyone else it starts afresh.
    following = -math.expm1(-rate * turn.follow_up) * math.exp(min(rate * turn.critical_gap, 30.0)) / rate
    turning = share * following + (1 - share) * (_wait_for_gap(rate, turn.critical_gap) + turn.follow_up)
    wait = max(turning - turn.follow_up, 0.0)
    mean = (1 - share) * flow.headway + share * turning
    square = (1 - share) * flow.headway**2 * (1 + flow.headway_scv)
    square += share * (turning**2 + wait * (wait + turn.critical_gap))
    return mean, square / mean**2 - 1


@subroutine
def _clearing_area(rate: float, service: float, scv: float, queue: float, variance: float) -> float:
    """The vehicle-seconds spent in an M/G/1 queue until it first empties."""
    stretch = 1 / max(1 - rate * service, 1e-3)
    one = service * stretch * (1 + rate * service * (1 + scv) * stretch / 2)
    return service * stretch * max(queue * queue + variance - queue, 0.0) / 2 + queue * one


@subroutine
def _steady_queue(
    flow: Any, turn: Any, share: float, opposing: float, service: float, scv: float
) -> tuple[float, float]:
    """The mean queue once the first has cleared, and the share of time that there is one.

    A new queue starts whenever a turner finds no gap.
    """
    blocked = -math.expm1(-opposing * turn.critical_gap)
    if blocked * share <= 0 or flow.rate * service >= 0.98:
        return 0.0, 0.0
    wait = _wait_for_gap(opposing, turn.critical_gap) / blocked
    first, first_variance = wait + turn.follow_up, wait * wait / 2
    behind = flow.rate * first
    area = first + flow.rate * (first * first + first_variance) / 2
    area += _clearing_area(flow.rate, service, scv, behind, behind + flow.rate**2 * first_variance)
    starts, length = flow.rate * share * blocked, first / (1 - flow.rate * service)
    return starts * area / (1 + starts * length), starts * length / (1 + starts * length)
