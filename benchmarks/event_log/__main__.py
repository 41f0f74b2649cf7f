"""How often our dual ring decides as a real controller did, and how close its ends of green come."""

import os
from collections.abc import Sequence
from pathlib import Path
from statistics import median, mode
from typing import NamedTuple

import numpy as np

from benchmarks.cases import NO_CORPUS
from benchmarks.event_log.log import Green, Log
from benchmarks.event_log.replay import ADVANCE_WARNING, Decision, Replay
from benchmarks.tables import print_table

FILE = "files/event-log/free-running.csv"
_CLOSE = 10  # tenths


class Agreement(NamedTuple):
    """Counts of greens with the same next phase, an end within 1 s, and both; and the errors in seconds."""

    following: int
    close: int
    both: int
    median_error: float
    mean_error: float


def agreement(greens: Sequence[Green], decisions: Sequence[Decision]) -> Agreement:
    pairs = list(zip(greens, decisions, strict=True))
    same = np.array([green.following == ours.following for green, ours in pairs])
    errors = np.array([abs(green.end - ours.end) for green, ours in pairs])
    close = errors <= _CLOSE
    return Agreement(
        same.sum(), close.sum(), (same & close).sum(), float(np.median(errors)) / 10, errors.mean() / 10
    )


def naive(greens: Sequence[Green]) -> list[Decision]:
    """Blind to the detectors: each phase has its median green and its commonest successor in the log."""
    decisions = []
    for green in greens:
        alike = [other for other in greens if other.phase == green.phase]
        length = round(median(other.end - other.start for other in alike))
        decisions.append(Decision(green.start + length, mode(other.following for other in alike)))
    return decisions


def main() -> None:
    if not (corpus := os.environ.get("STAGEPLAN_CORPUS")):
        print(f"The event log is skipped, because {NO_CORPUS}")
        return
    log = Log(Path(corpus) / FILE)
    greens, replay = log.greens(), Replay(log)
    settings = ("number", "minimum", "gap", "maximum", "yellow", "red", "walk", "flashing")
    print_table(settings, [[getattr(phase, name) or "" for name in settings] for phase in log.phases()])
    warned = [replay.decision(green, ADVANCE_WARNING) for green in greens]
    rows = []
    for name, decisions in (
        ("naive", naive(greens)),
        ("our dual ring", [replay.decision(green, {}) for green in greens]),
        ("with phase 6 ending late", warned),
    ):
        found = agreement(greens, decisions)
        counts = (f"{count} ({count / len(greens):.0%})" for count in found[:3])
        rows.append([name, *counts, *(f"{error:.1f} s" for error in found[3:])])
    print_table(
        [
            f"of {len(greens)} greens",
            "same next phase",
            "end within 1 s",
            "both",
            "median error",
            "mean error",
        ],
        rows,
    )
    print_table(
        ["phase", "start", "logged end", "ours", "logged next phase", "ours"],
        [
            [green.phase, green.start / 10, green.end / 10, ours.end / 10, green.following, ours.following]
            for green, ours in zip(greens, warned, strict=True)
            if not agreement([green], [ours]).both
        ],
    )


if __name__ == "__main__":
    main()
