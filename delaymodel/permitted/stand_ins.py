"""Plain flows that hold their stages for as long as the turns would.

The refined model takes the flows of a stage as independent. A turn that waits for a rival's queue is not,
so one stand-in holds the stage for both.
"""

import math

from delaymodel.core.arrays import Floats, Record, Records
from delaymodel.core.compiled import subroutine
from delaymodel.permitted.queue import follow_queue
from delaymodel.permitted.records import STARTS, Turns
from delaymodel.permitted.timeline import lay_out, place_rivals, usable_green

LEAST_RATE = 1e-7  # so that a turn without demand still has the delay of a lone vehicle


@subroutine
def fit_stand_ins(turns: Turns, flows: Records, runs: Records, interstages: Floats) -> float:
    """Follow every turn through the present mean cycle, and return that cycle's length."""
    cycle, size = max(lay_out(turns, flows, runs, interstages), 1e-5), len(flows)
    for j in range(size):
        turns.flows[j], turns.runs[j] = flows[j], runs[j]
        turns.flows[j].rate = max(flows[j].rate, LEAST_RATE)
    for turn in turns.turns:
        if turns.greens[turn.flow].gives_way:
            place_rivals(turns, turn, flows, runs, interstages)
            follow_queue(turns, turn, turns.flows, cycle)
    for t in range(len(turns.turns)):
        turn = turns.turns[t]
        turns.flows[size + t], turns.runs[size + t] = flows[turn.flow], runs[turn.flow]
        turn.emptying = 0.0
        if turns.greens[turn.flow].gives_way:
            _take_over(turns, turn, turns.flows[size + t], turns.runs[size + t], flows, runs, interstages)
    for turn in turns.turns:
        for rival in turns.turns:
            if _queues_behind_turn(turns, turn) > 0 and rival.flow == turns.rivals[turn.anchor].flow:
                _add_to(turns, rival, turn)
    for t in range(len(turns.turns)):
        _match_moments(turns, turns.turns[t], turns.flows[size + t], turns.runs[size + t], len(interstages))
    return cycle


@subroutine
def _take_over(
    turns: Turns, turn: Record, flow: Record, run: Record, flows: Records, runs: Records, interstages: Floats
) -> None:
    """Give the stand-in its run of stages and its time to empty, and silence the flows that it stands for."""
    count, rival, green = len(interstages), turns.rivals[turn.anchor], turns.greens[turn.flow]
    other, theirs = runs[rival.flow], turns.greens[rival.flow]
    turns.flows[turn.flow].rate = turns.flows[turn.flow].ratio = 0.0
    turn.emptying, turn.emptying_variance = turn.hold, turn.hold_variance
    turn.arrivals = -math.log1p(-min(turn.hold_chance, 0.999999))
    if not rival.outlasts:  # the protected end of the green
        last = (other.first + other.span - 1) % count
        run.span = (run.first + run.span - 1 - last) % count
        run.first, run.early, flow.lost = (last + 1) % count, interstages[last] - other.late, 0.0
    elif rival.returning > 0 or turn.settled <= 0:
        turn.emptying, turn.emptying_variance = green.cleared, green.cleared_variance
        turn.arrivals = flows[turn.flow].rate * green.red
    else:  # the rival's queue and then the turn's
        run.span = (run.first + run.span - 1 - other.first) % count + 1
        run.first, run.early, flow.lost = other.first, other.early, flows[rival.flow].lost
        turn.emptying += theirs.platoon
        turn.emptying_variance += theirs.platoon_variance
        turn.arrivals += flows[rival.flow].rate * theirs.red
        turns.flows[rival.flow].rate = turns.flows[rival.flow].ratio = 0.0


@subroutine
def _queues_behind_turn(turns: Turns, turn: Record) -> float:
    """How far a turn waits for the queue of a rival that has a stand-in of its own: wholly from 1 s on."""
    if not turns.greens[turn.flow].gives_way:
        return 0.0
    rival = turns.rivals[turn.anchor]
    waits = rival.outlasts > 0 and rival.returning == 0 and turns.greens[rival.flow].gives_way > 0
    return min(max(turn.settled, 0.0), 1.0) if waits else 0.0


@subroutine
def _add_to(turns: Turns, rival: Record, turn: Record) -> None:
    """Let the rival's stand-in also hold for what the turn needs beyond the rival's own hold-ups."""
    part = _queues_behind_turn(turns, turn) * (1 - _queues_behind_turn(turns, rival))
    theirs = turns.greens[rival.flow]
    held_up = max(max(rival.settled + rival.hold, theirs.cleared) - theirs.platoon, 0.0)
    outlasts = part * math.exp(-held_up * turn.hold_chance / (turn.hold + 1e-9))
    rival.emptying += outlasts * turn.hold
    rival.emptying_variance += outlasts * (turn.hold_variance + (1 - outlasts) * turn.hold**2)
    rival.arrivals -= math.log1p(-outlasts * min(turn.hold_chance, 0.999999))
    turn.emptying_variance = (1 - part) * (turn.emptying_variance + part * turn.emptying**2)
    turn.arrivals = -math.log1p((1 - part) * math.expm1(-min(turn.arrivals, 30.0))) if part else turn.arrivals
    turn.emptying *= 1 - part


@subroutine
def _match_moments(turns: Turns, turn: Record, flow: Record, run: Record, count: int) -> None:
    """Make a flow whose time to empty has the right mean, variance and chance of being zero."""
    red = turns.stages[STARTS, count] - usable_green(turns, run, flow.lost, count)[1]
    flow.rate = flow.ratio = flow.share = 0.0
    if min(turn.emptying, red, turn.arrivals) > 1e-6:
        flow.rate, flow.ratio = turn.arrivals / red, turn.emptying / (red + turn.emptying)
        flow.headway, flow.arrival_scv = flow.ratio / flow.rate, 1.0
        variability = turn.emptying_variance * (1 - flow.ratio) ** 3 / (turn.arrivals * flow.headway**2)
        flow.headway_scv = variability - 1
