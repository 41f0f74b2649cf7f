"""Gap acceptance. Turns and their rivals move in order of time, since each can hold another up."""

import numpy as np

from delaymodel.core.arrays import Record, Records
from delaymodel.core.compiled import subroutine
from delaymodel.simulation.draws import draw, draw_in_order, draw_share
from delaymodel.simulation.serving import depart, open_green, pass_freely, record_green
from delaymodel.simulation.state import GiveWay


@subroutine
def hold_stage(give_way: GiveWay, flows: Records, run: Record, stage: int, end: float) -> float:
    """The first moment from ``end`` on at which no flow that gives way or has priority holds the stage."""
    while True:
        run_until(give_way, flows, run, end)
        later = end
        for lane in give_way.lanes:
            flow = flows[lane.flow]
            if flow.last == stage and lane.is_green and holds(lane, flow, end):
                later = max(later, min(next_event(lane, flow), flow.shown + flow.max_green - flow.late))
        if later <= end:
            return end
        end = later


@subroutine
def last_giving_way(give_way: GiveWay, flows: Records, stage: int) -> int:
    """The flow that was last to be served, among those that end in the stage and had a queue, or −1."""
    last = -1
    for lane in give_way.lanes:
        flow = flows[lane.flow]
        served = lane.is_green and flow.last == stage and flow.clock > flow.opened
        if served and (last < 0 or flow.clock > flows[last].clock):
            last = lane.flow
    return last


@subroutine
def change_stage(
    give_way: GiveWay, flows: Records, run: Record, stage: int, following: int, end: float, start: float
) -> None:
    """Run the interstage from the ``end`` of a stage to the ``start`` of the one following."""
    for lane in give_way.lanes:
        flow = flows[lane.flow]
        if flow.last == stage:
            lane.closing = end + flow.late
        if flow.first == following:
            flow.shown = start - flow.early
            open_lane(lane, flow)
    run_until(give_way, flows, run, start)
    if following == 0:  # times are about to be counted from the new cycle's start
        for lane in give_way.lanes:
            flow = flows[lane.flow]
            flow.opened -= start
            flow.clock -= start
            lane.retry -= start


@subroutine
def open_lane(lane: Record, flow: Record) -> None:
    """Start the green that belongs to ``flow.shown``."""
    open_green(flow)
    lane.is_green, lane.closing, lane.retry = 1, np.inf, -np.inf
    lane.route = draw_share(lane.routes, flow.number)


@subroutine
def holds(lane: Record, flow: Record, time: float) -> bool:
    """Whether the usable green is yet to start, or more are waiting than can clear as it ends."""
    number, arrival = flow.number, flow.arrival
    while arrival <= time:
        if number - flow.number >= lane.sneakers or draw_share(lane.routes, number) >= lane.sneaks_below:
            return True
        number += 1
        arrival += draw(flow.gaps, number)
    return time < flow.opened


@subroutine
def next_event(lane: Record, flow: Record) -> float:
    """When a green lane next moves, looks for a gap or closes."""
    if lane.serving or flow.waiting:
        return min(flow.clock, lane.closing)
    return min(max(flow.arrival, lane.retry), lane.closing)


@subroutine
def run_until(give_way: GiveWay, flows: Records, run: Record, horizon: float) -> None:
    """Move the vehicles of every green lane, in order of time."""
    lanes = give_way.lanes
    while True:
        chosen, time = -1, np.inf
        for i in range(len(lanes)):
            event = next_event(lanes[i], flows[lanes[i].flow]) if lanes[i].is_green else np.inf
            if event < time:
                chosen, time = i, event
        if chosen < 0 or time > horizon:
            return
        lane = lanes[chosen]
        if time < lane.closing:
            _move(give_way, flows, run, lane, time)
        else:
            _close(lane, flows[lane.flow], run)
            for other in lanes:
                other.retry = min(other.retry, time)


@subroutine
def _move(give_way: GiveWay, flows: Records, run: Record, lane: Record, time: float) -> None:
    """Finish a headway, and let the vehicle at the stop line go if it can."""
    flow = flows[lane.flow]
    if lane.serving:
        depart(flow, run, time)
        lane.route = draw_share(lane.routes, flow.number)
    lane.serving = lane.blocked = flow.waiting = 0
    if flow.arrival > time:
        return
    clear, opposed = _way_clear(give_way, flows, lane, time)
    if clear > time:
        lane.blocked, lane.retry = 1, clear
    elif flow.arrival < time:
        headway = lane.follow_up if opposed else draw_in_order(flow.headways, flow.next_headways, flow.number)
        lane.serving, flow.clock = 1, time + (flow.unfinished or headway)
    else:
        pass_freely(flow, run)
        lane.route = draw_share(lane.routes, flow.number)


@subroutine
def _way_clear(give_way: GiveWay, flows: Records, lane: Record, time: float) -> tuple[float, bool]:
    """When the first vehicle next looks for a gap (now, if it has one), and whether it needs one."""
    clear, opposed = time, False
    for r in range(lane.rivals_from, lane.rivals_to):
        rival = give_way.rivals[r]
        other = give_way.lanes[rival.lane]
        if other.is_green and lane.route < rival.yields_below:
            oncoming = flows[other.flow]
            opposed = opposed or oncoming.opened <= time
            passes = max(oncoming.arrival, oncoming.clock, time)
            has_priority = other.route >= rival.returns_below and not other.blocked
            if has_priority and (other.serving or passes <= time + lane.critical_gap):
                clear = max(
                    clear, passes + 1e-7 + 1e-13 * abs(passes)
                )  # just after, so the rival moves first
    return clear, opposed


@subroutine
def _close(lane: Record, flow: Record, run: Record) -> None:
    """End a green. Those who were giving way at the head of the queue clear in the interstage."""
    end = leaving = lane.closing
    if lane.serving and flow.clock <= end + 1e-9:
        depart(flow, run, flow.clock)
        lane.serving = 0
    for _ in range(lane.sneakers):
        if flow.arrival <= end and draw_share(lane.routes, flow.number) < lane.sneaks_below:
            leaving = flow.clock if lane.serving else leaving + flow.headway
            depart(flow, run, leaving)
            lane.serving = 0
    if lane.serving:
        flow.unfinished = flow.clock - end
    lane.is_green = lane.serving = lane.blocked = 0
    flow.waiting = flow.arrival <= end
    record_green(flow, run, end)
