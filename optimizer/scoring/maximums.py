"""The maximum greens to set on a controller."""

import math

from optimizer.core.intersection import Flow
from optimizer.core.results import Assessment

_LEAST_EXTENSION = 15  # seconds; a green that its minimum nearly always covers still needs room for a surge


def suggested_maximum(scored: Assessment, flow: Flow, margin: float = 2) -> int | None:
    """The mean green plus ``margin`` times the step to its 95th percentile, in the worst period.

    At the default it seldom cuts in, and so leaves the figures as they are.
    """
    if not scored.stable or scored.plan.is_always_green(flow.id):
        return None
    results = [period.flows[flow.id] for period in scored.periods.values() or [scored]]
    greens = [(r.green, r.green_p95) for r in results if r.green is not None and r.green_p95 is not None]
    if len(greens) < len(results):
        return None
    longest = max(mean + max(margin * abs(p95 - mean), _LEAST_EXTENSION) for mean, p95 in greens)
    return math.ceil(round(longest, 9))
