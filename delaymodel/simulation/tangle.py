"""The flows that give way, or are given way to, under one schedule. These are simulated event by event."""

from typing import NamedTuple

import numpy as np

from delaymodel.core.arrays import Records
from delaymodel.core.schedule import Schedule, permitted_shares
from delaymodel.core.traffic import Traffic
from delaymodel.simulation.draws import LAW, law

_LANE = np.dtype(
    [("lots", LAW)]
    + [(name, np.int64) for name in ("flow", "rivals_from", "rivals_to", "sneakers")]
    + [(name, np.float64) for name in ("critical_gap", "follow_up", "sneaking_lot")]
    # The present green, and the first vehicle that has not left.
    + [(name, np.int64) for name in ("is_green", "serving", "blocked")]
    + [(name, np.float64) for name in ("closing", "retry", "lot")]
)
_RIVAL = np.dtype([("lane", np.int64), ("yielding_lot", np.float64), ("returning_lot", np.float64)])


class Tangle(NamedTuple):
    """Each vehicle draws an exponential *lot*, and gives way to the rivals whose ``yielding_lot`` is higher.

    A rival's vehicle with a lot under ``returning_lot`` gives way in return, and so is no obstacle.
    """

    lanes: Records
    rivals: Records


def tangle_of(traffic: Traffic, schedule: Schedule, seed: int) -> Tangle | None:
    """``None`` if no flow is green with one that it gives way to."""
    shares, yielding = permitted_shares(traffic, schedule), traffic.yielding
    if shares is None or yielding is None:
        return None
    members = np.flatnonzero(shares.any(axis=0) | shares.any(axis=1))
    with np.errstate(divide="ignore"):
        lots = -np.log1p(-shares[np.ix_(members, members)])
    giving, given = np.nonzero(lots)
    rivals = np.zeros(len(giving), _RIVAL)
    rivals["lane"], rivals["yielding_lot"] = given, lots[giving, given]
    rivals["returning_lot"] = lots[given, giving]

    lanes, last = np.zeros(len(members), _LANE), schedule.last[members]
    keys = np.random.SeedSequence([seed, 2]).generate_state(len(traffic), np.uint64)[members]
    lanes["lots"] = [law(key, 1.0, 1.0) for key in keys.tolist()]
    lanes["flow"] = members
    bounds = np.searchsorted(giving, np.arange(len(members) + 1))
    lanes["rivals_from"], lanes["rivals_to"] = bounds[:-1], bounds[1:]
    lanes["critical_gap"], lanes["sneakers"] = yielding.critical_gap[members], yielding.sneakers[members]
    lanes["follow_up"] = np.maximum(yielding.follow_up, traffic.headway)[members]
    # Only a vehicle that is still giving way as its green ends can be waiting inside the junction.
    lanes["sneaking_lot"] = np.where(schedule.green[members][:, last].T, lots, 0).max(axis=1)
    return Tangle(lanes, rivals)
