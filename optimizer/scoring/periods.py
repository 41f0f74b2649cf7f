"""One plan's performance over several demand periods."""

from collections.abc import Iterable, Sequence

import numpy as np

from delaymodel.core.arrays import Floats
from optimizer.core.intersection import Intersection
from optimizer.core.results import FlowResult, Performance
from optimizer.scoring.arrays import period_traffic
from optimizer.scoring.performance import level_of_service


def over_periods(junction: Intersection, periods: Sequence[Performance]) -> Performance:
    """Means weighted by hours and demand. Loads, percentiles and reserve are those of the worst period."""
    if len(periods) == 1:
        return periods[0]
    hours, shares = np.array(list(junction.periods.values()), dtype=float), period_traffic(junction)[1]
    busiest = max(periods, key=lambda period: period.load or 0)
    delay = _mean((period.delay for period in periods), shares)
    greens = (
        np.average([period.greens for period in periods], 0, hours) if all(p.greens for p in periods) else ()
    )
    simulated = [period for period in periods if period.model == "simulation"]
    return Performance(
        model=(simulated or periods)[0].model,
        delay=delay,
        cycle=_mean((period.cycle for period in periods), hours),
        load=busiest.load,
        critical=busiest.critical,
        reserve=_least_reserve(periods),
        level_of_service=level_of_service(delay),
        greens=tuple(map(float, greens)),
        delay_error=_mean((period.delay_error for period in periods), shares),
        closed_form_delay=_mean((period.closed_form_delay for period in periods), shares),
        flows={flow: _flow([period.flows[flow] for period in periods], hours) for flow in junction.ids},
        notes=tuple(
            f"Period {name}: {note}"
            for name, period in zip(junction.periods, periods, strict=True)
            for note in period.notes
        ),
    )


def _least_reserve(periods: Sequence[Performance]) -> float | None:
    """The periods that are served say nothing of a plan that fails in another."""
    deciding = [period for period in periods if not period.stable] or periods
    return min((period.reserve for period in deciding if period.reserve is not None), default=None)


def _flow(results: Sequence[FlowResult], hours: Floats) -> FlowResult:
    arrivals = hours * [result.demand for result in results]
    weights = arrivals if arrivals.any() else hours
    delay = _mean((result.delay for result in results), weights)
    return FlowResult(
        demand=float(arrivals.sum() / hours.sum()),
        ratio=max(result.ratio for result in results),
        delay=delay,
        level_of_service=level_of_service(delay),
        closed_form_delay=_mean((result.closed_form_delay for result in results), weights),
        stopped=_mean((result.stopped for result in results), weights),
        queue=_mean((result.queue for result in results), hours),
        queue_p95=_worst(result.queue_p95 for result in results),
        green=_mean((result.green for result in results), hours),
        green_p95=_worst(result.green_p95 for result in results),
        delay_error=_mean((result.delay_error for result in results), weights),
        delay_p95=_worst(result.delay_p95 for result in results),
        last_to_empty=_mean((result.last_to_empty for result in results), hours),
        maxed_out=_worst(result.maxed_out for result in results),
    )


def _mean(values: Iterable[float | None], weights: Floats) -> float | None:
    figures = list(values)
    return None if None in figures else float(np.average(np.array(figures, dtype=float), weights=weights))


def _worst(values: Iterable[float | None]) -> float | None:
    figures = list(values)
    return None if None in figures else float(np.array(figures, dtype=float).max())
