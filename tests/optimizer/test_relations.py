import random
import re
from dataclasses import replace
from itertools import combinations, product

import pytest

import optimizer
from optimizer import Constraints, Flow, InputError, Intersection, Lead, NoPlanError, Plan, Relation, formats
from optimizer.core.validation import validate
from optimizer.safety.rules import violations
from optimizer.search.annealing.chain import Chain
from optimizer.search.annealing.units import Units, structure_of

EVENTS = ("start", "end")
STAGES = [["A", "B"], ["C", "D"]]


def site(*relations, **wishes):
    """A and B against C and D."""
    table = {pair: 4 for a, b in product("AB", "CD") for pair in ((a, b), (b, a))}
    flows = [Flow(id_, demand) for id_, demand in zip("ABCD", (500, 100, 400, 150), strict=True)]
    return Intersection("site", flows, table, constraints=Constraints(relations=relations, **wishes))


def random_stages(rng, ids, count):
    runs = {flow: (rng.randrange(count), rng.randrange(1, count)) for flow in ids}
    return [[f for f, (first, span) in runs.items() if (k - first) % count < span] for k in range(count)]


def random_relation(rng, ids):
    flow, after = rng.sample(ids, 2)
    low = rng.randrange(-4, 9)
    least, most = rng.choice([(low, None), (low, None), (None, low), (low, low + rng.randrange(4))])
    return Relation(flow, rng.choice(EVENTS), after, rng.choice(EVENTS), least, most)


def run_out(plan, flow, lengths):
    """A flow's greens, with their stages, when the stages take these lengths one after another."""
    greens, clock, count = [], 0, len(plan.stages)
    for k, length in enumerate(lengths):
        if flow in plan.stages[k % count]:
            if not greens or k - 1 not in greens[-1]["stages"]:
                greens.append({"stages": set(), "start": clock - plan.early.get(flow, 0)})
            greens[-1]["stages"].add(k)
            greens[-1]["end"] = clock + length + plan.late.get(flow, 0)
        clock += length + plan.interstages[k % count]
    return greens


def always_holds(plan, relation):
    """Run five cycles, with each stage in turn held for long, and measure at the middle green."""
    least = list(plan.min_greens) * 5
    for held in range(-1, len(least)):
        lengths = [length + 1000 * (k == held) for k, length in enumerate(least)]
        own, others = run_out(plan, relation.after, lengths)[2], run_out(plan, relation.flow, lengths)
        if (relation.after_event, relation.event) == ("end", "start"):
            partners = [green for green in others if min(green["stages"]) > max(own["stages"])][:1]
        else:
            partners = [green for green in others if green["stages"] & own["stages"]]
        if len(partners) != 1:
            return False
        gap = partners[0][relation.event] - own[relation.after_event]
        if relation.least is not None and gap < relation.least - 1e-9:
            return False
        if relation.most is not None and gap > relation.most + 1e-9:
            return False
    return True


def test_the_checker_agrees_with_running_the_plan():
    rng, flows, kept = random.Random(1), [Flow("A", 0), Flow("B", 0)], 0
    for _ in range(3000):
        count, relation = rng.randrange(2, 6), random_relation(rng, ["A", "B"])
        plan = Plan(
            random_stages(rng, "AB", count),
            [rng.randrange(6) for _ in range(count)],
            [rng.randrange(4, 8) for _ in range(count)],
            *({flow: rng.randrange(5) for flow in "AB"} for _ in EVENTS),
        )
        junction = Intersection("", flows, {}, constraints=Constraints(relations=[relation]))
        passed = not any(fault.rule == "relation" for fault in violations(junction, plan))
        assert passed == always_holds(plan, relation), (plan, relation)
        kept += passed
    assert 500 < kept < 2500


def test_times_are_filled_in_to_keep_any_relation_that_some_timing_keeps():
    rng, tried = random.Random(2), 0
    while tried < 60:
        count, ids = rng.randrange(2, 5), list("ABCD")
        stages = random_stages(rng, ids, count)
        offsets = ({flow: rng.randrange(5) for flow in ids} for _ in EVENTS)
        witness = Plan(stages, [6] * count, [rng.randrange(4, 8) for _ in range(count)], *offsets)
        drawn = [random_relation(rng, ids) for _ in range(8)]
        relations = [relation for relation in drawn if always_holds(witness, relation)]
        if not (relations and all(stages)):
            continue
        tried += 1
        apart = [p for p in combinations(ids, 2) if not any(set(p) <= set(stage) for stage in stages)]
        table = {pair: 0 for a, b in apart for pair in ((a, b), (b, a))}
        junction = Intersection(
            "", [Flow(f, 100) for f in ids], table, constraints=Constraints(relations=relations)
        )
        if violations(junction, witness):
            continue
        verdict = optimizer.check(junction, Plan(stages))
        assert verdict.safe, (stages, relations)
        assert all(always_holds(verdict.plan, relation) for relation in relations)


@pytest.mark.parametrize(
    "relation",
    [
        Relation("B", "end", "A", "end", 7),
        Relation("B", "end", "A", "start", 30),
        Relation("B", "start", "A", "start", 2, 2),
        Relation("B", "start", "A", "start", most=-3),
        Relation("B", "end", "A", "end", -5, -3),
        Relation("B", "start", "A", "end", 40),
        Relation("C", "start", "A", "end", 6, 8),
    ],
    ids=str,
)
def test_every_way_of_timing_keeps_a_relation(relation):
    junction = site(relation)
    units = Units.of(junction, 0.5, overlaps=True)
    quick = Chain(junction, units, 2, 0).plan(structure_of(junction, units, Plan(STAGES)))
    scored = [optimizer.evaluate(junction, Plan(STAGES)), *optimizer.propose(junction, top=2).plans]
    assert not violations(junction, quick)
    assert all(one.safe and always_holds(one.plan, relation) for one in scored)


def test_a_plan_that_breaks_a_relation_is_unsafe_and_gets_no_sheet(tmp_path):
    junction, plan = site(Relation("B", "end", "A", "end", 3)), Plan(STAGES, [5, 5], [6, 4], late={"B": 2})
    verdict = optimizer.check(junction, plan)
    assert verdict.safe is False
    assert [(v.rule, v.required, v.actual) for v in verdict.violations] == [("relation", 3, 2)]
    with pytest.raises(optimizer.StageplanError, match="B ends at least 3 s after A ends"):
        optimizer.export(junction, tmp_path / "sheet.csv", plan=plan, to="sheet")


def test_an_upper_limit_is_broken_by_a_stage_between_however_short():
    plan = Plan([["A"], ["A", "B"], ["C", "D"]], [1, 5, 5], [0, 4, 4])
    (fault,) = optimizer.check(site(Relation("B", "start", "A", "start", 0, 10)), plan).violations
    assert "stage 1 lies between" in fault.message


def test_a_wish_gives_way_to_a_relation():
    junction = site(Relation("B", "start", "A", "start", 2), leads=[Lead("B", "A", 1)])
    verdict = optimizer.check(junction, Plan(STAGES))
    assert verdict.safe
    assert [fault.rule for fault in verdict.unmet] == ["lead"]


def test_the_closed_form_keeps_a_relation_or_says_that_it_cannot():
    assert (
        optimizer.propose(site(Relation("B", "start", "A", "start", 0, 0)), model="closed-form").plans[0].safe
    )
    with pytest.raises(NoPlanError, match="--model refined"):
        optimizer.propose(site(Relation("B", "end", "A", "end", 3)), model="closed-form")


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_written_file_loses_nothing(tmp_path, suffix):
    junction = replace(
        site(
            Relation("B", "end", "A", "end", 0), Relation("D", "start", "C", "start", most=1.5), max_cycle=90
        ),
        designs={"existing": Plan(STAGES)},
        unchecked_rules=('A "rule".',),
        inexact_designs=("existing",),
    )
    formats.write(junction, tmp_path / f"site.{suffix}")
    again = optimizer.read(tmp_path / f"site.{suffix}")
    assert (again, again.inexact_designs) == (junction, ("existing",))


@pytest.mark.parametrize(
    ("relations", "words"),
    [
        ([Relation("B", "stop", "A", "end", 1)], 'must be "start" or "end"'),
        ([Relation("X", "end", "A", "end", 1)], "unknown flow id"),
        ([Relation("B", "end", "A", "end")], "needs least, most or both"),
        ([Relation("B", "end", "A", "end", "3")], "must be a number"),
        ([Relation("B", "end", "A", "end", 3, 2)], "most is only 2 s"),
        ([Relation("A", "end", "A", "start", 3)], "two different flows"),
        ([Relation("C", "end", "A", "end", 3)], "they conflict"),
        ([Relation("B", "end", "A", "start", most=30)], "no longest time"),
        (
            [Relation("B", "end", "A", "end", 3), Relation("A", "end", "B", "end", -2)],
            "relations[0] and relations[1] ask for times between ends that contradict",
        ),
    ],
)
def test_a_relation_that_makes_no_sense_is_refused(relations, words):
    with pytest.raises(InputError, match=re.escape(words)):
        validate(site(*relations))
