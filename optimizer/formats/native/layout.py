"""The layout keys of an intersection file, as a Layout."""

from collections.abc import Mapping
from typing import Any

from optimizer.core import limits
from optimizer.core.faults import Fault, KeyPath, show
from optimizer.core.intersection import KIND_DEFAULTS
from optimizer.core.site import POLICIES, Layout, Overrides
from optimizer.formats.native.arms import read_arms
from optimizer.formats.native.layout_schema import OverridesSection, Values
from optimizer.formats.native.schema import FlowSection
from optimizer.layout.parameters import PARAMETERS
from optimizer.layout.units import UNITS


def read_layout(top: Mapping[str, Any], faults: list[Fault]) -> Layout:
    """The layout in a file's top-level table. It is of use only if nothing is added to ``faults``."""
    values = Values(faults)
    values.units = values.choice(("units",), top.get("units"), "units", tuple(UNITS)) or "metric"
    rules = values.choice(("rules",), top.get("rules"), "rule set", tuple(PARAMETERS))
    if rules == "ite" and top.get("units") is None:
        # Miles an hour read as km/h would give short ambers, and nothing else would show it.
        faults.append(Fault(("rules",), 'these rules are used with both units: add units = "us" or "metric"'))
    return Layout(
        arms=read_arms(top["arms"], values),
        drive=values.choice(("drive",), top.get("drive"), "side", ("right", "left")),
        rules=rules,
        units=values.units,
        permitted=_policies(top.get("permitted"), values),
        parameters=_parameters(top.get("parameters") or {}, Layout((), None, rules, values.units), values),
        overrides=_overrides(top.get("overrides") or {}, values),
    )


def _policies(given: object, values: Values) -> tuple[str, ...]:
    if given is None or isinstance(given, bool):
        return POLICIES if given else ()
    words = given if isinstance(given, list) else [given]
    return tuple(filter(None, (values.choice(("permitted",), word, "policy", POLICIES) for word in words)))


def _parameters(table: Mapping[str, Any], layout: Layout, values: Values) -> dict[str, float]:
    known = PARAMETERS[layout.rule_set]
    changed = {}
    for name, value in table.items():
        path = ("parameters", name)
        if name not in known:
            elsewhere = any(name in others for others in PARAMETERS.values())
            unused = f"is not used by the rule set {show(layout.rule_set)}"
            values.faults.append(
                Fault(path, unused) if elsewhere else Fault.unknown(path, "parameter", name, tuple(known))
            )
            continue
        _, dimension, low, high = known[name]
        if (number := values.measure(path, value, dimension, low, high)) is not None:
            changed[name] = number
    return changed


def _overrides(entry: object, values: Values) -> Overrides:
    table = values.table(OverridesSection, entry, ("overrides",))
    flows = table.get("flows") or {}
    rows = table.get("intergreen") or {}
    intergreens = {(ending, starting): time for ending, row in rows.items() for starting, time in row.items()}
    for ending in (ending for ending, row in rows.items() if not row):
        values.faults.append(
            Fault(("overrides", "intergreen", ending), "is empty; to remove conflicts, use no_conflict")
        )
    for pair, time in intergreens.items():
        if cause := limits.TIME.objection(time):
            values.faults.append(Fault(("overrides", "intergreen", *pair), cause))
    return Overrides(
        flows={id_: _flow_fields(("overrides", "flows", id_), given, values) for id_, given in flows.items()},
        intergreens=intergreens,
        no_conflict=table.get("no_conflict") or (),
    )


def _flow_fields(path: KeyPath, entry: object, values: Values) -> dict[str, Any]:
    if not isinstance(entry, dict):
        values.faults.append(Fault(path, f"must be a table of flow fields, not {show(entry)}"))
        return {}
    if "id" in entry:
        values.faults.append(Fault((*path, "id"), "cannot be overridden; ids follow from the arms' names"))
    checked = values.table(FlowSection, {"demand": 0} | entry | {"id": ""}, path)
    fields = {key: value for key, value in checked.items() if key in entry and key != "id"}
    for key, value in fields.items():
        if key in limits.FLOW_NUMBERS and (cause := limits.FLOW_NUMBERS[key].objection(value)):
            values.faults.append(Fault((*path, key), cause))
    if "kind" in fields:
        fields["kind"] = values.choice((*path, "kind"), fields["kind"], "kind", tuple(KIND_DEFAULTS))
    if "yields_to" in fields and not isinstance(entry["yields_to"], dict):
        fields["yields_to"] = list(fields["yields_to"])  # a plain list leaves the shares to the counts
    return fields
