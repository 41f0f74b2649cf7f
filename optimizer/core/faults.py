"""Faults found in an intersection, and the words that say where and what they are."""

import difflib
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

from optimizer.core.errors import Problem

KeyPath = tuple[str | int, ...]

MAX_PROBLEMS = 10_000  # enough for every pair of the largest junction
_MOST_ADVISED = 50
_LONGEST_SHOWN = 60


class Fault(NamedTuple):
    """A cause, and the keys and indices that lead to it in the intersection file."""

    path: KeyPath
    cause: str
    advice: Callable[[], str] | None = None

    @classmethod
    def unknown(cls, path: KeyPath, what: str, word: object, known: tuple[str, ...]) -> "Fault":
        """A word that is not among the known ones. The search for what was meant is slow, so it waits."""
        return cls(path, f"unknown {what} {show(word)}", partial(_advice, word, known))

    def advised(self) -> str:
        """The cause, with any suggestion."""
        return self.cause + self.advice() if self.advice else self.cause


def show(value: object) -> str:
    """A user's value, short and with nothing in it that a terminal would act on."""
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of over 30 digits"
    literal = isinstance(value, str | bool | None)
    text = json.dumps(value, ensure_ascii=False) if literal else str(value)
    if len(text) > _LONGEST_SHOWN:
        text = text[:_LONGEST_SHOWN] + "…"
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


@lru_cache(maxsize=1024)
def closest(word: str, known: tuple[str, ...]) -> str | None:
    """The known word that was most likely meant, if any is close."""

    def fold(text: str) -> str:
        return text.strip().casefold().lstrip("0")[:_LONGEST_SHOWN]

    folded = {fold(candidate): candidate for candidate in known}
    matches = difflib.get_close_matches(fold(word), folded, n=1)
    return folded[matches[0]] if matches else None


def unknown(what: str, word: object, known: tuple[str, ...]) -> str:
    """The cause for a word that is not among the known ones, with a suggestion."""
    return Fault.unknown((), what, word, known).advised()


def _advice(word: object, known: tuple[str, ...]) -> str:
    if not isinstance(word, str):
        return "; it must be text"
    if (meant := closest(word, known)) is not None:
        return f"; did you mean {show(meant)}?"
    return f"; expected one of {', '.join(map(show, known))}" if 0 < len(known) <= 16 else ""


def to_problems(
    faults: Iterable[Fault], labels: Mapping[KeyPath, str], lines: Mapping[KeyPath, int] | None = None
) -> list[Problem]:
    """Faults in words, in the order of their lines. ``labels`` names list entries: a flow by its id."""
    found = list(islice(faults, MAX_PROBLEMS + 1))
    located = [(_line(fault.path, lines or {}), fault) for fault in found[:MAX_PROBLEMS]]
    located.sort(key=lambda entry: entry[0])
    problems = [
        Problem(
            fault.advised() if rank < _MOST_ADVISED else fault.cause,
            _place(fault.path, labels, line),
            fault.path,
        )
        for rank, (line, fault) in enumerate(located)
    ]
    if len(found) > MAX_PROBLEMS:
        problems.append(Problem(f"stopped after {MAX_PROBLEMS:,} problems"))
    return problems


def _line(path: KeyPath, lines: Mapping[KeyPath, int]) -> int:
    """The line of the value or, if it is missing, of what should hold it; 0 if unknown."""
    return next((lines[path[:end]] for end in range(len(path), 0, -1) if path[:end] in lines), 0)


def _place(path: KeyPath, labels: Mapping[KeyPath, str], line: int) -> str:
    place = ""
    for end, step in enumerate(path, 1):
        if isinstance(step, int):
            place += f"[{step}]"
        else:
            bare = step.replace("_", "").replace("-", "").isalnum() and len(step) <= _LONGEST_SHOWN
            place += f".{step if bare else show(step)}"
        if path[:end] in labels:
            place += f" ({labels[path[:end]]})"
    place = place.removeprefix(".")
    return f"line {line}, {place}" if line else place


_MOST_LISTED = 40


def listed(names: Collection[str]) -> str:
    """Names for a message, shortened if there are very many."""
    shown = ", ".join(show(name) for name in list(names)[:_MOST_LISTED])
    more = len(names) - _MOST_LISTED
    return f"{shown} and {more:,} more" if more > 0 else shown
