"""The order of the stages and their least total interstage, compiled for use inside the exact search.

``need[g, h]`` is the longest intergreen from stage g to stage h, in steps. Stages have no length here, so
a timing is a position for each stage on a circle. The rules on those positions are difference
constraints: they have a whole-number solution exactly when relaxing them comes to rest.
"""

import numpy as np

from delaymodel.core.arrays import Ints
from delaymodel.core.compiled import kernel, subroutine


@subroutine
def order_fits(need: Ints, order: Ints, count: int, total: int, position: Ints) -> bool:
    """Whether the stages, in this order, keep every intergreen with ``total`` steps of interstage."""
    for a in range(count):
        position[a] = 0
    for _ in range(count + 1):
        for b in range(1, count):
            for a in range(b):
                position[b] = max(position[b], position[a] + need[order[a], order[b]])
        moved = False
        for a in range(count):
            for b in range(a + 1, count):
                earliest = position[b] + need[order[b], order[a]] - total
                if earliest > position[a]:
                    if a == 0:
                        return False
                    position[a], moved = earliest, True
        if not moved:
            return True
    return False


@subroutine
def find_order(need: Ints, count: int, total: int, order: Ints, scratch: Ints) -> int:
    """Put into ``order`` one that fits ``total``. Returns the work done, negated if there is none.

    ``scratch`` is ``count + 3`` rows of ``count``: a row for each place, holding the earliest position of
    the stages still to come, and three more.
    """
    if order_fits(need, order, count, total, scratch[count]):
        return 1
    choice, used = scratch[count + 1], scratch[count + 2]
    for stage in range(count):
        used[stage] = 0
        scratch[1, stage] = need[0, stage]
    order[0], choice[1], place, work = 0, 0, 1, 1
    while place > 0 and count > 1:
        used[choice[place]] = 0
        stage = choice[place] + 1
        while stage < count and used[stage]:
            stage += 1
        if stage == count:
            place -= 1
            continue
        work += 1
        choice[place], order[place], used[stage] = stage, stage, 1
        here = scratch[place, stage]
        if place == count - 1:
            if here + need[stage, 0] <= total and order_fits(need, order, count, total, scratch[count]):
                return work
            continue
        hopeful, onward = True, here
        for later in range(1, count):
            if not used[later]:
                scratch[place + 1, later] = max(scratch[place, later], here + need[stage, later])
                hopeful = hopeful and scratch[place + 1, later] + need[later, 0] <= total
                cheapest_exit = need[later, 0]
                for other in range(1, count):
                    if other != later and not used[other]:
                        cheapest_exit = min(cheapest_exit, need[later, other])
                onward += cheapest_exit
        if hopeful and onward <= total:
            place += 1
            choice[place] = 0
    for stage in range(count):
        order[stage] = stage
    return -work


@kernel
def least_total(need: Ints, count: int, low: int, high: int, order: Ints, scratch: Ints) -> int:
    """The least total from ``low`` up that some order fits, given that ``high`` does. Sets ``order``."""
    while low < high:
        middle = (low + high) // 2
        if find_order(need, count, middle, order, scratch) > 0:
            high = middle
        else:
            low = middle + 1
    find_order(need, count, high, order, scratch)
    return high


def best_order(need: Ints) -> tuple[int, Ints]:
    """The least total interstage over all orders of the stages, and an order that has it."""
    count = len(need)
    order, scratch = np.arange(count), np.zeros((count + 3, count), dtype=np.int64)
    return least_total(np.ascontiguousarray(need), count, 0, count * int(need.max()), order, scratch), order
