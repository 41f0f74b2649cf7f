"""What the approximation knows of each yielding flow, and its scratch space."""

from typing import NamedTuple

import numpy as np

from delaymodel.core.arrays import Floats, Records
from delaymodel.core.schedule import Schedule, run_records
from delaymodel.core.traffic import Traffic, flow_records


def _record(whole: str, real: str) -> np.dtype:
    return np.dtype([(n, np.int64) for n in whole.split()] + [(n, np.float64) for n in real.split()])


# A flow's usable green in the mean cycle, the time that its queue takes to clear, and the time that it
# would take if nothing held it up. `need` is the green that a steady queue still lacks.
_GREEN = _record(
    "gives_way", "opens length red red_variance cleared cleared_variance platoon platoon_variance need"
)
# A rival. `returning` is its own share that gives way back. Times run from the turn's usable green, and
# `spread` is the variance that its time to clear adds to the turn's wait.
_RIVAL = _record("flow meets outlasts", "share returning opens clears closes spread")
# A yielding flow. From `settled` on, which its `anchor` rival decides, nothing changes for it. It then
# needs `hold` more seconds. The last three are its stand-in's time to empty, and -log P(no queue).
_TURN = _record(
    "flow rivals_from rivals_to anchor",
    "critical_gap follow_up sneakers settled hold hold_variance hold_chance delay stopped "
    "emptying emptying_variance arrivals",
)
STARTS, LENGTHS, ZEROS = range(3)  # the rows of `Turns.stages`


class Turns(NamedTuple):
    """``flows`` and ``runs`` are for the refined model: the real ones, then a stand-in for each turn."""

    turns: Records
    rivals: Records
    greens: Records
    stages: Floats
    flows: Records
    runs: Records


def turns_of(traffic: Traffic, stages: int) -> Turns | None:
    """Room for any schedule of up to that many stages, or ``None`` if no flow ever gives way."""
    yielding = traffic.yielding
    if yielding is None or not yielding.shares.any():
        return None
    giving, given = np.nonzero(yielding.shares)
    rivals = np.zeros(len(giving), _RIVAL)
    rivals["flow"], rivals["share"] = given, yielding.shares[giving, given]
    rivals["returning"] = yielding.shares[given, giving]
    members = np.unique(giving)
    turns = np.zeros(len(members), _TURN)
    turns["flow"] = members
    turns["rivals_from"], turns["rivals_to"] = np.searchsorted(giving, [members, members + 1])
    turns["critical_gap"], turns["sneakers"] = yielding.critical_gap[members], yielding.sneakers[members]
    turns["follow_up"] = np.maximum(yielding.follow_up, traffic.headway)[members]
    size = len(traffic) + len(members)
    return Turns(
        turns,
        rivals,
        np.zeros(len(traffic), _GREEN),
        np.zeros((3, 2 * stages + 1)),
        np.resize(flow_records(traffic), size),
        run_records(Schedule([0] * size, [0])),
    )
