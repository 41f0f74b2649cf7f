import copy
import json
import math
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import optimizer
from optimizer import Actuation, Controller, InputError, Plan, formats
from optimizer.core.validation import validate_plan
from optimizer.formats.native.reader import from_dict, loads
from optimizer.report.json import verdicts_as_dict

TEXT = Path(__file__).with_name("controllers.toml").read_text()
DOCUMENT = tomllib.loads(TEXT)
JUNCTION = loads(TEXT)
STAGES, GROUPS, RINGS = (("designs", k, "controller") for k in range(3))
GONE = object()


def changed(path, value):
    document = holder = copy.deepcopy(DOCUMENT)
    for step in path[:-1]:
        holder = holder[step]
    if value is GONE:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return document


def paths(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from paths(item, (*path, key))


def test_every_setting_is_read_and_written_as_it_was_typed():
    assert [plan.to_dict()["controller"] for plan in JUNCTION.designs.values()] == [
        design["controller"] for design in DOCUMENT["designs"]
    ]
    assert (JUNCTION.control, JUNCTION.constraints.max_wait) == ("stages", 150)
    assert [flow.least_gap for flow in JUNCTION.flows] == [0, 1.5, 2.5, 2.5, 0]
    assert tomllib.loads(formats.dumps(JUNCTION, "toml")) == DOCUMENT
    assert json.loads(formats.dumps(JUNCTION, "json")) == DOCUMENT


def test_a_plan_with_every_default_filled_in_can_be_pasted():
    verdicts = {name: optimizer.check(JUNCTION, plan) for name, plan in JUNCTION.designs.items()}
    pasted = from_dict(DOCUMENT | {"designs": verdicts_as_dict(JUNCTION, verdicts)["plans"]})
    assert pasted.designs == {name: verdict.plan for name, verdict in verdicts.items()}
    assert loads(formats.dumps(pasted, "toml")) == pasted


def test_a_null_controller_is_none():
    assert from_dict(changed(GROUPS, None)).designs["free"].controller is None


def test_phases_alone_give_their_stages():
    assert from_dict(changed(("designs", 2, "stages"), GONE)) == JUNCTION


def test_one_period_keeps_its_own_settings():
    evening = JUNCTION.in_period("pm")
    assert evening.designs["twice"].controller.flows["in"] == Actuation(
        minimum=8, gap=2.5, maximum=30, recall="none"
    )
    assert evening.designs["rings"].controller.phases[1].maximum == 30
    assert loads(formats.dumps(evening, "toml")).designs == evening.designs
    assert optimizer.check(evening, JUNCTION.designs["rings"]).safe


def test_a_layout_takes_a_control_and_gaps():
    text = Path(__file__).with_name("format-1-layout.toml").read_text()
    document, flow = tomllib.loads(text), loads(text).ids[0]
    junction = from_dict(document | {"control": "Groups", "overrides": {"flows": {flow: {"gap": 1}}}})
    assert (junction.control, junction.flows[0].gap) == ("groups", 1)


@pytest.mark.parametrize(
    ("path", "value", "place", "cause"),
    [
        (("control",), "dual ring", "control", 'did you mean "dual-ring"'),
        (("flows", 0, "gap"), -1, ".gap", "negative"),
        (("constraints", "max_wait"), 0, "max_wait", "from 1 to"),
        (GROUPS, "groups", "controller", "must be a table"),
        ((*GROUPS, "kind"), GONE, "kind", "required"),
        ((*GROUPS, "kind"), "exhaustive", "kind", "leave the controller out"),
        ((*GROUPS, "rest"), True, "rest", "not of groups"),
        ((*STAGES, "back_up"), True, "back_up", "not of stages"),
        ((*RINGS, "flows"), {"in": {"gap": 2}}, "flows", "not of dual-ring"),
        ((*STAGES, "flows", "inn"), {}, "flows.inn", 'did you mean "in"'),
        ((*STAGES, "flows", "in", "maximun"), 3, "maximun", 'did you mean "maximum"'),
        ((*STAGES, "flows", "in", "maximum", "pm"), GONE, "in.maximum", 'no value for period "pm"'),
        ((*STAGES, "flows", "in", "maximum", "noon"), 20, "maximum.noon", "unknown demand period"),
        ((*STAGES, "flows", "in", "maximum", "am"), 7, "maximum.am", "under the minimum of 8 s"),
        ((*STAGES, "flows", "turn", "maximum"), 4, "turn.maximum", "under the default minimum"),
        ((*STAGES, "flows", "in", "gap"), math.nan, "in.gap", "finite"),
        ((*STAGES, "flows", "in", "minimum"), 1e9, "in.minimum", "from 0 to 600"),
        ((*STAGES, "flows", "in", "recall"), "soft", "in.recall", '"none", "min" or "max"'),
        ((*STAGES, "stage_minimums"), [1], "stage_minimums", "each stage: 4, not 1"),
        ((*STAGES, "streams"), [{"flows": ["in"]}] * 2, "streams[1].flows[0]", "in streams[0] already"),
        ((*STAGES, "streams", 0, "barred"), [[1, 5]], "barred[0]", "from 1 to 4"),
        ((*STAGES, "streams", 0, "barred"), [[1]], "barred[0]", "two stage numbers"),
        ((*RINGS, "phases"), [], "phases", "from 1 to 32 phases"),
        ((*RINGS, "phases", 1, "number"), 1, "phases[1].number", "repeated number 1"),
        ((*RINGS, "phases", 1, "ring"), 0, "phases[1].ring", "from 1 to 4"),
        ((*RINGS, "phases", 1, "barrier"), GONE, "phases[1].barrier", "required"),
        ((*RINGS, "phases", 1, "overlaps"), ["in"], "overlaps[0]", "twice"),
        ((*RINGS, "phases", 1, "delays"), {"out": 1}, "delays.out", "not a flow of this phase"),
        ((*RINGS, "phases", 0), GONE, "phases", 'no phase has "turn"'),
        (("designs", 2, "stages", 2), ["side", "in"], "stages[2]", 'never show "side", "in" together'),
    ],
)
def test_a_bad_setting_is_one_problem_with_its_place_and_cause(path, value, place, cause):
    with pytest.raises(InputError) as raised:
        from_dict(changed(path, value))
    (problem,) = raised.value.problems
    assert problem.place.endswith(place)
    assert cause in problem.cause


def test_a_bad_setting_has_its_line():
    line = next(n for n, text in enumerate(TEXT.splitlines(), 1) if "red = 2.5" in text)
    with pytest.raises(InputError, match=rf"line {line}, .*phases\[0\].red: must not be negative"):
        loads(TEXT.replace("red = 2.5", "red = -2.5"))


def test_python_callers_get_the_same_checks():
    plan = Plan([JUNCTION.ids], controller=Controller(kind="stages", flows={"in": Actuation(gap=-1)}))
    with pytest.raises(InputError, match=r"plan\.controller\.flows\.in\.gap: must not be negative"):
        validate_plan(JUNCTION, plan)
    with pytest.raises(InputError, match="must be a Controller"):
        validate_plan(JUNCTION, replace(plan, controller={"type": "stages"}))


def test_any_value_in_any_place_is_refused_or_survives_writing():
    refused = 0
    for path in (path for path in paths(DOCUMENT) if "controller" in path):
        for value in (None, True, 1.5, 10**40, "x", [], [[]], {"am": []}, GONE):
            try:
                junction = from_dict(changed(path, value))
            except InputError:
                refused += 1
            else:
                assert loads(formats.dumps(junction, "toml")) == junction
    assert refused > 400
