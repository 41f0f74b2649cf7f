"""Score designs."""

import math
from dataclasses import replace
from typing import get_args

from optimizer.checking import require_usable, verdict_on
from optimizer.errors import InputError
from optimizer.intersection import Intersection
from optimizer.numeric import can_run, period_traffic, schedule_of
from optimizer.performance import Method, performance_of
from optimizer.periods import over_periods
from optimizer.plan import Plan
from optimizer.results import Assessment, Model
from optimizer.search.timing import least_timing
from optimizer.search.tuning import best_timing
from optimizer.traps import permitted_pairs, short_arrows
from optimizer.validation import require_demand

MOST_VEHICLES = 10**10


def evaluate(
    junction: Intersection,
    plan: Plan,
    *,
    model: Model = "refined",
    name: str = "design",
    load: float | None = None,
    vehicles: int | None = None,
    seed: int = 0,
) -> Assessment:
    """Fill in a plan's timing, check it and score it. Unsafe and unstable plans come back marked.

    ``load`` scales all demand until the plan's load, in its busiest period, has that value. A simulation
    runs for about ``vehicles``, or else until the mean delay is known to ±0.5%.
    """
    method = checked_method(model, seed, vehicles)
    require_usable(junction, plan)
    require_demand(junction)
    if load is not None:
        junction = _at_load(junction, least_timing(junction, plan), load)
    paper = model == "closed-form"
    timed = least_timing(junction, plan, zero_length_stages=True) if paper else best_timing(junction, plan)
    return assess(junction, timed, method, name)


def checked_method(model: Model, seed: int, vehicles: int | None = None) -> Method:
    """The scoring options, or an error that says what is wrong with them."""
    if model not in get_args(Model):
        raise InputError(f"unknown model {model!r}: choose from {', '.join(get_args(Model))}")
    if not 0 <= seed < 2**32:
        raise InputError(f"the seed must be from 0 to {2**32 - 1:,}, not {seed}")
    if vehicles is not None and not 1 <= vehicles <= MOST_VEHICLES:
        raise InputError(f"the number of vehicles must be from 1 to {MOST_VEHICLES:,}, not {vehicles}")
    return Method(model, seed, vehicles)


def assess(junction: Intersection, plan: Plan, method: Method, name: str) -> Assessment:
    """Check and score a timed plan for a junction that has been validated."""
    if not can_run(junction, plan):
        verdict = verdict_on(junction, plan)
        return Assessment(name=name, model=method.model, delay=None, cycle=None, load=None, **vars(verdict))
    schedule = schedule_of(junction, plan)
    if method.model == "closed-form" and (not schedule.is_simple or permitted_pairs(junction, plan)):
        what = "permitted turns" if schedule.is_simple else "overlaps or offsets"
        raise InputError(
            f"design {name!r} has {what}, which the closed form cannot score: use --model refined",
            junction.source,
        )
    periods = [
        performance_of(junction.ids, traffic, schedule, method) for traffic in period_traffic(junction)[0]
    ]
    overall = over_periods(junction, periods)
    return Assessment(
        name=name,
        periods=dict(zip(junction.periods, periods, strict=True)) if len(periods) > 1 else {},
        **vars(
            replace(
                overall, notes=(*overall.notes, *short_arrows(junction, plan), *import_caveat(junction, name))
            )
        ),
        **vars(verdict_on(junction, plan, periods)),
    )


def import_caveat(junction: Intersection, name: str) -> tuple[str, ...]:
    """A warning to stand beside the figures of an imported design, where it differs from the stored plan."""
    if name not in junction.inexact_designs:
        return ()
    return (
        f"The design {name} is not the stored plan exactly. Read the import's notes before quoting its "
        "delay or a gain over it.",
    )


def _at_load(junction: Intersection, plan: Plan, load: float) -> Intersection:
    from delaymodel.stability import critical_load

    if not (math.isfinite(load) and load >= 0):
        raise InputError(f"the load must be a finite number of at least 0, not {load}")
    if not can_run(junction, plan):  # it has no load, and the checker will say why
        return junction
    schedule = schedule_of(junction, plan)
    present = max(critical_load(traffic, schedule)[0] for traffic in period_traffic(junction)[0])
    if present == 0:
        raise InputError("there is no demand to scale to a load", junction.source)
    return junction.scaled(load / present)
