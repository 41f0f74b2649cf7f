import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import optimizer
from optimizer.batching import dispatch, jobs
from optimizer.cli import main

QUICK = {"evaluate": True, "model": "closed-form", "jobs": 2}


def saved_rows(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def test_a_crash_costs_only_the_row_that_caused_it(save, monkeypatch):
    def crashing(settings, items):
        for item in items:
            if isinstance(item, jobs.File) and item.source == "b.toml":
                os._exit(3)
            if getattr(item, "scale", None) == 0.3:
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return jobs.perform(settings, items)

    monkeypatch.setattr(dispatch, "perform", crashing)
    rows = optimizer.batch([save("a.toml"), save("b.toml")], scales=[k / 10 for k in range(1, 13)], **QUICK)
    failed = [row for row in rows if row["status"] != "ok"]
    assert [(row["file"], row["scale"]) for row in failed] == [("a.toml", 0.3), ("b.toml", None)]
    assert all("died" in row["error"] for row in failed)
    assert len(rows) == 13


def test_resume_after_a_kill_finishes_the_rest(save, capsys):
    for k in range(4):
        save(f"in/{k}.toml", demand=300 + k)
    out, journal = Path("r.jsonl"), Path("r.jsonl.journal")
    out.write_text("earlier")
    arguments = "batch in --evaluate --model closed-form --scales 0.01:2:0.01 --jobs 1 --out r.jsonl".split()  # noqa: SIM905
    with subprocess.Popen([sys.executable, "-m", "optimizer", *arguments]) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 5000):
            time.sleep(0.005)
        process.kill()
    assert out.read_text() == "earlier"
    journal.write_bytes(journal.read_bytes()[:-20])
    whole_lines = journal.read_bytes().count(b"\n")
    assert 0 < whole_lines < 800

    assert main([*arguments, "--resume"]) == 0
    assert f"800 ok ({whole_lines} reused)" in capsys.readouterr().err
    loads = [(660 + k) / 1800 * step / 100 for k in range(4) for step in range(1, 201)]
    assert [row["load"] for row in saved_rows(out)] == pytest.approx(loads)
    assert len(saved_rows(journal)) == 800
    assert Path("r.jsonl.previous").read_text() == "earlier"


def test_resume_redoes_what_a_new_input_option_or_version_changes(save, monkeypatch):
    def reused(**options):
        """Marks the saved rows, so that those which are not computed again show."""
        journal = Path("r.csv.journal")
        journal.write_text(journal.read_text().replace("Two flows", "marked"))
        rows = optimizer.batch("*.toml", out="r.csv", resume=True, **QUICK | options)
        return [row["file"] for row in rows if row["junction"] == "marked"]

    optimizer.batch([save("a.toml"), save("b.toml")], out="r.csv", **QUICK)
    save("b.toml", demand=541)
    assert reused() == ["a.toml"]
    assert reused(seed=1) == []
    monkeypatch.setattr(dispatch, "version", lambda name: "99")
    assert reused(seed=1) == []
