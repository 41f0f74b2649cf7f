"""The design `existing` as a dual ring. Expected values are read off crossroads.csv."""

from dataclasses import replace

import pytest

import optimizer
from optimizer import InputError

LEAD_LAG = {"BRP": {"D5": 122, "D6": 121}}


def phases(junction):
    return {phase.number: phase for phase in junction.designs["existing"].controller.phases}


def broken(junction, **changes):
    """The rules that `existing` breaks, with some settings changed, given as p1={"yellow": 2}."""
    plan = junction.designs["existing"]
    changed = [replace(phase, **changes.get(f"p{phase.number}", {})) for phase in plan.controller.phases]
    plan = replace(plan, controller=replace(plan.controller, phases=changed))
    return {(v.rule, *v.flows) for v in optimizer.check(junction, plan).violations}


def says(junction, *parts):
    return any(all(part in note for part in parts) for note in junction.notes)


def test_the_phases_are_the_files(read, sample):
    junction = read(sample)
    assert junction.control == "dual-ring"
    assert [(p.number, p.barrier, p.ring) for p in phases(junction).values()] == [
        (1, 1, 1), (2, 1, 1), (5, 1, 2), (6, 1, 2), (4, 2, 1), (8, 2, 2),
    ]  # fmt: skip
    assert phases(junction)[8] == optimizer.Phase(
        number=8, ring=2, barrier=2, flows=["NBT", "ped8"], minimum=8, gap=2.5, maximum=25, yellow=3.5,
        red=1.5, walk=7, flashing=12, recall="none", walk_recall=False, dual_entry=True,
    )  # fmt: skip
    assert all(flow.max_green is None for flow in junction.flows)


@pytest.mark.parametrize(
    ("code", "recall", "walk_recall"),
    [(0, "none", False), (1, "min", False), (2, "none", True), (3, "max", False), (4, "none", True)],
)
def test_recall_codes(read, edit, code, recall, walk_recall):
    phase = phases(read(edit({"Recall": {"D8": code}})))[8]
    assert (phase.recall, phase.walk_recall) == (recall, walk_recall)


@pytest.mark.parametrize(
    "changes", [{"Recall": {"D2": 7}}, {"DualEntry": {"D2": 2}}, {"Control Type": {"DATA": 9}}]
)
def test_an_unknown_code_is_refused(read, edit, changes):
    with pytest.raises(InputError, match=f"line .*{next(iter(changes))}.* must be from 0 to"):
        read(edit(changes))


def test_a_pretimed_signal_runs_its_cycle_with_no_traffic_to_call_it(read, edit):
    junction = read(edit({"Control Type": {"DATA": 0}})).scaled(0.02)
    scored = optimizer.evaluate(junction, junction.designs["existing"], vehicles=2000)
    assert scored.cycle == pytest.approx(20 + 4 + 30 + 6 + 25 + 5, abs=0.1)


def test_only_a_coordinated_signal_is_inexact(read, sample, edit):
    assert says(read(sample), "coordinated", "as if free")
    free = read(edit({"Control Type": {"DATA": 1}}))
    assert not free.inexact_designs
    assert not says(free, "as if free")


def test_an_arrow_keeps_its_own_times_and_no_less(read, edit):
    junction = read(edit({"PermPhase1": {"EBL": 6}}))
    assert (phases(junction)[1].flows, phases(junction)[6].overlaps) == (("EBL",), ("EBL",))
    assert (phases(junction)[1].yellow, phases(junction)[1].red) == (3, 1)
    assert not broken(junction)
    assert ("amber", "EBL") in broken(junction, p1={"yellow": 2.9, "red": 2})
    assert ("intergreen", "EBL", "WBT") in broken(junction, p1={"red": 0.9})
    assert ("amber", "EBL") in broken(junction, p6={"yellow": 4.2, "red": 2})


def test_a_ring_does_not_back_up_into_a_trap(read, edit):
    free = {"Recall": {"D2": 0, "D6": 0}}
    assert read(edit(free)).designs["existing"].controller.back_up
    junction = read(edit(free | {"PermPhase1": {"EBL": 6, "WBL": 2}}))
    assert not junction.designs["existing"].controller.back_up
    assert says(junction, "go back", "EBL against WBT")


def test_recalls_and_maximums_keep_a_leading_left_from_a_lagging_one(read, edit):
    """Phase 1 is over after 20 + 4 s, and phase 6 holds phase 5 back for its maximum + 6 s."""
    junction = read(edit(LEAD_LAG))
    assert not broken(junction, p6={"maximum": 18})
    for change in ({"maximum": 17.9}, {"recall": "min"}, {"recall": "none"}):
        assert broken(junction, p6=change) == {("conflict", "EBL", "WBL")}
    assert broken(junction, p2={"recall": "none"}) == {("conflict", "EBL", "WBL")}


def test_lefts_that_the_rings_do_show_together_may_meet(read, edit, tmp_path):
    junction = read(edit(LEAD_LAG | {"Recall": {"D6": 0}})).scaled(0.1)
    assert ("EBL", "WBL") in junction.intergreens
    assert says(junction, "do show these together", "EBL and WBL")
    assert optimizer.evaluate(junction, junction.designs["existing"], vehicles=2000).safe
    optimizer.write(junction, tmp_path / "signal.toml")
    assert optimizer.read(tmp_path / "signal.toml") == junction


def test_a_trap_that_needs_a_skip_is_none_if_the_phase_is_on_recall(read, edit):
    """EBR's overlap with phase 3 runs on from phase 6, and traps WBL, only if phase 4 is skipped."""
    times = {"MinGreen": {"D3": 5}, "MaxGreen": {"D3": 9}, "Yellow": {"D3": 3}, "AllRed": {"D3": 1}}
    overlap = {"BRP": {"D3": 213}, "Phase1": {"EBR": 3}, "PermPhase1": {"WBL": 2, "NBL": 4, "NBT": 4}}
    overlap["Phase1"]["NBT"] = ""
    junction = read(edit(times | overlap | {"Walk": {"D8": 0}}))
    assert ("yellow_trap", "WBL", "EBR") in broken(junction)
    assert ("yellow_trap", "WBL", "EBR") not in broken(junction, p4={"recall": "min"})


def test_a_through_phase_does_not_wait_for_the_other_rings_walk(read, edit, tmp_path):
    """WBL turns over ped6 in phase 2, which follows the arrow of EBL after its 4 s."""
    walk = {
        "Walk": {"D6": 7},
        "DontWalk": {"D6": 25},
        "Recall": {"D1": 3, "D6": 2},
        "MaxGreen": {"D1": 20, "D5": 6},
    }
    junction = read(edit(walk | {"PermPhase1": {"WBL": 2}}))
    result = optimizer.simulate(
        junction, junction.designs["existing"], duration=600, trace=tmp_path / "t.csv"
    )
    assert result.best.safe
    rows = [line.split(",") for line in (tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()]
    ends = [float(end) for flow, _, end in rows if flow == "EBL"]
    starts = [float(start) for flow, start, _ in rows if flow == "WBT"]
    assert len(starts) > 4
    assert starts[:4] == pytest.approx([end + 4 for end in ends[:4]], abs=0.002)
