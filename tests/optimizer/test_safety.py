import json
import math
import random
from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest

import optimizer
from optimizer.core.intersection import Flow, Intersection
from optimizer.core.plan import Plan
from optimizer.safety.rules import violations

JUNCTION = Intersection(
    "three",
    [Flow(name, 100) for name in "ABC"],
    {("A", "C"): 14, ("C", "A"): 4, ("A", "B"): 0, ("B", "A"): 0},
)
SAFE = Plan([["A"], ["B"], ["C"]], [5, 5, 5], [4, 5, 4])


def broken(junction, plan):
    return {(found.rule, *found.flows): found.shortfall for found in violations(junction, plan)}


def watch(junction, plan):
    """What someone with a stopwatch finds wrong, from each signal's colour in each second."""
    ticks, count = [], len(plan.stages)
    for k, stage in enumerate(plan.stages):
        now, then, length = set(stage), set(plan.stages[(k + 1) % count]), plan.interstages[k]
        ticks += [now] * plan.min_greens[k]
        for second in range(length):
            leaving = {flow for flow in now - then if second < plan.late[flow]}
            entering = {flow for flow in then - now if length - second <= plan.early[flow]}
            ticks.append(now & then | leaving | entering)
    found = {}
    for flow in junction.flows:
        green = sum(flow.id in tick for tick in ticks)
        if not all(flow.id in stage for stage in plan.stages):
            found["min_green", flow.id] = flow.min_green - green
            found["min_red", flow.id] = flow.amber + flow.min_red - (len(ticks) - green)
    together = {pair for pair in junction.intergreens if any(set(pair) <= tick for tick in ticks)}
    for a, b in junction.intergreens.keys() - together:
        lit = [[second for second, tick in enumerate(ticks) if flow in tick] for flow in (a, b)]
        gap = min((j - i - 1) % len(ticks) for i in lit[0] for j in lit[1])
        found["intergreen", a, b] = junction.intergreens[a, b] - gap
    return {key: short for key, short in found.items() if short > 0}, together


def random_case(rng):
    count, names = rng.randint(2, 5), "ABCD"[: rng.randint(2, 4)]
    stages, early, late, table = [[] for _ in range(count)], {}, {}, {}
    interstages = [rng.randint(0, 6) for _ in range(count)]
    for name in names:
        first, length = rng.randrange(count), rng.choice([1, 1, 1, rng.randint(1, count)])
        for step in range(length):
            stages[(first + step) % count].append(name)
        early[name] = rng.choice([0, rng.randint(0, interstages[first - 1])])
        late[name] = rng.choice([0, rng.randint(0, interstages[(first + length - 1) % count])])
    for a, b in combinations(names, 2):
        if rng.random() < 0.7 and not any(a in stage and b in stage for stage in stages):
            table[a, b], table[b, a] = rng.randint(0, 8), rng.randint(0, 8)
    flows = [Flow(name, 100, min_green=rng.randint(0, 5), min_red=rng.randint(0, 6)) for name in names]
    min_greens = [rng.randint(1, 8) for _ in range(count)]
    return Intersection("random", flows, table), Plan(stages, min_greens, interstages, early, late)


def test_shortfalls_equal_those_of_a_tick_by_tick_oracle():
    rng, seen = random.Random(1), Counter()
    for _ in range(3000):
        junction, plan = random_case(rng)
        expected, together = watch(junction, plan)
        found = broken(junction, plan)
        assert {key: short for key, short in found.items() if key[1:] not in together} == expected
        for a, b in together:
            assert ("intergreen", a, b) in found or ("intergreen", b, a) in found
        seen.update([key[0] for key in found] or ["safe"])
    assert min(seen[outcome] for outcome in ("safe", "intergreen", "min_green", "min_red")) > 100


def test_the_best_known_plans_are_safe(corpus):
    cases = json.loads((corpus / "golden" / "best_known.json").read_text())
    assert cases
    for name, entries in cases.items():
        junction = optimizer.read(corpus / "cases" / f"{name}.toml")
        assert entries
        for kind, entry in entries.items():
            plan = Plan(**entry["plan"])
            assert plan.is_timed
            assert violations(junction, plan) == (), (name, kind)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {}),
        ({"interstages": [4, 5 - 1e-12, 4]}, {}),
        ({"interstages": [4, 3.5, 4]}, {("intergreen", "A", "C"): 1.5}),
        ({"late": {"B": 6}}, {("offset", "B"): 1}),
        ({"early": {"B": 5}}, {("offset", "B"): 1, ("intergreen", "A", "B"): 1}),
        ({"stages": [["A"], [], ["C"]]}, {("no_green", "B"): None}),
        ({"stages": [["A"], ["B", "X"], ["C"]]}, {("unknown_flow", "X"): None}),
        ({"interstages": [4, 5]}, {("bad_time",): None}),
    ],
)
def test_each_fault_is_named_with_its_shortfall(change, expected):
    assert broken(JUNCTION, replace(SAFE, **change)) == expected


@pytest.mark.parametrize("time", [math.nan, math.inf, -1])
def test_impossible_times_are_never_safe(time):
    assert violations(JUNCTION, replace(SAFE, min_greens=[5, time, 5]))
    assert violations(JUNCTION, replace(SAFE, interstages=[40, 50, time]))
    assert violations(JUNCTION, replace(SAFE, early={"A": time}))


def test_an_intergreen_that_is_nan_or_one_way_is_never_kept():
    assert violations(replace(JUNCTION, intergreens={("A", "B"): math.nan, ("B", "A"): 0}), SAFE)
    assert violations(replace(JUNCTION, intergreens={("A", "B"): 0}), SAFE)


def test_an_untimed_plan_is_checked_for_its_stages_and_zero_is_a_conflict():
    plan = Plan([["A", "B"], ["C"], ["B"], []])
    assert broken(JUNCTION, plan) == {("conflict", "A", "B"): None, ("split_green", "B"): None}


def test_stages_of_no_length_keep_their_order():
    junction = replace(JUNCTION, flows=[Flow(name, 100, min_green=0) for name in "ABC"])
    plan = Plan([["A"], ["B"], ["C"]], [0, 0, 0], [0, 0, 20])
    assert broken(junction, plan) == {("intergreen", "A", "C"): 14}


def test_without_a_conflict_table_minimum_greens_are_still_checked():
    plan = replace(SAFE, min_greens=[5, 3, 5])
    assert broken(replace(JUNCTION, intergreens=None), plan) == {("min_green", "B"): 2}
