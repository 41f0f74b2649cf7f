"""Expected values are worked out by hand from crossroads.csv."""

import re

import pytest

import optimizer
from optimizer.core.validation import NO_DEMAND
from optimizer.formats.common.inputs import InputFile

COLUMNS = ["NBL", "NBT", "NBR", "SBL", "SBT", "SBR", "EBL", "EBT", "EBR", "WBL", "WBT", "WBR"]


def flows(junction):
    return {flow.id: flow for flow in junction.flows}


def rivals(junction, flow):
    return {b for a, b in junction.intergreens if a == flow}


def stages(junction):
    return [" ".join(stage) for stage in junction.designs["existing"].stages]


def broken(junction):
    return {(v.rule, *v.flows) for v in optimizer.check(junction, junction.designs["existing"]).violations}


def says(junction, *parts):
    return any(all(part in note for part in parts) for note in junction.kept_notes)


def test_lane_groups_become_flows(read, sample):
    junction = read(sample)
    assert junction.name == "Cañon St & Main St (signal 1)"
    demands = {"NBT": 200, "SBL": 50, "SBT": 140, "EBL": 150, "EBT": 700, "EBR": 80, "WBL": 60, "WBT": 800}
    assert {flow.id: flow.demand for flow in junction.flows} == demands | {"ped8": 30}
    through = flows(junction)["EBT"]
    assert (through.saturation, through.amber, through.min_green, through.lost_time) == (3400, 4.3, 15, -1.5)
    assert says(junction, "Free", "WBR (100 an hour)")
    assert says(junction, "coordination is not counted")
    assert says(junction, "run as if free")


def test_conflicts_cross_or_merge(read, sample):
    junction = read(sample)
    assert rivals(junction, "EBT") == {"NBT", "SBL", "SBT", "WBL", "ped8"}
    assert rivals(junction, "EBR") == {"SBT", "WBL", "ped8"}
    assert rivals(junction, "ped8") == {"NBT", "SBL", "EBL", "EBT", "EBR", "WBL", "WBT"}


def test_intergreens_are_those_of_the_ending_phase(read, sample):
    table = read(sample).intergreens
    assert (table["EBT", "NBT"], table["NBT", "EBT"], table["WBL", "EBT"]) == (6, 5, 4)
    assert table["ped8", "EBT"] == 12 + 3.5 + 1.5


def test_a_flow_of_two_phases_takes_the_longer_clearance(read, edit):
    junction = read(edit({"PermPhase1": {"EBL": 6}}))
    assert (junction.intergreens["EBL", "WBT"], flows(junction)["EBL"].amber) == (6, 4.3)


def test_permitted_turns_give_way_with_their_share(read, sample):
    found = flows(read(sample))
    assert found["NBT"].yields_to == {"SBT": 0.1, "ped8": 0.15}
    assert found["SBL"].yields_to == {"NBT": 1, "ped8": 1}
    assert (found["SBL"].critical_gap, found["SBL"].follow_up) == (4.2, 2.4)
    assert not found["EBL"].yields_to
    assert not found["SBT"].yields_to


def test_the_rings_become_stages_with_overlaps(read, sample):
    junction = read(sample)
    assert stages(junction) == ["EBL WBL", "EBL EBT EBR", "EBT EBR WBT", "NBT SBL SBT ped8", "NBT SBL SBT"]
    plan = junction.designs["existing"]
    assert plan.min_greens == (6, 0, 15, 7, 0)
    assert plan.interstages == (4, 4, 6, 17, 5)
    assert not broken(junction)


def test_lefts_that_the_file_keeps_apart_conflict(read, sample, edit):
    assert "WBL" not in rivals(read(sample), "EBL")
    junction = read(edit({"BRP": {"D5": 122, "D6": 121}}))
    assert stages(junction)[:3] == ["EBL EBT EBR", "EBT EBR WBT", "WBL WBT"]
    assert "WBL" in rivals(junction, "EBL")
    assert not broken(junction)


def test_a_lead_lag_trap_is_flagged(read, edit):
    junction = read(edit({"BRP": {"D5": 122, "D6": 121}, "PermPhase1": {"EBL": 6}}))
    assert broken(junction) == {("yellow_trap", "EBL", "WBT")}
    assert says(junction, "EBL against WBT", "flashing yellow arrow")


def test_leading_lefts_that_go_on_permitted_end_together(read, edit):
    junction = read(edit({"PermPhase1": {"EBL": 6, "WBL": 2}}))
    assert stages(junction)[:2] == ["EBL WBL", "EBL EBT EBR WBL WBT"]
    assert junction.designs["existing"].min_greens[0] == 11.5
    assert says(junction, "skips", "1+6")
    assert not broken(junction)


def test_a_clash_in_the_file_is_not_hidden(read, edit):
    """A U-turn on its arrow, beside a right turn's overlap into the same arm."""
    changes = {"Shared": {"EBL": 1, "SBT": 0}, "Lanes": {"SBR": 1}, "Phase1": {"EBU": 1, "SBR": 1}}
    junction = read(edit(changes | {"PermPhase1": {"SBR": 4}}))
    assert ("conflict", "SBR", "EBL") in broken(junction)
    assert says(junction, "SBR with EBU")


def test_crossing_through_movements_never_give_way(read, edit):
    junction = read(edit({"Phase1": {"SBT": ""}, "PermPhase1": {"SBT": 2}}))
    assert ("conflict", "SBT", "WBT") in broken(junction)


def test_the_shorter_of_two_greens_is_left_out_and_named(read, edit):
    times = {"MinGreen": {"D3": 5}, "MaxGreen": {"D3": 5}, "Yellow": {"D3": 3}, "AllRed": {"D3": 1}}
    junction = read(edit(times | {"Phase2": {"EBL": 4}, "Phase1": {"EBL": 2}}))
    assert says(junction, "shorter green of EBL")
    assert junction.designs["existing"].run("EBL")


def test_a_phase_that_holds_traffic_keeps_its_time(read, edit):
    times = {"MinGreen": {"D3": 9}, "MaxGreen": {"D3": 9}, "Yellow": {"D3": 2}, "AllRed": {"D3": 1}}
    junction = read(edit(times | {"BRP": {"D3": 311}, "Phase1": {"HOLD": 3}}))
    plan = junction.designs["existing"]
    assert (plan.stages[-1], plan.min_greens[-1], plan.interstages[-1]) == (("hold3",), 9, 3)
    assert rivals(junction, "hold3") == set(junction.ids) - {"hold3"}


def test_a_turn_in_two_lane_groups_ties_them(read, edit):
    junction = read(edit({"Shared": {"EBT": 2}, "Lane Group Flow": {"EBT": 730, "EBR": 50}}))
    assert junction.constraints.together == (("EBT", "EBR"),)
    assert (flows(junction)["EBT"].demand, flows(junction)["EBR"].demand) == (730, 50)


def test_changed_volumes_outrank_a_stale_total(read, edit):
    junction = read(edit({"Volume": {"NBR": 64}, "Growth": {"NBT": 150}}))
    assert flows(junction)["NBT"].demand == (16 + 120 * 1.5 + 64) / 0.8
    assert says(junction, "Lane Group Flow", "NBT")


def test_traffic_with_no_lane_is_counted_once(read, edit):
    junction = read(edit({"Shared": {"SBT": 0}}))
    assert flows(junction)["SBT"].demand == 140
    assert says(junction, "SBR in SBT")


def test_implausible_demand_is_named(read, edit):
    assert says(read(edit({"Volume": {"WBT": 6400}})), "Implausible", "WBT (8,000 against 3,539)")


def test_lost_time_from_the_total(read, sample):
    junction = read(re.sub("Lost Time Adjust.*\n", "", sample))
    assert flows(junction)["EBT"].lost_time == 4.5 - 6


def test_a_signal_without_volumes_takes_demand(read, edit):
    empty = edit({record: dict.fromkeys(COLUMNS, 0) for record in ("Volume", "Lane Group Flow")})
    assert NO_DEMAND in read(empty).notes
    counted = read(empty, demand=InputFile("counts.csv", b"flow,demand\nEBT,500\nWBT,400\n"))
    assert NO_DEMAND not in counted.notes
    assert flows(counted)["EBT"].demand == 500


def test_a_controller_of_two_nodes(read, sample):
    lanes = sample[sample.index("Up Node") : sample.index("[Timeplans]")]
    second = re.sub(r"(?m)^([^,\n]+),1,", r"\1,6,", lanes)
    text = sample.replace(lanes, lanes + second).replace("Node 1,1,0", "Node 1,1,6")
    text = text.replace("5,1,4200", "6,0,5020,2010,0,\n5,1,4200")
    junction = read(text, id="6")
    assert junction == read(text)
    assert rivals(junction, "6-EBR") == {"6-SBT", "6-WBL", "ped8", "1-NBT", "1-SBL", "1-SBT", "1-WBL"}
    assert says(junction, "apart at different nodes", "1-NBT and 6-EBR")
    assert not broken(junction)
    assert says(junction, "nodes 1, 6")


def test_a_converted_file_is_the_same_junction(read, sample, tmp_path):
    junction = read(sample)
    optimizer.write(junction, tmp_path / "signal.toml")
    assert optimizer.read(tmp_path / "signal.toml") == junction


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: "".join(f"{line},,,\r\n" for line in text.splitlines()).encode("cp1252"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace("1770", "1.770"),
        lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
        lambda text: text.replace("Up Node,1,4,", "up node,1.0,4.0,"),
    ],
)
def test_a_resaved_file_is_the_same_junction(read, sample, resave):
    assert read(resave(sample)) == read(sample)


def test_a_crossing_that_cannot_be_in_the_usual_place_is_named(read, edit):
    junction = read(edit({"Phase2": {"EBT": 4}}))
    assert says(junction, "Check where", "ped8 (EBT)")


def test_crossings_of_a_lead_lag_plan_clear_side_by_side(read, edit):
    walks = {"Walk": {"D2": 7, "D6": 7}, "DontWalk": {"D2": 20, "D6": 15}}
    splits = {"BRP": {"D5": 122, "D6": 121}, "MaxGreen": {"D1": 30, "D2": 20}}
    junction = read(edit(walks | splits))
    plan = junction.designs["existing"]
    assert plan.run("ped2")[-1] == plan.run("ped6")[-1]
    assert plan.interstages[plan.run("ped6")[-1]] == 15 + 6  # EBR waits for it; no turn crosses ped2
    assert plan.late == {"ped2": 1}
    assert not broken(junction)


def test_two_turns_that_each_wait_for_the_other_clash(read, edit):
    junction = read(edit({"Phase1": {"WBL": 1}, "PermPhase1": {"WBL": 2}, "Phase2": {"EBR": 5}}))
    assert says(junction, "no clear right of way", "EBR with WBL")


def test_opposing_through_traffic_that_the_rings_keep_apart_stays_apart(read, edit):
    """As on a one-lane bridge: nothing turns, so the order of the arms shows no conflict."""
    turns = ["NBL", "NBR", "SBL", "SBR"]
    straight = {record: dict.fromkeys(turns, 0) for record in ("Lanes", "Volume", "PermPhase1")}
    straight["Shared"] = {"NBT": 0, "SBT": 0}
    assert "SBT" not in rivals(read(edit(straight)), "NBT")
    junction = read(edit(straight | {"BRP": {"D8": 213}}))
    assert (junction.intergreens["NBT", "SBT"], junction.intergreens["SBT", "NBT"]) == (5, 5)
    assert says(junction, "keep these apart", "NBT and SBT")
    assert "EBR" not in rivals(junction, "NBT")  # a turn along the kerb is harmless
    assert not broken(junction)


def test_lanes_of_one_approach_that_the_rings_keep_apart_stay_apart(read, edit):
    assert "EBL" in rivals(read(edit({"PermPhase1": {"EBR": 2}})), "EBR")


def test_a_protected_turn_in_a_shared_lane_does_not_become_permitted(read, edit):
    times = {"MinGreen": {"D3": 5}, "MaxGreen": {"D3": 5}, "Yellow": {"D3": 3}, "AllRed": {"D3": 1}}
    junction = read(edit(times | {"Phase1": {"NBL": 3}, "PermPhase1": {"NBL": ""}}))
    assert "SBT" in rivals(junction, "NBT")
    assert "SBT" not in flows(junction)["NBT"].yields_to
    assert says(junction, "keeps these apart", "NBL and SBT")


def test_lanes_with_no_phase_are_an_unchecked_rule(read, sample, edit):
    assert (read(sample).unchecked_rules, read(sample).inexact_designs) == ((), ("existing",))
    (rule,) = read(edit({"Phase1": {"WBL": ""}})).unchecked_rules
    assert rule.startswith("WBL (60 an hour) has lanes but no phase")


@pytest.mark.parametrize("dont_walk", [12, 0, ""])
def test_a_walk_of_0_is_no_crossing(read, edit, dont_walk):
    junction = read(edit({"Walk": {"D8": 0}, "DontWalk": {"D8": dont_walk}}))
    assert junction == read(edit({"Walk": {"D8": ""}, "DontWalk": {"D8": ""}}))
    assert "ped8" not in junction.ids
    assert says(junction, "Walk is 0", "8")


@pytest.mark.parametrize(
    ("changes", "walk", "clearance", "remark"),
    [
        # Five lanes of 12 ft take 17.1 s at 3.5 ft/s, and a slow walker needs 66 / 3 = 22 s in all.
        ({"DontWalk": {"D8": ""}}, 7, 18, "blank"),
        ({"DontWalk": {"D8": 0}}, 7, 18, "too little time"),
        ({"DontWalk": {"D8": 9}, "Walk": {"D8": 30}}, 30, 18, "too little time"),
        ({"Walk": {"D8": 4}}, 5, 17, "too little time"),
        ({"Walk": {"D8": 1}, "DontWalk": {"D8": 30}}, 4, 35, "too little time"),
        ({"Walk": {"D8": ""}}, 7, 17, "blank"),
        # Nine lanes take 30.9 s, and 114 / 3 = 38 s.
        ({"Lanes": {"WBT": 4, "EBT": 4}, "Walk": {"D8": 5}}, 7, 31, "too little time"),
    ],
)
def test_people_get_time_to_cross_and_a_plan_with_less_is_flagged(
    read, edit, changes, walk, clearance, remark
):
    junction = read(edit(changes))
    assert (flows(junction)["ped8"].min_green, junction.intergreens["ped8", "EBT"]) == (walk, clearance)
    assert says(junction, remark, "ped8")
    assert any("ped8" in violation for violation in broken(junction))


def test_a_metric_file_has_its_widths_in_metres(read, sample):
    metric = sample.replace("Metric,0", "Metric,1\nDefWidth,4.8\nPedSpeed,1.2")
    assert read(metric).intergreens["ped8", "EBT"] == 5 * 4.8 / 1.2


@pytest.mark.parametrize("shared", [3, 2], ids=["shared lane", "no lane"])
def test_a_turns_share_is_continuous_down_to_no_traffic(read, edit, shared):
    for volume in (0, 0.1, 1, 2):
        junction = read(edit({"Volume": {"NBL": volume}, "Shared": {"NBT": shared}}))
        share = flows(junction)["NBT"].yields_to["SBT"]
        assert 0 < share == pytest.approx(volume / (volume + 144), abs=2e-4)
