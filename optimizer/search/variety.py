"""Whether two plans differ in a way that an engineer would call another design."""

from collections.abc import Sequence

import numpy as np

from delaymodel.core.arrays import Ints
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.scoring.arrays import period_traffic, runs_of, yielding_shares

_MOST_MAIN_FLOWS = 12
_MOST_FLOWS = 40


class Substance:
    """A plan's substance is which main flows are green together, and the order of those that are not.

    Whether a turn that gives way also has a protected green counts too.
    """

    def __init__(self, junction: Intersection) -> None:
        self._junction, self._yields = junction, yielding_shares(junction) > 0
        traffics, shares = period_traffic(junction)
        worth = shares @ [traffic.share + traffic.ratio for traffic in traffics]
        self._busiest = np.argsort(-worth, kind="stable")[:_MOST_FLOWS]
        self._main = min(max(int((worth >= worth.mean() / 2).sum()), 4), _MOST_MAIN_FLOWS)

    def different(self, plans: Sequence[Plan], wanted: int) -> list[int]:
        """The positions of plans that differ in their main flows, topped up by ones that differ in any."""
        chosen: list[int] = []
        for flows in (self._busiest[: self._main], self._busiest):
            seen = {self._key(plans[place], flows) for place in chosen}
            for place, plan in enumerate(plans):
                if len(chosen) < wanted and (key := self._key(plan, flows)) not in seen:
                    seen.add(key)
                    chosen.append(place)
        return chosen

    def _key(self, plan: Plan, flows: Ints) -> bytes:
        count = len(plan.stages)
        first, span = (values[flows] for values in runs_of(self._junction, plan))
        green = (np.arange(count) - first[:, None]) % count < span[:, None]
        apart = ~(green @ green.T)
        after = (first - first[:, None]) % count
        in_turn = (after[:, :, None] < after[:, None, :]) & apart[:, :, None] & apart[:, None, :] & apart
        protected = (green @ ~green.T) & self._yields[np.ix_(flows, flows)]
        return apart.tobytes() + in_turn.tobytes() + protected.tobytes()
