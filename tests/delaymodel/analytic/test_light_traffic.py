import numpy as np
import pytest

from delaymodel import Schedule, Traffic, closed_form_estimate
from delaymodel.analytic.limit_laws import light_traffic_delays
from delaymodel.analytic.markov_chain import markov_chain_delays
from delaymodel.simulation import simulate

TRAFFIC = Traffic([0.1, 0.2, 0.05, 0.15], [2, 1.5, 3, 2])
PLAN = Schedule([0, 0, 1, 2], [2, 9, 4])


@pytest.mark.parametrize("refill", [False, True])
def test_the_slope_at_zero_demand_is_that_of_the_exact_chain(refill):
    idle = light_traffic_delays(TRAFFIC.scaled(0), PLAN, interstage_scv=1)
    light = TRAFFIC.scaled(2e-4)
    limit = light_traffic_delays(light, PLAN, refill=refill, interstage_scv=1)
    exact = markov_chain_delays(light, PLAN, max_queue=3, refill=refill)
    assert limit - idle == pytest.approx(exact - idle, rel=0.005)


@pytest.mark.parametrize(("refill", "interstage_scv"), [(False, 0), (True, 0), (False, 0.5), (True, 2)])
def test_the_limit_matches_simulation_in_light_traffic(refill, interstage_scv):
    options = {"refill": refill, "interstage_scv": interstage_scv}
    run = simulate(TRAFFIC.scaled(0.02), PLAN, vehicles=1_000_000, **options)
    assert light_traffic_delays(TRAFFIC.scaled(0.02), PLAN, **options) == pytest.approx(run.delays, rel=0.006)


def test_the_second_order_interpolation_starts_along_the_limit():
    light = Traffic(TRAFFIC.arrival_rate * 1e-4, 2, arrival_scv=[0.5, 2, 1, 3], headway_scv=[0, 1, 2, 0.5])
    expected = closed_form_estimate(light, PLAN, order=2).delays
    assert light_traffic_delays(light, PLAN) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("traffic", "schedule", "cause"),
    [
        (TRAFFIC, Schedule(PLAN.first, PLAN.interstages, span=[2, 1, 1, 1]), "overlaps or offsets"),
        (TRAFFIC, Schedule(PLAN.first, np.zeros(3)), "some interstage"),
        (Traffic([0.01] * 4, 2, lost_time=1), PLAN, "lost time"),
    ],
)
def test_what_the_limit_does_not_cover_is_refused(traffic, schedule, cause):
    with pytest.raises(ValueError, match=cause):
        light_traffic_delays(traffic, schedule)
