"""The mean cycle: when each green opens, how a turn's rivals lie within its own, and the turn's stand-in.

The refined model takes the flows of a stage as independent. A turn that waits for a rival's queue is not,
so one plain flow stands in for both, and holds the stage for as long as they would.
"""

import math

import numpy as np

from delaymodel.core.arrays import Floats, Record, Records
from delaymodel.core.compiled import subroutine
from delaymodel.moments.laws import emptying_moments
from delaymodel.permitted.queue import follow_queue
from delaymodel.permitted.records import LENGTHS, STARTS, Turns

LEAST_RATE = 1e-7  # so that a turn without demand still has the delay of a lone vehicle


@subroutine
def find_meetings(turns: Turns, runs: Records, count: int, afresh: bool = True) -> bool:
    """Mark the rivals that are ever green with their turn. False if there are none."""
    found = False
    for green in turns.greens:
        green.gives_way = 0
        if afresh:
            green.red_variance = green.cleared = green.cleared_variance = 0.0
    for turn in turns.turns:
        run = runs[turn.flow]
        for r in range(turn.rivals_from, turn.rivals_to):
            rival, other = turns.rivals[r], runs[turns.rivals[r].flow]
            ahead = _stages_ahead(run, other, count)
            rival.meets = ahead < run.span and max(run.span, other.span) < count
            rival.outlasts = ahead + other.span >= run.span
            if rival.meets:
                turns.greens[turn.flow].gives_way, found = 1, True
    return found


@subroutine
def usable_green(turns: Turns, run: Record, lost: float, count: int) -> tuple[float, float]:
    """When a run's usable green opens, and its length."""
    starts, last = turns.stages[STARTS], run.first + run.span - 1
    opens = starts[run.first] - run.early + lost
    return opens, starts[last] + turns.stages[LENGTHS, last % count] + run.late - opens


@subroutine
def lay_out(turns: Turns, flows: Records, runs: Records, interstages: Floats) -> float:
    """Place every green in a cycle with the present stage lengths, and return that cycle's length."""
    count, starts = len(interstages), turns.stages[STARTS]
    for k in range(2 * count):
        starts[k + 1] = starts[k] + turns.stages[LENGTHS, k % count] + interstages[k % count]
    for j in range(len(flows)):
        green = turns.greens[j]
        green.opens, green.length = usable_green(turns, runs[j], flows[j].lost, count)
        green.red = max(starts[count] - green.length, 0.0)
        green.platoon, green.platoon_variance = emptying_moments(flows[j], green.red)
        if not green.gives_way or green.cleared == 0:  # a turn's own is known once it has been followed
            green.cleared, green.cleared_variance = green.platoon, green.platoon_variance
    return starts[count]


@subroutine
def place_rivals(turns: Turns, turn: Record, flows: Records, runs: Records, interstages: Floats) -> None:
    """Time a turn's rivals from the opening of its green, and find the last moment that affects it."""
    count, run, own = len(interstages), runs[turn.flow], turns.greens[turn.flow]
    turn.anchor, turn.settled = -1, -np.inf
    for r in range(turn.rivals_from, turn.rivals_to):
        rival = turns.rivals[r]
        if not rival.meets:
            continue
        other, green = runs[rival.flow], turns.greens[rival.flow]
        ahead = _stages_ahead(run, other, count)
        laps = (run.first + ahead - other.first) // count
        opens = green.opens - own.opens + laps * turns.stages[STARTS, count]
        rival.closes = np.inf if rival.outlasts else opens + green.length
        # While a rival waits for a third flow it is no obstacle, so only its discharge counts.
        rival.clears = min(opens + (green.cleared if rival.returning > 0 else green.platoon), rival.closes)
        # A protected turn stops once it can see the rival's queue about to start, but finishes the headway.
        warning = min(turn.critical_gap, interstages[other.first - 1] - other.early) if ahead > 0 else np.inf
        rival.opens = min(opens - warning + flows[turn.flow].headway, opens)
        slope = green.platoon / max(green.red, 1e-9)
        rival.spread = green.platoon_variance + slope * (slope + 2 * (ahead <= 0)) * green.red_variance
        change = rival.clears if rival.outlasts else rival.closes
        if change > turn.settled:
            turn.anchor, turn.settled = r, change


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
def _stages_ahead(run: Record, other: Record, count: int) -> int:
    """The stages from a run's start to another's: negative if the other is already green."""
    behind = (run.first - other.first + count) % count
    return -behind if behind < other.span else count - behind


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
