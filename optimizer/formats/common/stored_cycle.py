"""A stored cycle of signal states as a plan, and the controller that runs such a plan in fixed time."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from optimizer.core.controller import Actuation, Controller
from optimizer.core.intersection import Flow
from optimizer.core.limits import PLAN_TIME
from optimizer.core.plan import Plan


class StoredCycle:
    """Steps in running order: the flows that each shows, and its seconds. Some of the steps are stages."""

    def __init__(self, shown: Sequence[Sequence[str]], seconds: Sequence[float]) -> None:
        self._shown, self._seconds, self._count = shown, seconds, len(shown)
        steps = Plan(shown)
        flows = dict.fromkeys(flow for step in shown for flow in step)
        self.greens = {flow: steps.runs(flow) for flow in flows if not steps.is_always_green(flow)}

    def length(self, steps: Iterable[int]) -> float:
        """The time that these steps take."""
        return round(sum(self._seconds[step % self._count] for step in steps), 3)

    def stages(self, chosen: Collection[int]) -> list[list[int]]:
        """The steps of each stage: those chosen, and any more that a plan needs to show every green."""
        staged = {step for step in chosen if self._shown[step]}
        greens = [green for own in self.greens.values() for green in own]
        repeated = [own for own in self.greens.values() if own[1:]]
        reds = [
            [step % self._count for step in range(a[-1] + 1, b[0] + self._count * (b[0] <= a[-1]))]
            for own in repeated
            for a, b in zip(own, [*own[1:], own[0]], strict=True)
        ]
        for steps in [*sorted(greens, key=len), *reds, range(self._count)]:
            if staged.isdisjoint(steps) and (showing := [step for step in steps if self._shown[step]]):
                staged.add(max(showing, key=self._seconds.__getitem__))
        # A flow has one `early` and one `late`. Where its greens differ in those, stages make them 0.
        while edges := {
            green[-side]
            for own in repeated
            for side in (0, 1)
            if len({self._offsets(green, staged)[side] for green in own}) > 1
            for green in own
        }:
            staged |= edges
        stages: list[list[int]] = []
        for step in sorted(staged):
            since = range(stages[-1][-1], step + 1) if stages else range(0)
            if since and all(self._shown[other] == self._shown[step] for other in since):
                stages[-1] += since[1:]
            else:
                stages.append([step])
        return stages

    def plan(self, stages: Sequence[Sequence[int]]) -> Plan:
        """The plan that shows this cycle when each of these stages takes its minimum."""
        starts = [stage[0] for stage in stages[1:]] + [stages[0][0] + self._count]
        staged = {step for stage in stages for step in stage}
        offsets = {flow: self._offsets(own[0], staged) for flow, own in self.greens.items()}
        return Plan(
            [self._shown[stage[0]] for stage in stages],
            [self.length(stage) for stage in stages],
            [self.length(range(stage[-1] + 1, start)) for stage, start in zip(stages, starts, strict=True)],
            {flow: early for flow, (early, _) in offsets.items() if early},
            {flow: late for flow, (_, late) in offsets.items() if late},
        )

    def _offsets(self, green: Sequence[int], staged: Collection[int]) -> tuple[float, float]:
        inside = [k for k, step in enumerate(green) if step in staged]
        return self.length(green[: inside[0]]), self.length(green[inside[-1] + 1 :])


def green_lengths(plan: Plan, flow: str) -> list[float]:
    """Each of a flow's greens, with every stage at its minimum."""
    greens, interstages = plan.min_greens or (), plan.interstages or ()
    offsets = (plan.early or {}).get(flow, 0) + (plan.late or {}).get(flow, 0)
    return [
        round(offsets + sum(greens[k] for k in run) + sum(interstages[k] for k in run[:-1]), 3)
        for run in plan.runs(flow)
    ]


def fixed_green(plan: Plan, flow: Flow) -> Actuation:
    """Settings that hold a flow for its shortest green. The stages' minimums make up a longer one."""
    return Actuation(
        maximum=min(max(min(green_lengths(plan, flow.id), default=0), flow.min_green), PLAN_TIME.high),
        recall="max",
        rest=True if flow.kind == "pedestrian" else None,
        arrow_maximum=0 if 1 in flow.yields_to.values() else None,
    )


def in_fixed_time(plan: Plan, flows: Sequence[Flow]) -> Plan:
    """A timed plan with the controller that shows just those times, whatever the traffic."""
    settings = {flow.id: fixed_green(plan, flow) for flow in flows}
    return replace(plan, controller=Controller(kind="stages", flows=settings))
