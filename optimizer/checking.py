"""Whether a design is safe and keeps the user's constraints."""

from collections.abc import Sequence
from dataclasses import replace

from optimizer.compliance import has_limits, unmet_limits, unmet_timing
from optimizer.errors import InputError
from optimizer.intersection import Intersection
from optimizer.plan import Plan
from optimizer.results import NO_CONFLICT_TABLE, Performance, Verdict
from optimizer.safety import violations
from optimizer.search.timing import least_timing
from optimizer.traps import permitted_pairs
from optimizer.validation import validate, validate_plan


def check(junction: Intersection, plan: Plan) -> Verdict:
    """Check a plan against the safety rules and the constraints, without loading the compiler.

    Times that it leaves out get their least safe values.
    """
    require_usable(junction, plan)
    timed = least_timing(junction, plan)
    if not has_limits(junction):
        return verdict_on(junction, timed)
    from optimizer.uncompiled import UntrustedError, refined_periods

    try:
        return verdict_on(junction, timed, refined_periods(junction, timed))
    except UntrustedError as error:
        return replace(verdict_on(junction, timed), unverified=str(error))


def require_usable(junction: Intersection, plan: Plan) -> None:
    """Refuse bad input, and a plan whose interstages would have to be guessed."""
    validate(junction)
    validate_plan(junction, plan)
    if junction.intergreens is None and plan.interstages is None:
        raise InputError(
            "a design gives no interstages, and there is no [intergreen] or [clearance] table to work them "
            "out from. Add the table, or give the design its interstages",
            junction.source,
        )


def verdict_on(junction: Intersection, plan: Plan, periods: Sequence[Performance] = ()) -> Verdict:
    """The checker's finding on a timed plan. Limits are judged by ``periods``, if they are given."""
    broken = violations(junction, plan)
    unchecked = (NO_CONFLICT_TABLE,) * (junction.intergreens is None) + junction.unchecked_rules
    unmet = unmet_timing(junction, plan) + unmet_limits(junction, periods)
    permitted: dict[str, tuple[int, ...]] = {}
    for (turn, _), stages in permitted_pairs(junction, plan).items():
        permitted[turn] = tuple(sorted({*permitted.get(turn, ()), *stages}))
    safe = False if broken else None if unchecked else True
    return Verdict(
        plan=plan, safe=safe, violations=broken, unmet=unmet, unchecked=unchecked, permitted=permitted
    )
