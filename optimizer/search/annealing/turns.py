"""What the structure search and its quick timing must keep where a unit gives way on green."""

from delaymodel.core.arrays import Ints, Records
from delaymodel.core.compiled import subroutine
from optimizer.search.annealing.moves import backward, below, forward, stage_in
from optimizer.search.annealing.units import Units

_ARROW, _CROSSING = 2, 3  # columns of `Units.yields`


@subroutine
def choose_rivals(units: Units, random: Ints) -> None:
    """Set, for the next move, which units shun every rival and which only those that they must."""
    shunning = below(random, 3) * 3
    for u in range(len(units.degree)):
        units.avoided[u] = units.degree[u] if below(random, 10) < shunning else units.strict[u]


@subroutine
def free_of_traps(units: Units, masks: Ints, count: int) -> bool:
    """End each rival's green no later than that of a turn which it shares. False if that cannot be done.

    A turn with no arrow to end first starts no earlier than a crossing that it gives way to.
    """
    for _ in range(3):
        mended = False
        for n in range(len(units.yields)):
            turn, rival = units.yields[n, 0], units.yields[n, 1]
            if max(masks[turn], masks[rival]) == (1 << count) - 1:
                return False
            stage = masks[turn] & ~backward(masks[turn], count) & masks[rival]
            while forward(stage, count) & masks[rival]:
                stage = forward(stage, count)
                masks[rival] &= ~stage
                mended = True
            stage = _stage_before_rival(masks, count, turn, rival) * units.yields[n, _CROSSING]
            if stage and (not units.yields[n, _ARROW] or _opposed(units, masks, turn) & stage):
                while stage & masks[turn] & ~masks[rival]:
                    masks[turn] &= ~stage
                    stage = backward(stage, count)
                mended = True
        if not mended:
            return True
    return False


@subroutine
def _stage_before_rival(masks: Ints, count: int, turn: int, rival: int) -> int:
    """The stage, as a mask, from which the turn stays green into the rival's start; or 0."""
    return backward(masks[rival] & ~forward(masks[rival], count) & masks[turn], count) & masks[turn]


@subroutine
def _opposed(units: Units, masks: Ints, turn: int) -> int:
    """The stages of all that a turn gives way to."""
    stages = 0
    for n in range(len(units.yields)):
        stages |= masks[units.yields[n, 1]] * (units.yields[n, 0] == turn)
    return stages


@subroutine
def keep_arrows(units: Units, masks: Ints, count: int, min_greens: Ints) -> None:
    """Give each arrow that ends as a rival starts its minimum green."""
    for n in range(len(units.yields)):
        turn = units.yields[n, 0]
        stage = _stage_before_rival(masks, count, turn, units.yields[n, 1]) * units.yields[n, _ARROW]
        if stage & ~_opposed(units, masks, turn):
            min_greens[stage_in(stage)] = max(min_greens[stage_in(stage)], units.needs[turn].min_green)


@subroutine
def change_needs(units: Units, masks: Ints, count: int, slots: Records, needs: Ints) -> None:
    """Raise the interstages in which a turn changes between protected and permitted."""
    for n in range(len(units.yields)):
        u, o = units.yields[n, 0], units.yields[n, 1]
        turn, rival = slots[u], slots[o]
        if masks[u] >> rival.first & 1 and rival.first != turn.first:
            before = (rival.first + count - 1) % count
            needs[before] = max(needs[before], units.intergreens[u, o] + rival.early)
        if masks[u] >> rival.last & 1 and rival.last != turn.last:
            needs[rival.last] = max(needs[rival.last], units.intergreens[o, u])


@subroutine
def offset_room(units: Units, masks: Ints, slots: Records, unit: int, is_late: int, room: int) -> int:
    """Cut the ``room`` that the interstage has for more offset to what yielding allows."""
    slot, most = slots[unit], room
    for n in range(len(units.yields)):
        u, o = units.yields[n, 0], units.yields[n, 1]
        turn, rival = slots[u], slots[o]
        if unit == u and not is_late and turn.first == rival.first:
            most = min(most, rival.early - slot.early)
        elif unit == o and is_late and turn.last == rival.last:
            most = min(most, turn.late - slot.late)
        elif unit == o and is_late and masks[u] >> rival.last & 1:
            most = min(most, room - units.intergreens[o, u])
        elif unit == o and not is_late and turn.first != rival.first and masks[u] >> rival.first & 1:
            most = min(most, room - units.intergreens[u, o])
    return most
