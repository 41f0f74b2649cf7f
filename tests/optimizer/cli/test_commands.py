import json
import os
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import optimizer
from optimizer.cli import main

GOOD = {"name": "good", "stages": [["A"], ["B"]]}
SHORT = {"name": "short", "stages": [["A"], ["B"]], "min_greens": [5, 5], "interstages": [3, 6]}


@pytest.fixture
def file(tmp_path):
    """Writes a junction whose load is 1/3 + 1/6, with any keys changed or, if None, left out."""

    def write(**changes):
        document = {
            "format": 1,
            "name": "Łąka",
            "flows": [{"id": "A", "demand": 600}, {"id": "B", "demand": 300}],
            "intergreen": {"A": {"B": 5}, "B": {"A": 6}},
            "designs": [GOOD],
        } | changes
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.json"
        path.write_text(json.dumps({key: value for key, value in document.items() if value is not None}))
        return str(path)

    return write


@pytest.fixture
def run(capsys):
    def run(*arguments):
        code = main(arguments)
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in arguments and out else " ".join(out.split()), err

    return run


def spawn(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "optimizer", *arguments]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment)


def test_a_proposal_pasted_as_a_design_is_safe_and_scores_the_same(run, file):
    code, proposed, _ = run("propose", file(), "--model", "closed-form", "--json")
    assert (code, proposed["search"]["proven"]) == (0, True)
    best = proposed["plans"][0]
    design = {key: best[key] for key in ("name", "stages", "min_greens", "interstages", "early", "late")}
    code, scored, _ = run("evaluate", file(designs=[design]), "--model", "closed-form", "--json")
    assert (code, scored["plans"][0]["safe"]) == (0, True)
    assert scored["plans"][0]["delay"] == pytest.approx(best["delay"])


def test_too_much_demand_exits_1_with_the_load_and_the_cut_needed(run, file):
    code, document, _ = run("propose", file(), "--scale", "2.5", "--json")
    assert (code, document["plans"], sorted(document["flows"])) == (1, [], ["A", "B"])
    assert (document["load"], document["reduction"]) == pytest.approx((1.25, 0.2))
    code, text, _ = run("propose", file(), "--scale", "2.5")
    assert code == 1
    assert "1.25" in text


@pytest.mark.parametrize(
    ("flags", "code", "load"),
    [([], 0, 0.5), (["--scale", "1.5"], 0, 0.75), (["--load", "0.9"], 0, 0.9), (["--scale", "3"], 1, 1.5)],
)
def test_evaluate_scales_demand_and_exits_1_when_unstable(run, file, flags, code, load):
    found, document, _ = run("evaluate", file(), "--json", *flags)
    assert (found, document["plans"][0]["load"]) == (code, pytest.approx(load))
    assert (document["plans"][0]["delay"] is None) == (load > 1)


def test_period_picks_one_demand(run, file):
    path = file(flows=[{"id": "A", "demand": {"am": 600, "pm": 150}}, {"id": "B", "demand": 300}])
    assert run("evaluate", path, "--period", "pm", "--json")[1]["plans"][0]["load"] == pytest.approx(0.25)


@pytest.mark.parametrize("command", ["check", "evaluate"])
def test_an_unsafe_design_exits_1_naming_the_pair_and_the_shortfall(run, file, command):
    path = file(designs=[SHORT, GOOD])
    code, text, _ = run(command, path)
    assert code == 1
    assert "from A to B is 3 s but needs 5 s: 2 s short" in text
    assert run(command, path, "--design", "good")[0] == 0


def test_compare_puts_unsafe_designs_last_and_fails_only_if_all_are(run, file):
    code, document, _ = run("compare", file(designs=[SHORT]), file(), "--json")
    assert (code, [plan["safe"] for plan in document["plans"]]) == (0, [True, False])
    assert run("compare", file(designs=[SHORT]))[0] == 1


@pytest.mark.parametrize("designs", [None, [SHORT]])
def test_check_without_a_conflict_table_never_says_safe(run, file, designs):
    code, text, _ = run("check", file(intergreen=None, designs=designs))
    assert code == 0
    assert "safety was not checked" in text.lower()
    assert not re.search(r"\bsafe\b", text, re.IGNORECASE)


def test_convert_keeps_the_junction(run, file, tmp_path):
    path, out = file(), tmp_path / "out.toml"
    assert run("convert", path, "--out", str(out))[0] == 0
    assert optimizer.read(out) == optimizer.read(path)
    assert spawn("convert", path, PYTHONIOENCODING="ascii").stdout == out.read_bytes()


def test_version_and_examples(run):
    assert run("--version")[:2] == (0, f"stageplan {version('stageplan')}")
    assert "example:station-road Station Road" in run("examples")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("check missing.toml", "missing.toml"),
        ("evaluate example:station-road --design old", "'existing'"),
        ("evaluate example:station-road --scale 1 --load 0.5", "only one"),
        ("evaluate example:station-road --scale nan", "scale"),
        ("evaluate example:station-road --period am", "'am'"),
        ("propose example:station-road --time-limit nan", "--time-limit"),
        ("propose example:station-road --max-stages 13", "--max-stages"),
        ("propose example:station-road --top 0", "--top"),
        ("propose example:station-road --model guess", "closed-form"),
    ],
)
def test_bad_usage_exits_2_with_the_cause_on_standard_error(run, arguments, cause):
    code, out, err = run(*arguments.split())
    assert (code, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt(), 130), (ValueError("\x1b[2J"), 70)])
def test_an_interrupt_or_a_fault_has_its_own_exit_code(run, file, monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(optimizer, "check", fail)
    found, out, err = run("check", file())
    assert (found, out) == (code, "")
    assert "\x1b" not in err


def test_a_closed_pipe_ends_quietly(file):
    reader, writer = os.pipe()
    os.close(reader)
    done = spawn("check", file(), stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_check_works_on_an_ascii_terminal_and_never_imports_numba(file):
    done = spawn("check", file(), PYTHONIOENCODING="ascii", PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 0
    assert rb"\u0141\u0105ka" in done.stdout
    assert b"optimizer.safety.rules" in done.stderr
    assert b"numba" not in done.stderr


def test_check_verifies_limits_without_importing_numba(file):
    # The minimum greens and intergreens alone take 21 s.
    done = spawn("check", file(constraints={"max_cycle": 20}), "--json", PYTHONVERBOSE="1")
    [plan] = json.loads(done.stdout)["plans"]
    assert (done.returncode, plan["safe"], plan["unmet"][0]["rule"]) == (1, True, "max_cycle")
    assert b"delaymodel.refined" in done.stderr
    assert b"numba" not in done.stderr


@pytest.mark.parametrize("command", ["check", "evaluate", "compare"])
def test_an_unmet_limit_is_shown_and_exits_1(run, file, command):
    code, text, _ = run(command, file(constraints={"max_cycle": 20}))
    assert code == 1
    assert "CONSTRAINTS UNMET - the mean cycle is" in text
    assert run(command, file(constraints={"max_cycle": 200}))[0] == 0


def test_check_says_so_when_it_cannot_verify_the_limits(run, file):
    flows = [{"id": "A", "demand": 600, "max_green": 15, "max_delay": 1}, {"id": "B", "demand": 300}]
    code, text, _ = run("check", file(flows=flows))
    assert code == 0
    assert re.search("NOT verified, because maximum greens.*stageplan evaluate", text)


def test_evaluate_exits_1_with_no_delay_for_a_runaway_plan_whose_load_is_under_1(run):
    runaway = Path(__file__).parents[3] / "benchmarks" / "data" / "runaway.toml"
    code, document, _ = run("evaluate", str(runaway), "--json")
    [plan] = document["plans"]
    assert (code, plan["delay"], plan["stable"]) == (1, None, False)
    assert plan["load"] == pytest.approx(0.825)


def test_a_simulation_repeats_with_its_seed_and_agrees_with_the_refined_model(run, file):
    def scored(*options):
        return run("evaluate", file(), "--json", *options)[1]["plans"][0]

    first, again, other = (
        scored("--model", "simulation", "--vehicles", "200000", "--seed", s) for s in "112"
    )
    assert (first["model"], first["delay_error"] > 0) == ("simulation", True)
    assert first["delay"] == again["delay"] != other["delay"]
    assert first["delay"] == pytest.approx(scored()["delay"], rel=0.05)


@pytest.mark.parametrize("kind", ["exhaustive", "stages", "groups", "dual-ring"])
def test_a_whole_plan_of_each_kind_can_be_pasted_as_json_or_toml(run, file, kind, tmp_path):
    flows = [{"id": "A", "demand": {"am": 600, "pm": 200}}, {"id": "B", "demand": 300}]
    code, proposed, _ = run("propose", file(flows=flows), "--control", kind, "--json")
    best = proposed["plans"][0]
    assert (code, best.get("controller", {"kind": "exhaustive"})["kind"]) == (0, kind)
    assert (proposed["on_street"] is not None) == (kind == "exhaustive")
    as_json, as_toml = file(flows=flows, designs=[best]), tmp_path / "pasted.toml"
    as_toml.write_text(toml_of(file(flows=flows, designs=None)) + "\n[[designs]]\n" + toml_lines(best))
    plans = [run("evaluate", str(path), "--json")[1]["plans"][0] for path in (as_json, as_toml)]
    assert plans[0] == plans[1]
    for key in ("stages", "min_greens", "interstages", "early", "late", "controller", "status"):
        assert plans[0].get(key) == best.get(key)
    assert plans[0]["delay"] == pytest.approx(best["delay"], rel=0.015)


def toml_of(path):
    return optimizer.formats.dumps(optimizer.read(path), "toml")


def toml_lines(table, between="\n"):
    def value(item):
        if isinstance(item, dict):
            return "{" + toml_lines(item, ", ") + "}"
        return f"[{', '.join(map(value, item))}]" if isinstance(item, list) else json.dumps(item)

    return between.join(f'"{key}" = {value(item)}' for key, item in table.items() if item is not None)


def test_simulate_prints_the_run_and_writes_its_trace(run, file, tmp_path):
    (arrivals := tmp_path / "in.csv").write_text("time;flow;headway\n1,000;B;2\n")
    command = ["simulate", file(), "--control", "stages", "--arrivals", str(arrivals), "--decimal", "comma"]
    code, result, _ = run(*command, "--trace", str(tmp_path / "t.csv"), "--json")
    assert (code, result["vehicles"], result["plans"][0]["delay"]) == (0, {"A": 0, "B": 1}, 2)
    assert (tmp_path / "t.csv").read_text() == "flow,start,end\nB,1.000,6.000\n"
    assert "Mean delay 2.00 s" in run(*command)[1]
    assert run(*command, "--scale", "2")[0] == 2
    assert run("simulate", file(designs=[SHORT]))[0] == 1


def test_over_capacity_there_is_a_least_bad_plan_with_its_report(run, file, tmp_path):
    report, diagram = tmp_path / "r.html", tmp_path / "d.svg"
    options = ["--scale", "3", "--json", "--report", str(report), "--diagram", str(diagram)]
    code, result, _ = run("propose", file(), *options)
    least_bad = result["overloaded"]
    assert (code, result["plans"], least_bad["safe"]) == (1, [], True)
    assert least_bad["delay"] == least_bad["overload"]["delay"] > 300
    assert "<svg" in report.read_text()
    assert "<svg" in diagram.read_text()
    assert run("evaluate", file(designs=[least_bad]), "--json")[1]["plans"][0]["status"] == "ok"


@pytest.mark.parametrize("command", ["evaluate", "compare"])
def test_control_and_max_wait_apply_to_designs(run, file, command):
    code, result, _ = run(command, file(), "--control", "groups", "--max-wait", "10", "--json")
    plan = result["plans"][0]
    assert (code, plan["controller"]["kind"], plan["unmet"][0]["rule"]) == (1, "groups", "max_wait")
    assert plan["flows"]["B"]["longest_wait"] > 10
    assert all(0 <= plan["flows"]["B"][key] <= 1 for key in ("skipped", "gapped_out", "maxed_out"))
    assert "exhaustive control cannot limit a wait" in run(command, file(), "--max-wait", "60")[2]


def test_batch_takes_a_control(run, file, tmp_path):
    out = tmp_path / "rows.jsonl"
    assert run("batch", file(), "--evaluate", "--control", "groups", "--jobs", "1", "--out", str(out))[0] == 0
    assert json.loads(out.read_text())["controller"] == "groups"
