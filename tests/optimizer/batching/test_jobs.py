import json
from pathlib import Path

import pandas as pd
import pytest

import optimizer
from optimizer.batching import jobs
from optimizer.batching.settings import Settings
from optimizer.cli import main


def test_each_outcome_has_its_own_row_and_status(save, capsys):
    save("in/a.toml")
    save("in/b.toml", interstage=2)
    save("in/c.toml", demand=1620)
    Path("in/d.toml").write_text("flows = [")
    save("in/e.toml", more="[constraints]\nmax_cycle = 23")
    text = Path(save("in/f.toml")).read_text()
    Path("in/f.toml").write_text(text[: text.index("[intergreen]")] + text[text.index("[[designs]]") :])
    assert main(["batch", "in", "gone.toml", "--evaluate", "--out", "r.csv"]) == 1
    table = pd.read_csv("r.csv")
    assert list(table.status) == ["ok", "unsafe", "unstable", "error", "unmet", "unchecked", "error"]
    assert list(table.error.isna()) == [True, False, False, False, False, True, False]
    assert list(table.load[:3]) == pytest.approx([0.5, 0.5, 1.1])
    assert "2 error, 1 ok" in capsys.readouterr().err


def test_rows_equal_single_evaluations_in_the_order_of_designs_and_scales():
    rows = optimizer.batch("example:tee", evaluate=True, scales=[1.1, 0.8], jobs=2)
    tee = optimizer.read("example:tee")
    wanted = [(name, scale) for name in tee.designs for scale in (1.1, 0.8)]
    assert [(row["design"], row["scale"]) for row in rows] == wanted
    for row in rows:
        alone = optimizer.evaluate(tee.scaled(row["scale"]), tee.designs[row["design"]])
        assert (row["delay"], json.loads(row["plan"])) == (alone.delay, alone.plan.to_dict())
    assert pd.DataFrame(rows).delay.dtype == float


def test_a_proposal_gives_its_gain_and_overload_gives_no_plan(save):
    path = save("a.toml", interstage=12)
    found, refused = optimizer.batch(path, scales=[1, 2.4], max_stages=2, jobs=1)
    junction = optimizer.read(path)
    proposed = optimizer.Plan(**json.loads(found["plan"]))
    existing = optimizer.evaluate(junction, junction.designs["timed"]).delay
    assert optimizer.check(junction, proposed).safe
    assert found["gain"] == pytest.approx(existing - optimizer.evaluate(junction, proposed).delay)
    assert found["gain"] > 1
    assert (refused["status"], refused["plan"], refused["load"]) == ("no_plan", None, pytest.approx(1.2))
    assert "Demand must fall" in refused["error"]


def test_a_junction_that_fails_to_import_costs_one_row(monkeypatch):
    tee = optimizer.read("example:tee")

    def without_lanes():
        raise optimizer.InputError("no lanes")

    held = {"7": without_lanes, "8": lambda: tee}
    monkeypatch.setattr(jobs, "junctions_in", lambda file, options: held)
    [(failed, *cases)] = jobs.perform(Settings(evaluate=True), [jobs.File(0, "city", b"")])
    assert (failed["junction"], failed["error"]) == ("7", "no lanes")
    assert [(case.id, case.design) for case in cases] == [("8", name) for name in tee.designs]
