"""The rings' steps as the design ``existing``: timed stages in which every flow has one unbroken green."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from optimizer.core.intersection import Flow
from optimizer.core.plan import Plan, plain_number
from optimizer.formats.common.importing import green_runs
from optimizer.formats.utdf.crossings import PhaseFlow
from optimizer.formats.utdf.import_notes import Notes
from optimizer.formats.utdf.lane_groups import Group
from optimizer.formats.utdf.phases import Phases, Step

Run = list[int]


def runs_in(steps: Sequence[Step], phases: Collection[int]) -> list[Run]:
    """The stretches of steps, round the cycle too, in which any of these phases is green."""
    return green_runs([not step.phases.isdisjoint(phases) for step in steps])


def unbroken(
    steps: Sequence[Step], served: Mapping[str, Collection[int]], notes: Notes
) -> tuple[list[Step], dict[str, Run]]:
    """The steps to keep and each flow's run in them, given the phases in which each is ``served``.

    Where one ring changes a little before the other, the step between can go: both then change at once.
    """

    def greens(sequence: Sequence[Step]) -> int:
        return sum(len(runs_in(sequence, phases)) for phases in served.values())

    kept = list(steps)
    for step in sorted(steps, key=lambda step: step.green):
        rest = [other for other in kept if other is not step]
        if not all(any(number in other.phases for other in rest) for number in step.phases):
            continue
        if step.green <= 0:  # the two clearances overlap, so it is never seen
            kept = rest
        elif greens(rest) < greens(kept):
            kept = rest
            notes.add("dropped step", "+".join(map(str, sorted(step.phases))))
    chosen = {}
    for flow, phases in served.items():
        runs = runs_in(kept, phases)
        chosen[flow] = max(runs, key=lambda run: sum(kept[k].green for k in run))
        if len(runs) > 1:
            notes.add("second green", flow)
    return kept, chosen


@dataclass
class _Stage:
    step: int
    flows: set[str]
    interstage: float
    min_green: float = 0
    late: dict[str, float] = field(default_factory=dict)


class StoredPlan:
    """Lays the steps out as stages. ``clearances`` gives each flow's intergreen.

    A crossing among ``short_walks`` gets just its own Walk: held on beside others, it would seem long enough.
    """

    def __init__(
        self,
        phases: Phases,
        steps: Sequence[Step],
        groups: Sequence[Group],
        others: Sequence[PhaseFlow],
        short_walks: Collection[str],
        notes: Notes,
    ) -> None:
        self._phases, self._groups, self._notes = phases, groups, notes
        self._short_walks = short_walks
        self._crossings = {flow.id: flow.phase for flow in others if flow.walks}
        served = {group.id: group.phases for group in groups}
        served |= {flow.id: (flow.phase.number,) for flow in others}
        self._steps, self._runs = unbroken(steps, served, notes)
        # Crossings clear in a step that they share, if there is one, or their clearances would add up.
        walking = Counter(k for crossing in self._crossings for k in self._runs[crossing])
        for crossing in self._crossings:
            run = self._runs[crossing]
            last = max(run, key=lambda k: (walking[k], self._steps[k].green))
            self._runs[crossing] = [last] if crossing in short_walks else run[: run.index(last) + 1]

    def plan(self, flows: Sequence[Flow], clearances: Mapping[str, float]) -> Plan:
        """The design, with every time filled in."""
        stages = [stage for k in range(len(self._steps)) for stage in self._stages(k, flows, clearances)]
        for flow in flows:
            if flow.id in self._crossings:
                self._lengthen(stages, self._runs[flow.id], flow.min_green, flow.id)
        needs = [(runs_in(self._steps, [number])[0], self._least_green(number)) for number in self._phases]
        needs += [(self._runs[flow.id], flow.min_green) for flow in flows if flow.id not in self._crossings]
        for run, least in sorted(needs, key=lambda need: len(need[0])):
            self._lengthen(stages, run, least)
        stages = _without_idle(stages)
        return Plan(
            [[flow.id for flow in flows if flow.id in stage.flows] for stage in stages],
            [_rounded(stage.min_green) for stage in stages],
            [_rounded(stage.interstage) for stage in stages],
            late={flow: _rounded(time) for stage in stages for flow, time in stage.late.items() if time}
            or None,
        )

    def _longest(self, run: Run) -> int:
        return max(run, key=lambda k: self._steps[k].green)

    def _green_in(self, k: int) -> set[str]:
        return {flow for flow, run in self._runs.items() if k in run}

    def _stages(self, k: int, flows: Sequence[Flow], clearances: Mapping[str, float]) -> list[_Stage]:
        """A step, as two stages if a walk ends in it: traffic then runs on while the crossing clears."""
        after = (k + 1) % len(self._steps)
        green, following = self._green_in(k), self._green_in(after)
        walks = {crossing for crossing in self._crossings if self._runs[crossing][-1] == k}
        traffic = green - walks
        # A turn that stays green but must now give way clears as if its green ended.
        clearing = traffic - following
        clearing |= {f.id for f in flows if f.id in traffic and (following - green) & f.yields_to.keys()}
        times = [
            self._phases[number].clearance for number in self._steps[k].phases - self._steps[after].phases
        ]
        stage = _Stage(k, traffic, max([*times, *(clearances[flow] for flow in clearing)], default=0))
        if not walks:
            return [stage]
        # A turn counts as protected once the crossing is clear, so it waits out the whole intergreen.
        crossed = {rival for flow in flows for rival in flow.yields_to}
        waits = {
            walk: clearances[walk] if walk in crossed else self._crossings[walk].dont_walk or 0
            for walk in walks
        }
        longest = max(waits.values())
        late = {walk: longest - waits[walk] for walk in sorted(walks) if walk not in self._short_walks}
        return [_Stage(k, green, longest, late=late), stage]

    def _least_green(self, number: int) -> float:
        """A phase's minimum or, if no queue of its own can hold it, its usual green."""
        phase, last = self._phases[number], runs_in(self._steps, [number])[0][-1]
        own = [g for g in self._groups if g.owner.protected[:1] == (number,) and g.owner.turn != "R"]
        if not own or any(self._runs[group.id][-1] == last for group in own):
            return phase.min_green
        if phase.usual_green > phase.min_green:
            self._notes.add("fixed arrow", f"{phase.usual_green:g} s for phase {number}")
        return phase.usual_green

    def _lengthen(self, stages: Sequence[_Stage], run: Run, least: float, crossing: str = "") -> None:
        """Make a green that spans these steps last long enough, in the longest of them."""
        span = [s for k in run for s in stages if s.step == k and (not crossing or crossing in s.flows)]
        length = sum(stage.min_green + stage.interstage for stage in span) - span[-1].interstage
        longest = [stage for stage in span if stage.step == self._longest(run)]
        longest[-1].min_green += max(least - length, 0)


def _without_idle(stages: Sequence[_Stage]) -> list[_Stage]:
    """A stage with no flow, or with those of the one before, becomes part of that one."""
    kept: list[_Stage] = []
    for stage in stages:
        if kept and not stage.flows:
            kept[-1].interstage += stage.min_green + stage.interstage
        elif kept and stage.flows == kept[-1].flows:
            kept[-1].min_green += kept[-1].interstage + stage.min_green
            kept[-1].interstage, kept[-1].late = stage.interstage, stage.late
        else:
            kept.append(stage)
    if not kept[0].flows:
        idle = kept.pop(0)
        kept[-1].interstage += idle.min_green + idle.interstage
    return kept


def _rounded(seconds: float) -> float:
    return plain_number(round(seconds, 6))
