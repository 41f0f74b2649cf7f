"""From one signal of a network to an intersection."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from optimizer.core.constraints import Constraints
from optimizer.core.errors import naming
from optimizer.core.intersection import MAX_STAGES, Flow, Intersection
from optimizer.core.limits import PLAN_TIME
from optimizer.core.plan import Plan
from optimizer.core.validation import NO_DEMAND
from optimizer.formats.sumo import car, geometry, remarks
from optimizer.formats.sumo.counting import Traffic
from optimizer.formats.sumo.cycle import Cycle
from optimizer.formats.sumo.existing import Existing
from optimizer.formats.sumo.loads import link_loads, saturation
from optimizer.formats.sumo.network import Connection, Network
from optimizer.formats.sumo.signal import Queue, Signal
from optimizer.formats.sumo.times import SafetyTimes
from optimizer.formats.sumo.wires import wiring
from optimizer.formats.sumo.yielding import Yielding


def build(network: Network, id_: str, traffic: Traffic | None) -> Intersection:
    """The junction that a signal controls."""
    with naming(network.source):
        return _build(Signal(network, id_), traffic)


def _build(signal: Signal, traffic: Traffic | None) -> Intersection:
    counts, demand_notes = (
        traffic.at([link for link in signal.links if link not in signal.first_step]) if traffic else ({}, [])
    )
    loads = link_loads(signal, counts)
    program = signal.program
    cycle = Cycle(signal, program)
    times = SafetyTimes(signal, program, cycle)
    yielding = Yielding(signal, counts, loads)
    existing = Existing(signal, cycle, loads)
    flows = [_flow(signal, queue, loads, times.ambers[queue.id], yielding) for queue in signal.queues]
    plan = existing.plan if existing.plan and _within_limits(existing.plan) else None
    if plan:
        flows = [_fitted(flow, existing, existing.length(range(len(cycle.phases)))) for flow in flows]
    for number, (queue, flow) in enumerate(zip(signal.queues, flows, strict=True)):
        walk = times.least_walk(queue, existing.length(existing.greens[flow.id]) if plan else 0)
        flows[number] = replace(flow, min_green=max(flow.min_green, walk))
    differences = list(existing.differences()) if plan else []
    inexact = plan and (differences or remarks.runs_otherwise(signal, cycle))
    kept = (
        *remarks.on_flows(signal, flows),
        *demand_notes,
        *remarks.on_program(signal, program, cycle, carried=plan is not None),
        *differences,
        *signal.foes.notes(),
        *times.notes,
        *yielding.notes,
        *geometry.shortfall_note(signal, times.ambers, times.intergreens),
        *remarks.on_network(signal),
    )
    return Intersection(
        signal.id,
        flows,
        times.intergreens,
        _resolution([*times.ambers.values(), *times.intergreens.values()]),
        {"existing": plan} if plan else {},
        constraints=Constraints(together=[[q.id for q in queues] for queues in signal.tied if queues[1:]]),
        unchecked_rules=tuple(signal.foes.unchecked_rules()),
        inexact_designs=("existing",) if inexact else (),
        notes=kept if traffic else (*kept, NO_DEMAND),
        kept_notes=kept,
        wiring=wiring(signal),
    )


def _within_limits(plan: Plan) -> bool:
    """A program that is switched from outside, as by TraCI, often has phases of hours."""
    times = [*(plan.min_greens or ()), *(plan.interstages or ())]
    return len(plan.stages) <= MAX_STAGES and max(times) <= PLAN_TIME.high


def _flow(
    signal: Signal, queue: Queue, loads: Mapping[Connection, float], amber: float, yielding: Yielding
) -> Flow:
    flow = Flow(
        queue.id,
        round(sum(loads[link] for link in queue.links), 2),
        queue.kind,
        saturation(queue, loads, signal.network.left_hand),
        amber,
        car.MIN_GREEN,
        car.MIN_RED,
        yields_to=yielding.shares[queue.id],
    )
    if queue.kind == "car":
        flow = replace(flow, lost_time=car.LOST_TIME, headway_scv=car.HEADWAY_SCV, assumed=())
    if flow.yields_to:
        gap = yielding.critical_gap(queue.id)
        flow = replace(flow, critical_gap=gap, follow_up=car.FOLLOW_UP, sneakers=car.SNEAKERS)
    return flow


def _fitted(flow: Flow, existing: Existing, cycle: float) -> Flow:
    """The network states no least green or red, so the defaults give way to what its program shows."""
    green = existing.length(existing.greens[flow.id])
    if not 0 < green < cycle:
        return flow
    red = max(0, round(cycle - green - flow.amber, 3))
    return replace(flow, min_green=min(flow.min_green, green), min_red=min(flow.min_red, red))


def _resolution(times: Iterable[float]) -> float:
    """Whole seconds, unless the program's own times are finer."""
    tenths = {round(time * 10) % 10 for time in times}
    return 1 if tenths <= {0} else 0.5 if tenths <= {0, 5} else 0.1
