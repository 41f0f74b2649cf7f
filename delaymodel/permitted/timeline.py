"""The mean cycle: when each green opens, and how a turn's rivals lie within its own."""

import numpy as np

from delaymodel.core.arrays import Floats, Record, Records
from delaymodel.core.compiled import subroutine
from delaymodel.moments.laws import emptying_moments
from delaymodel.permitted.records import LENGTHS, STARTS, Turns


@subroutine
def find_meetings(turns: Turns, runs: Records, count: int) -> bool:
    """Mark the rivals that are ever green with their turn. False if there are none."""
    found = False
    for green in turns.greens:
        green.gives_way, green.red_variance, green.cleared, green.cleared_variance = 0, 0.0, 0.0, 0.0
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
def _stages_ahead(run: Record, other: Record, count: int) -> int:
    """The stages from a run's start to another's: negative if the other is already green."""
    behind = (run.first - other.first + count) % count
    return -behind if behind < other.span else count - behind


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
    """Time a turn's rivals from the opening of its green, and find the last moment that changes its lot."""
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
