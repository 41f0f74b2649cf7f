"""SUMO's additional file for an actuated program with rules of its own, and the letters of its phases."""

import re
from collections.abc import Iterable, Mapping
from itertools import count
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from optimizer.core.errors import InputError
from optimizer.core.plan import Plan
from optimizer.core.wiring import Link, Wiring
from optimizer.exporting.sumo.detection import Assignment, Detector
from optimizer.exporting.sumo.markup import document


class Aspects(NamedTuple):
    """What the flows show. A green turn gives way to those that are ``present``."""

    green: frozenset[str]
    amber: frozenset[str]
    present: frozenset[str]


def program_id(wiring: Wiring) -> str:
    """A name that none of the signal's programs has."""
    names = (f"stageplan{number if number > 1 else ''}" for number in count(1))
    return next(name for name in names if name not in wiring.programs)


def detector_prefix(wiring: Wiring) -> str:
    """SUMO's conditions split at spaces, brackets and colons, which a signal's id may hold."""
    return f"{program_id(wiring)}_" + re.sub(
        r"[^A-Za-z0-9_]", lambda found: f"_{ord(found[0]):x}", wiring.signal
    )


def actuated_program(
    wiring: Wiring,
    detectors: Iterable[Detector],
    conditions: Mapping[str, str],
    assignments: Iterable[Assignment],
    phases: Iterable[dict[str, str]],
    parameters: Mapping[str, str] | None = None,
) -> bytes:
    """The whole file. Loading it makes its program the active one."""
    root = Element("additional")
    for detector in detectors:
        place = {"lane": detector.lane, "endPos": f"{detector.end:.2f}", "length": f"{detector.length:.2f}"}
        SubElement(
            root, "laneAreaDetector", {"id": detector.id, **place, "friendlyPos": "true", "file": "NUL"}
        )
    logic = SubElement(
        root, "tlLogic", id=wiring.signal, type="actuated", programID=program_id(wiring), offset="0"
    )
    for key, value in (parameters or {}).items():
        SubElement(logic, "param", key=key, value=value)
    for name, value in conditions.items():
        SubElement(logic, "condition", id=name, value=value)
    for assignment in assignments:
        SubElement(logic, "assignment", assignment._asdict())
    for attributes in phases:
        SubElement(logic, "phase", attributes)
    return document(root)


def signal_state(wiring: Wiring, plan: Plan, aspects: Aspects, stage: int, source: str) -> str:
    """A letter for each link. Raises InputError if two foes would both have right of way."""
    stages, links = plan.stages, wiring.links

    def letter(link: Link) -> str:
        if link.flow not in aspects.green:
            return "y" if link.flow in aspects.amber else "r"
        rivals = {links[index].flow for index in link.yields_to} & aspects.present
        shared = any(link.flow in stage and not rivals.isdisjoint(stage) for stage in stages)
        # SUMO takes a first step's G for right of way over the whole turn.
        return "g" if shared or link.first_step else "G"

    state = "".join(map(letter, links))
    for index, link in enumerate(links):  # SUMO itself lets two foes have right of way without a word
        for foe in link.foes:
            if state[index] == state[foe] == "G" and index != foe and not _same_approach(link, links[foe]):
                cause = f"links {index} and {foe} cross in the network, but would both have right of way"
                raise InputError(f"{cause} in stage {stage}", source)
    return state


def _same_approach(link: Link, other: Link) -> bool:
    edges = {lane.id.rpartition("_")[0] for lane in link.lanes}
    return any(lane.id.rpartition("_")[0] in edges for lane in other.lanes)
