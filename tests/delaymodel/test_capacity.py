import numpy as np
import pytest
from scipy.optimize import linprog

from delaymodel import Schedule, Traffic, capacity_factor, is_stable, simulate
from delaymodel.capacity import critical_load

RING = Schedule([0, 1, 2], [4, 4, 4], span=2, min_greens=5)


@pytest.mark.parametrize("seed", range(60))
def test_the_load_solves_its_linear_program_and_the_critical_flows_alone_set_it(seed):
    random = np.random.default_rng(seed)
    stages, flows = random.integers(2, 9), random.integers(1, 20)
    schedule = Schedule(
        random.integers(stages, size=flows), [4] * stages, span=random.integers(1, stages + 1, flows)
    )
    traffic = Traffic(random.choice([0, 0.05, *random.random(5) / 4], flows), 2)
    load, critical = critical_load(traffic, schedule)
    only_critical = traffic.ratio * np.isin(np.arange(flows), critical)
    for ratio in (traffic.ratio, only_critical):
        assert load == pytest.approx(linprog(np.ones(stages), -1.0 * schedule.green, -ratio).fun, abs=1e-9)


def test_a_ring_of_overlaps_runs_away_under_a_load_of_one():
    traffic = Traffic([0.275] * 3, 2)
    assert critical_load(traffic, RING)[0] == pytest.approx(0.825)
    assert not is_stable(traffic, RING)


def test_the_rings_capacity_is_where_a_flow_needs_half_the_time():
    # At ρ = 1/2 a flow's green equals its red, so a long green passes round the ring undiminished.
    assert capacity_factor(Traffic([0.1] * 3, 2), RING) == pytest.approx(2.5, rel=0.005)
    cycles = [simulate(Traffic([rate] * 3, 2), RING, vehicles=300_000).cycle for rate in (0.2, 0.248)]
    assert cycles[1] > 3 * cycles[0]
