"""Random changes to a structure. Each keeps every green unbroken and clear of its rivals, or gives up."""

import numpy as np

from delaymodel.core.arrays import Ints
from delaymodel.core.compiled import subroutine
from optimizer.search.annealing.units import (
    ARROW,
    CROSSING,
    Links,
    Units,
    backward,
    forward,
    head_of,
    opposed,
    stage_before_rival,
    stage_in,
    stages_between,
    tail_of,
)

MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's 64-bit generator

# A move's kind is a draw from 0 to 99. Each kind takes the draws from the number before it up to its own.
_DROP_STAGE = 8
_REORDER_STAGES = 22
_SPLIT_EDGE_STAGE = 34  # the one in which the unit's green starts or ends
_SPLIT_ANY_STAGE = 40
_MOVE_GREEN = 58  # to any one stage
_EXTEND_GREEN = 82
_SHIFT_GREEN = 88
_SHORTEN_GREEN = 100
_REORDERINGS = 3

# In the same way, how greens then spread into neighbouring stages.
_NO_SPREAD, _GREEDY_SPREAD, _CAREFUL_SPREAD = 1, 3, 10

# The harm of taking a stage from the unit just moved, from one with no other stage, and from any other.
_HARM_TO_MOVER, _HARM_TO_ONLY_STAGE, _HARM_TO_SPARE_STAGE = 9000, 1000, 200
_HARM_NOISE = 1500
_DISPLACING_PASSES = 5
_TRAP_PASSES = 3
_SHUNNING_LEVELS, _SHUNNING_TENTHS = 3, 3  # a move has 0, 3 or 6 units in ten shun every rival


@subroutine
def change(units: Units, masks: Ints, count: int, most: int, random: Ints, scratch: Ints) -> int:
    """Make one move, yet to be tidied. Returns the new number of stages, or 0 if it came to nothing."""
    kind, unit = below(random, _SHORTEN_GREEN), below(random, len(masks))
    rival = below(random, len(masks))  # half of the moves take the busier of two units
    unit = rival if units.needs[rival].ratio > units.needs[unit].ratio and kind % 2 else unit
    stage, other, kept = below(random, count), below(random, count), -1
    if kind < _DROP_STAGE:
        count = _drop_stage(masks, count, stage)
    elif kind < _REORDER_STAGES:
        _reorder(masks, count, stage, other, kind % _REORDERINGS)
        for u in range(len(masks)):
            masks[u] = _one_run(masks[u], count, random)
    else:
        if kind < _SPLIT_ANY_STAGE and count < most:  # a new stage, and then one of the moves of a green
            edge = head_of(masks[unit], count) if _coin(kind) else tail_of(masks[unit], count)
            while kind < _SPLIT_EDGE_STAGE and edge and not edge >> stage & 1:
                stage = (stage + 1) % count
            _split_stage(masks, stage)
            count += 1
            kind = _SPLIT_ANY_STAGE + below(random, _SHORTEN_GREEN - _SPLIT_ANY_STAGE)
            stage += below(random, 2)
        mask = masks[unit]
        head, tail = head_of(mask, count), tail_of(mask, count)
        shifted = forward(mask, count) if _coin(kind) else backward(mask, count)
        if kind < _MOVE_GREEN or not units.overlaps:
            wanted = 1 << stage
        elif kind < _EXTEND_GREEN:
            wanted = mask | shifted
        elif kind < _SHIFT_GREEN or head == tail:
            wanted = shifted
        else:
            wanted, kept = mask & ~(head if _coin(kind) else tail), unit
        _seize(units, masks, count, unit, wanted, random)
        _bring_partners(units.links, units, masks, count, unit, random)
    if count < 2 or not _give_all_a_green(units, masks, count, unit, random, scratch):
        return 0
    style = below(random, _CAREFUL_SPREAD)
    if not units.overlaps:
        for u in range(len(masks)):
            masks[u] = _one_of(masks[u], count, random)
    elif style >= _NO_SPREAD:
        _spread(units, masks, count, kept, style < _GREEDY_SPREAD, random, scratch)
    _mend_relations(units.links, units, masks, count, random)
    return count


@subroutine
def below(random: Ints, limit: int) -> int:
    """A random whole number under ``limit``, from the linear congruential generator in ``random[0]``."""
    random[0] = random[0] * MULTIPLIER + _INCREMENT
    return (((random[0] >> 33) & 0x7FFFFFFF) * limit) >> 31


@subroutine
def uniform(random: Ints) -> float:
    """A random number in (0, 1]."""
    return (below(random, 1 << 30) + 1) / (1 << 30)


@subroutine
def repeats_a_stage(masks: Ints, count: int) -> bool:
    """Whether two stages that are not neighbours hold the same units."""
    for turn in range(2, count // 2 + 1):
        differs = 0
        for mask in masks:
            differs |= mask ^ (mask | mask << count) >> turn
        if ~differs & ((1 << count) - 1):
            return True
    return False


@subroutine
def tidy(masks: Ints, count: int) -> int:
    """Drop every stage that is empty or repeats the next, and return the number left."""
    for stage in range(count - 1, -1, -1):
        used = differs = 0
        for u in range(len(masks)):
            used |= masks[u]
            differs |= masks[u] ^ backward(masks[u], count)
        if not (used & differs) >> stage & 1:
            count = _drop_stage(masks, count, stage)
    return count if count > 1 else 0


@subroutine
def choose_rivals(units: Units, random: Ints) -> None:
    """Set, for the next move, which units shun every rival and which only those that they must."""
    shunning = below(random, _SHUNNING_LEVELS) * _SHUNNING_TENTHS
    for u in range(len(units.degree)):
        units.avoided[u] = units.degree[u] if below(random, 10) < shunning else units.strict[u]


@subroutine
def free_of_traps(yields: Ints | None, masks: Ints, count: int) -> bool:
    """End each rival's green no later than that of a turn which it shares. False if that cannot be done.

    A turn with no arrow to end first starts no earlier than a crossing that it gives way to.
    """
    if yields is None:
        return True
    if lacks_a_red(yields, masks, count):
        return False
    for _ in range(_TRAP_PASSES):
        mended = False
        for n in range(len(yields)):
            turn, rival = yields[n, 0], yields[n, 1]
            stage = tail_of(masks[turn], count) & masks[rival]
            while forward(stage, count) & masks[rival]:
                stage = forward(stage, count)
                masks[rival] &= ~stage
                mended = True
            stage = stage_before_rival(masks, count, turn, rival) * yields[n, CROSSING]
            if stage and (not yields[n, ARROW] or opposed(yields, masks, turn) & stage):
                while stage & masks[turn] & ~masks[rival]:
                    masks[turn] &= ~stage
                    stage = backward(stage, count)
                mended = True
        if not mended:
            return True
    return False


@subroutine
def lacks_a_red(yields: Ints | None, masks: Ints, count: int) -> bool:
    """Whether a turn that gives way, or its rival, is always green."""
    endless = False
    if yields is not None:
        for n in range(len(yields)):
            endless = endless or max(masks[yields[n, 0]], masks[yields[n, 1]]) == (1 << count) - 1
    return endless


@subroutine
def _coin(kind: int) -> bool:
    """True for half of the draws of a kind: picks a move's direction without another random number."""
    return kind % 4 < 2


@subroutine
def _bring_partners(
    links: Links | None, units: Units, masks: Ints, count: int, mover: int, random: Ints
) -> None:
    """Move the units that must share a stage with the mover along with it."""
    if links is None:
        return
    for limit in links.limits:
        if mover in (limit.after, limit.unit) and (limit.to_end or not limit.from_end):
            partner = limit.after + limit.unit - mover
            if masks[mover] and not masks[partner] & masks[mover]:
                _seize(units, masks, count, partner, _one_of(masks[mover], count, random), random)


@subroutine
def _mend_relations(links: Links | None, units: Units, masks: Ints, count: int, random: Ints) -> None:
    """Where the stages rule a limit out, stretch or move one green to the other, or else cut it to it."""
    if links is None:
        return
    for turn in range(2 * len(links.limits)):
        limit = links.limits[turn % len(links.limits)]
        if stages_between(limit, masks, count) >= 0:
            continue
        a, b, side = limit.after, limit.unit, below(random, 2)
        for attempt in range(4):
            unit = a if (attempt + side) % 2 else b
            own, other = masks[unit], masks[a + b - unit]
            room = own if attempt > 1 else own | ~_taken(units, masks, unit)
            mask = _one_of(other & room, count, random)
            room &= other | own if attempt < 2 and units.overlaps else other
            for _ in range(count):
                mask |= (forward(mask, count) | backward(mask, count)) & room
            masks[unit] = mask
            if mask and stages_between(limit, masks, count) >= 0:
                break
            masks[unit] = own


@subroutine
def _drop_stage(masks: Ints, count: int, stage: int) -> int:
    for u in range(len(masks)):
        masks[u] = (masks[u] & ((1 << stage) - 1)) | (masks[u] >> (stage + 1) << stage)
    return count - 1


@subroutine
def _split_stage(masks: Ints, stage: int) -> None:
    for u in range(len(masks)):
        masks[u] = (masks[u] & ((2 << stage) - 1)) | (masks[u] >> stage << (stage + 1))


@subroutine
def _reorder(masks: Ints, count: int, start: int, length: int, style: int) -> None:
    """Within a stretch of stages: reverse them, or move the first or the first two to its end."""
    length = max(length + 1, 2)
    for u in range(len(masks)):
        old = masks[u]
        for step in range(length):
            source = (start + (length - 1 - step if style == 0 else (step + style) % length)) % count
            target = (start + step) % count
            masks[u] = masks[u] & ~(1 << target) | (old >> source & 1) << target


@subroutine
def _one_of(mask: int, count: int, random: Ints) -> int:
    """One of the mask's stages."""
    stage = below(random, count)
    while mask and not mask >> stage & 1:
        stage = stage + 1 if stage + 1 < count else 0
    return mask & (1 << stage)


@subroutine
def _one_run(mask: int, count: int, random: Ints) -> int:
    """One unbroken piece of the mask."""
    heads = head_of(mask, count)
    if heads & (heads - 1) == 0:
        return mask
    run = _one_of(heads, count, random)
    for _ in range(count):
        run |= forward(run, count) & mask
    return run


@subroutine
def _taken(units: Units, masks: Ints, unit: int) -> int:
    taken = 0
    for r in range(units.avoided[unit]):
        taken |= masks[np.uint64(units.rivals[unit, r])]  # unsigned, to skip the test for a negative index
    return taken


@subroutine
def _seize(units: Units, masks: Ints, count: int, unit: int, wanted: int, random: Ints) -> None:
    """Give a unit these stages, and take them from its rivals."""
    masks[unit] = wanted
    for r in range(units.avoided[unit]):
        rival = units.rivals[unit, r]
        if masks[rival] & wanted:
            masks[rival] = _one_run(masks[rival] & ~wanted, count, random)


@subroutine
def _give_all_a_green(units: Units, masks: Ints, count: int, mover: int, random: Ints, harm: Ints) -> bool:
    """Give each unit without green a free stage, or else the one where it displaces fewest others."""
    for _ in range(_DISPLACING_PASSES):
        displaced = False
        for unit in range(len(masks)):
            if masks[unit] == 0:
                chosen = _one_of(~_taken(units, masks, unit) & ((1 << count) - 1), count, random)
                if chosen == 0:
                    displaced, chosen = True, _least_harmful(units, masks, count, unit, mover, random, harm)
                _seize(units, masks, count, unit, chosen, random)
        if not displaced:
            return True
    return False


@subroutine
def _least_harmful(
    units: Units, masks: Ints, count: int, unit: int, mover: int, random: Ints, harm: Ints
) -> int:
    """The stage, as a mask, that a unit's rivals can best give up."""
    for stage in range(count):
        harm[stage] = below(random, _HARM_NOISE)
    for r in range(units.avoided[unit]):
        rival = np.uint64(units.rivals[unit, r])
        mask = masks[rival]
        each = _HARM_TO_SPARE_STAGE if mask & (mask - 1) else _HARM_TO_ONLY_STAGE
        each = _HARM_TO_MOVER if units.rivals[unit, r] == mover else each
        while mask:
            harm[np.uint64(stage_in(mask))] += each
            mask &= mask - 1
    best = 0
    for stage in range(count):
        best = stage if harm[stage] < harm[best] else best
    return 1 << best


@subroutine
def _spread(units: Units, masks: Ints, count: int, kept: int, greedy: bool, random: Ints, room: Ints) -> None:
    """Extend greens into neighbouring stages: all that are free, or only where no interstage must grow."""
    for stage in range(count):
        room[stage] = 0
    for unit in range(len(masks)):
        tail = tail_of(masks[unit], count)
        if tail and not greedy:
            stage = stage_in(tail)
            room[stage] = max(room[stage], _needed(units, masks, unit, forward(tail, count), True))
    offset = below(random, len(masks))
    for turn in range(len(masks)):
        unit = turn + offset - len(masks) * (turn + offset >= len(masks))
        taken = _taken(units, masks, unit) if unit != kept else -1
        for ending in (False, True):
            while True:
                mask = masks[unit]
                edge = (forward(mask, count) if ending else backward(mask, count)) & ~mask
                if edge == 0 or edge & taken:
                    break
                beyond = forward(edge, count) if ending else backward(edge, count)
                gap = room[stage_in(edge if ending else beyond)]
                if not greedy and _needed(units, masks, unit, beyond, ending) > gap:
                    break
                masks[unit] |= edge


@subroutine
def _needed(units: Units, masks: Ints, unit: int, neighbour: int, ending: bool) -> int:
    """The longest intergreen between a unit and its rivals in the neighbouring stage."""
    longest = 0
    for r in range(units.avoided[unit]):
        rival = np.uint64(units.rivals[unit, r])
        longest = max(longest, units.least_gaps[int(ending), unit, rival] * (masks[rival] & neighbour != 0))
    return longest
