from dataclasses import replace

import numpy as np
import pytest

from optimizer.core.errors import InputError
from optimizer.core.intersection import Flow, Intersection
from optimizer.core.plan import Plan
from optimizer.core.validation import validate, validate_plan

JUNCTION = Intersection("x", [Flow("A", 100), Flow("B", 0), Flow("C", 5)], {("A", "B"): 0, ("B", "A"): 4})


def problems(check, *arguments):
    try:
        check(*arguments)
    except InputError as error:
        return [str(problem) for problem in error.problems]
    return []


@pytest.mark.parametrize(
    ("field", "allowed", "refused"),
    [
        ("demand", 0, -0.001),
        ("demand", np.int64(7), np.True_),
        ("demand", 1e6, float("inf")),
        ("saturation", 1, 0),
        ("amber", 600, 601),
        ("min_green", 0, float("nan")),
        ("min_red", 0, "1"),
        ("lost_time", -3, -3.1),
        ("weight", 0, -1),
        ("arrival_scv", 100, 101),
        ("headway_scv", 0, False),
        ("kind", "transit", "lorry"),
        ("id", "7", 7),
    ],
)
def test_a_flow_field_is_accepted_up_to_its_limit_and_no_further(field, allowed, refused):
    def junction(value):
        return Intersection("x", [Flow(**{"id": "A", "demand": 1, field: value})])

    assert problems(validate, junction(allowed)) == []
    (problem,) = problems(validate, junction(refused))
    assert f".{field}: " in problem


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"resolution": 0.009}, "resolution: must be from 0.01"),
        ({"flows": []}, "at least one flow"),
        ({"flows": [Flow(str(k), 1) for k in range(129)]}, "limit of 128"),
        ({"intergreens": {("A", "A"): 0}}, "conflict with itself"),
        ({"intergreens": {("A", "b"): 0}}, 'did you mean "B"'),
        ({"intergreens": {("A", "B"): -1, ("B", "A"): 1}}, "intergreen.A.B: must not be negative"),
        ({"periods": {"am": 0}}, "periods.am: must be from"),
        ({"designs": {"d": Plan([["Z"]])}}, 'designs[0] (name "d").stages[0][0]: unknown flow id'),
    ],
)
def test_a_hand_built_junction_is_checked_like_a_file(change, expected):
    (problem,) = problems(validate, replace(JUNCTION, **change))
    assert expected in problem


def test_every_one_way_conflict_of_the_largest_junction_is_listed():
    ids = [f"F{k}" for k in range(128)]
    table = {(a, b): 3 for a in ids for b in ids if a < b}
    assert len(problems(validate, Intersection("x", [Flow(id_, 1) for id_ in ids], table))) == 128 * 127 // 2


def test_periods_must_agree_between_flows_and_with_the_table_of_hours():
    flows = [Flow("A", {"am": 1, "pm": 2}), Flow("B", {"am": 1}), Flow("C", 5)]
    assert problems(validate, Intersection("x", flows, periods={"PM": 2})) == [
        'flows[1] (id "B").demand: has no demand for period "pm", which another flow has',
        'periods.PM: unknown demand period "PM"; did you mean "pm"?',
    ]


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        (Plan([]), "at least one stage"),
        (Plan([["A"], []]), "at least one flow"),
        (Plan([["A"]] * 33), "limit of 32"),
        (Plan([["A", "A"]]), "twice"),
        (Plan([["A"], ["B"]], min_greens=[5]), "min_greens: needs one time for each stage: 2, not 1"),
        (Plan([["A"]], interstages=[-1]), "interstages[0]: must not be negative"),
        (Plan([["A"]], late={"Z": 1}), "late.Z: unknown flow id"),
    ],
)
def test_a_plan_that_cannot_be_understood_is_bad_input(plan, expected):
    (problem,) = problems(validate_plan, JUNCTION, plan)
    assert expected in problem


def test_a_plan_that_is_merely_unsafe_is_left_to_the_checker():
    assert problems(validate_plan, JUNCTION, Plan([["A", "B"]], [0], [0.123], early={"A": 50})) == []
