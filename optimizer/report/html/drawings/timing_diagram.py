"""The signal timing diagram: when each flow shows green, amber and red."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from optimizer.core.plan import Plan
from optimizer.report.html.designs import Design
from optimizer.report.wording import change_after
from optimizer.safety.rules import shortest_cycle
from optimizer.safety.timeline import stage_times

Span = tuple[float, float]


@dataclass(frozen=True)
class Bar:
    """One flow's row. A span that runs round the end of the cycle comes in two pieces."""

    flow: str
    greens: list[Span]
    ambers: list[Span]
    length: float | None  # of the green, unless that never ends
    giving_way: list[Span]  # the parts of the green that are not protected

    @property
    def switches(self) -> Span | None:
        """The times in the cycle at which the green starts and ends, if it does."""
        return (self.greens[0][0], self.greens[-1][1]) if self.greens and self.length is not None else None


@dataclass(frozen=True)
class Timeline:
    """One cycle, in seconds from the start of the first stage."""

    cycle: float
    stages: list[Span]
    bars: list[Bar]


def timeline(design: Design, *, mean: bool) -> Timeline | None:
    """The cycle with every stage at its mean or at its minimum, if the design has those."""
    plan = design.scored.plan
    if mean:
        plan = replace(plan, min_greens=design.scored.greens)
    if not design.runs or not (layout := shortest_cycle(design.junction, plan)):
        return None
    greens, cycle = layout
    starts, ends = stage_times(plan)
    stages = [(starts[k], ends[k]) for k in range(len(plan.stages))]
    changes = [change_after(design.junction, design.scored.plan, k) for k in range(len(plan.stages))]
    bars = []
    for flow in design.junction.flows:
        giving_way = list(_giving_way(plan, flow.id, design.scored.permitted.get(flow.id, ()), cycle))
        if green := greens.get(flow.id):
            length = green.end - green.start
            amber = _wrapped(green.end, min(flow.amber, cycle - length), cycle)
            for k in range(len(plan.stages)):
                if flow.id in changes[k].arrows:
                    amber += _wrapped(ends[k], flow.amber, cycle)
            bars.append(Bar(flow.id, _wrapped(green.start, length, cycle), amber, length, giving_way))
        else:
            bars.append(Bar(flow.id, [(0, cycle)], [], None, giving_way))
    return Timeline(cycle, stages, bars)


def _giving_way(plan: Plan, flow: str, permitted: Sequence[int], cycle: float) -> Iterator[Span]:
    """Protection ends with a protected stage, and starts only with the next: an interstage has none."""
    count, (starts, ends) = len(plan.stages), stage_times(plan)
    if len(permitted) == count:
        yield 0, cycle
    for first in (k for k in permitted if (k - 1) % count not in permitted):
        last = first
        while (last + 1) % count in permitted:
            last += 1
        start = starts[first] - (plan.early or {}).get(flow, 0)
        if flow in plan.stages[first - 1]:
            start = ends[first + count - 1] - cycle
        end = ends[last] + (plan.late or {}).get(flow, 0)
        if flow in plan.stages[(last + 1) % count]:
            end = starts[last + 1]
        yield from _wrapped(start, end - start, cycle)


def _wrapped(start: float, length: float, cycle: float) -> list[Span]:
    if cycle <= 0:
        return []
    start %= cycle
    end = start + min(length, cycle)
    return [(a, b) for a, b in ((start, min(end, cycle)), (0, end - cycle)) if b - a > 1e-9]
