import pytest

from delaymodel import Schedule, Traffic
from delaymodel.analytic.markov_chain import markov_chain_delays
from delaymodel.simulation import simulate

EXAMPLE = Traffic([0.05, 0.2, 0.05, 0.2], 2)  # the paper's four flows, with flow ratios that sum to 1
PLAN = Schedule([0, 0, 1, 1], [6, 6])


@pytest.mark.parametrize("refill", [False, True])
def test_the_four_flow_example_matches_simulation(refill):
    traffic = EXAMPLE.scaled(0.3)
    run = simulate(traffic, PLAN, vehicles=4_000_000, refill=refill, interstage_scv=1)
    exact = markov_chain_delays(traffic, PLAN, max_queue=10, refill=refill)
    assert exact == pytest.approx(run.delays, rel=0.006)


def test_two_equal_queues_get_the_exact_delay_of_a_symmetric_polling_system():
    # Wait = Var(R)/(2R) + (N·λ·E[B²] + R·(1 − ρ/N))/(2(1 − ρ)), with R = 12 s and ρ = 0.6.
    wait = 72 / 24 + (2 * 0.15 * 8 + 12 * 0.7) / 0.8
    delays = markov_chain_delays(Traffic([0.15, 0.15], 2), Schedule([0, 1], [6, 6]), max_queue=70)
    assert delays == pytest.approx([wait + 2] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("traffic", "schedule", "max_queue", "cause"),
    [
        (EXAMPLE.scaled(0.8), PLAN, 6, "turns away"),
        (EXAMPLE.scaled(0.1), PLAN, 100, "states"),
        (EXAMPLE.scaled(1.3), PLAN, 6, "load under 1"),
        (EXAMPLE.scaled(0), PLAN, 6, "above 0"),
        (Traffic([0.01] * 4, 2, headway_scv=0), PLAN, 6, "SCV must be 1"),
        (EXAMPLE.scaled(0.1), Schedule([0, 0, 1, 1], [6, 6], min_greens=5), 6, "minimum green"),
    ],
)
def test_the_chain_is_refused_where_it_would_not_be_exact(traffic, schedule, max_queue, cause):
    with pytest.raises(ValueError, match=cause):
        markov_chain_delays(traffic, schedule, max_queue=max_queue)
