"""The ``arms`` of a file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from optimizer.core.faults import Fault, KeyPath, show
from optimizer.core.site import TURNS, Arm, Crossing, CycleTrack, Lane, Movement
from optimizer.formats.native.layout_schema import (
    ArmSection,
    CrossingSection,
    CycleTrackSection,
    LaneSection,
    Values,
)
from optimizer.layout.checks import MOST_ARMS, MOST_LANES, outline_faults
from optimizer.layout.turns import turns_from
from optimizer.layout.units import KMH

_SPELLINGS = {turn: turn for turn in TURNS} | {
    "straight": "through",
    "thru": "through",
    "uturn": "u-turn",
    "u_turn": "u-turn",
}
_INITIALS = {turn[0]: turn for turn in TURNS}
_LONGEST_NAME = 60


def read_arms(entries: Sequence[object], values: Values) -> list[Arm]:
    """The arms. Their turns are read only if names and bearings are sound, since those give them meaning."""
    if len(entries) > MOST_ARMS:
        values.faults.extend(outline_faults([Arm("", 0)] * len(entries)))
        return []
    tables = [values.table(ArmSection, entry, ("arms", k)) for k, entry in enumerate(entries)]
    arms = [_outline(("arms", k), table, values) for k, table in enumerate(tables)]

    def is_sound() -> bool:
        about_arms = [fault.path[2:] for fault in values.faults if fault.path[0] == "arms"]
        return not any(key in ((), ("name",), ("bearing",)) for key in about_arms)

    if is_sound():
        values.faults.extend(outline_faults(arms))
    if not is_sound():
        return arms
    return [_Traffic(arms, k, values).read(table) for k, table in enumerate(tables)]


def _outline(path: KeyPath, table: Mapping[str, Any], values: Values) -> Arm:
    name = table["name"].strip()
    unfit = not name.isprintable() or not 0 < len(name) <= _LONGEST_NAME or name.casefold() in _SPELLINGS
    if unfit and all(fault.path not in (path, (*path, "name")) for fault in values.faults):
        cause = f"must be 1 to {_LONGEST_NAME} printable characters, and not the word for a turn"
        values.faults.append(Fault((*path, "name"), cause))
    if table["bearing"] is None:
        values.faults.append(Fault((*path, "bearing"), "must be a number, not null"))

    def length(key: str, low: float, high: float) -> float | None:
        return values.measure((*path, key), table.get(key), "length", low, high)

    return Arm(
        name,
        values.measure((*path, "bearing"), table["bearing"], "number", -360, 360) or 0,
        exit_lanes=values.whole((*path, "exit_lanes"), table.get("exit_lanes"), 0, MOST_LANES),
        lane_width=length("lane_width", 2, 7),
        median=length("median", 0, 60),
        stop_line=length("stop_line", 1, 150),
        speed=values.measure((*path, "speed"), table.get("speed"), "speed", 10 * KMH, 130 * KMH),
        grade=values.measure((*path, "grade"), table.get("grade"), "number", -15, 15) or 0,
        crossing=_crossing((*path, "crossing"), table.get("crossing"), values),
    )


def _crossing(path: KeyPath, entry: object, values: Values) -> Crossing | None:
    if entry is None:
        return None
    table = values.table(CrossingSection, entry, path)
    split, given = table.get("split", False), table.get("length")
    lengths = [] if given is None else given if isinstance(given, list) else [given]
    if given is not None and (len(lengths) != (2 if split else 1) or None in lengths):
        cause = "must be one number or, with split = true, two: over the approach, then over the exit"
        values.faults.append(Fault((*path, "length"), cause))
    return Crossing(
        values.demand((*path, "demand"), table["demand"]),
        split,
        tuple(values.measure((*path, "length"), length, "length", 2, 100) or 0 for length in lengths),
        values.measure((*path, "width"), table.get("width"), "length", 1, 15),
    )


class _Traffic:
    """Reads the parts of one arm that name turns."""

    def __init__(self, arms: Sequence[Arm], index: int, values: Values) -> None:
        self.arm, self.path, self.values = arms[index], ("arms", index), values
        self.turns = turns_from({arm.name: arm.bearing for arm in arms}, self.arm.name)
        self.closed = {arm.name for arm in arms if arm.exit_lanes == 0}

    def read(self, table: Mapping[str, Any]) -> Arm:
        lanes = [
            self._lane((*self.path, "lanes", k), lane) for k, lane in enumerate(table.get("lanes") or ())
        ]
        movements = []
        for word, count in (table.get("demand") or {}).items():
            path = (*self.path, "demand", word)
            movements.append(Movement(self._exit(path, word), self.values.demand(path, count)))
        for word, numbers in (table.get("into") or {}).items():
            path = (*self.path, "into", word)
            exit_ = self._exit(path, word)
            into = tuple(self.values.whole(path, number or 0, 1, MOST_LANES) or 1 for number in numbers)
            if exit_ and all(movement.exit != exit_ for movement in movements):
                self.values.faults.append(Fault(path, "this arm has no such movement"))
            movements = [replace(m, into=into) if m.exit == exit_ else m for m in movements]
        track = self._track((*self.path, "cycle_track"), table.get("cycle_track"))
        return replace(self.arm, lanes=tuple(lanes), movements=tuple(movements), cycle_track=track)

    def _lane(self, path: KeyPath, entry: object) -> Lane:
        table = self.values.table(LaneSection, entry, path) if isinstance(entry, dict) else {"turns": entry}
        words = table["turns"]
        if isinstance(words, str) and words.strip() not in self.turns:
            words = re.split(r"[+,/]", words)
        words = words if isinstance(words, list) else [words]
        if not words:
            self.values.faults.append(Fault(path, "a lane needs at least one turn"))
        exits = dict.fromkeys(self._exit(path, word) for word in words)
        return Lane(tuple(exits), self.values.measure((*path, "width"), table.get("width"), "length", 2, 7))

    def _track(self, path: KeyPath, entry: object) -> CycleTrack | None:
        if entry is None:
            return None
        table = self.values.table(CycleTrackSection, entry, path)
        return CycleTrack(
            self._exit((*path, "to"), table.get("to", "through"), motor=False),
            self.values.demand((*path, "demand"), table["demand"]),
            self.values.measure((*path, "width"), table.get("width"), "length", 1, 6),
        )

    def _exit(self, path: KeyPath, word: object, *, motor: bool = True) -> str:
        """The arm that a turn or a name stands for, or ``""`` after a fault."""
        text = str(word).strip().casefold() if type(word) in (str, int) else ""
        is_arm = any(text == name.casefold() for name in self.turns)
        turn = _SPELLINGS.get(text) or (None if is_arm else _INITIALS.get(text))
        exits = [name for name in self.turns if text == name.casefold() or self.turns[name] == turn]
        if motor and len(exits) > 1:
            exits = [name for name in exits if name not in self.closed] or exits
        if len(exits) == 1:
            return exits[0]
        if exits:
            cause = (
                f"{show(word)} could lead to {' or '.join(map(show, exits))}; write the arm's name instead"
            )
        elif turn:
            options = ", ".join(
                f"{show(name)} is {self.turns[name]}" for name in self.turns if name != self.arm.name
            )
            cause = f"no arm lies {turn} from here: {options}"
        elif len(text.split()) > 1 and set(text.split()) <= set(_SPELLINGS):
            cause = f'join the turns of a lane with "+", as in {show("+".join(text.split()))}'
        else:
            self.values.faults.append(Fault.unknown(path, "turn or arm", word, (*TURNS, *self.turns)))
            return ""
        self.values.faults.append(Fault(path, cause))
        return ""
