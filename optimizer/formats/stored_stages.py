"""The nearest plan to another tool's list of stages, in which every group has one unbroken green."""

from collections.abc import Collection, Sequence

from optimizer.core.intersection import MAX_STAGES
from optimizer.formats.ties import listing

Pairs = Collection[tuple[str, str]]

TOO_MANY_STAGES = f"The stored plan is left out: it needs more than {MAX_STAGES} stages."


def nearest_stages(
    stored: Sequence[Sequence[str]], groups: Sequence[str], conflicts: Pairs, added: Pairs = ()
) -> tuple[list[list[str]], list[str]]:
    """The stages, if there are any, and notes on how they differ from those stored.

    ``added`` are the conflicts that the import timed itself. The file is not at fault for putting such a pair
    in one stage, so the pair is parted. Any other conflict in a stage is left for the checker to report.
    """
    stages = [list(dict.fromkeys(stage)) for stage in stored if stage]
    if not stages:
        return [], []
    if len(stages) > MAX_STAGES:
        return [], [TOO_MANY_STAGES]
    empty = [str(number) for number, stage in enumerate(stored, 1) if not stage]
    repeated = [group for group in groups if _keep_longest_run(stages, group)]
    parted = _part(stages, added)
    absent = [group for group in groups if not any(group in stage for stage in stages)]
    for group in absent:
        _place(stages, group, conflicts)
    stages = [stage for stage in stages if stage]
    if len(stages) > MAX_STAGES:
        return [], [TOO_MANY_STAGES]
    unstored = [group for group in absent if group not in parted]
    return stages, [
        *listing("Design existing leaves out the stored stages that are empty", empty),
        *listing("Design existing keeps only the longest green of groups that have several", repeated),
        *listing("Design existing moves these away from a group that they now conflict with", parted),
        *listing("Design existing gives a stage to groups that the stored plan leaves out", unstored),
    ]


def same_stages(stored: Sequence[Sequence[str]], stages: Sequence[Sequence[str]]) -> bool:
    """Whether the stages are those stored. An empty one takes no time, so it does not count."""
    return [set(stage) for stage in stored if stage] == [set(stage) for stage in stages]


def _keep_longest_run(stages: list[list[str]], group: str) -> bool:
    """Take a group out of all its runs of stages but the longest. Says whether it had several."""
    runs = []
    for first, stage in enumerate(stages):
        if group in stage and group not in stages[first - 1]:
            run = [first]
            while group in stages[following := (run[-1] + 1) % len(stages)]:
                run.append(following)
            runs.append(run)
    for run in sorted(runs, key=len, reverse=True)[1:]:
        for index in run:
            stages[index].remove(group)
    return len(runs) > 1


def _part(stages: list[list[str]], pairs: Pairs) -> list[str]:
    """Take the second of each pair that shares a stage out of the plan."""
    removed = []
    for first, second in pairs:
        if any(first in stage and second in stage for stage in stages):
            stages[:] = [[group for group in stage if group != second] for stage in stages]
            removed.append(second)
    return removed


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
