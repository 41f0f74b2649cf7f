from dataclasses import replace

import pytest

from optimizer import Assessment, Constraints, Flow, Intersection, Lead, Plan, check, evaluate
from optimizer.core.results import FlowResult, Performance, rank
from optimizer.safety.constraints import unmet_limits, unmet_timing


def junction(**constraints):
    return Intersection("J", [Flow(name, 200) for name in "ABC"], {}, constraints=Constraints(**constraints))


def plan(stages, **offsets):
    """Stages of 5 s with 4 s between them."""
    stages = stages.split()
    return Plan(stages, [5] * len(stages), [4] * len(stages), **offsets)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (plan("AB C", early={"A": 1, "B": 1}), None),
        (plan("ABC AB", early={"A": 1}), None),
        (plan("AB A C"), "same stages"),
        (plan("AB C", early={"A": 2}), "start 2 s apart"),
        (plan("AB C", late={"B": 1}), "end 1 s apart"),
    ],
)
def test_tied_flows_need_the_same_stages_and_offsets(design, cause):
    unmet = unmet_timing(junction(together=[["A", "B"]]), design)
    assert [cause in broken.message for broken in unmet] == ([True] if cause else [])


@pytest.mark.parametrize(
    ("design", "ahead"),
    [
        (plan("AB C", early={"A": 3, "B": 1}), 2),
        (plan("A AB C"), 9),
        (plan("AB C A", early={"B": 2}), 7),
        (plan("AB C", early={"B": 1}), -1),
        (plan("A B C"), None),
        (plan("B AB C"), None),
        (plan("AB AC"), None),
        (plan("AB BC"), None),
    ],
)
def test_a_lead_is_measured_with_every_stage_at_its_minimum(design, ahead):
    [broken] = unmet_timing(junction(leads=[Lead("A", "B", 20)]), design)
    assert (broken.rule, broken.actual) == ("lead", ahead)
    if ahead and ahead > 0:
        assert unmet_timing(junction(leads=[Lead("A", "B", ahead)]), design) == ()


def test_limits_hold_in_every_period():
    flows = [Flow("A", {"am": 1, "pm": 2}, max_delay=30)]
    limited = Intersection("J", flows, constraints=Constraints(max_cycle=60))
    periods = [
        Performance(
            model="refined", delay=d, cycle=c, load=0.5, flows={"A": FlowResult(demand=1, ratio=0, delay=d)}
        )
        for d, c in ((30, 62), (34.5, 60))
    ]
    unmet = unmet_limits(limited, periods)
    assert [(broken.rule, broken.shortfall) for broken in unmet] == [("max_cycle", 2), ("max_delay", 4.5)]
    assert "period pm" in unmet[1].message


def test_check_judges_limits_by_the_figures_that_evaluate_gives():
    design = plan("A AB C")
    cycle = evaluate(junction(), design).cycle
    assert check(junction(max_cycle=cycle + 0.01), design).unmet == ()
    assert check(junction(max_cycle=cycle - 1), design).unmet[0].shortfall == pytest.approx(1)


def test_an_unstable_plan_meets_no_limit():
    [broken] = check(junction(max_cycle=3600).scaled(4), plan("A B C")).unmet
    assert (broken.rule, broken.actual) == ("max_cycle", None)


def test_plans_that_miss_a_constraint_rank_between_the_sound_and_the_unstable():
    sound = Assessment(name="", plan=plan("A B C"), safe=True, model="refined", delay=30, cycle=60, load=0.5)
    missing = replace(sound, delay=10, unmet=unmet_timing(junction(together=[["A", "B"]]), sound.plan))
    unstable = replace(sound, delay=None)
    assert rank([unstable, missing, sound]) == (sound, missing, unstable)
