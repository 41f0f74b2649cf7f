"""Random changes to a structure. Each keeps every green unbroken and clear of its rivals, or gives up."""

import numpy as np

from delaymodel.core.arrays import Ints
from delaymodel.core.compiled import subroutine
from optimizer.search.annealing.units import Units


@subroutine
def below(random: Ints, limit: int) -> int:
    """A random whole number under ``limit``, from the linear congruential generator in ``random[0]``."""
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return (((random[0] >> 33) & 0x7FFFFFFF) * limit) >> 31


@subroutine
def uniform(random: Ints) -> float:
    """A random number in (0, 1]."""
    return (below(random, 1 << 30) + 1) / (1 << 30)


@subroutine
def forward(mask: int, count: int) -> int:
    """The stages that follow these."""
    return ((mask << 1) | (mask >> (count - 1))) & ((1 << count) - 1)


@subroutine
def backward(mask: int, count: int) -> int:
    """The stages that precede these."""
    return (mask >> 1) | ((mask & 1) << (count - 1))


@subroutine
def change(units: Units, masks: Ints, count: int, most: int, random: Ints, scratch: Ints) -> int:
    """Make one move, yet to be tidied. Returns the new number of stages, or 0 if it came to nothing."""
    kind, unit = below(random, 100), below(random, len(masks))
    rival = below(random, len(masks))
    unit = rival if units.needs[rival].ratio > units.needs[unit].ratio and kind % 2 else unit
    stage, other, kept = below(random, count), below(random, count), -1
    if kind < 8:
        count = _drop_stage(masks, count, stage)
    elif kind < 22:
        _reorder(masks, count, stage, other, kind % 3)
        for u in range(len(masks)):
            masks[u] = _one_run(masks[u], count, random)
    else:
        mask = masks[unit]
        head, tail = mask & ~forward(mask, count), mask & ~backward(mask, count)
        if kind < 40 and count < most:  # a new stage, which the unit enters or in which it has ended
            beside = head if kind % 4 < 2 else tail
            while kind < 34 and beside and not beside >> stage & 1:
                stage = (stage + 1) % count
            _split_stage(masks, stage)
            count, mask = count + 1, masks[unit]
            head, tail = mask & ~forward(mask, count), mask & ~backward(mask, count)
            kind = 40 + below(random, 60)
            stage += below(random, 2)
        if kind < 58 or not units.overlaps:
            wanted = 1 << stage
        elif kind < 82:
            wanted = mask | (forward(mask, count) if kind % 4 < 2 else backward(mask, count))
        elif kind < 88 or head == tail:
            wanted = forward(mask, count) if kind % 4 < 2 else backward(mask, count)
        else:
            wanted, kept = mask & ~(head if kind % 4 < 2 else tail), unit
        _seize(units, masks, count, unit, wanted, random)
        _bring_partners(units, masks, count, unit, random)
    if count < 2 or not _house_the_homeless(units, masks, count, unit, random):
        return 0
    style = below(random, 10)
    if not units.overlaps:
        for u in range(len(masks)):
            masks[u] = _one_of(masks[u], count, random)
    elif style > 0:
        _spread(units, masks, count, kept, style < 3, random, scratch)
    _mend_relations(units, masks, count, random)
    return count


@subroutine
def stages_between(units: Units, masks: Ints, count: int, n: int) -> int:
    """How many stages widen the time that limit ``n`` bounds. Negative if the structure cannot keep it."""
    limit, every = units.limits[n], (1 << count) - 1
    a, b = masks[limit.after], masks[limit.unit]
    if a == every or b == every:
        return -1
    first_a, first_b = stage_in(a & ~forward(a, count)), stage_in(b & ~forward(b, count))
    span_a = (stage_in(a & ~backward(a, count)) - first_a + count) % count + 1
    span_b = (stage_in(b & ~backward(b, count)) - first_b + count) % count + 1
    ahead = (first_b - first_a + count) % count
    if limit.from_end and not limit.to_end:
        return int(limit.sign * ((ahead - span_a + count) % count))
    if (ahead < span_a) == (count - ahead < span_b):
        return -1
    ahead -= count * (ahead >= span_a)
    return int(limit.sign * (ahead + limit.to_end * span_b - limit.from_end * span_a))


@subroutine
def _bring_partners(units: Units, masks: Ints, count: int, mover: int, random: Ints) -> None:
    """Move the units that must share a stage with the mover along with it."""
    for n in range(len(units.limits)):
        limit = units.limits[n]
        if mover in (limit.after, limit.unit) and (limit.to_end or not limit.from_end):
            partner = limit.after + limit.unit - mover
            if masks[mover] and not masks[partner] & masks[mover]:
                _seize(units, masks, count, partner, _one_of(masks[mover], count, random), random)


@subroutine
def _mend_relations(units: Units, masks: Ints, count: int, random: Ints) -> None:
    """Where the stages rule a limit out, stretch or move one green to the other, or else cut it to it."""
    for turn in range(2 * len(units.limits)):
        n = turn % len(units.limits)
        if stages_between(units, masks, count, n) >= 0:
            continue
        a, b, side = units.limits[n].after, units.limits[n].unit, below(random, 2)
        for attempt in range(4):
            unit = a if (attempt + side) % 2 else b
            own, other = masks[unit], masks[a + b - unit]
            room = own if attempt > 1 else own | ~_taken(units, masks, unit)
            mask = _one_of(other & room, count, random)
            room &= other | own if attempt < 2 and units.overlaps else other
            for _ in range(count):
                mask |= (forward(mask, count) | backward(mask, count)) & room
            masks[unit] = mask
            if mask and stages_between(units, masks, count, n) >= 0:
                break
            masks[unit] = own


@subroutine
def repeats_a_stage(masks: Ints, count: int) -> bool:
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
    heads = mask & ~forward(mask, count)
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
        taken |= masks[units.rivals[unit, r]]
    return taken


@subroutine
def _seize(units: Units, masks: Ints, count: int, unit: int, wanted: int, random: Ints) -> None:
    masks[unit] = wanted
    for r in range(units.avoided[unit]):
        rival = units.rivals[unit, r]
        if masks[rival] & wanted:
            masks[rival] = _one_run(masks[rival] & ~wanted, count, random)


@subroutine
def _house_the_homeless(units: Units, masks: Ints, count: int, mover: int, random: Ints) -> bool:
    """Give each unit without green a free stage, or else the one where it makes fewest others homeless."""
    for _ in range(5):
        evicted = False
        for unit in range(len(masks)):
            if masks[unit] == 0:
                home = _one_of(~_taken(units, masks, unit) & ((1 << count) - 1), count, random)
                if home == 0:
                    evicted, least = True, np.inf
                    for stage in range(count):
                        harm = 1.5 * uniform(random)
                        for r in range(units.avoided[unit]):
                            rival = units.rivals[unit, r]
                            if masks[rival] >> stage & 1:
                                harm += 9 if rival == mover else 1 if masks[rival] == 1 << stage else 0.2
                        if harm < least:
                            home, least = 1 << stage, harm
                _seize(units, masks, count, unit, home, random)
        if not evicted:
            return True
    return False


@subroutine
def _spread(units: Units, masks: Ints, count: int, kept: int, greedy: bool, random: Ints, room: Ints) -> None:
    """Extend greens into neighbouring stages: all that are free, or only where no interstage must grow."""
    for stage in range(count):
        room[stage] = 0
    for unit in range(len(masks)):
        tail = masks[unit] & ~backward(masks[unit], count)
        if tail and not greedy:
            stage = stage_in(tail)
            room[stage] = max(room[stage], _needed(units, masks, unit, forward(tail, count), True))
    offset = below(random, len(masks))
    for turn in range(len(masks)):
        unit = (turn + offset) % len(masks)
        taken = _taken(units, masks, unit) if unit != kept else -1
        for ending in (False, True):
            while True:
                edge = (forward(masks[unit], count) if ending else backward(masks[unit], count)) & ~masks[
                    unit
                ]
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
        rival = units.rivals[unit, r]
        if masks[rival] & neighbour:
            longest = max(
                longest, units.intergreens[unit, rival] if ending else units.intergreens[rival, unit]
            )
    return longest


@subroutine
def stage_in(bit: int) -> int:
    """The number of a mask's lowest stage."""
    stage = 0
    while bit >> stage > 1 and not bit >> stage & 1:
        stage += 1
    return stage
