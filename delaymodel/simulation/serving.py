"""One flow's green: open it, serve its queue, let later arrivals through, and close it."""

import numpy as np

from delaymodel.core.arrays import Record, set_float_at
from delaymodel.core.compiled import subroutine
from delaymodel.simulation.draws import draw, draw_in_order
from delaymodel.simulation.histogram import add
from delaymodel.simulation.state import BATCHES, SLOTS, WARM_UP


@subroutine
def slot_at(run: Record, time: float) -> int:
    """The batch that a time falls in, from 1, with 0 for the warm-up."""
    return int(min(max((run.origin + time) * run.batches_per_second - (WARM_UP - 1), 0.0), SLOTS - 1.0))


@subroutine
def open_green(flow: Record) -> None:
    """Start the usable green that belongs to ``flow.shown``."""
    flow.opened = flow.clock = max(flow.shown + flow.lost, flow.closed)
    flow.queue, flow.waiting = 0, 1


@subroutine
def serve(flow: Record, run: Record, refill_until: float, limit: float) -> None:
    """Discharge the queue until it is empty, or until ``limit``, which may cut a headway.

    An arrival before ``refill_until`` starts a new queue. ``flow.waiting`` says whether one is left.
    """
    clock = flow.clock
    while flow.arrival <= clock or flow.arrival < refill_until:
        clock = max(clock, flow.arrival)
        headway = flow.unfinished or draw_in_order(flow.headways, flow.next_headways, flow.number)
        if clock + headway > limit + 1e-9:  # a headway that just fits must not fall to rounding
            flow.unfinished = headway - max(limit - clock, 0.0)
            flow.clock, flow.waiting = max(clock, limit), 1
            return
        clock += headway
        depart(flow, run, clock)
    flow.clock, flow.waiting = clock, 0


@subroutine
def depart(flow: Record, run: Record, time: float) -> None:
    """The first vehicle, which has waited, leaves."""
    flow.unfinished, flow.passed = 0.0, time
    flow.queue += flow.arrival <= flow.opened
    slot = slot_at(run, flow.arrival)
    flow.delay_sums[slot] += time - flow.arrival
    flow.counts[slot] += 1
    if 0 < slot <= BATCHES:
        flow.stopped += 1
        if not run.means_only:
            add(flow.delays, time - flow.arrival, 1.0)
    _next_vehicle(flow, run)


@subroutine
def pass_freely(flow: Record, run: Record) -> None:
    """The first vehicle goes through without delay."""
    flow.passed = flow.arrival
    flow.counts[slot_at(run, flow.arrival)] += 1
    _next_vehicle(flow, run)


@subroutine
def close_green(flow: Record, run: Record, end: float) -> None:
    """Serve the flow up to the end of its green, and record that green."""
    if flow.waiting or run.refill:
        serve(flow, run, end if run.refill else -np.inf, end)
    while not flow.waiting and flow.arrival < end:
        pass_freely(flow, run)
    record_green(flow, run, end)


@subroutine
def record_green(flow: Record, run: Record, end: float) -> None:
    """Tally a green that has ended, the queue that it left and the red before it."""
    if flow.waiting:
        _count_unserved(flow)
        flow.maxed_out += run.weight
        flow.backed_up += end - flow.closed
        flow.longest_backed_up = max(flow.longest_backed_up, flow.backed_up)
    else:
        flow.backed_up = 0.0
    red = min(flow.opened, end) - flow.closed
    # The delay of a lone arrival, integrated over the moments at which it could have come.
    slowed = end - flow.closed if run.refill else red
    flow.lone_sums[min(slot_at(run, 0.0), BATCHES)] += run.weight * (red * red / 2 + slowed * flow.headway)
    if not run.means_only:
        add(flow.reds, red, run.weight)
        add(flow.greens, end - flow.shown, run.weight)
        add(flow.queues, float(flow.queue), run.weight)
    flow.closed = end


@subroutine
def _next_vehicle(flow: Record, run: Record) -> None:
    if flow.number < flow.logged:
        set_float_at(flow.log, 2 * flow.number, flow.arrival)
        set_float_at(flow.log, 2 * flow.number + 1, flow.passed)
    flow.number += 1
    run.departures += 1
    gap = draw_in_order(flow.gaps, flow.next_gaps, flow.number)
    flow.arrival += gap if flow.number < flow.most_vehicles else np.inf


@subroutine
def _count_unserved(flow: Record) -> None:
    """Add to the queue those who were there as the green opened and are there still."""
    if flow.scout_number <= flow.number:
        flow.scout_number, flow.scout_arrival = flow.number, flow.arrival
    while flow.scout_arrival <= flow.opened and flow.scout_number < flow.most_vehicles:
        flow.scout_number += 1
        flow.scout_arrival += draw(flow.gaps, flow.scout_number)
    flow.queue += flow.scout_number - flow.number
