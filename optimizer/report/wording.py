"""What every form of a result words alike: users' text, signal times, and what shows in an interstage."""

import re
from typing import NamedTuple

from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.safety.turns import arrows

# Control characters, line separators, direction overrides and lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with anything that a terminal would act on spelt out, such as ``\\x1b``."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def seconds(time: float) -> str:
    """A signal time. It is never rounded for show, because someone may key it into a controller."""
    return f"{round(time, 9):.12g}"


def counted(count: int, noun: str) -> str:
    """A number with its noun: ``1 flow``, ``2 flows``."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def not_checked(has_conflict_table: bool) -> str:
    """The verdict on a plan that breaks no rule which could be checked."""
    cause = "a rule of the source is not kept" if has_conflict_table else "no conflict table"
    return f"safety was not checked ({cause})"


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
