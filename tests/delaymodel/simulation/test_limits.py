"""Saturation, emptiness and other inputs at the edge."""

import tracemalloc

import numpy as np
import pytest

from delaymodel import Schedule, Traffic
from delaymodel.capacity import capacity_with_max_greens
from delaymodel.simulation import paired_difference, runner, simulate

TWO_STAGES = Schedule([0, 1], [5, 5])
BUSY = Traffic([0.15, 0.15], 2)
# Both flows get 19 s of usable green in a cycle of 52 s: nine and a half headways.
CAPPED = Schedule([0, 1], [5, 5], max_green=21)
AT_CAPACITY = Traffic([9.5 / 52] * 2, 2, lost_time=2, headway_scv=0)


def test_the_seed_and_duration_repeat_a_run():
    run = simulate(BUSY, TWO_STAGES, seed=3, precision=0.01)
    assert run.delay_error <= 0.01 * run.delay
    assert simulate(BUSY, TWO_STAGES, seed=3, duration=run.duration).delay == run.delay
    assert simulate(BUSY, TWO_STAGES, seed=4, duration=run.duration).delay != run.delay


def test_an_overloaded_plan_is_unstable():
    run = simulate(BUSY.scaled(2), TWO_STAGES)
    assert np.isinf(run.delays).all()
    assert paired_difference(run, simulate(BUSY, TWO_STAGES, vehicles=1000)) == (np.inf, 0)


def test_capacity_is_saturation_flow_times_usable_green():
    assert capacity_with_max_greens(AT_CAPACITY.scaled(0.5), CAPPED) == pytest.approx(2, rel=1e-3)
    assert capacity_with_max_greens(BUSY, TWO_STAGES) == pytest.approx(1 / 0.6)
    assert not simulate(AT_CAPACITY.scaled(1.02), CAPPED).stable
    run = simulate(AT_CAPACITY.scaled(0.97), CAPPED, vehicles=1_000_000)
    assert run.stable
    assert run.maxed_out.min() > 0.5
    assert run.queues.min() > 12
    assert run.greens_p95 == pytest.approx(21)


def test_growth_that_the_fluid_misses_is_found():
    # Ten random queues hold their stage far longer than ten fluids do.
    traffic = Traffic([0.14] + [0.1] * 10, 2)
    schedule = Schedule([0] + [1] * 10, [5, 5], max_green=[8] + [np.inf] * 10)
    assert capacity_with_max_greens(traffic, schedule) > 1.1
    assert not simulate(traffic, schedule).stable


def test_a_maximum_green_shorter_than_the_lost_time_serves_nobody():
    traffic, schedule = Traffic([0.01, 0.1], 2, lost_time=4), Schedule([0, 1], [5, 5], max_green=[3, 60])
    assert not simulate(traffic, schedule).stable
    assert capacity_with_max_greens(traffic, schedule) == 0


def test_a_run_too_short_for_its_load_claims_no_precision(monkeypatch):
    monkeypatch.setattr(runner, "MOST_VEHICLES", 1_000_000)
    run = simulate(Traffic([0.9999 / 4] * 2, 2), TWO_STAGES)
    assert run.stable
    assert not run.converged
    assert run.delay_error == np.inf


@pytest.mark.parametrize("rate", [0, 1e-300, 1e-12, 1e-8])
def test_next_to_no_demand_gives_the_delay_of_a_lone_arrival(rate):
    schedule = Schedule([0, 1, 0], [5, 5], span=[1, 1, 2], min_greens=10, early=[2, 0, 0], late=[1, 0, 0])
    run = simulate(Traffic([rate] * 3, 2, lost_time=[-1, 3, 0]), schedule)
    assert run.converged
    assert run.delays == pytest.approx([(16**2 / 2 + 16 * 2) / 30, (23**2 / 2 + 23 * 2) / 30, 0], rel=0.015)
    assert run.greens == pytest.approx([13, 10, 30])


@pytest.mark.parametrize("load", [0, 1e-6, 0.5])
def test_a_cycle_of_no_length_is_one_mm1_queue(load):
    run = simulate(Traffic([load / 4] * 2, 2), Schedule([0, 1], [0, 0]), precision=0.01)
    assert run.delay == pytest.approx(2 / (1 - load), rel=0.02)


def test_a_single_stage_delays_nobody():
    run = simulate(BUSY, Schedule([0, 0], [0]))
    assert (run.delay, run.converged) == (0, True)


@pytest.mark.parametrize("seed", range(60))
def test_awkward_plans_end_with_figures_that_make_sense(seed):
    random = np.random.default_rng(seed)
    size, count = random.integers(1, 7), random.integers(1, 5)

    def pick(*values, size=size):
        return random.choice(values, size)

    traffic = Traffic(
        pick(0, 1e-7, 0.01, 0.1),
        2,
        arrival_scv=pick(0, 1e-4, 1, 100),
        headway_scv=pick(0, 0.4, 100),
        lost_time=pick(-9, 0, 2, 30),
    )
    schedule = Schedule(
        random.integers(0, count, size),
        pick(0, 0, 4, size=count),
        span=random.integers(1, max(count, 2), size),
        min_greens=pick(0, 0, 6, size=count),
        early=pick(0, 3),
        late=pick(0, 3),
        max_green=pick(np.inf, np.inf, np.inf, 1, 40),
    )
    options = {"refill": seed % 3 == 0, "interstage_scv": seed % 2, "vehicles": [1, 3000][seed % 5 > 0]}
    run = simulate(traffic, schedule, **options)
    assert run.delay >= 0
    if run.stable:
        for figures in (run.delays, run.delays_p95, run.greens, run.queues, run.queues_p95):
            assert (np.isfinite(figures) & (figures > -1e-6)).all()
        for shares in (run.stopped, run.maxed_out, run.last_to_empty):
            assert ((shares >= 0) & (shares <= 1)).all()


def test_memory_does_not_grow_with_the_run():
    def peak(vehicles):
        tracemalloc.start()
        simulate(BUSY, TWO_STAGES, vehicles=vehicles)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    simulate(BUSY, TWO_STAGES, vehicles=1)
    assert peak(2_000_000) < 1.2 * peak(2000)


@pytest.mark.parametrize(
    "options",
    [{"vehicles": 0}, {"precision": 0}, {"duration": np.inf}, {"seed": -1}, {"vehicles": 9, "duration": 9}],
)
def test_a_meaningless_option_is_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        simulate(BUSY, TWO_STAGES, **options)


def test_a_run_without_distributions_has_the_same_delays_and_claims_no_percentile():
    traffic, schedule = Traffic([0.15, 0.1, 0], 2), Schedule([0, 1, 1], [5, 5], min_greens=6)
    full, brief = (simulate(traffic, schedule, vehicles=20_000, distributions=kept) for kept in (True, False))
    assert (brief.delays.tolist(), brief.delay_error) == (full.delays.tolist(), full.delay_error)
    assert np.isnan([brief.delays_p95, brief.greens, brief.greens_p95, brief.queues, brief.queues_p95]).all()
