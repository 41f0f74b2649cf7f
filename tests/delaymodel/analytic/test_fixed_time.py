import numpy as np
import pytest

from benchmarks.accuracy import simulate_fixed_cycle
from delaymodel import Schedule, Traffic
from delaymodel.analytic.fixed_time import fixed_time_estimate
from delaymodel.capacity import critical_load, is_stable

WEBSTER = Traffic([500 / 3600, 300 / 3600], 3600 / 1600)


def usable_greens(traffic, schedule, greens):
    """By walking each flow's run, stage by stage."""
    usable = schedule.early + schedule.late - traffic.lost_time
    for j, (first, span) in enumerate(zip(schedule.first, schedule.span, strict=True)):
        run = [(first + step) % schedule.stage_count for step in range(span)]
        usable[j] += greens[run].sum() + schedule.interstages[run[:-1]].sum()
    return usable


def random_plan(seed, load):
    random = np.random.default_rng(seed)
    stages, flows = random.integers(2, 7), random.integers(2, 16)
    schedule = Schedule(
        random.integers(0, stages, flows),
        random.choice([0, 4, 6, 9], stages),
        span=np.minimum(random.choice([1, 1, 1, 2, 3], flows), stages),
        min_greens=random.choice([0, 5, 7, 40], stages),
        early=random.choice([0, 0, 2], flows),
        late=random.choice([0, 0, 2], flows),
    )
    rates = np.append(1.0, random.choice([0, 1e-4, 1, 1, 1], flows - 1)) * random.uniform(0.01, 0.3, flows)
    traffic = Traffic(rates, 2, lost_time=random.choice([-2, 0, 0, 3, 12], flows))
    return traffic.scaled(load / critical_load(traffic, schedule)[0]), schedule


def test_the_textbook_example_gets_websters_cycle_and_splits():
    estimate = fixed_time_estimate(WEBSTER, Schedule([0, 1], [8, 8], min_greens=15))
    assert estimate.cycle == pytest.approx(58)
    assert estimate.stage_greens == pytest.approx([42 * 5 / 8, 42 * 3 / 8])


def test_lost_time_and_offsets_count_as_the_interstage_they_replace():
    traffic = Traffic(WEBSTER.arrival_rate, WEBSTER.headway, lost_time=[3, 2])
    estimate = fixed_time_estimate(traffic, Schedule([0, 1], [7, 7], early=[1, 0], late=[0, 2]))
    assert estimate.cycle == pytest.approx(58)
    assert estimate.delays == pytest.approx(fixed_time_estimate(WEBSTER, Schedule([0, 1], [8, 8])).delays)


def test_flows_beside_a_critical_overlap_share_its_green_by_their_ratios():
    traffic = Traffic([0.25, 0.1, 0.06, 0.03], 2)
    estimate = fixed_time_estimate(traffic, Schedule([0, 2, 0, 1], [4, 5, 5], span=[2, 1, 1, 1]))
    assert estimate.cycle == pytest.approx((1.5 * 10 + 5) / (1 - 0.7))
    assert estimate.stage_greens[0] == pytest.approx(2 * estimate.stage_greens[1])


@pytest.mark.parametrize("load", [0.01, 0.5, 0.9, 0.9999])
def test_random_plans_keep_their_minimums_and_give_every_flow_enough_capacity(load):
    for seed in range(25):
        traffic, schedule = random_plan(seed, load)
        estimate = fixed_time_estimate(traffic, schedule)
        served = usable_greens(traffic, schedule, estimate.stage_greens) > traffic.ratio * estimate.cycle
        assert served[(traffic.ratio > 0) & (schedule.span < schedule.stage_count)].all()
        assert (estimate.stage_greens >= schedule.min_greens).all()
        assert estimate.cycle == pytest.approx(estimate.stage_greens.sum() + schedule.interstages.sum())
        assert np.isfinite(estimate.delays).all()


def test_a_ring_that_runs_away_under_actuation_is_stable_in_fixed_time():
    traffic, schedule = Traffic([0.275] * 3, 2), Schedule([0, 1, 2], [4] * 3, span=2, min_greens=5)
    assert not is_stable(traffic, schedule)
    assert fixed_time_estimate(traffic, schedule).cycle == pytest.approx((1.5 * 6 + 5) / (1 - 0.825))


@pytest.mark.parametrize("rate", [0.25, 0.6])
def test_a_load_of_one_or_more_is_unstable(rate):
    assert not fixed_time_estimate(Traffic([rate, 0.25], 2), Schedule([0, 1], [4, 4])).stable


def test_without_demand_a_lone_arrival_on_red_waits_half_of_it_and_its_own_headway():
    estimate = fixed_time_estimate(Traffic([0, 0], 2), Schedule([0, 1], [5, 5], min_greens=10))
    assert estimate.delays == pytest.approx([20 / 30 * (10 + 2)] * 2)


def test_a_single_stage_delays_nobody():
    assert fixed_time_estimate(Traffic([0.2], 2), Schedule([0], [0], min_greens=5)).delay == 0


@pytest.mark.parametrize(("arrival_scv", "headway_scv"), [(1, 0), (1, 1), (0.5, 0.5), (2, 0.5)])
@pytest.mark.parametrize("load", [0.3, 0.8])
def test_delays_match_a_simulated_fixed_cycle(load, arrival_scv, headway_scv):
    rates = np.array([0.3, 0.2]) * load
    traffic = Traffic(rates, 2, arrival_scv=arrival_scv, headway_scv=headway_scv)
    estimate = fixed_time_estimate(traffic, Schedule([0, 1], [6, 6]))
    simulated = simulate_fixed_cycle(traffic, estimate.stage_greens, estimate.cycle, vehicles=100_000)
    assert estimate.delays == pytest.approx(simulated, rel=0.07)
