import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.accuracy import paper_case
from delaymodel import Schedule, Traffic
from delaymodel.analytic.limit_laws import (
    fluid_delay_laws,
    heavy_traffic_cycle_law,
    heavy_traffic_delay_laws,
    heavy_traffic_red_laws,
)
from delaymodel.simulation import simulate

# Each stage has one clearly dominant flow, so the limit is approached quickly.
BUSY = Traffic(np.array([0.3, 0.08, 0.2, 0.04]) * 0.98, 2, headway_scv=0.5, lost_time=[1, 0, 2, 0])
PLAN = Schedule([0, 0, 1, 1], [5, 4])


@pytest.fixture(scope="module")
def busy_run():
    return simulate(BUSY, PLAN, vehicles=20_000_000)


def test_the_delay_laws_match_simulation_near_saturation(busy_run):
    laws = heavy_traffic_delay_laws(BUSY, PLAN)
    assert [law.mean() for law in laws] == pytest.approx(busy_run.delays, rel=0.05)
    assert [law.ppf(0.95) for law in laws] == pytest.approx(busy_run.delays_p95, rel=0.05)
    assert [law.sf(0) for law in laws] == pytest.approx(busy_run.stopped, abs=0.02)


def test_the_cycle_and_red_laws_match_simulation_near_saturation(busy_run):
    cycle, reds = heavy_traffic_cycle_law(BUSY, PLAN), heavy_traffic_red_laws(BUSY, PLAN)
    assert [cycle.mean(), cycle.ppf(0.95)] == pytest.approx([busy_run.cycle, busy_run.cycle_p95], rel=0.04)
    assert [red.mean() for red in reds] == pytest.approx(busy_run.cycle - busy_run.greens, rel=0.04)
    # Of two stages, one's red is the other's green.
    assert reds[0].ppf(0.95) == pytest.approx(busy_run.greens_p95[2], rel=0.04)


def test_the_fluid_laws_match_simulation_when_a_cycle_holds_thousands_of_vehicles():
    traffic, schedule = Traffic([4, 1, 3, 2], 0.1), Schedule([0, 0, 1, 1], [100, 150])
    laws, run = fluid_delay_laws(traffic, schedule), simulate(traffic, schedule, vehicles=5_000_000)
    assert [law.mean() for law in laws] == pytest.approx(run.delays, rel=0.01)
    assert [law.ppf(0.95) for law in laws] == pytest.approx(run.delays_p95, rel=0.02)
    assert [law.sf(0) for law in laws] == pytest.approx(run.stopped, abs=0.01)


def test_scenario_five_has_the_limit_that_the_paper_states(case):
    traffic, schedule = paper_case(case("scenario-V"))
    assert heavy_traffic_delay_laws(traffic.scaled(0.9), schedule)[5].mean() * 0.1 == pytest.approx(3.5)


def test_a_length_biased_law_weights_each_length_by_itself():
    plain, biased = (heavy_traffic_cycle_law(BUSY, PLAN, length_biased=flag) for flag in (False, True))
    assert biased.pdf(500) == pytest.approx(500 * plain.pdf(500) / plain.mean())


def test_a_stopped_vehicle_waits_a_uniform_part_of_the_length_biased_red():
    law = heavy_traffic_delay_laws(BUSY, PLAN)[1]
    red = heavy_traffic_red_laws(BUSY, PLAN, length_biased=True)[1]
    delays, expected = law.rvs(30_000, random_state=1), red.rvs(30_000, random_state=2)
    expected *= np.random.default_rng(3).random(30_000)
    assert stats.ks_2samp(delays[delays > 0], expected).pvalue > 0.01


@pytest.mark.parametrize("laws", [fluid_delay_laws, heavy_traffic_delay_laws])
def test_every_method_of_a_delay_law_agrees_on_the_atom_at_zero(laws):
    law = laws(BUSY, PLAN)[1]
    atom, end, sample = law.cdf(0), law.isf(1e-12), law.rvs(200_000, random_state=0)
    assert atom == pytest.approx((sample == 0).mean(), abs=0.005)
    assert atom > 0.4
    assert law.cdf(-1e-9) == law.ppf(atom / 2) == 0
    assert law.cdf(law.ppf([0.6, 0.9, 0.999])) == pytest.approx([0.6, 0.9, 0.999])
    assert integrate.quad(law.pdf, 0, end)[0] == pytest.approx(1 - atom)
    assert integrate.quad(law.sf, 0, end)[0] == pytest.approx(law.mean())
    assert [sample.mean(), sample.std()] == pytest.approx([law.mean(), law.std()], rel=0.01)


@pytest.mark.parametrize(
    ("traffic", "schedule", "cause"),
    [
        (BUSY.scaled(1.1), PLAN, "load under 1"),
        (BUSY, Schedule([0, 0, 1, 1], [5, 4], early=1), "overlaps or offsets"),
        (Traffic([0.1, 0.1, 0, 0], 2), PLAN, "two stages"),
        (Traffic([0.1] * 4, 2, lost_time=-5), PLAN, "loses some time"),
        (Traffic([0.1] * 4, 2, arrival_scv=0, headway_scv=0), PLAN, "no randomness"),
    ],
)
def test_a_plan_without_a_limit_is_refused(traffic, schedule, cause):
    with pytest.raises(ValueError, match=cause):
        heavy_traffic_delay_laws(traffic, schedule)
