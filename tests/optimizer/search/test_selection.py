import numpy as np
import pytest

import optimizer
from benchmarks.permitted_turns import random_crossroads
from optimizer.search import finalists


@pytest.fixture(scope="module")
def with_turns():
    return random_crossroads(np.random.default_rng(1))


@pytest.fixture(scope="module")
def proposal(with_turns):
    return optimizer.propose(with_turns, control="exhaustive", street=False)


def test_short_first_runs_change_nothing_that_is_shown(with_turns, proposal, monkeypatch):
    monkeypatch.setattr(finalists, "_HEATS", finalists._HEATS[-1:])
    full = optimizer.propose(with_turns, control="exhaustive", street=False)
    assert any(plan.permitted for plan in full.plans)
    for shown in ("plans", "by_stage_count"):
        assert [(a.plan, a.delay) for a in getattr(proposal, shown)] == [
            (a.plan, a.delay) for a in getattr(full, shown)
        ]


def test_without_alternatives_the_proposal_is_the_same(with_turns, proposal):
    alone = optimizer.propose(with_turns, control="exhaustive", street=False, alternatives=False)
    assert [(a.plan, a.delay) for a in alone.plans] == [(proposal.best.plan, proposal.best.delay)]
    assert not alone.by_stage_count


def test_without_alternatives_a_real_controller_is_the_same():
    junction = optimizer.read("example:station-road")
    best = optimizer.propose(junction, control="stages").best
    alone = optimizer.propose(junction, control="stages", alternatives=False)
    assert [(a.plan, a.delay) for a in alone.plans] == [(best.plan, best.delay)]
