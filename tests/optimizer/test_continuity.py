"""A small change in demand or in a yielding share is a small change in every figure, at 0 too."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest

import optimizer
from benchmarks.permitted_turns import random_case
from delaymodel import Schedule, Traffic, Yielding, capacity_factor, refined_estimate, simulate
from delaymodel.capacity import capacity_with_max_greens
from delaymodel.core.schedule import permitted_shares
from optimizer import Flow, Intersection, Plan

ONCOMING = {"N": "S", "S": "N", "E": "W", "W": "E"}
DEMAND = {"N": 800, "S": 700, "E": 780, "W": 600}
TWO_STAGES = Plan([["N", "S"], ["E", "W"]], [5, 5], [4, 4])


def crossroads(share, **fields):
    """Shared lanes that give way to each other. With a share of ``None`` they do not even conflict."""
    flows = [
        Flow(
            arm, demand, saturation=1890, yields_to={} if share is None else {ONCOMING[arm]: share}, **fields
        )
        for arm, demand in DEMAND.items()
    ]
    pairs = [(a, b) for a in DEMAND for b in DEMAND if a != b and (share is not None or b != ONCOMING[a])]
    return Intersection("crossroads", flows, dict.fromkeys(pairs, 4))


def figures(traffic, schedule):
    estimate = refined_estimate(traffic, schedule)
    return np.array([estimate.delay, estimate.cycle, estimate.load, capacity_factor(traffic, schedule)])


def varied(seed, what):
    """A random plan's figures, against a factor on one turn's share or demand, or on its rival's demand."""
    traffic, schedule, load = random_case(seed)
    traffic = traffic.scaled(0.5 / load)
    turn, rival = np.random.default_rng(seed).choice(np.argwhere(permitted_shares(traffic, schedule)))

    def at(factor):
        changed = deepcopy(traffic)
        if what == "share":
            changed.yielding.shares[turn, rival] *= factor
        else:
            changed.arrival_rate[turn if what == "turn" else rival] *= factor
        return np.log(figures(changed, schedule))

    return at


@pytest.mark.parametrize("what", ["share", "turn", "rival"])
@pytest.mark.parametrize("seed", range(6))
def test_no_figure_jumps(seed, what):
    at = varied(seed, what)
    for little in (1e-8, 1e-5):
        assert at(little) == pytest.approx(at(0), abs=0.005)
    # Halving towards the larger change ends on a jump, if there is one to speak of.
    (low, below), (high, above) = (0, at(0)), (1, at(1))
    for _ in range(12):
        between = at(middle := (low + high) / 2)
        if np.abs(between - below).max() > np.abs(above - between).max():
            high, above = middle, between
        else:
            low, below = middle, between
    assert above == pytest.approx(below, abs=0.015)


@pytest.mark.parametrize("seed", range(4))
def test_as_all_shares_vanish_the_plan_becomes_one_without_turns(seed):
    traffic, schedule, _ = random_case(seed)
    plain, rare = traffic.with_yielding(None), deepcopy(traffic)
    rare.yielding.shares *= 1e-6
    assert figures(rare, schedule) == pytest.approx(figures(plain, schedule), rel=1e-3)
    schedule.max_green[:] = schedule.green @ (schedule.min_greens + schedule.interstages) + 60
    capacity = capacity_with_max_greens(plain, schedule)
    assert capacity_with_max_greens(rare, schedule) == pytest.approx(capacity, rel=1e-3)
    with_turns, without = (simulate(t.scaled(0.6 * capacity), schedule, duration=2e5) for t in (rare, plain))
    assert with_turns.delay == pytest.approx(without.delay, rel=0.01)


@pytest.mark.parametrize("model", ["refined", "simulation"])
@pytest.mark.parametrize("share", [0, 1e-4])
def test_one_turner_in_ten_thousand_hardly_matters(model, share):
    rare, none = (
        optimizer.evaluate(crossroads(s), TWO_STAGES, model=model, vehicles=300_000) for s in (share, None)
    )
    assert rare.load == pytest.approx((800 + 780) / 1890, rel=0.002)
    assert rare.reserve == pytest.approx(none.reserve, abs=0.003)
    assert rare.delay == pytest.approx(none.delay, rel=0.04)


def test_a_turn_without_traffic_still_waits_for_a_gap_in_simulation():
    def delay(rate):
        traffic = Traffic([rate, 0.2, 0.1], 2, yielding=Yielding([[0, 1, 0], [0, 0, 0], [0, 0, 0]]))
        return simulate(traffic, Schedule([0, 0, 1], [5, 5], min_greens=20), duration=1e6).delays[0]

    assert delay(0) == pytest.approx(delay(0.001), rel=0.15)


@pytest.mark.parametrize("max_green", [None, 25])
@pytest.mark.parametrize("share", [0.002, 0.04, 0.3])
def test_load_reserve_and_stability_agree(share, max_green):
    where = crossroads(share, max_green=max_green)
    capacity = 1 + optimizer.evaluate(where.scaled(0.5), TWO_STAGES, vehicles=20_000).reserve
    verdicts = []
    for use in (0.85, 0.98, 1.02, 1.2):
        scored = optimizer.evaluate(where.scaled(0.5 * capacity * use), TWO_STAGES, vehicles=100_000)
        assert (scored.reserve > 0) == scored.stable
        assert scored.load < 1 or not scored.stable
        assert scored.load * (1 + scored.reserve) <= 1 + 1e-9
        verdicts.append(scored.stable)
    assert verdicts[0]
    assert not verdicts[-1]


def test_turners_that_clear_at_a_maximum_green_count_in_the_load():
    """Without gaps, two turners clear in each cycle of 60 s."""
    yielding = Yielding([[0, 1, 0], [0, 0, 0], [0, 0, 0]], critical_gap=30)
    traffic = Traffic([0.8 * 2 / 60, 1, 0], [2, 1e-3, 2], yielding=yielding)
    schedule = Schedule([0, 0, 1], [10, 10], min_greens=[40, 0], max_green=[40, 40, np.inf])
    result = simulate(traffic, schedule, duration=1e5)
    assert result.stable
    assert (result.load, result.capacity) == pytest.approx((0.8, 1 / 0.8), rel=0.01)


def test_a_layout_without_left_turners_is_timed_like_one_with_one_an_hour(tmp_path):
    def best(lefts):
        text = (
            (Path(__file__).parents[1] / "faults" / "zero-lefts.toml")
            .read_text()
            .replace("left = 0", f"left = {lefts}")
        )
        (tmp_path / "layout.toml").write_text(text)
        return optimizer.propose(optimizer.read(tmp_path / "layout.toml"), top=1, max_stages=4).best

    none, one = best(0), best(1)
    assert none.safe
    assert set(none.permitted) == set(one.permitted)
    assert none.delay == pytest.approx(one.delay, rel=0.05)
