"""HCM-style saturation flow of the movements that share some lanes."""

from collections.abc import Sequence
from itertools import combinations

from optimizer.core.derivation import Derived, Road, Stream
from optimizer.core.site import demands_by_period
from optimizer.layout.parameters import Parameters
from optimizer.layout.turns import far_turn
from optimizer.layout.units import FOOT

_NARROW, _WIDE = 10 * FOOT - 1e-6, 12.9 * FOOT + 1e-6


def saturation(streams: Sequence[Stream], road: Road, grade: float, values: Parameters) -> Derived:
    """Lanes × base × width and grade factors ÷ the mean turn equivalent, in the period where that is least.

    It is less still if some movements crowd the only lanes that they can use.
    """
    base, grade_factor = values["lane_saturation"], 1 - grade / 200
    widths = {lane: _width_factor(road.entries[lane].width) for stream in streams for lane, _ in stream.links}
    equivalents = [_equivalent(stream, road, values) for stream in streams]

    def lanes_served(mix: Sequence[float]) -> float:
        """The flow's rate in through lanes, set by the set of movements with the most work for each lane."""
        heaviest = 0.0
        for size in range(1, len(streams) + 1):
            for members in combinations(range(len(streams)), size):
                usable = {lane for k in members for lane, _ in streams[k].links}
                work = sum(mix[k] * equivalents[k] for k in members)
                heaviest = max(heaviest, work / sum(widths[lane] for lane in usable))
        return sum(mix) / heaviest

    mixes = [mix for mix in demands_by_period([stream.demand for stream in streams]).values() if any(mix)]
    by_lanes = [float(len(stream.links)) for stream in streams]
    served = min(lanes_served(mix) for mix in mixes or [by_lanes])
    width_factor = sum(widths.values()) / len(widths)
    turn_factor = served / sum(widths.values())
    working = f"{len(widths)} x {base:g}"
    for factor, cause in ((width_factor, "width"), (grade_factor, "grade"), (turn_factor, "turns")):
        if abs(factor - 1) > 1e-9:
            working += f" x {factor:.3f} for {cause}"
    inputs = {
        "lanes": len(widths),
        "lane_saturation": base,
        "width_factor": width_factor,
        "grade_factor": grade_factor,
        "turn_factor": turn_factor,
    }
    assumed = tuple(f"{road.name}.{key}" for key in road.assumed if key in ("lanes", "lane_width"))
    return Derived(round(base * grade_factor * served), working, inputs, assumed)


def _width_factor(width: float) -> float:
    return 0.96 if width < _NARROW else 1.04 if width > _WIDE else 1


def _equivalent(stream: Stream, road: Road, values: Parameters) -> float:
    if stream.turn == "through":
        return 1
    if stream.turn == "u-turn":
        return values["u_turn_equivalent"]
    return values["far_turn_equivalent" if stream.turn == far_turn(road.drive) else "near_turn_equivalent"]
