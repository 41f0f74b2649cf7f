from dataclasses import replace

import pytest

from optimizer.core.results import Violation
from optimizer.report import as_dict
from optimizer.report.text import proposal


@pytest.fixture
def result(make_result):
    result = make_result(simulated_delay=20.4, simulated_error=0.1)
    best, missed = result.best, Violation(rule="max_cycle", flows=(), message="the cycle is too long")
    baselines = (
        replace(best, name="old", delay=25.0),
        replace(best, name="rash", delay=16.0, safe=False),
        replace(best, name="jammed", delay=None),
    )
    plans = (best, replace(best, name="second", delay=19.0, unmet=(missed,)))
    return replace(result, plans=plans, baselines=baselines, by_stage_count=(best,))


@pytest.mark.parametrize(
    "phrase",
    [
        "Simulated mean delay 20.40 +/- 0.10 s (+2.0% on the model)",
        "old 25.00 5.00 s 20.0%",
        "rash 16.00 - - UNSAFE",
        "jammed - - - UNSTABLE",
        "2 20.00 40.0 0.500 proposed",
        "(-1.00 s)",
        "- the cycle is too long",
    ],
)
def test_a_proposal_shows_its_confirmation_gains_and_unmet_constraints(junction, result, phrase):
    assert phrase in " ".join(proposal(junction, result).split())


def test_only_the_plans_keep_their_flows_in_json(result):
    document = as_dict(result)
    kept = ["flows" in document[key][0] for key in ("plans", "baselines", "by_stage_count")]
    assert kept == [True, False, False]
