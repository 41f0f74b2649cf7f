"""Which of a junction's values were left to a default."""

from dataclasses import fields

from optimizer.core.intersection import KIND_DEFAULTS, Flow, Intersection
from optimizer.core.plan import Plan

_FOR_EVERY_KIND = {field.name: field.default for field in fields(Flow)}
DEFAULT_RESOLUTION = next(field.default for field in fields(Intersection) if field.name == "resolution")


def is_default(flow: Flow, name: str) -> bool:
    """Whether a value was assumed. Where every kind has the same default, a flow does not record that."""
    by_kind = KIND_DEFAULTS[flow.kind]
    if name in by_kind:
        return name in flow.assumed and getattr(flow, name) == by_kind[name]
    return getattr(flow, name) == _FOR_EVERY_KIND[name]


def left_out(plan: Plan) -> list[str]:
    """The times that a design does not give."""
    times = {"minimum greens": plan.min_greens, "interstages": plan.interstages}
    return [name for name, given in times.items() if given is None]
