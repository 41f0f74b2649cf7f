"""A plan's stages and times as text."""

from collections.abc import Sequence
from typing import NamedTuple

from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import Verdict
from optimizer.report.page import Page, figure, seconds
from optimizer.safety.turns import arrows


def sequence(plan: Plan) -> str:
    """The stages in running order, on one line."""
    return " | ".join(", ".join(stage) or "(none)" for stage in plan.stages)


def add_outline(page: Page, plan: Plan) -> None:
    """The whole plan in a few lines."""
    page.line(f"Stages: {sequence(plan)}", 2)
    if plan.min_greens is not None and plan.interstages is not None:
        greens, interstages = (
            ", ".join(map(seconds, times)) for times in (plan.min_greens, plan.interstages)
        )
        page.line(f"Minimum greens {greens} s; interstages {interstages} s", 2)
    _add_offsets(page, plan)


def add_stages(page: Page, junction: Intersection, plan: Plan, mean_greens: Sequence[float] = ()) -> None:
    """A row for each stage, with its interstage split into amber and all-red."""
    greens, interstages = plan.min_greens or (), plan.interstages or ()
    if not len(plan.stages) == len(greens) == len(interstages):
        add_outline(page, plan)
        return
    rows, remarks = [], []
    for k, stage in enumerate(plan.stages):
        change = change_after(junction, plan, k)
        mean = figure(mean_greens[k] if mean_greens else None)
        times = [seconds(greens[k]), mean, *map(seconds, (interstages[k], change.amber))]
        times.append("-" if change.staying else seconds(change.all_red))
        rows.append([str(k + 1), ", ".join(stage) or "(none)", *times])
        remarks += change_remarks(k, change)
    page.table(["Stage", "Green", "Min green", "Mean green", "Interstage", "Amber", "All-red"], rows, (0, 1))
    if any(len(plan.run(flow) or ()) > 1 for flow in junction.ids):
        remarks.append("A flow in consecutive stages stays green between them, so there is no all-red.")
    for remark in remarks:
        page.line(remark, 2)
    _add_offsets(page, plan)


def add_giving_way(page: Page, verdict: Verdict) -> None:
    """The flows whose green must not be shown as a protected arrow, and when."""
    for flow, stages in verdict.permitted.items():
        protected = [k for k, stage in enumerate(verdict.plan.stages) if flow in stage and k not in stages]
        also = f", but not in {_numbered(protected)}" if protected else ""
        page.line(f"{flow} gives way in {_numbered(stages)}{also}.", 2)


def _numbered(stages: Sequence[int]) -> str:
    return f"stage{'s' * (len(stages) > 1)} {', '.join(str(k + 1) for k in stages)}"


class Change(NamedTuple):
    """What shows in an interstage.

    ``amber`` is the longest that starts in it, an arrow's too, and it may ``overrun`` the interstage.
    ``clearance`` runs from the last amber's end to the first new green. It is ``all_red`` only while
    no flow is green or amber.
    """

    ending: list[str]
    arrows: list[str]
    staying: list[str]
    amber: float
    clearance: float
    all_red: float
    overrun: float


def change_after(junction: Intersection, plan: Plan, k: int) -> Change:
    """The interstage after stage ``k`` of a timed plan, with every stage at its minimum."""
    now, then = plan.stages[k], plan.stages[(k + 1) % len(plan.stages)]
    interstages, late, early = plan.interstages or (), plan.late or {}, plan.early or {}
    ending = [flow for flow in junction.flows if flow.id in now and flow.id not in then]
    staying = [flow for flow in now if flow in then]
    turns = [a.flow for a in arrows(junction, plan) if a.long_enough and a.stages[-1] == k]
    turns = [flow for flow in turns if flow.id in then]
    last_red = max([0, *(late.get(f.id, 0) + f.amber for f in ending), *(f.amber for f in turns)])
    first_green = interstages[k] - max((early.get(flow, 0) for flow in then if flow not in now), default=0)
    # An amber may still be showing from before a short stage.
    lingering, elapsed = last_red, 0.0
    for j in range(k - 1, k - len(plan.stages), -1):
        elapsed += interstages[j] + (plan.min_greens or ())[j + 1]
        ended = [f for f in junction.flows if f.id in plan.stages[j] and f.id not in plan.stages[j + 1]]
        lingering = max([lingering, *(late.get(f.id, 0) + f.amber - elapsed for f in ended)])
    return Change(
        [flow.id for flow in ending],
        [flow.id for flow in turns],
        staying,
        max((flow.amber for flow in (*ending, *turns)), default=0),
        max(first_green - last_red, 0),
        0 if staying else max(first_green - lingering, 0),
        round(last_red - interstages[k], 9),
    )


def change_remarks(k: int, change: Change) -> list[str]:
    """What the times of an interstage do not show."""
    remarks = [f"The arrow of {flow} ends after stage {k + 1}, with its amber." for flow in change.arrows]
    if change.overrun > 0:
        remarks.append(f"Amber after stage {k + 1} runs {seconds(change.overrun)} s past the interstage.")
    return remarks


def _add_offsets(page: Page, plan: Plan) -> None:
    for label, offsets in (("Starts early", plan.early), ("Ends late", plan.late)):
        if named := [f"{flow}={seconds(time)}" for flow, time in (offsets or {}).items() if time]:
            page.line(f"{label} (s): {', '.join(named)}", 2)
