"""Mean delay as demand grows, from the model and from a few short simulations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from optimizer.report.html.designs import Design
from optimizer.scoring.arrays import period_traffic, schedule_of
from optimizer.scoring.models import Method, trusted_estimate

CURVES_PER_CHART = 6
MOST_CURVES = 24
MOST_PERIODS = 4  # with more than this only the busiest is drawn, to keep the report quick
VEHICLES = 200_000
_CURVE = Method("refined", vehicles=VEHICLES // 4)
_POINT = Method("simulation", vehicles=VEHICLES)
# As shares of capacity, closer together where the curve bends.
_CURVE_AT = (0.02, 0.15, 0.3, 0.42, 0.52, 0.6, 0.67, 0.73, 0.78, 0.82, 0.86, 0.89, 0.92, 0.95, 0.97)
_POINTS_AT = (0.35, 0.55, 0.72, 0.85)

Point = tuple[float, float]


@dataclass(frozen=True)
class Curve:
    """Points are (demand as a multiple of what was scored, mean delay). ``period`` is set if one is drawn."""

    design: Design
    capacity: float
    line: list[Point]
    simulated: list[Point]
    period: str | None

    def under(self, top: float) -> list[Point]:
        """The line as far as the delay ``top``."""
        kept: list[Point] = []
        for x, y in self.line:
            if y > top:
                return (
                    [*kept, (float(np.interp(top, (kept[-1][1], y), (kept[-1][0], x))), top)] if kept else []
                )
            kept.append((x, y))
        return kept


def curves_of(designs: Sequence[Design]) -> list[Curve]:
    """Curves for the first designs that have a finite capacity."""
    curves = (_curve(design) for design in designs if design.runs and design.scored.reserve is not None)
    return list(islice((curve for curve in curves if len(curve.line) > 1), MOST_CURVES))


def delay_ceiling(curves: Sequence[Curve]) -> float:
    """A top for the delay axis that shows every simulated point and today's delays."""
    delays = [y for curve in curves for _, y in (curve.line[0], *curve.simulated)]
    delays += [y for curve in curves for x, y in curve.line if x == 1]
    return max(1.4 * max(delays), 1)


def _curve(design: Design) -> Curve:
    junction, scored, period = design.junction, design.scored, None
    if len(scored.periods) > MOST_PERIODS:
        period = max(scored.periods, key=lambda name: scored.periods[name].load or 0)
        junction = junction.in_period(period)
    schedule, (traffics, shares) = schedule_of(junction, scored.plan), period_traffic(junction)
    capacity = 1 + (scored.reserve or 0)

    def points(factors: Sequence[float], method: Method) -> list[Point]:
        found = []
        for factor in sorted(factors):
            delays = [trusted_estimate(t.scaled(factor), schedule, method)[1].delay for t in traffics]
            if not all(map(math.isfinite, delays)):
                break
            found.append((factor, float(shares @ delays)))
        return found

    today = [1.0] if scored.stable else []
    line = points([*today, *(capacity * share for share in _CURVE_AT)], _CURVE)
    return Curve(design, capacity, line, points([capacity * share for share in _POINTS_AT], _POINT), period)
