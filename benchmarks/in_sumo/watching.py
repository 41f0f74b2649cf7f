"""The greens that SUMO really showed, and what the conflict monitor makes of them."""

from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from optimizer.core.intersection import Intersection
from optimizer.core.results import Violation
from optimizer.core.wiring import Wiring
from optimizer.safety.monitor import Monitor

Greens = dict[str, list[tuple[int, int]]]


def recorder(wiring: Wiring, log: Path) -> Path:
    """An additional file that makes SUMO write the signal's state of each second to ``log``."""
    path = log.with_suffix(".add.xml")
    event = f'type="SaveTLSStates" source={quoteattr(wiring.signal)} dest={quoteattr(log.name)}'
    path.write_text(f"<additional><timedEvent {event}/></additional>")
    return path


def greens_shown(wiring: Wiring, log: Path) -> Greens:
    """When each flow's greens start and end, in seconds from the start of the run."""
    states = [element.attrib["state"] for element in ElementTree.parse(log).getroot()]
    greens: Greens = {}
    for flow in {link.flow for link in wiring.links if link.flow}:
        own = [k for k, link in enumerate(wiring.links) if link.flow == flow]
        shown = [any(state[k] in "Gg" for k in own) for state in states]
        spells = (list(run) for green, run in groupby(range(len(shown)), shown.__getitem__) if green)
        greens[flow] = [(spell[0], spell[-1] + 1) for spell in spells]
    return greens


def faults(junction: Intersection, greens: Greens) -> tuple[Violation, ...]:
    """Every safety rule that the greens break."""
    monitor = Monitor(junction)
    monitor.watch(np.array([(j, *green) for j, flow in enumerate(junction.ids) for green in greens[flow]]))
    return monitor.finish()
