"""A plan's delays and cycle by the refined model, run as plain Python so that ``check`` starts quickly."""

import delaymodel
from delaymodel import Schedule, Traffic
from delaymodel.core.compiled import interpreted
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import FlowResult, Performance
from optimizer.scoring.arrays import HOUR, can_run, period_traffic, schedule_of
from optimizer.scoring.performance import finite, objection_to_refined


class UntrustedError(Exception):
    """The refined model has no figures for a plan that can be relied on. The message says why."""


def refined_periods(junction: Intersection, plan: Plan) -> list[Performance]:
    """A timed plan's performance in each period, with only the figures that limits apply to."""
    if not can_run(junction, plan):
        raise UntrustedError("its stages cannot be run as they stand")
    schedule = schedule_of(junction, plan)
    return [_performance(junction.ids, traffic, schedule) for traffic in period_traffic(junction)[0]]


def _performance(ids: tuple[str, ...], traffic: Traffic, schedule: Schedule) -> Performance:
    try:
        with interpreted():
            estimate = delaymodel.refined_estimate(traffic, schedule)
    except (ArithmeticError, ValueError) as error:  # Python raises where compiled code would give NaN
        raise UntrustedError("the refined model did not settle for this plan") from error
    if objection := objection_to_refined(traffic, schedule, estimate):
        raise UntrustedError(objection)
    figures = zip(ids, traffic.arrival_rate.tolist(), traffic.ratio.tolist(), estimate.delays, strict=True)
    return Performance(
        model="refined",
        delay=finite(estimate.delay),
        cycle=finite(estimate.cycle),
        load=float(estimate.load),
        flows={
            flow: FlowResult(demand=rate * HOUR, ratio=ratio, delay=finite(delay))
            for flow, rate, ratio, delay in figures
        },
    )
