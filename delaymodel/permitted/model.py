"""The refined model with a stand-in for each turn, which holds its last stage as long as the turn would."""

import math

import numpy as np

from delaymodel.core.arrays import Floats, Records
from delaymodel.core.compiled import kernel, subroutine
from delaymodel.moments.closure import (
    DELAY,
    FLOOR,
    FLUID_DELAY,
    MEAN,
    RED_VARIANCE,
    RESUME,
    Workspace,
    delay_of,
    mean_delay,
)
from delaymodel.permitted.mean_cycle import find_meetings, fit_stand_ins, lay_out, place_rivals
from delaymodel.permitted.queue import follow_fluid
from delaymodel.permitted.records import LENGTHS, ZEROS, Turns

_FLUID_PASSES = 3
_EARLY_MARGIN = 1.1  # how far the first fluid passes may overstate what the last would find
# The cycle to recover from. In an endless one even the rarest turner would stop its lane every time.
_LONG_CYCLE = 1500.0
_MOST_CYCLES = 200
_BACKLOG = 1e5  # vehicles: more than any green can serve


@kernel
def permitted_delay(
    flows: Records, runs: Records, min_greens: Floats, interstages: Floats, ceiling: float, work: Workspace,
    turns: Turns,
) -> float:  # fmt: skip
    """``mean_delay`` with turns that give way. Stand-ins and greens are fitted to each other in turn."""
    count, lengths, afresh = len(interstages), turns.stages[LENGTHS], not work.totals[RESUME]
    if not find_meetings(turns, runs, count, afresh):
        return mean_delay(flows, runs, min_greens, interstages, ceiling, work)
    if afresh and ceiling < np.inf:  # most trials are hopeless even if nobody has to give way
        mean_delay(flows, runs, min_greens, interstages, -1.0, work)
        if not work.totals[FLUID_DELAY] <= ceiling * _EARLY_MARGIN:
            return np.inf
    for k in range(count if afresh else 0):
        lengths[k] = min_greens[k]
    first, fluid = -1 if afresh else _FLUID_PASSES, 0.0
    for attempt in range(first, _FLUID_PASSES + work.rounds):
        as_fluid, change = attempt < _FLUID_PASSES, 0.0
        if attempt > first:
            work.totals[RESUME] = attempt > _FLUID_PASSES
            most = -1.0 if as_fluid else np.inf
            held = mean_delay(turns.flows, turns.runs, min_greens, interstages, most, work)
            if not (as_fluid or held < np.inf):
                return np.nan
            stride = 1.0 if attempt < _FLUID_PASSES + 6 else 0.4
            for k in range(count):
                step = work.stages[FLOOR, k] + work.stages[MEAN, k] - lengths[k]
                lengths[k] += stride * step
                change += abs(step)
            for j in range(0 if as_fluid else len(flows)):
                turns.greens[j].red_variance = work.moments[j, RED_VARIANCE]
        cycle = fit_stand_ins(turns, flows, runs, interstages)
        if attempt == first:
            continue
        if not cycle < 1e7:
            return np.nan
        delay = _delays(turns, flows, runs, count, cycle, work)
        fluid = work.totals[FLUID_DELAY] = delay if as_fluid else fluid
        if not fluid <= ceiling * (_EARLY_MARGIN if attempt < _FLUID_PASSES - 1 else 1.0):
            return np.inf
        if attempt > _FLUID_PASSES and change < (5 if afresh else 1) * work.tolerance * cycle:
            return delay
    return np.nan


@subroutine
def _delays(turns: Turns, flows: Records, runs: Records, count: int, cycle: float, work: Workspace) -> float:
    for j in range(len(flows)):
        green = turns.greens[j]
        red = green.red if runs[j].span < count else 0.0
        work.moments[j, DELAY] = delay_of(flows[j], red, green.red_variance, cycle)
    for turn in turns.turns:
        if turns.greens[turn.flow].gives_way:
            work.moments[turn.flow, DELAY] = turn.delay
    delay = 0.0
    for j in range(len(flows)):
        delay += flows[j].share * work.moments[j, DELAY]
    return delay


@kernel
def waits_for_gaps(flows: Records, runs: Records, interstages: Floats, turns: Turns, waits: Floats) -> None:
    """Set what giving way adds to each turn's delay, at the stage lengths that ``turns`` holds."""
    find_meetings(turns, runs, len(interstages))
    cycle = fit_stand_ins(turns, flows, runs, interstages)
    for turn in turns.turns:
        green = turns.greens[turn.flow]
        if green.gives_way:
            waits[turn.flow] = max(turn.delay - delay_of(flows[turn.flow], green.red, 0.0, cycle), 0.0)


@kernel
def permitted_growth(flows: Records, runs: Records, count: int, cycles: int, turns: Turns) -> float:
    """The factor by which the greens of a long cycle grow, without any fixed times."""
    if not find_meetings(turns, runs, count):
        return 0.0
    size, lengths, nothing = len(flows), turns.stages[LENGTHS], turns.stages[ZEROS][:count]
    for j in range(size):
        if flows[j].ratio >= 1:
            return np.inf
        turns.flows[j], turns.runs[j] = flows[j], runs[j]
        turns.flows[j].lost = turns.runs[j].early = turns.runs[j].late = 0.0
        turns.runs[j].max_green = np.inf
    for k in range(count):
        lengths[k] = _LONG_CYCLE / count
    logarithm = 0.0
    for cycle in range(cycles):
        change = _fluid_cycle(turns.flows[:size], turns.runs[:size], nothing, nothing, turns)
        growth = 0.0
        for k in range(count):
            growth += lengths[k] / _LONG_CYCLE
        if not 1e-9 < growth < 1e9 or change < 1e-7 * _LONG_CYCLE:
            return growth
        for k in range(count):
            lengths[k] /= growth
        for green in turns.greens:
            green.cleared /= growth
        if cycle >= cycles // 3:
            logarithm += math.log(growth)
    return math.exp(logarithm / (cycles - cycles // 3))


@kernel
def keeps_up(flows: Records, runs: Records, min_greens: Floats, interstages: Floats, turns: Turns) -> bool:
    """Whether the greens come to rest after a long cycle, and each can then shorten a standing queue."""
    count, lengths = len(interstages), turns.stages[LENGTHS]
    find_meetings(turns, runs, count)
    for k in range(count):
        lengths[k] = _LONG_CYCLE / count
    for _ in range(_MOST_CYCLES):
        change = _fluid_cycle(flows, runs, min_greens, interstages, turns)
        if not change < 1e7:
            return False
        if change < 1e-4:
            break
    lay_out(turns, flows, runs, interstages)
    for j in range(len(flows)):
        green = turns.greens[j]
        if runs[j].span == count or flows[j].rate == 0:
            continue
        if runs[j].max_green == np.inf:
            if green.length > 2 * _LONG_CYCLE:
                return False
        elif _at_maximum(turns, flows, runs, j) and not green.gives_way and green.platoon > green.length:
            return False
    for turn in turns.turns:
        green = turns.greens[turn.flow]
        if green.gives_way and _at_maximum(turns, flows, runs, turn.flow):
            place_rivals(turns, turn, flows, runs, interstages)
            left, _, places, _ = follow_fluid(turns, turn, flows, _BACKLOG, green.length)
            if left - places > _BACKLOG:
                return False
    return True


@subroutine
def _at_maximum(turns: Turns, flows: Records, runs: Records, flow: int) -> bool:
    return bool(turns.greens[flow].length + flows[flow].lost > runs[flow].max_green - 1e-6)


@subroutine
def _fluid_cycle(
    flows: Records, runs: Records, min_greens: Floats, interstages: Floats, turns: Turns
) -> float:
    """Run one cycle, leaving how much more green each flow needs. Returns how far the times moved."""
    count, lengths, change = len(interstages), turns.stages[LENGTHS], 0.0
    for k in range(count):
        lay_out(turns, flows, runs, interstages)
        for j in range(len(flows)):
            if (runs[j].first + runs[j].span - 1) % count == k:
                turns.greens[j].need = turns.greens[j].platoon - turns.greens[j].length
        for turn in turns.turns:
            run, green = runs[turn.flow], turns.greens[turn.flow]
            if green.gives_way and (run.first + run.span - 1) % count == k:
                place_rivals(turns, turn, flows, runs, interstages)
                settled = max(turn.settled, 0.0)
                left, busy, places, each = follow_fluid(turns, turn, flows, 0.0, settled)
                # Without a maximum green the cycle grows with the queue, and a few at its end are no help.
                hold = each * (max(left - places, 0.0) if run.max_green < np.inf else left)
                cleared = min(busy * min(2 * flows[turn.flow].rate * green.red, 1.0) + hold, run.max_green)
                change, green.cleared = change + abs(cleared - green.cleared), cleared
                green.need = settled + hold - green.length
        length = min_greens[k]
        for j in range(len(flows)):
            if runs[j].span < count and (runs[j].first + runs[j].span - 1) % count == k:
                room = runs[j].max_green - flows[j].lost - turns.greens[j].length
                length = max(length, lengths[k] + min(turns.greens[j].need, room))
        change += abs(length - lengths[k])
        lengths[k] = length
    return change
