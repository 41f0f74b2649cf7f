"""The controller on SUMO's whole seconds, and the letter that each link shows."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from delaymodel.control.driver import Driver
from delaymodel.control.rings import Rings
from optimizer.core.errors import InputError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.wiring import Link, Wiring
from optimizer.scoring.cabinet import Installation


class Heads:
    """The signals of a junction whose ambers are whole seconds, under a plan that has all its settings."""

    def __init__(self, junction: Intersection, plan: Plan, period: str | None, wiring: Wiring) -> None:
        self._junction, self._links = junction, wiring.links
        self._index = {flow: j for j, flow in enumerate(junction.ids)}
        self._driver = _on_whole_seconds(junction, plan, period)
        phases = (plan.controller and plan.controller.phases) or ()
        self._ambers = [
            0 if flow.kind == "pedestrian" else
            math.ceil(max([flow.amber, *(phase.yellow or 0 for phase in phases if flow.id in phase.shown)]))
            for flow in junction.flows
        ]  # fmt: skip
        self._clearing = [  # each flow that a link waits for, and for how long after that one's green
            {
                self._index[rival]: (junction.intergreens or {}).get((rival, link.flow or ""), 0)
                for rival in (wiring.links[k].flow for k in link.yields_to)
                if rival
            }
            for link in wiring.links
        ]
        self._green_since: dict[int, int] = {}
        self._ended = [-math.inf] * len(junction.flows)
        self._greens: list[tuple[int, int, int]] = []
        self._now, self._checked = 0, set[str]()

    def moving(self, now: int) -> list[bool]:
        """Whether each flow has green or amber."""
        return [j in self._green_since or now < end + self._ambers[j] for j, end in enumerate(self._ended)]

    def step(self, now: int, occupied: Sequence[bool]) -> str:
        """SUMO's state for the second that begins."""
        self._now = now
        self._driver.step(now, occupied)
        for j, green in enumerate(self._driver.greens(now)):
            if green:
                self._green_since.setdefault(j, now)
            elif j in self._green_since:
                self._greens.append((j, self._green_since.pop(j), now))
                self._ended[j] = now
        moving = self.moving(now)
        state = "".join(self._letter(*link, moving) for link in zip(self._links, self._clearing, strict=True))
        if state not in self._checked:
            self._require_right_of_way(state)
            self._checked.add(state)
        return state

    def trace(self) -> list[tuple[float, float, float]]:
        """The flow, start and end of each green shown. Those still open are cut at the end of the run."""
        return [*self._greens, *((j, start, self._now + 1.0) for j, start in self._green_since.items())]

    def _letter(self, link: Link, clearing: dict[int, float], moving: list[bool]) -> str:
        if link.flow is None:
            return "r"
        if (j := self._index[link.flow]) not in self._green_since:
            return "y" if moving[j] else "r"
        signals = self._driver.signals
        for rival, seconds in clearing.items():
            # A turn that stays green loses its right of way as soon as its rival's start is decided.
            coming = self._now < signals[rival].start < signals[j].end
            if coming or moving[rival] or self._now < self._ended[rival] + seconds:
                return "g"
        return "g" if link.first_step else "G"  # SUMO takes a first step's G for the whole turn

    def _require_right_of_way(self, state: str) -> None:
        """SUMO itself lets two foes have right of way without a word."""

        def edges(link: Link) -> set[str]:
            return {lane.id.rpartition("_")[0] for lane in link.lanes}

        for k, link in enumerate(self._links):
            for foe in link.foes - {k}:
                if state[k] == state[foe] == "G" and edges(link).isdisjoint(edges(self._links[foe])):
                    cause = f"links {k} and {foe} cross in the network, but would both have right of way"
                    raise InputError(cause, self._junction.source)


def _on_whole_seconds(junction: Intersection, plan: Plan, period: str | None) -> Driver:
    """SUMO shows each change at the next whole second, which cuts no safety time that is whole itself."""
    settings = plan.controller
    assert settings is not None
    if settings.phases:
        whole = [replace(phase, yellow=math.ceil(phase.yellow or 0)) for phase in settings.phases]
        settings = replace(settings, phases=whole)
    cabinet, logic = Installation(junction, plan).controller(settings, period)
    times = [cabinet.signals["minimum"], cabinet.signals["least_red"], cabinet.conflicts["intergreen"]]
    if isinstance(logic, Rings):
        times += [logic.phases["minimum"], logic.phases["clearance"]]
        times += [logic.members["delay"], logic.members["flashing"]]
        logic.phases["passage"] = 0
    else:
        times.append(logic.links["least"])
    for seconds in times:
        seconds[:] = np.ceil(seconds - 1e-9)
    cabinet.signals["gap"] = 0  # the detectors' length times it
    return Driver(cabinet, logic, locking=[flow.kind == "pedestrian" for flow in junction.flows])
