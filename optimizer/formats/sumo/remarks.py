"""Notes on what an import assumed, and on what it could not carry over."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath

from optimizer.core.faults import listed, show
from optimizer.core.intersection import MAX_STAGES, Flow
from optimizer.formats.sumo import car
from optimizer.formats.sumo.cycle import Cycle
from optimizer.formats.sumo.network import Program
from optimizer.formats.sumo.signal import Signal

_UNMODELLED_STATES = {"s": "may turn on red after stopping", "oO": "are switched off in some phases"}


def on_flows(signal: Signal, flows: Sequence[Flow]) -> Iterator[str]:
    """Where each flow is in the network, and where its values come from."""
    lanes = (f"{q.id} is {' and '.join(show(lane.id) for lane in q.lanes)}" for q in signal.queues)
    yield f"Flows are named by direction of travel and turns. By lane, {', '.join(lanes)}."
    yield "Saturation flows, lost times and gaps are those of SUMO's default car, whatever the vehicle types."
    if short := [f"{flow.id} ({flow.min_green:g} s)" for flow in flows if flow.min_green < car.MIN_GREEN]:
        yield f"The least green is under {car.MIN_GREEN} s where the program's own is: {', '.join(short)}."


def on_program(signal: Signal, program: Program | None, cycle: Cycle, carried: bool) -> Iterator[str]:
    """What became of the signal's programs."""
    if others := [other.id for other in signal.network.programs.get(signal.id, ()) if other is not program]:
        yield f"Only the last working program is read, as SUMO runs that one. Left out: {listed(others)}."
    if program is None:
        yield "The signal has no program here, so there is no design existing, and no turn may yield."
        return
    name = f"Program {show(program.id)}" + (
        f" of {show(PurePath(program.source).name)}" if program.source else ""
    )
    if program.type == "NEMA":
        yield (
            f"{name} is a NEMA controller. Its yellow and red times are kept, but not its rings: there is no "
            "design existing, and a turn may yield only to what is green in its own phase."
        )
    elif not carried:
        yield (
            f"{name} has no green, more than {MAX_STAGES} stages or a phase of over an hour, so there is no "
            "design existing."
        )
    elif program.type == "static":
        yield (
            f"{name} is fixed-time. The design existing takes its greens as minimums and, like every design, "
            "holds them until their queues have emptied."
        )
    else:
        yield (
            f"{name} is of type {show(program.type)}. The design existing keeps its order and minDur, but "
            "not maxDur, its detectors or its rules for switching."
        )
    if carried and any(phase.following for phase in program.phases):
        yield (
            f"Its phases choose their successors (next). The design existing runs {len(cycle.phases)} of the "
            f"{len(program.phases)} in every cycle."
        )
    for letters, meaning in _UNMODELLED_STATES.items():
        shown = {k for phase in program.phases for k, letter in enumerate(phase.state) if letter in letters}
        if shown:
            yield f"Links {', '.join(map(str, sorted(shown)))} {meaning}. That is counted as red."


def runs_otherwise(signal: Signal, cycle: Cycle) -> bool:
    """Whether the program lets traffic go in ways that a plan with the same greens does not."""
    phases = signal.program.phases if signal.program else ()
    letters = {
        phase.state[index] for phase in cycle.phases for link in signal.links for index in signal.starts(link)
    }
    chooses = signal.program and signal.program.type != "static" and any(p.following[1:] for p in phases)
    capped = any(phase.extends for phase in cycle.phases)  # by a maxDur, which a design does not have
    held = any(
        cycle.is_green(phase, link.index) and not cycle.is_green(phase, index)
        for link, index in signal.second.items()
        for phase in range(len(cycle.phases))
    )
    return bool(chooses or capped or held or letters & set("".join(_UNMODELLED_STATES)))


def on_network(signal: Signal) -> Iterator[str]:
    """What lies round the signal and is not modelled."""
    network = signal.network
    if len(signal.nodes) > 1:
        nodes = ", ".join(
            f"J{k} is {show(id_)}" for k, id_ in enumerate(sorted(n.id for n in signal.nodes), 1)
        )
        yield (
            f"The signal controls several junctions: {nodes}. Each stop line is a queue of its own, so "
            "progression and the room to queue between them are not counted."
        )
    if inner := [link for link in signal.second if not link.is_crossing]:
        names = listed(dict.fromkeys(signal.queue_of[link].id for link in inner))
        yield f"The second stop line inside the junction (linkIndex2) of {names} is green with the first."
    if signal.first_step:
        steps = ((signal.queue_of[a].id, signal.queue_of[b].id) for b, a in signal.first_step.items())
        names = ", ".join(dict.fromkeys(f"{first} then {second}" for first, second in steps))
        yield f"Turns made in two steps (linkIndex2) wait twice, and count in both flows: {names}."
    if signal.uncontrolled:
        names = listed(dict.fromkeys(f"{link.start.id} to {link.end.id}" for link in signal.uncontrolled))
        yield f"These links have no signal of their own, so they are no flows: {names}."
    if len(network.signals) > 1:
        yield "The junction is treated as isolated: its offset and any coordination are not counted."
    if network.railway_signals:
        yield f"Railway signals and level crossings are left out: {listed(sorted(network.railway_signals))}."
