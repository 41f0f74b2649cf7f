"""What the importers of other tools' files share: stages from a stored plan, relations, and notes."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from optimizer.core.constraints import Relation
from optimizer.core.intersection import MAX_STAGES, Intersection
from optimizer.core.plan import Plan

Pairs = Collection[tuple[str, str]]

TOO_MANY_STAGES = f"The stored plan is left out: it needs more than {MAX_STAGES} stages."
ONE_GREEN = "Under exhaustive control and the closed form, design existing keeps only the longest green of"

MAX_RELATIONS = 200
_MOST_LISTED = 40
# A turn with no demand must still give way, and a lane with through traffic never does so wholly.
_LEAST_SHARE = 0.0001


def nearest_plan(
    stored: Sequence[Sequence[str]], groups: Sequence[str], conflicts: Pairs, added: Pairs = ()
) -> tuple[Plan | None, list[str]]:
    """The plan of the stages, if there are any, and notes on how they differ from those stored.

    ``added`` are the conflicts that the import timed itself. The file is not at fault for putting such a pair
    in one stage, so the pair is parted. Any other conflict in a stage is left for the checker to report.
    """
    stages = [list(dict.fromkeys(stage)) for stage in stored if stage]
    if not stages:
        return None, []
    if len(stages) > MAX_STAGES:
        return None, [TOO_MANY_STAGES]
    empty = [str(number) for number, stage in enumerate(stored, 1) if not stage]
    unstored = [group for group in groups if not any(group in stage for stage in stages)]
    once = [list(stage) for stage in stages]
    repeated = [group for group in groups if _keep_longest_run(once, group)]
    parted = _separate(stages, added)
    _separate(once, added)
    plan, exhaustive = (_with_every_group(each, groups, conflicts) for each in (stages, once))
    if max(len(plan.stages), len(exhaustive.stages)) > MAX_STAGES:
        return None, [TOO_MANY_STAGES]
    return replace(plan, exhaustive=exhaustive if repeated else None), [
        *listing("Design existing leaves out the stored stages that are empty", empty),
        *listing(ONE_GREEN, repeated),
        *listing("Design existing moves these away from a group that they now conflict with", parted),
        *listing("Design existing gives a stage to groups that the stored plan leaves out", unstored),
    ]


def same_stages(stored: Sequence[Sequence[str]], stages: Sequence[Sequence[str]]) -> bool:
    """Whether the stages are those stored. An empty one takes no time, so it does not count."""
    return [set(stage) for stage in stored if stage] == [set(stage) for stage in stages]


def with_added_relations(junction: Intersection, relations: Sequence[Relation]) -> Intersection | None:
    """The junction with more relations, or ``None`` if they contradict it."""
    from optimizer.core.contradictions import contradictions  # networkx is slow to load

    joined = list(dict.fromkeys([*junction.constraints.relations, *relations]))
    tried = replace(junction, constraints=replace(junction.constraints, relations=joined))
    return None if any(contradictions(tried)) else tried


def relations_note(junction: Intersection) -> list[str]:
    """The note that lists a junction's relations, if it has any."""
    kept = [str(relation) for relation in junction.constraints.relations]
    return listing("Every plan must keep these relations between greens", kept)


def yielding_share(share: float) -> float:
    """The part of a shared lane's traffic that gives way: rounded, but never none or all of it."""
    return round(min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE), 4)


def green_runs(green: Sequence[bool]) -> list[list[int]]:
    """The unbroken runs, round the cycle too, of the phases or stages that are marked as green."""
    return [list(run) for run in Plan([["green"] if shown else [] for shown in green]).runs("green")]


def listing(opening: str, items: Sequence[str]) -> list[str]:
    """One note that lists the items, or none if there are none."""
    items = list(dict.fromkeys(items))
    separator = "; " if any("," in item for item in items) else ", "
    more = f" and {len(items) - _MOST_LISTED:,} more" if items[_MOST_LISTED:] else ""
    return [f"{opening}: {separator.join(items[:_MOST_LISTED])}{more}."] if items else []


def _keep_longest_run(stages: list[list[str]], group: str) -> bool:
    """Take a group out of all its runs of stages but the longest. Says whether it had several."""
    runs = Plan(stages).runs(group)
    for run in sorted(runs, key=len, reverse=True)[1:]:
        for index in run:
            stages[index].remove(group)
    return len(runs) > 1


def _separate(stages: list[list[str]], pairs: Pairs) -> list[str]:
    """Take the second of each pair that shares a stage out of the plan."""
    removed = []
    for first, second in pairs:
        if any(first in stage and second in stage for stage in stages):
            stages[:] = [[group for group in stage if group != second] for stage in stages]
            removed.append(second)
    return removed


def _with_every_group(stages: list[list[str]], groups: Sequence[str], conflicts: Pairs) -> Plan:
    for group in [group for group in groups if not any(group in stage for stage in stages)]:
        _place(stages, group, conflicts)
    return Plan([stage for stage in stages if stage])


def _place(stages: list[list[str]], group: str, conflicts: Pairs) -> None:
    for stage in stages:
        if not any((group, other) in conflicts for other in stage):
            stage.append(group)
            return
    # A new stage must not cut a green in two: one that runs round the cycle carries on, or ends before it.
    passing = [other for other in stages[-1] if other in stages[0]]
    for other in passing:
        if (group, other) in conflicts:
            _end_with_the_cycle(stages, other)
    stages.append([*(other for other in passing if (group, other) not in conflicts), group])


def _end_with_the_cycle(stages: list[list[str]], group: str) -> None:
    if all(group in stage for stage in stages):
        return
    for stage in stages:
        if group not in stage:
            return
        stage.remove(group)
