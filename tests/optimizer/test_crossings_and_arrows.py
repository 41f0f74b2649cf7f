import csv
from dataclasses import replace
from pathlib import Path

import pytest

from optimizer import Flow, Intersection, Plan, check, evaluate, export, propose, read

FAULTS = Path(__file__).parents[1] / "faults"
LEADING = [["turn"], ["turn", "walk"], ["side"]]


def junction(share=1, kind="pedestrian", intergreen=4):
    flows = [
        Flow("turn", 500, yields_to={"walk": share, "ahead": share}),
        Flow("walk", 300, kind),
        Flow("ahead", 100),
        Flow("side", 150),
    ]
    pairs = [("turn", "walk"), ("turn", "ahead"), ("turn", "side"), ("walk", "side"), ("ahead", "side")]
    times = {pair: 5 for a, b in pairs for pair in ((a, b), (b, a))}
    return Intersection("crossing", flows, times | {("turn", "walk"): intergreen})


def rules(junction, stages, *times):
    stages = [[*stage, "ahead"] if "walk" in stage else stage for stage in stages]
    return {violation.rule for violation in check(junction, Plan(stages, *times)).violations}


def test_a_walk_may_not_start_into_a_shared_lane():
    site = read(FAULTS / "turn-over-crossing.toml")
    verdict = check(site, site.designs["late walk"])
    assert verdict.safe is False
    assert [(v.rule, v.flows) for v in verdict.violations] == [("late_crossing", ("S-through", "E-walk"))]


@pytest.mark.parametrize("kind", ["pedestrian", "bike"])
def test_only_a_lane_with_an_arrow_may_lead_a_crossing(kind):
    assert rules(junction(1, kind), LEADING) == set()
    assert rules(junction(0.9, kind), LEADING) == {"late_crossing"}


def test_the_arrow_needs_its_minimum_green_and_its_amber():
    assert rules(junction(), LEADING, [5, 7, 5], [5, 5, 5]) == set()
    assert rules(junction(), LEADING, [4, 7, 5], [5, 5, 5]) == {"late_crossing"}
    assert "late_crossing" in rules(junction(intergreen=0), LEADING, [5, 7, 5], [2, 5, 5])


def test_a_turn_that_already_gives_way_has_no_arrow_to_end():
    assert rules(junction(), [["turn", "ahead"], ["turn", "walk"], ["side"]]) == {"late_crossing"}


@pytest.mark.parametrize("scale", [0, 0.1, 1])
def test_no_proposal_starts_a_walk_into_a_shared_lane(scale):
    site = replace(read(FAULTS / "turn-over-crossing.toml"), designs={}).scaled(scale)
    for proposal in propose(site).plans:
        turn, walk = (proposal.plan.run(flow) for flow in ("S-through", "E-walk"))
        assert proposal.safe
        assert walk[0] not in turn[1:]


def test_a_leading_arrow_gets_its_amber_and_no_all_red_is_claimed(tmp_path):
    site = read(FAULTS / "leading-arrow.toml")
    export(site, tmp_path / "sheet.csv", to="sheet", plan=site.designs["leading"], control="exhaustive")
    rows = list(csv.reader((tmp_path / "sheet.csv").read_text("utf-8-sig").splitlines()))
    at = next(k for k, row in enumerate(rows) if row[:2] == ["Stage", "Green"])
    first = dict(zip(rows[at], rows[at + 1], strict=False))
    assert (first["Amber (s)"], first["All-red (s)"], first["Clearance (s)"]) == ("3", "0", "2")
    assert (first["Green ends for"], first["Stays green"]) == ("NL (arrow)", "N, NL")
    assert evaluate(site, site.designs["leading"]).safe


def test_a_leading_arrow_gets_its_amber_in_the_changes_of_a_real_controller(tmp_path):
    site = read(FAULTS / "leading-arrow.toml")
    export(site, tmp_path / "sheet.csv", to="sheet", plan=site.designs["leading"])
    rows = list(csv.reader((tmp_path / "sheet.csv").read_text("utf-8-sig").splitlines()))
    assert ["1", "2", "at 0 s: NL (arrow)", "at 3 s: NL (arrow)", "at 5 s: S"] in rows
