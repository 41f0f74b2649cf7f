"""Files as users stored them with a release keep their meaning."""

from pathlib import Path

import optimizer
from optimizer import Constraints, Flow, Lead, read


def test_a_stored_layout_keeps_its_flows_and_conflicts():
    junction = read(Path(__file__).with_name("format-1-layout.toml"))
    assert {flow.id: (flow.demand, flow.amber) for flow in junction.flows} == {
        "E-through": (400, 4),
        "S-left": (80, 3),
        "S-right": (70, 3),
        "W-through": (300, 3),
        "W-right": (90, 3),
        "W-bike": (40, 2),
        "E-walk": (50, 0),
    }
    assert {b for a, b in junction.intergreens if a == "S-left"} == {"E-through"}
    assert junction.intergreens["E-walk", "E-through"] == 10  # 12 m at 1.2 m/s


def test_stored_turns_and_constraints_keep_their_meaning():
    junction = read(Path(__file__).with_name("format-1-turns.toml"))
    assert junction.flows[:2] == (
        Flow("L", 90, yields_to={"O": 1}, critical_gap=5, follow_up=2.2, sneakers=1, max_delay=60),
        Flow("O", 500, yields_to={"P": 0.25}, max_green=45),
    )
    assert junction.intergreens == {("L", "O"): 5, ("O", "L"): 4, ("O", "P"): 6, ("P", "O"): 8}
    assert junction.constraints == Constraints(together=[["L", "T"]], leads=[Lead("P", "T", 2)], max_cycle=90)
    assert "Counted in May." in junction.notes


def test_a_rule_that_an_earlier_import_only_noted_withholds_safe():
    note = "Not carried over, so check every plan against these yourself: 02 follows on 62."
    flows = [{"id": "02", "demand": 100}]
    junction = optimizer.formats.from_dict({"flows": flows, "intergreen": {}, "notes": [note, "A remark."]})
    assert junction.unchecked_rules == (note,)
    assert optimizer.check(junction, optimizer.Plan([["02"]])).safe is None
