import json
import math
from dataclasses import dataclass

import numpy as np
import pytest

from optimizer.core.plan import Plan
from optimizer.core.results import Result, Verdict, Violation
from optimizer.report import as_dict
from optimizer.report.json import verdicts_as_dict


def test_a_plan_has_the_shape_of_a_design_with_its_figures_beside_it(make_result):
    document = as_dict(make_result())
    design = {
        "stages": [["A", "B"], ["C"]],
        "min_greens": [5, 7],
        "interstages": [6, 2],
        "early": {},
        "late": {},
    }
    assert document["plans"][0].items() >= (design | {"name": "first", "delay": 20, "stable": True}).items()
    assert document["plans"][0]["flows"]["A"]["delay"] == 12.34
    assert (document["format"], document["search"]["proven"]) == (1, True)


def test_figures_that_json_cannot_hold_become_null_or_plain(make_result):
    result = make_result({"proven": np.True_, "bound": -math.inf}, cycle=np.float32("nan"), load=np.int64(2))
    document = json.loads(json.dumps(as_dict(result), allow_nan=False))
    assert (document["plans"][0]["cycle"], document["plans"][0]["load"]) == (None, 2)
    assert (document["search"]["proven"], document["search"]["bound"]) == (True, None)


def test_a_violation_gives_its_shortfall(make_result):
    short = Violation(rule="intergreen", flows=("A", "C"), message="short", required=6, actual=4.5)
    assert as_dict(make_result(violations=(short,)))["plans"][0]["violations"][0]["shortfall"] == 1.5


def test_a_new_field_appears_by_itself():
    @dataclass(frozen=True, kw_only=True)
    class Seeded(Result):
        seed: int

    assert as_dict(Seeded(name="x", model="closed-form", plans=(), seed=7))["seed"] == 7


@pytest.mark.parametrize(
    ("each", "overall"),
    [([], None), ([True], True), ([True, False], False), ([None], None), ([None, False], False)],
)
def test_a_file_is_safe_only_if_it_has_designs_and_all_are(junction, each, overall):
    verdicts = {str(k): Verdict(plan=Plan([["A"]]), safe=safe) for k, safe in enumerate(each)}
    assert verdicts_as_dict(junction, verdicts)["safe"] is overall
