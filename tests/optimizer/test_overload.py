"""Overload figures against deterministic queueing theory, and the causes named for them."""

from dataclasses import replace

import pytest

import optimizer
from optimizer import Flow, Intersection, NoPlanError, Plan
from optimizer.core.controller import Actuation, Controller
from optimizer.core.results import rank
from optimizer.layout.counted import Count, from_counts

T = 3600
GREEN, CYCLE, CAPACITY = 30, 70, 1800 * 30 / 70
STAGES = [["a"], ["b"]]
FIXED = Plan(
    STAGES,
    controller=Controller(kind="stages", flows=dict.fromkeys("ab", Actuation(maximum=GREEN, recall="max"))),
)
CAPPED = Plan(STAGES, [GREEN, GREEN], [5, 5])


def pair(a, b=300, *others, **fields):
    fields = {"saturation": 1800, "headway_scv": 0, "arrival_scv": 0} | fields
    flows = [Flow("a", a, **fields), Flow("b", b, **fields), *others]
    return Intersection("pair", flows, {("a", "b"): 5, ("b", "a"): 5})


def overload(junction, plan, **options):
    return optimizer.evaluate(junction, plan, overload_runs=8, **options).overload


def causes(junction, plan):
    return " ".join(overload(junction, plan).causes)


@pytest.mark.parametrize("x", [1.03, 1.2, 3, 10, 100])
@pytest.mark.parametrize("how", ["fixed time", "maximums", "no conflict table"])
def test_fixed_greens_give_the_delay_and_queue_of_theory(x, how):
    junction = pair(x * CAPACITY, max_green=None if how == "fixed time" else GREEN)
    if how == "no conflict table":
        junction = replace(junction, intergreens=None)
    found = overload(junction, FIXED if how == "fixed time" else CAPPED)
    assert found.seconds == T
    assert found.delays["a"] == pytest.approx(T / 2 * (x - 1) + (CYCLE - GREEN) / 2, rel=0.02, abs=20)
    assert found.queues["a"] == pytest.approx((x - 1) * CAPACITY, rel=0.02, abs=15)
    assert found.delays["b"] == pytest.approx((CYCLE - GREEN) ** 2 / 2 / CYCLE / (1 - 300 / 1800), abs=2.5)
    assert found.queues["b"] < 5


@pytest.mark.parametrize("green", [30, 5])
def test_a_thousand_times_capacity(green):
    junction = pair(100, 10, saturation=200, max_green=green)
    junction = replace(junction, flows=[junction.flows[0], replace(junction.flows[1], max_green=600)])
    capacity = 200 * green / (green + 610)
    junction = replace(
        junction, flows=[replace(junction.flows[0], demand=1000 * capacity), junction.flows[1]]
    )
    found = overload(junction, Plan(STAGES, [green, 600], [5, 5]))
    assert found.delays["a"] == pytest.approx(T / 2 * 999, rel=0.1)
    assert found.queues["a"] == pytest.approx(999 * capacity, rel=0.02)


def test_greens_with_no_maximum_follow_the_fluid_queues():
    rate, discharge, now, cleared, total, k = 1000 / T, 0.5, 0.0, [0.0, 0.0], 0.0, 0
    while min(cleared) < T:
        start, first = now, cleared[k % 2]
        end = start + max(rate * (start - first) / (discharge - rate), 5)
        arrivals = [first + n / rate for n in range(round((min(end, T) - first) * rate))]
        total += sum(max(start + (n + 1) / discharge - t, 0) for n, t in enumerate(arrivals))
        cleared[k % 2], now, k = end, end + 5, k + 1
    found = overload(pair(1000, 1000), Plan(STAGES, [5, 5], [5, 5]))
    assert found.delay == pytest.approx(total / 2000, rel=0.12)


@pytest.mark.parametrize("demand", [1000, 1200, 1500])
def test_a_green_that_is_still_running_leaves_its_queue(demand):
    # The hour has room for 1,800 vehicles, less the changes between stages.
    left = sum(overload(pair(demand, demand), Plan(STAGES, [5, 5], [5, 5])).queues.values())
    assert 0 < left - (2 * demand - 1800) < 80


def test_a_flow_that_is_always_green_is_held_to_its_saturation_flow():
    junction = pair(300, 300, Flow("free", 2700, saturation=1800))
    found = overload(junction, Plan([["a", "free"], ["b", "free"]]))
    assert (found.delays["free"], found.queues["free"]) == pytest.approx((900, 900))
    assert found.delays["a"] < 20


def test_a_green_that_would_never_end_is_said_to_be_cut():
    found = overload(pair(2700), Plan(STAGES))
    assert found.delays["a"] >= 900
    assert found.delays["b"] > T / 3
    assert "end a green after an hour" in " ".join(found.causes)


def test_a_turn_with_no_gaps_has_only_its_sneakers():
    flows = [
        Flow("turn", 400, yields_to=["oncoming"], max_green=GREEN, arrival_scv=0),
        Flow("oncoming", 1500, max_green=GREEN, headway_scv=0, arrival_scv=0),
        Flow("side", 100, max_green=GREEN),
    ]
    table = {(a.id, b.id): 5 for a in flows for b in flows if a is not b}
    found = overload(
        Intersection("turn", flows, table), Plan([["turn", "oncoming"], ["side"]], [GREEN, GREEN])
    )
    capacity = 2 * T / CYCLE
    assert found.queues["turn"] == pytest.approx(400 - capacity, rel=0.05)
    assert found.delays["turn"] == pytest.approx(T / 2 * (400 / capacity - 1), rel=0.05)


def test_several_periods_give_the_worst():
    scored = optimizer.evaluate(
        pair({"am": 1.2 * CAPACITY, "noon": 300, "pm": 1.5 * CAPACITY}, max_green=GREEN), CAPPED
    )
    assert scored.periods["noon"].overload is None
    assert scored.periods["am"].overload.delays["a"] == pytest.approx(380, abs=20)
    assert scored.overload.period == "pm"
    assert scored.overload.delays["a"] == pytest.approx(920, abs=20)


def test_the_error_covers_another_seed():
    junction = pair(1.1 * CAPACITY, arrival_scv=1, max_green=GREEN)
    a, b = (optimizer.evaluate(junction, CAPPED, seed=seed).overload for seed in (1, 2))
    assert 0 < abs(a.delay - b.delay) < a.delay_error + b.delay_error < 0.25 * a.delay


def test_a_plan_with_no_figures_ranks_after_one_that_has_them():
    scored = optimizer.evaluate(pair(1000, max_green=GREEN), CAPPED, overload_runs=3)
    assert rank([replace(scored, overload=None), scored])[0] is scored


def test_maximums_are_blamed_only_if_longer_greens_would_serve():
    assert "max_green has to be so short for a (30 s)" in causes(pair(1000, max_green=GREEN), CAPPED)
    said = causes(pair(1000, 1000, max_green=GREEN), CAPPED)
    assert "max_green" not in said
    assert "given for a (1,000 of 1,800 an hour), b (" in said


def test_only_a_default_saturation_flow_is_blamed():
    junction = replace(pair(1, 1), flows=[Flow("a", 1500), Flow("b", 600, saturation=1800)])
    said = causes(junction, Plan(STAGES))
    assert "No saturation flow is given for a (1,800 an hour)," in said
    assert "With 2 lanes for a (now 1), the load of these stages would fall from 1.17 to 0.75." in said


def counted(lanes=None, permitted=False):
    counts = {"NBT": Count(1500, lanes), "SBT": Count(300, 1), "SBL": Count(200, 1), "WBL": Count(400, 1)}
    return from_counts("tee", counts, drive=None, rules=None, permitted=permitted, source="")


def test_counts_name_the_assumed_lane_and_the_lanes_that_cure_it():
    plan = Plan([["NBT", "SBT"], ["SBT", "SBL"], ["WBL"]])
    said = causes(counted(), plan)
    assert "One lane was assumed for NBT." in said
    assert "With 2 lanes for NBT (now 1)," in said
    assert "The left turns of SBL run protected only" in said
    assert optimizer.evaluate(counted(lanes=2), plan).stable
    assert "lane was assumed" not in causes(counted(lanes=1), plan)
    assert "--permitted" not in causes(counted(permitted=True), plan)


@pytest.mark.parametrize("options", [{}, {"model": "closed-form"}, {"control": "stages"}])
def test_a_proposal_over_capacity_has_a_least_bad_plan(options):
    junction = pair(1400, 900, arrival_scv=1)
    with pytest.raises(NoPlanError) as refusal:
        optimizer.propose(junction, time_limit=1, **options)
    plan = refusal.value.least_bad
    assert plan.safe
    assert optimizer.check(junction, plan.plan).safe
    assert 0.95 * (2300 - 1800) < sum(plan.overload.queues.values()) < 2300 - 1400


def test_a_junction_with_no_conflicts_over_capacity():
    with pytest.raises(NoPlanError) as refusal:
        optimizer.propose(replace(pair(2700), intergreens={}))
    assert refusal.value.least_bad.overload.queues == pytest.approx({"a": 900, "b": 0})


def test_compare_ranks_overloads_and_claims_no_gain():
    designs = {name: Plan(STAGES, [30, b], [5, 5]) for name, b in (("worst", 30), ("bad", 20), ("good", 5))}
    result = optimizer.compare(replace(pair(1000, 100, max_green=GREEN), designs=designs))
    assert [plan.name for plan in result.plans] == ["good", "bad", "worst"]
    assert result.differences == ()
    assert "Designs over capacity (bad, worst)" in result.notes[0]


def test_compare_pairs_real_controllers_with_each_other_and_with_exhaustive_control():
    designs = {"fixed": FIXED, "twin": FIXED, "paper": CAPPED}
    junction = replace(pair(500, 300, arrival_scv=1, max_green=GREEN), designs=designs)
    result = optimizer.compare(junction)
    assert "not like for like" in result.notes[0]
    # All three show the same greens, so on the same vehicles their delays agree far better than by chance.
    assert len(result.differences) == 2
    for difference in result.differences:
        assert abs(difference.simulated_saving) < 0.02
        assert difference.simulated_error < 0.01


def test_compare_under_one_control():
    junction = replace(pair(500, 100, arrival_scv=1), designs={"fixed": FIXED, "actuated": Plan(STAGES)})
    result = optimizer.compare(junction, control="stages")
    [difference] = result.differences
    assert (difference.best, difference.real, result.notes) == ("actuated", True, ())
    assert difference.simulated_saving == pytest.approx(difference.saving, rel=0.05)


def test_a_limit_on_waits_puts_the_design_that_breaks_it_last():
    patient = Controller(kind="stages", flows={"a": Actuation(minimum=70, maximum=70, recall="min")})
    designs = {"patient": Plan(STAGES, controller=patient), "fixed": FIXED}
    junction = replace(pair(600, 20, arrival_scv=1), designs=designs)
    assert optimizer.compare(junction).best.name == "patient"
    limited = optimizer.compare(junction, max_wait=45)
    assert [(plan.name, plan.status) for plan in limited.plans] == [("fixed", "ok"), ("patient", "unmet")]
    with pytest.raises(optimizer.InputError, match="cannot limit a wait"):
        optimizer.evaluate(junction, CAPPED, max_wait=45)


@pytest.mark.parametrize("options", [{}, {"model": "closed-form"}, {"control": "groups"}])
def test_maximums_that_are_too_short_are_never_called_stable(options):
    # Greens of 8 s in a cycle of 26 s serve 554 an hour.
    junction = pair(580, 580, arrival_scv=1, max_green=8)
    scored = optimizer.evaluate(junction, Plan(STAGES, [5, 5], [5, 5]), overload_runs=3, **options)
    assert scored.status == "unstable"
    assert scored.reserve == pytest.approx(554 / 580 - 1, abs=0.01)
    assert scored.overload.queues["a"] > 15


@pytest.mark.parametrize(
    ("junction", "model"),
    [
        (pair(900, 600, max_green=8), "refined"),
        (pair(900, 600, max_green=8), "closed-form"),
        (pair(1200, 900, max_delay=60), "refined"),
    ],
)
def test_a_refusal_that_blames_a_limit_has_a_least_bad_plan_too(junction, model):
    with pytest.raises(NoPlanError, match=r"max_green|limit") as refusal:
        optimizer.propose(junction, model=model)
    assert sum(refusal.value.least_bad.overload.queues.values()) > 290


def test_a_limit_missed_under_capacity_is_no_overload():
    with pytest.raises(NoPlanError) as refusal:
        optimizer.propose(pair(600, 600, max_delay=1))
    assert refusal.value.least_bad is None


@pytest.mark.parametrize(("x", "stable"), [(0.95, True), (1.02, False)])
def test_a_short_run_does_not_decide_stability_near_capacity(x, stable):
    junction = pair(x * CAPACITY, arrival_scv=1, headway_scv=1)
    runs = [optimizer.evaluate(junction, FIXED, vehicles=500, seed=k, overload_runs=1) for k in range(3)]
    assert [run.stable for run in runs] == [stable] * 3
