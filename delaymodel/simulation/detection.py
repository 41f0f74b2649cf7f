"""The traffic under a real controller: queues place calls, and tell the detectors when a gap has come.

There is no event queue. A green that is being watched is served ahead, up to its gap, and any other when it
ends. Only turns that give way, and their rivals, move vehicle by vehicle.
"""

import numpy as np

from delaymodel.control import rings, streams
from delaymodel.control.signals import Cabinet
from delaymodel.core.arrays import Floats, Record, Records, fields
from delaymodel.core.compiled import kernel, subroutine
from delaymodel.simulation.giving_way import holds, next_event, open_lane, run_until
from delaymodel.simulation.histogram import add
from delaymodel.simulation.serving import close_green, open_green, pass_freely, serve, slot_at
from delaymodel.simulation.state import BATCHES, GiveWay

# `lane` is the flow's place among those that give way or have priority, or −1. Unless its signal changes,
# a flow makes nothing happen before `next`, and needs no attention before `due`.
TALLY = np.dtype(
    fields(np.int64, "lane greens counted is_open holding")
    + fields(np.float64, "end next due")
    + fields(np.float64, "shown gapped_out maxed_out skipped longest_wait")
)
# The controller is next due at `wake`. The run ends at `end`, or with `drain` once all who came have left.
PROGRESS = np.dtype(
    fields(np.float64, "now wake look end cycle_start") + fields(np.int64, "cycles recorded drain events")
)
_SLICE = 500_000  # events between two chances for Ctrl-C
_DRAINING = 1.0  # seconds between two looks at whether the last vehicle has left


@kernel
def advance(
    runs: Records, flows: Records, tallies: Records, give_way: GiveWay | None, cabinet: Cabinet,
    by_stream: streams.Streams | None, by_ring: rings.Rings | None, progresses: Records, greens: Floats,
) -> bool:  # fmt: skip
    """Run a slice, or until ``greens`` is full of rows of flow, start and end. True once the run is over."""
    run, progress, signals = runs[0], progresses[0], cabinet.signals
    for _ in range(_SLICE):
        now = progress.now
        due = _detect(run, flows, tallies, give_way, signals, progress, greens) or progress.wake <= now
        if now >= progress.look and _look_round(run, flows, tallies, signals, progress):
            return True
        if due:
            if by_stream is not None:
                progress.wake = streams.decide(cabinet, by_stream, now)
            if by_ring is not None:
                progress.wake = rings.decide(cabinet, by_ring, now)
            if cabinet.clock[0].cycles != progress.cycles:
                progress.cycles = cabinet.clock[0].cycles
                _count_cycle(run, tallies, signals, progress)
        progress.now = _follow_signals(run, flows, tallies, give_way, signals, progress, due)
        progress.events += 1
        if len(greens) and progress.recorded + len(flows) > len(greens):
            break
    return False


@subroutine
def _detect(
    run: Record, flows: Records, tallies: Records, give_way: GiveWay | None, signals: Records,
    progress: Record, greens: Floats,
) -> bool:  # fmt: skip
    """Bring the detectors up to the present. True if one has changed."""
    now, changed = progress.now, False
    if give_way is not None:
        run_until(give_way, flows, run, now)
    for j in range(len(flows)):
        signal, tally = signals[j], tallies[j]
        if tally.due > now:
            continue
        if tally.is_open and signal.end <= now:
            if tally.lane < 0:
                close_green(flows[j], run, signal.end)
            _record(j, signal, tally, run.weight, progress, greens)
            signal.call = max(flows[j].arrival, signal.end)
        elif signal.watched:
            if (signal.release < now and not tally.holding) or tally.lane >= 0:
                signal.release = _release(run, flows[j], tally, give_way, signal, now)
            changed = changed or tally.holding != (signal.release > now)
            tally.holding = signal.release > now
        changed = changed or signal.call == now
    return changed


@subroutine
def _follow_signals(
    run: Record, flows: Records, tallies: Records, give_way: GiveWay | None, signals: Records,
    progress: Record, decided: bool,
) -> float:  # fmt: skip
    """Open the greens that the controller has committed, and return the next moment that matters."""
    now, soonest = progress.now, min(progress.wake, progress.look)
    for j in range(len(flows)):
        signal, tally = signals[j], tallies[j]
        if (
            (tally.due > now)
            & (signal.greens == tally.greens)
            & (signal.end == tally.end)
            & (signal.fresh == 0)
        ):
            soonest = min(soonest, tally.next)
            continue
        if signal.greens != tally.greens:
            flow = flows[j]
            wait = signal.start - max(flow.arrival, flow.closed)
            tally.longest_wait = max(tally.longest_wait, wait * run.weight)
            tally.greens, tally.is_open, flow.shown = signal.greens, 1, signal.start
            if tally.lane < 0:
                open_green(flow)
            elif give_way is not None:
                open_lane(give_way.lanes[tally.lane], flow)
        if give_way is not None and tally.lane >= 0 and tally.is_open:  # noqa: SIM102
            if decided:
                _follow_lane(give_way, signals, give_way.lanes[tally.lane], signal)
        tally.end, tally.next = signal.end, np.inf
        if signal.fresh:
            signal.release = _release(run, flows[j], tally, give_way, signal, now)
            signal.fresh, tally.holding = 0, 1
            tally.next = max(signal.release, now)
        elif signal.watched and signal.release > now:
            tally.next = signal.release
        elif give_way is not None and signal.watched and signal.has_arrow and tally.lane >= 0:
            tally.next = max(next_event(give_way.lanes[tally.lane], flows[j]), now)
        if tally.is_open:
            tally.next = min(tally.next, signal.end)
        elif signal.call > now and not signal.recall:
            tally.next = min(tally.next, signal.call)
        restless = signal.watched and (signal.release <= now or tally.lane >= 0)
        tally.due = now if restless or (tally.is_open and tally.lane >= 0) else tally.next
        soonest = min(soonest, tally.next)
    if give_way is None:  # lanes that give way must see each end as it comes
        for signal in signals:
            soonest = max(soonest, min(signal.release, progress.look) if signal.awaited else now)
    return soonest


@subroutine
def _follow_lane(give_way: GiveWay, signals: Records, lane: Record, signal: Record) -> None:
    """Only a vehicle that is giving way as its green ends can be waiting inside the junction."""
    lane.closing, lane.sneaks_below = signal.end, 0.0
    for r in range(lane.rivals_from, lane.rivals_to):
        rival = give_way.rivals[r]
        if signals[give_way.lanes[rival.lane].flow].end > signal.cleared:
            lane.sneaks_below = max(lane.sneaks_below, rival.yields_below)


@subroutine
def _release(
    run: Record, flow: Record, tally: Record, give_way: GiveWay | None, signal: Record, now: float
) -> float:
    """When a watched flow stops extending its green. For a lane that moves step by step, not before then."""
    until, time = signal.watch_until, max(signal.watch_from, now, flow.opened)
    if give_way is not None and tally.lane >= 0:
        lane = give_way.lanes[tally.lane]
        if time == now and holds(lane, flow, now):
            time = next_event(lane, flow)
        return min(max(time, flow.passed + signal.gap), until)
    if flow.waiting and flow.clock < until:
        serve(flow, run, -np.inf, until)
    if flow.waiting:
        return until
    time = min(max(time, flow.passed + signal.gap), until)
    while flow.arrival < time:
        time = min(max(time, flow.arrival + signal.gap), until)
        pass_freely(flow, run)
    return time


@subroutine
def _record(j: int, signal: Record, tally: Record, weight: float, progress: Record, greens: Floats) -> None:
    tally.is_open = 0
    tally.shown += weight
    if signal.watch_until < np.inf and not signal.is_crossing:
        tally.maxed_out += weight * (signal.release >= signal.watch_until)
        tally.gapped_out += weight * (signal.release < signal.watch_until)
    if len(greens):
        row = progress.recorded
        greens[row, 0], greens[row, 1], greens[row, 2] = j, signal.start, signal.end
        progress.recorded += 1


@subroutine
def _count_cycle(run: Record, tallies: Records, signals: Records, progress: Record) -> None:
    """A flow was skipped if it had no green in the cycle that is over, bar the end of an earlier one."""
    run.measured += run.weight
    add(run.cycles, progress.now - progress.cycle_start, run.weight)
    for j in range(len(tallies)):
        began = signals[j].greens - (signals[j].greens != tallies[j].greens)
        stayed = tallies[j].is_open and signals[j].end == np.inf
        tallies[j].skipped += run.weight * (began == tallies[j].counted and not stayed)
        tallies[j].counted = began
    progress.cycle_start = progress.now


@subroutine
def _look_round(run: Record, flows: Records, tallies: Records, signals: Records, progress: Record) -> bool:
    """Once a batch, serve the greens that rest. True if the run is over."""
    now, waiting = progress.now, False
    progress.look = now + 1 / run.batches_per_second
    progress.look = min(progress.look, progress.end) if now < progress.end else now + _DRAINING
    run.weight = 1.0 if 0 < slot_at(run, now + 1e-6) <= BATCHES else 0.0
    for j in range(len(flows)):
        flow = flows[j]
        if tallies[j].is_open and tallies[j].lane < 0 and flow.opened <= now:
            if flow.waiting and flow.clock < now:
                serve(flow, run, -np.inf, now)
            while not flow.waiting and flow.arrival < now:
                pass_freely(flow, run)
        waiting = waiting or flow.arrival < progress.end
    return now >= progress.end and not (progress.drain and waiting)
