import signal
from dataclasses import replace
from pathlib import Path

import pytest

import optimizer
from benchmarks.cases import golden, random_junction
from benchmarks.exhaustive import least_delay
from optimizer import Constraints, Flow, Intersection, Lead, NoPlanError, Plan


def main_and_side(side_limit=None, **constraints):
    demands = {"A": 700, "B": 650, "C": 90, "D": 70}
    flows = [
        Flow(f, d, headway_scv=0.2, max_delay=side_limit if f == "C" else None) for f, d in demands.items()
    ]
    table = {pair: 5 for a in "AB" for b in "CD" for pair in ((a, b), (b, a))}
    return Intersection("main and side", flows, table, constraints=Constraints(**constraints))


@pytest.mark.parametrize("name", ["tee-9", "crossroads-12", "helsinki-15", "swift-16", "swift-27"])
def test_the_best_known_plans_are_beaten_in_simulation(case, name):
    junction = case(name)
    best = optimizer.propose(junction).best
    simulated = optimizer.evaluate(junction, best.plan, model="simulation", vehicles=10**7, seed=7)
    assert simulated.delay < golden("best_known")[name]["best"]["delay"] * (1.02 if name == "swift-27" else 1)
    assert best.delay == pytest.approx(simulated.delay, rel=0.03)


@pytest.mark.parametrize("seed", range(25))
def test_every_plan_for_a_random_junction_is_safe_and_buildable(seed):
    junction = random_junction(seed, 3 + seed % 7, most_demand=250)
    result = optimizer.propose(junction, seed=seed, overlaps=seed % 5 > 0)
    assert not result.search.proven
    assert [plan.delay for plan in result.plans] == sorted(plan.delay for plan in result.plans)
    for assessment in (*result.plans, *result.by_stage_count):
        plan = assessment.plan
        assert optimizer.check(junction, plan).safe
        assert all(plan.stages)
        assert len(set(plan.stages)) == len(plan.stages)
        assert seed % 5 > 0 or sum(map(len, plan.stages)) == len(junction.flows)
        times = [*plan.interstages, *plan.early.values(), *plan.late.values()]
        assert all(time % junction.resolution == 0 for time in times)


@pytest.mark.parametrize("seed", [1, 4, 6])
def test_a_small_junction_gets_the_exhaustive_optimum(seed):
    junction = random_junction(seed, 4, density=0.6)
    result = optimizer.propose(junction, max_stages=4)
    assert min(plan.delay for plan in result.by_stage_count) <= least_delay(junction, 4) * 1.003


def test_the_seed_alone_decides_the_plan(case, monkeypatch):
    plans = []
    for threads in ("1", "2"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        plans.append([plan.plan for plan in optimizer.propose(case("tee-9"), seed=3).plans])
    assert plans[0] == plans[1]
    assert len(plans[0]) == 3


def test_more_stages_must_save_one_percent(case):
    result = optimizer.propose(case("crossroads-12"))
    least = min(plan.delay for plan in result.by_stage_count)
    assert result.best.delay <= least / 0.99
    assert all(
        p.delay > least / 0.99
        for p in result.by_stage_count
        if len(p.plan.stages) < len(result.best.plan.stages)
    )


def test_a_safe_design_in_the_file_is_never_bettered_by_a_worse_plan(case):
    junction = replace(
        case("tee-9"), designs={"theirs": Plan(**golden("best_known")["tee-9"]["best"]["plan"])}
    )
    result = optimizer.propose(junction, time_limit=0)
    assert [baseline.name for baseline in result.baselines][1:] == ["theirs"]
    assert result.best.delay <= result.baselines[1].delay
    assert result.search.stopped_early


def test_ctrl_c_returns_a_safe_plan(case):
    pressed = []

    def press_once(status):
        if status.startswith("Improving") and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    result = optimizer.propose(case("crossroads-20"), progress=press_once)
    assert result.search.stopped_early
    assert optimizer.check(case("crossroads-20"), result.best.plan).safe


def test_the_main_roads_minimum_green_is_raised_in_proposals_and_partial_designs():
    junction = main_and_side()
    for scored in (
        optimizer.propose(junction).best,
        optimizer.evaluate(junction, Plan([["A", "B"], ["C", "D"]])),
    ):
        assert 35 <= scored.plan.min_greens[0] <= 60
        assert scored.delay == pytest.approx(6.9, abs=0.1)


def test_a_partial_design_keeps_the_times_that_it_gives():
    plan = optimizer.evaluate(
        main_and_side(), Plan([["A", "B"], ["C", "D"]], interstages=[7, 5], late={})
    ).plan
    assert (plan.interstages, plan.late, plan.early) == ((7, 5), {}, {"C": 2, "D": 2})


def test_a_limit_on_a_flows_delay_binds():
    assert 19 < optimizer.propose(main_and_side(side_limit=20)).best.flows["C"].delay <= 20


def test_a_limit_on_the_cycle_binds():
    assert 37 < optimizer.propose(main_and_side(max_cycle=40)).best.cycle <= 40


def test_ties_and_leads_are_honoured(case):
    asked = Constraints(together=[["SR", "NT"]], leads=[Lead("SB", "ER", 4), Lead("EB", "ST", 2.5)])
    junction = replace(case("tee-9"), constraints=asked)
    plan = optimizer.propose(junction).best.plan
    assert plan.run("SR") == plan.run("NT")
    assert not optimizer.check(junction, plan).unmet
    assert optimizer.check(junction, optimizer.propose(case("tee-9")).best.plan).unmet


def test_the_closed_form_search_honours_ties(case):
    junction = replace(case("tee-9"), constraints=Constraints(together=[["SR", "EL"]]))
    result = optimizer.propose(junction, model="closed-form")
    assert result.search.proven
    assert all(plan.plan.run("SR") == plan.plan.run("EL") for plan in result.plans)


def test_constraints_that_collide_are_named_and_the_innocent_are_not():
    junction = main_and_side(side_limit=20, max_cycle=100)
    flows = [replace(flow, max_delay=5) if flow.id == "A" else flow for flow in junction.flows]
    with pytest.raises(NoPlanError, match=r"at once: max_delay 5 s of A; max_delay 20 s of C[.]"):
        optimizer.propose(replace(junction, flows=flows))


def test_demand_that_no_plan_can_serve_is_explained():
    with pytest.raises(NoPlanError) as refusal:
        optimizer.propose(main_and_side().scaled(2.5))
    assert refusal.value.load == pytest.approx(2.5 * 790 / 1800)
    assert set(refusal.value.flows) == {"A", "C"}
    assert refusal.value.reduction == pytest.approx(1 - 1 / refusal.value.load, abs=1e-3)


def test_one_plan_serves_every_period():
    junction = optimizer.read("example:two-peaks")
    best = optimizer.propose(junction).best
    for period, scored in best.periods.items():
        assert optimizer.evaluate(junction.in_period(period), best.plan).delay == pytest.approx(scored.delay)
    assert list(best.periods) == ["am", "pm"]


@pytest.mark.parametrize("scale", [0, 1e-6])
def test_next_to_no_demand_gives_a_normal_result(scale):
    assert 0 < optimizer.propose(main_and_side().scaled(scale)).best.delay < 60


def test_plans_are_shown_in_their_plainest_form_and_once():
    counts = Path(__file__).parent / "formats/tables/data/counts.csv"
    result = optimizer.propose(optimizer.read(counts))
    assert all(0 not in proposal.plan.interstages for proposal in result.plans)
    delays = [round(plan.delay, 2) for plan in result.by_stage_count]
    assert delays == sorted(set(delays), reverse=True)
