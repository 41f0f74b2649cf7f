"""The signal side of every model."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from delaymodel.core.arrays import Bools, Floats, Ints, Records, checked
from delaymodel.core.traffic import Traffic

_RUN = np.dtype(
    [("first", np.int64), ("span", np.int64)]
    + [(name, np.float64) for name in ("early", "late", "max_green")]
)


class Schedule:
    """A cycle of stages, in seconds. ``interstages[k]`` follows stage ``k``.

    Flow ``j`` turns green ``early[j]`` before stage ``first[j]``, stays green through ``span[j]``
    stages, and ends ``late[j]`` after the last of them. A flow that spans every stage is never red.
    Once its green would reach ``max_green[j]`` it no longer holds the stage; only the simulator knows that.
    The defaults give the paper's plan: one stage a flow, no minimum greens and no offsets.
    """

    def __init__(
        self,
        first: ArrayLike,
        interstages: ArrayLike,
        *,
        span: ArrayLike = 1,
        min_greens: ArrayLike = 0.0,
        early: ArrayLike = 0.0,
        late: ArrayLike = 0.0,
        max_green: ArrayLike = np.inf,
    ) -> None:
        flows, stages = int(np.size(first)), int(np.size(interstages))
        self.first = _whole("first", first, flows, 0, stages - 1)
        self.span = _whole("span", span, flows, 1, stages)
        self.interstages = checked("interstages", interstages, stages)
        self.min_greens = checked("min_greens", min_greens, stages)
        self.early = checked("early", early, flows)
        self.late = checked("late", late, flows)
        self.max_green = checked("max_green", max_green, flows, infinite=True)

    @property
    def stage_count(self) -> int:
        """The number of stages."""
        return len(self.interstages)

    @property
    def last(self) -> Ints:
        """The stage in which each flow's green ends."""
        return (self.first + self.span - 1) % self.stage_count

    @property
    def green(self) -> Bools:
        """``green[j, k]`` says whether flow ``j`` is green in stage ``k``."""
        return (np.arange(self.stage_count) - self.first[:, None]) % self.stage_count < self.span[:, None]

    @property
    def is_simple(self) -> bool:
        """Whether every flow has one stage and no offset, as in the paper."""
        return bool((self.span == 1).all() and not self.early.any() and not self.late.any())


def run_records(schedule: Schedule) -> Records:
    """Each flow's green as the kernels take it."""
    runs = np.empty(len(schedule.first), _RUN)
    for name in _RUN.names or ():
        runs[name] = getattr(schedule, name)
    return runs


def require_same_flows(traffic: Traffic, schedule: Schedule) -> None:
    """Refuse a pair that would send a kernel past the end of an array."""
    if len(schedule.first) != len(traffic):
        raise ValueError("the traffic and the schedule differ in their number of flows")


def permitted_shares(traffic: Traffic, schedule: Schedule) -> Floats | None:
    """The shares that give way, for the pairs that are ever green together, or ``None`` if there are none."""
    if traffic.yielding is None:
        return None
    require_same_flows(traffic, schedule)
    green = schedule.green
    shares = traffic.yielding.shares * (green @ green.T)
    never_red = green.all(axis=1)
    if shares[never_red].any() or shares[:, never_red].any():
        raise ValueError("a flow that gives way, and its rival, must each have a red")
    return shares if shares.any() else None


def yielding_layers(traffic: Traffic, schedule: Schedule, rare: float = 0.01) -> list[tuple[float, Traffic]]:
    """The traffic with its shares under ``rare`` left out one by one, and weights for a mean of figures.

    The approximation for a turn does not quite become the model of a plain flow as its share vanishes.
    This mean does, for any number of rare turns. Without any, there is one layer.
    """
    shares, yielding = permitted_shares(traffic, schedule), traffic.yielding
    if shares is None or yielding is None:
        return [(1.0, traffic)]
    presence = np.minimum(shares / rare, 1)
    levels = np.unique([0, 1, *presence.flat]).tolist()
    return [
        (high - low, traffic.with_yielding(yielding.only(presence >= high))) for low, high in pairwise(levels)
    ]


def has_max_greens(schedule: Schedule) -> bool:
    """Whether a maximum green can end any stage."""
    return bool(np.isfinite(schedule.max_green[schedule.span < schedule.stage_count]).any())


def require_protected(traffic: Traffic, schedule: Schedule, model: str) -> None:
    """Refuse a plan in which a flow gives way on green."""
    require_same_flows(traffic, schedule)
    if permitted_shares(traffic, schedule) is not None:
        raise ValueError(f"{model} cannot take permitted turns")


def require_simple(traffic: Traffic, schedule: Schedule, model: str) -> None:
    """Refuse a plan that is not of the paper's kind."""
    require_protected(traffic, schedule, model)
    if not schedule.is_simple:
        raise ValueError(f"{model} cannot take overlaps or offsets")


def _whole(name: str, values: ArrayLike, size: int, least: int, most: int) -> Ints:
    numbers = checked(name, values, size, least=least)
    if (numbers > most).any() or (numbers % 1).any():
        raise ValueError(f"{name} takes whole numbers from {least} to {most}")
    return numbers.astype(np.int64)
