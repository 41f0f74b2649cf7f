import copy
import json
import re
import tomllib
from importlib.resources import files
from pathlib import Path

import pytest

import optimizer
from optimizer import examples
from optimizer.cli.commands import new
from optimizer.core.errors import InputError
from optimizer.formats import dumps, from_dict
from optimizer.formats.native.reader import loads
from optimizer.layout.parameters import PARAMETERS

STARTER = files("optimizer.layout").joinpath("starter.toml").read_text("utf-8")
MANUAL = (Path(__file__).parents[3] / "docs/reference/layout.md").read_text("utf-8")
EVERY_LINE = re.sub(r"(?m)^# (?=\[|[\w-]+ = )", "", STARTER)


def test_new_writes_a_file_that_proposes_and_never_overwrites(tmp_path):
    new(tmp_path / "first.toml")
    assert optimizer.propose(optimizer.read(tmp_path / "first.toml"), model="closed-form").best.safe
    (tmp_path / "first.toml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        new(tmp_path / "first.toml")
    assert (tmp_path / "first.toml").read_text() == "mine"


def test_the_starters_suggestions_work_when_uncommented():
    junction = loads(re.sub(r"(?m)^cycle_track.*", "", EVERY_LINE))
    assert junction.intergreens["N-left", "S-through"] == 7
    assert optimizer.check(junction, junction.designs["first idea"]).safe


def test_the_manual_has_working_examples_and_every_parameter():
    assert loads("\n".join(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL))).yielding_pairs
    assert [name for table in PARAMETERS.values() for name in table if f"`{name}`" not in MANUAL] == []


@pytest.mark.parametrize("syntax", ["toml", "json"])
def test_a_converted_layout_is_the_same_junction_and_still_says_what_was_assumed(syntax):
    junction = loads(STARTER.replace("permitted = false", "permitted = true"))
    plain = loads(dumps(loads(dumps(junction, syntax)), syntax))
    assert (plain, plain.notes, plain.derivation) == (junction, junction.notes, None)
    assert "Assumed geometry" in plain.notes[1]


def test_toml_shows_the_working_of_every_intergreen():
    junction = loads(STARTER)
    workings = re.findall(r"# to \S+ \d+ s: .*clears .* m .*\[assumed geometry\]", dumps(junction, "toml"))
    assert len(workings) == len(junction.intergreens)


def test_json_holds_a_layout_too():
    text = examples.content("example:market-street").decode()
    assert loads(json.dumps(tomllib.loads(text))) == loads(text)


def test_overrides_replace_add_and_remove_and_are_noted(crossroads):
    added = {"N-right": {"S-right": 2}, "S-right": {"N-right": 0}}
    junction = crossroads(
        overrides={
            "flows": {"N-left": {"amber": 8, "weight": 30, "kind": "transit"}},
            "intergreen": added | {"E-through": {"N-through": 1}},
            "no_conflict": [["E-left", "W-right"]],
        },
        constraints={"together": [["N-through", "S-through"]]},
    )
    assert (junction.flows[0].amber, junction.flows[0].weight, junction.flows[0].kind) == (8, 30, "transit")
    assert min(time for (ending, _), time in junction.intergreens.items() if ending == "N-left") >= 8
    assert junction.intergreens["S-right", "N-right"] == 0
    assert {("E-left", "W-right"), ("W-right", "E-left")}.isdisjoint(junction.intergreens)
    shortened = junction.derivation.intergreens["E-through", "N-through"]
    assert (shortened.value, shortened.by_rule) == (1, crossroads().intergreens["E-through", "N-through"])
    notes = " ".join(junction.notes)
    assert "removed by override, though the paths meet: E-left and W-right" in notes
    assert "added by override: N-right and S-right" in notes
    assert "less than the rules give: E-through to N-through (1 s" in notes


def test_an_ambiguous_turn_must_name_its_arm():
    def star(turn):
        arms = [{"name": name, "bearing": 72 * k} for k, name in enumerate("ABCDE")]
        return from_dict({"arms": [arms[0] | {"lanes": [turn], "demand": {turn: 9}}, *arms[1:]]})

    with pytest.raises(InputError, match='"left" could lead to "B" or "C"'):
        star("left")
    with pytest.raises(InputError, match="no arm lies through"):
        star("through")
    assert star("C").ids == ("A-C",)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('drive = "right"', 'drive = "rihgt"', 'did you mean "right"'),
        ("bearing = 90", "bearing = 5", 'within 10 degrees of arm "N"'),
        ("bearing = 90", 'bearing = "east"', "must be a number"),
        ('name = "E"', 'name = "n"', "repeated name"),
        ("speed = 50", "sped = 50", 'did you mean "speed"'),
        ("speed = 50", "lane_width = 12", 'for feet, set units = "us"'),
        ("speed = 50", 'units = "us"', "belongs at the top of the file"),
        ("speed = 50", "stop_line = 2", "lies in another road"),
        ("speed = 50", "into = { left = [2] }", "needs exit_lanes of at least 2"),
        ('["left", "through+right"]', '["through+right", "left"]', "driver's left to right"),
        ('["left", "through+right"]', '["left", "through right"]', 'as in "through+right"'),
        ("left = 90, through = 380", "through = 380", 'no count for the lane to "E"'),
        ("left = 90, through = 380", "left = -1, through = 380", "must not be negative"),
        ("left = 90, through", "u-turn = 1, left = 90, through", "no lane leads there"),
        ("left = 90, through", "E = 1, left = 90, through", "given twice"),
        ("left = 90, through = 380", "left = { am = 9 }, through = { pm = 9 }", 'lacks period "pm"'),
        (
            "{ demand = 60 }",
            "{ demand = 60, split = true, length = 9 }",
            "over the approach, then over the exit",
        ),
        ("permitted = false", "flows = []", "cannot stand beside arms"),
        ("permitted = false", "parameters.deceleration = 3", 'not used by the rule set "rilsa"'),
        ("permitted = false", "overrides.flows.N-right.amber = 4", 'is part of flow "N-through"'),
        ("permitted = false", "overrides.flows.N-left.lost_time = -9", "more than the whole amber"),
        ("permitted = false", "overrides.intergreen.N-left.S-left = 4", "one-way conflict"),
        ("permitted = false", 'overrides.no_conflict = [["N-left", "S-left"]]', "do not conflict anyway"),
        ("permitted = false", 'designs = [{ stages = [["N-lft"]] }]', 'did you mean "N-left"'),
    ],
)
def test_a_fault_is_reported_on_its_line(old, new, cause):
    line = STARTER[: STARTER.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=f"a.toml: line {line}, .*{re.escape(cause)}"):
        loads(STARTER.replace(old, new, 1), "a.toml")


def test_ite_rules_never_guess_the_units(crossroads):
    with pytest.raises(InputError, match='add units = "us" or "metric"'):
        crossroads(rules="ite")


def test_the_order_of_the_counts_does_not_rename_a_flow(crossroads):
    for turns in (["left", "right"], ["right", "left"]):
        assert crossroads(N={"lanes": ["left+right"], "demand": dict.fromkeys(turns, 9)}).ids[0] == "N-left"


def test_layout_keys_are_refused_in_a_plain_file():
    with pytest.raises(InputError, match="permitted: applies only to a file with arms"):
        from_dict({"flows": [{"id": "A", "demand": 1}], "permitted": True})


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("wrong", [None, "?", float("nan"), [[]], {"?": {}}], ids=repr)
def test_a_wrong_value_anywhere_is_bad_input(wrong):
    document = tomllib.loads(EVERY_LINE)
    for *parents, key in places(document):
        changed = holder = copy.deepcopy(document)
        for parent in parents:
            holder = holder[parent]
        holder[key] = wrong
        may_pass = (wrong is None and isinstance(key, str)) or (wrong, key) == ("?", "name")
        try:
            from_dict(changed)
        except InputError:
            continue
        assert may_pass, (parents, key)
