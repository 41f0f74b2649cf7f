"""RiLSA-style times: intergreen = crossing time + clearing time − entering time, rounded up."""

import math

from optimizer.core.derivation import Derived
from optimizer.layout.conflict_points import Passage
from optimizer.layout.parameters import KMH, Parameters

TITLE = "RiLSA-style"
FASTEST = 70 * KMH

_ENTERING = {
    "car": "vehicle_entering_speed",
    "bike": "bike_entering_speed",
    "pedestrian": "walk_entering_speed",
}


def amber(kind: str, speed: float, grade: float, values: Parameters) -> Derived:
    """By the speed limit, whatever the grade. Above 70 km/h the steps go on, at 1 s for each 10 km/h."""
    if kind == "bike":
        return Derived(values["bike_amber"], "the amber for cyclists")
    step = max(5, _round_up(speed / KMH / 10))
    seconds = values[f"amber_{min(step, 7)}0"] + max(0, step - 7)
    return Derived(seconds, f"the amber for {values.say(speed, 'speed')}", {"speed": speed})


def walk(length: float, values: Parameters) -> Derived:
    """Green for long enough to walk a share of the crossing."""
    share, pace, least = values["walk_share"], values["walk_clearing_speed"], values["min_walk"]
    working = f"{share:.0%} of {values.say(length)} at {values.say(pace, 'pace')}, and at least {least:g} s"
    inputs = {"length": length, "walk_share": share, "walk_clearing_speed": pace, "min_walk": least}
    return Derived(max(least, _round_up(share * length / pace)), working, inputs)


def time_to_cross(length: float, values: Parameters) -> Derived:
    """Whoever steps off as the green starts is across before any rival's green."""
    pace = values["walk_clearing_speed"]
    working = f"{values.say(length)} at {values.say(pace, 'pace')}"
    return Derived(length / pace, working, {"length": length, "walk_clearing_speed": pace})


def intergreen(passage: Passage, amber_time: float, values: Parameters) -> Derived:
    """The last to leave is past the conflict before the first to start can reach it."""
    crossing_time, clearing_speed, length = _clearing(passage, values)
    entering_speed = values[_ENTERING[passage.starting]]
    leaving = crossing_time + (passage.clearing + length) / clearing_speed
    working = f"clears {values.say(passage.clearing)}" + (f" + {values.say(length)}" if length else "")
    working += f" at {values.say(clearing_speed, 'pace')}"
    if crossing_time:
        working = f"{crossing_time:g} s + {working}"
    if passage.ending != "pedestrian" and leaving < amber_time + values["amber_margin"]:
        leaving = amber_time + values["amber_margin"]
        working += f" (raised to amber + {values['amber_margin']:g} s)"
    exact = leaving - passage.entering / entering_speed
    working += (
        f" - enters {values.say(passage.entering)} at {values.say(entering_speed, 'pace')} = {exact:.2f} s"
    )
    least = max(0, amber_time + values["least_all_red"])
    if _round_up(exact) < least:
        working += f", raised to {least:g} s" + (" to outlast the amber" if least else "")
    inputs = {
        "crossing_time": crossing_time,
        "clearing_distance": passage.clearing,
        "length": length,
        "clearing_speed": clearing_speed,
        "entering_distance": passage.entering,
        "entering_speed": entering_speed,
        "unrounded": max(exact, least),
    }
    return Derived(_round_up(max(exact, least)), working, inputs)


def _clearing(passage: Passage, values: Parameters) -> tuple[float, float, float]:
    """The crossing time, clearing speed and length of whatever loses green."""
    if passage.ending == "pedestrian":
        return 0, values["walk_clearing_speed"], 0
    if passage.ending == "bike":
        return values["bike_crossing_time"], values["bike_clearing_speed"], values["bike_length"]
    if passage.radius is None:
        time, speed = values["straight_crossing_time"], values["straight_clearing_speed"]
    else:
        tight = passage.radius < values["tight_radius"] - 1e-6
        time = values["turn_crossing_time"]
        speed = values["tight_turn_clearing_speed" if tight else "turn_clearing_speed"]
    return time, min(speed, passage.speed), values["vehicle_length"]


def _round_up(value: float) -> int:
    return math.ceil(value - 1e-6)  # an exact 4 must not become 5 through binary rounding
