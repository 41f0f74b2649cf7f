"""A timed plan, checked and scored."""

from dataclasses import replace

from delaymodel.core.compiled import interpreted
from optimizer.core.errors import InputError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import Assessment, Verdict
from optimizer.safety import verdict_on
from optimizer.safety.turns import permitted_pairs, short_arrows
from optimizer.scoring.arrays import can_run, period_traffic, schedule_of
from optimizer.scoring.models import MODELS, Method, UntrustedError
from optimizer.scoring.performance import figures_of, over_periods, performance_of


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


def verify_limits(junction: Intersection, plan: Plan) -> Verdict:
    """The verdict with its limits judged by the refined model, run as plain Python to start quickly."""
    try:
        if not can_run(junction, plan):
            raise UntrustedError("its stages cannot be run as they stand")
        schedule, periods = schedule_of(junction, plan), []
        for traffic in period_traffic(junction)[0]:
            with interpreted():
                estimate = MODELS["refined"].estimate(traffic, schedule, Method())
            periods.append(figures_of(junction.ids, traffic, "refined", estimate))
    except UntrustedError as error:
        return replace(verdict_on(junction, plan), unverified=str(error))
    except (ArithmeticError, ValueError):  # Python raises where compiled code would give NaN
        return replace(
            verdict_on(junction, plan), unverified="the refined model did not settle for this plan"
        )
    return verdict_on(junction, plan, periods)
