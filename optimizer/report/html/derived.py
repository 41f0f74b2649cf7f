"""A layout's working as rows for the report. The figures and the wording are the derivation's own."""

from collections.abc import Iterator
from typing import NamedTuple

from optimizer.core.derivation import Derivation, Derived
from optimizer.core.intersection import Intersection
from optimizer.layout import explanations
from optimizer.layout.parameters import PARAMETERS, Parameters

_PEDESTRIAN_GREEN = "Pedestrian green, s"
_TITLES = {"saturation": "Saturation per hour", "amber": "Amber, s", "min_green": "Minimum green, s"}


class Row(NamedTuple):
    """The ``value`` that was used. ``basis`` is ``assumed``, ``overridden`` or empty."""

    flow: str
    what: str
    value: float | None
    working: str
    basis: str


def provisos(junction: Intersection) -> list[str]:
    """The notes on a layout, such as what was assumed, less the list of turns that the tables repeat."""
    if (derivation := junction.derivation) is None:
        return []
    repeated = (
        set(explanations.permissions(derivation, junction.flows, {})) if junction.yielding_pairs else set()
    )
    return [note for note in junction.notes if note not in repeated]


def rests_on_assumptions(junction: Intersection) -> bool:
    """Whether any value in use comes from a dimension that was not given."""
    return any(row.basis == "assumed" for row in (*flow_rows(junction), *intergreen_rows(junction)))


def flow_rows(junction: Intersection) -> Iterator[Row]:
    """Each flow's saturation, amber and least green."""
    values = junction.derivation.values if junction.derivation else {}
    for flow in junction.flows:
        for key, derived in values.get(flow.id, {}).items():
            title = _PEDESTRIAN_GREEN if (flow.kind, key) == ("pedestrian", "min_green") else _TITLES[key]
            yield _row(flow.id, title, getattr(flow, key), derived)


def intergreen_rows(junction: Intersection) -> Iterator[Row]:
    """Every derived intergreen, in the matrix's order."""
    times = junction.derivation.intergreens if junction.derivation else {}
    for pair in ((a, b) for a in junction.ids for b in junction.ids if (a, b) in times):
        yield _row(*pair, (junction.intergreens or {}).get(pair), times[pair])


def parameter_rows(derivation: Derivation) -> Iterator[tuple[str, str, bool]]:
    """Each parameter's name, its value in the file's units, and whether the file set it."""
    layout, say = derivation.layout, Parameters(derivation.layout).say
    for name, parameter in PARAMETERS[layout.rule_set].items():
        yield name, say(derivation.parameters[name], parameter.dimension), name in layout.parameters


def _row(flow: str, what: str, used: float | None, derived: Derived) -> Row:
    if used != derived.value:
        working = f"changed since the layout gave {derived.value:g}: {derived}"
        return Row(flow, what, used, working, "overridden")
    if derived.overridden:
        return Row(flow, what, used, str(derived).removeprefix("overridden; "), "overridden")
    return Row(flow, what, used, derived.working, "assumed" if derived.assumed else "")
