"""SUMO's additional file for a plan: its detectors and its signal program."""

import re
from itertools import count
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from optimizer.core.errors import InputError
from optimizer.core.intersection import Intersection
from optimizer.core.results import Assessment
from optimizer.core.wiring import Link, Wiring
from optimizer.exporting.control import Control
from optimizer.exporting.phases import Phase, phases_of

_FOR_EVER = "1000000"  # seconds; the maximum greens are in the conditions, so that a stage can rest


def additional_file(junction: Intersection, scored: Assessment, wiring: Wiring) -> bytes:
    """The file for a safe plan on whole seconds. Loading it makes its program the active one."""
    names = (f"stageplan{number if number > 1 else ''}" for number in count(1))
    program = next(name for name in names if name not in wiring.programs)
    # SUMO's conditions split at spaces, brackets and colons, which a signal's id may hold.
    prefix = f"{program}_" + re.sub(r"[^A-Za-z0-9_]", lambda found: f"_{ord(found[0]):x}", wiring.signal)
    control, root = Control(junction, scored, wiring, prefix), Element("additional")
    for detector in control.detectors():
        place = {"lane": detector.lane, "endPos": f"{detector.end:.2f}", "length": f"{detector.length:.2f}"}
        SubElement(
            root, "laneAreaDetector", {"id": detector.id, **place, "friendlyPos": "true", "file": "NUL"}
        )
    logic = SubElement(root, "tlLogic", id=wiring.signal, type="actuated", programID=program, offset="0")
    for name, value in control.conditions().items():
        SubElement(logic, "condition", id=name, value=value)
    for assignment in control.assignments():
        SubElement(logic, "assignment", assignment._asdict())
    # SUMO discards its own loops before a second stop line, and then warns of phases that wait without them.
    on_lanes = {link.flow for link in wiring.links if link.flow and link.lanes and not wiring.chained}
    for phase in phases_of(junction, scored.plan, on_lanes):
        SubElement(logic, "phase", _attributes(phase, _state(phase, scored, wiring, junction.source)))
    indent(root, "    ")
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _attributes(phase: Phase, state: str) -> dict[str, str]:
    attributes = {"duration": str(phase.seconds), "state": state}
    if phase.waits:
        attributes |= {"minDur": str(phase.seconds), "maxDur": _FOR_EVER}
    attributes["next"] = " ".join(map(str, phase.following))
    if phase.after is not None:
        attributes |= dict.fromkeys(("earlyTarget", "finalTarget"), f"end{phase.after + 1}")
    return attributes | {"name": f"{'after stage' if phase.changing else 'stage'} {phase.stage + 1}"}


def _state(phase: Phase, scored: Assessment, wiring: Wiring, source: str) -> str:
    stages, links = scored.plan.stages, wiring.links
    present = {*phase.green, *phase.amber}
    if (
        phase.changing
    ):  # a protected turn loses its right of way as its stage ends, and gains it as one starts
        present |= {*stages[phase.stage], *stages[(phase.stage + 1) % len(stages)]}

    def letter(link: Link) -> str:
        if link.flow not in phase.green:
            return "y" if link.flow in phase.amber else "r"
        rivals = {links[index].flow for index in link.yields_to} & present
        shared = any(link.flow in stage and not rivals.isdisjoint(stage) for stage in stages)
        # SUMO takes a first step's G for right of way over the whole turn.
        return "g" if shared or link.first_step else "G"

    state = "".join(map(letter, links))
    for index, link in enumerate(links):  # SUMO itself lets two foes have right of way without a word
        for foe in link.foes:
            if state[index] == state[foe] == "G" and index != foe and not _same_approach(link, links[foe]):
                cause = f"links {index} and {foe} cross in the network, but would both have right of way"
                raise InputError(f"{cause} in stage {phase.stage + 1}", source)
    return state


def _same_approach(link: Link, other: Link) -> bool:
    edges = {lane.id.rpartition("_")[0] for lane in link.lanes}
    return any(lane.id.rpartition("_")[0] in edges for lane in other.lanes)
