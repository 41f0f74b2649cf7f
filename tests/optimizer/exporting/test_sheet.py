import csv
import io
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import openpyxl
import pytest

import optimizer
from optimizer.core.constraints import Constraints, Lead
from optimizer.core.intersection import Flow, Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import Assessment, FlowResult, Violation
from optimizer.exporting.sheet import controller_sheet

TITLES = ["Summary", "Stages", "Signal groups", "Intergreens", "Constraints", "Assumptions"]
JUNCTION = Intersection(
    "Straße <1>",
    [
        Flow("02", 500, amber=3.5, min_green=6, max_green=40),
        Flow("=1+1", 100, amber=3, min_green=4, min_red=2, yields_to=["02"], max_delay=45),
        Flow("P", 50, kind="pedestrian"),
    ],
    {("02", "=1+1"): 5, ("=1+1", "02"): 4, ("=1+1", "P"): 7, ("P", "=1+1"): 0},
    constraints=Constraints(together=[["02", "P"]], leads=[Lead("P", "02", 1.5)], max_cycle=90),
    notes=("Lane widths were assumed. " * 8,),
)
# The figures are made up: the sheet only sets out what it is given.
SCORED = Assessment(
    name="lagging turn",
    plan=Plan([["02", "=1+1"], ["=1+1"], ["P"]], [6, 4, 7], [5, 10, 3], early={"P": 2}, late={"=1+1": 1}),
    safe=True,
    permitted={"=1+1": (0,)},
    model="refined",
    delay=12.345678,
    cycle=48.04,
    load=0.4321,
    flows={id_: FlowResult(demand=1, ratio=0.1, delay=9, green=10, green_p95=17.2) for id_ in JUNCTION.ids},
)


def workbook(junction=JUNCTION, scored=SCORED):
    return openpyxl.load_workbook(io.BytesIO(controller_sheet(junction, scored, Path("plan.xlsx"))))


def test_the_summary_names_the_plan_its_delay_and_the_version():
    summary = dict(workbook()["Summary"].values)
    assert (summary["Junction"], summary["Plan"]) == ("Straße <1>", "lagging turn")
    assert summary["Safety"].startswith("safe")
    assert summary["Predicted mean delay (s)"] == 12.35
    assert summary["Written by"] == f"stageplan {version('stageplan')}"


def test_the_summary_warns_of_a_plan_that_is_unstable_or_misses_a_constraint():
    missed = Violation(rule="max_cycle", flows=(), message="the cycle is too long")
    book = workbook(scored=replace(SCORED, delay=None, cycle=None, unmet=(missed,)))
    summary = dict(book["Summary"].values)
    assert summary["Predicted mean delay (s)"].startswith("UNSTABLE")
    assert summary["CONSTRAINT UNMET"] == "the cycle is too long"
    assert list(book["Signal groups"].values)[3][8:10] == (None, "to be chosen")


def test_each_interstage_is_split_into_amber_and_all_red():
    assert list(workbook()["Stages"].values)[1:4] == [
        (1, "02, =1+1", "02", 6, 5, 3.5, 0, 1.5, "=1+1"),
        (2, "=1+1", "=1+1", 4, 10, 3, 4, 4, "(none)"),  # 10, less 1 late, 3 of amber and 2 early
        (3, "P", "P", 7, 3, 0, 3, 3, "(none)"),
    ]


def test_each_group_has_its_times_its_maximum_and_where_it_gives_way():
    gives_way = "Stage 1: to 02, NO GREEN ARROW. Stage 2: protected."
    assert list(workbook()["Signal groups"].values)[1:4] == [
        ("02", "car", "1", 0, 0, 3.5, 6, 1, 40, "given", None),
        ("=1+1", "car", "1, 2", 0, 1, 3, 4, 2, 25, "suggested", gives_way),  # 10 + 2 × 7.2, rounded up
        ("P", "pedestrian", "3", 2, 0, 0, 7, 1, 25, "suggested", None),
    ]


def test_a_protected_green_too_short_for_an_arrow_is_flagged_beside_its_group():
    brief = replace(SCORED, plan=replace(SCORED.plan, min_greens=[6, 1, 7]))
    assert "too short for an arrow" in workbook(scored=brief)["Signal groups"]["K3"].value


def test_the_matrix_runs_from_row_to_column_and_tells_zero_from_no_conflict():
    assert list(workbook()["Intergreens"].values)[:4] == [
        ("From \\ to", "02", "=1+1", "P"),
        ("02", None, 5, None),
        ("=1+1", 4, None, 7),
        ("P", None, 0, None),
    ]


def test_constraints_and_assumptions_are_listed():
    book = workbook()
    constraints = dict(book["Constraints"].values)
    assert list(constraints)[1:] == ["Together", "Lead", "Cycle", "Delay"]
    assert constraints["Lead"] == "P turns green at least 1.5 s before 02."
    notes = [note for (note,) in book["Assumptions"].values]
    assert notes[1:] == [*JUNCTION.notes, "The minimum green is the default for its kind of traffic, for: P."]


def test_a_workbook_has_no_formula_and_room_for_its_text():
    book = workbook()
    assert book.sheetnames == TITLES
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    notes = book["Assumptions"]
    lines = notes.row_dimensions[2].height // 15
    assert notes["A2"].alignment.wrap_text
    assert lines * notes.column_dimensions["A"].width >= len(notes["A2"].value)


def test_csv_stacks_the_tables_and_keeps_ids_as_text():
    text = controller_sheet(JUNCTION, SCORED, Path("plan.CSV")).decode("utf-8-sig")
    rows = list(csv.reader(io.StringIO(text), quoting=csv.QUOTE_NONNUMERIC))
    assert [row[0] for before, row in zip([[], *rows], rows, strict=False) if not before] == TITLES
    start = rows.index(["Intergreens"])
    assert rows[start + 2 : start + 5] == [["02", "", 5, ""], ["'=1+1", 4, "", 7], ["P", "", 0, ""]]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_export_writes_the_same_bytes_each_time(tmp_path, name):
    junction, written = optimizer.read("example:station-road"), []
    for _ in range(2):
        optimizer.export(junction, tmp_path / name, to="sheet", plan=junction.designs["existing"])
        written.append((tmp_path / name).read_bytes())
    assert written[0] == written[1] != b""
