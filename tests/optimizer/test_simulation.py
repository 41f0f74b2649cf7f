import csv
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import optimizer
from optimizer import Actuation, Controller, Flow, InputError, Intersection, NoPlanError, Phase, Plan
from optimizer.report import as_dict

KINDS = ["exhaustive", "stages", "groups", "dual-ring"]
FLOWS = [Flow("A", 600, headway_scv=0), Flow("B", 300, headway_scv=0)]
JUNCTION = Intersection("Two", FLOWS, {("A", "B"): 5, ("B", "A"): 6})
PHASES = [Phase(number=2, ring=1, barrier=1, flows=["A"]), Phase(number=4, ring=1, barrier=2, flows=["B"])]
PLAN = Plan([["A"], ["B"]], [5, 5], [5, 6], controller=Controller(kind="dual-ring", phases=PHASES))
MANY = optimizer.read(Path(__file__).parent / "formats/native/controllers.toml")


def rows_of(path):
    with open(path, encoding="utf-8-sig") as file:
        return [(row["flow"], float(row["start"]), float(row["end"])) for row in csv.DictReader(file)]


def test_exhaustive_control_runs_as_worked_by_hand(tmp_path):
    # A's four leave at 2, 4, 6 and 8. B starts 5 s later, and its one leaves at 15.
    arrivals = {"A": [0, 0, 1, 3], "B": [4]}
    run = optimizer.simulate(
        JUNCTION, PLAN, control="exhaustive", arrivals=arrivals, trace=tmp_path / "t.csv"
    )
    assert (tmp_path / "t.csv").read_text() == "flow,start,end\nA,0.000,8.000\nB,13.000,18.000\n"
    assert run.excerpt.flows["A"].departures == pytest.approx([2, 4, 6, 8])
    assert (run.vehicles, run.duration) == ({"A": 4, "B": 1}, 15)
    assert run.best.delay == pytest.approx((2 + 4 + 5 + 5 + 11) / 5)
    assert run.best.flows["B"].longest_wait == pytest.approx(9)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_real_controller_rests_until_it_is_called(kind):
    run = optimizer.simulate(JUNCTION, PLAN, control=kind, arrivals={"A": [1], "B": [100]}, duration=200)
    assert run.excerpt.flows["A"].greens == [pytest.approx((1, 100))]
    assert run.excerpt.flows["B"].greens == [pytest.approx((105, 200))]
    assert run.best.flows["B"].delay == pytest.approx(7)


def test_given_headways_are_used(tmp_path):
    (tmp_path / "in.csv").write_text("time,flow,headway\n1,B,3\n0,B,7\n2,B,\n")
    run = optimizer.simulate(JUNCTION, PLAN, arrivals=tmp_path / "in.csv")
    assert run.excerpt.flows["B"].departures == pytest.approx([7, 10, 12])
    assert (run.best.flows["A"].delay, run.best.flows["A"].level_of_service) == (None, None)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_every_vehicle_of_a_burst_leaves_on_a_green_of_the_trace(kind, seed, tmp_path):
    random = np.random.default_rng(seed)
    arrivals = {flow: [0, *random.uniform(0, 60, random.integers(80)).round(1)] for flow in MANY.ids}
    plan, trace = MANY.designs["rings"], tmp_path / "t.csv"
    run = optimizer.simulate(MANY, plan, control=kind, arrivals=arrivals, trace=trace, seed=seed)
    assert run.best.safe
    assert run.vehicles == {flow: len(times) for flow, times in arrivals.items()}
    greens = rows_of(trace)
    for flow, own in run.excerpt.flows.items():
        assert own.arrivals == pytest.approx(sorted(arrivals[flow]))
        assert np.mean(np.subtract(own.departures, own.arrivals)) == pytest.approx(run.best.flows[flow].delay)
        for time in own.departures:
            assert any(f == flow and start - 1e-3 <= time <= end + 1e-3 for f, start, end in greens)


@pytest.mark.parametrize("kind", KINDS)
def test_a_long_run_agrees_with_evaluate(kind):
    junction, plan = MANY.in_period("am"), MANY.designs["rings"]
    run = optimizer.simulate(junction, plan, control=kind, duration=1e6, seed=5)
    scored = optimizer.evaluate(junction, plan, control=kind, model="simulation")
    assert run.best.plan == scored.plan
    assert run.best.delay == pytest.approx(scored.delay, rel=0.03)


def test_a_seed_gives_every_control_the_same_vehicles():
    runs = [optimizer.simulate(JUNCTION, PLAN, control=kind, duration=300) for kind in KINDS]
    assert len({tuple(run.excerpt.flows["A"].arrivals) for run in runs}) == 1
    assert len(runs[0].excerpt.flows["A"].arrivals) == runs[0].vehicles["A"]
    assert optimizer.simulate(JUNCTION, PLAN, duration=300, seed=1).excerpt != runs[-1].excerpt


def test_memory_does_not_grow_with_the_run(tmp_path):
    def peak(duration):
        tracemalloc.start()
        optimizer.simulate(JUNCTION, PLAN, duration=duration, trace=tmp_path / "t.csv")
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(3e6) < 1.2 * peak(1e6)


def test_the_monitor_sees_a_clearance_that_is_too_short():
    phases = [replace(PHASES[0], yellow=3, red=0), PHASES[1]]
    run = optimizer.simulate(JUNCTION, replace(PLAN, controller=Controller(kind="dual-ring", phases=phases)))
    assert run.best.safe is False
    assert any("monitor" in v.message and v.flows == ("A", "B") for v in run.best.violations)


def test_a_wait_that_outlasts_the_duration_counts_in_full():
    run = optimizer.simulate(JUNCTION, replace(PLAN, min_greens=[500, 5]), control="exhaustive", duration=200)
    assert run.best.flows["B"].longest_wait == pytest.approx(505 - run.excerpt.flows["B"].arrivals[0])


def test_an_overload_is_not_called_stable_but_has_its_delay():
    run = optimizer.simulate(JUNCTION.scaled(3), PLAN)
    plan = as_dict(run)["plans"][0]
    assert (run.best.status, plan["stable"]) == ("unstable", False)
    assert plan["delay"] == run.best.overload.delay > 300
    assert sum(plan["overload"]["queues"].values()) > 500


@pytest.mark.parametrize("kind", KINDS)
def test_no_traffic_has_no_delay(kind):
    for run in (
        optimizer.simulate(JUNCTION.scaled(0), PLAN, control=kind),
        optimizer.simulate(JUNCTION, PLAN, control=kind, arrivals={}),
    ):
        assert (run.best.delay, run.best.status, run.vehicles) == (0, "ok", {"A": 0, "B": 0})


def test_with_no_plan_the_first_design_or_a_proposal_is_run():
    first = optimizer.simulate(MANY, duration=60)
    assert (first.best.name, first.period) == ("twice", "pm")
    assert optimizer.simulate(JUNCTION, duration=60).best.plan == optimizer.propose(JUNCTION).best.plan


def test_a_run_that_fails_leaves_the_old_trace(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    (trace := tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        optimizer.simulate(JUNCTION, PLAN, trace=trace, progress=interrupt)
    with pytest.raises(NoPlanError, match="cannot run"):
        optimizer.simulate(JUNCTION, Plan([["A"]]), trace=trace)
    stuck = Controller(kind="stages", flows={"B": Actuation(minimum=5, maximum=5)})
    with pytest.raises(NoPlanError, match="still waiting at A, B"):
        optimizer.simulate(JUNCTION.scaled(100), replace(PLAN, controller=stuck), trace=trace, keep=0)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("t.csv", "old")]


def test_the_trace_never_replaces_the_arrivals(tmp_path):
    (path := tmp_path / "in.csv").write_text("time,flow\n1,A\n")
    with pytest.raises(InputError, match="it is the input"):
        optimizer.simulate(JUNCTION, PLAN, arrivals=path, trace=path)


def test_ids_stay_text_in_the_trace(tmp_path):
    a, b = "=1+1", 'Süd, "links"'
    junction = Intersection("Odd", [Flow(a, 600), Flow(b, 300)], {(a, b): 5, (b, a): 5})
    optimizer.simulate(junction, Plan([[a], [b]]), duration=60, trace=tmp_path / "t.csv")
    assert {row[0] for row in rows_of(tmp_path / "t.csv")} == {f"'{a}", b}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 0}, "duration: must be from 1 to"),
        ({"duration": float("nan")}, "duration: must be a finite number"),
        ({"duration": 1e9, "keep": 1e9}, "keep: .* more than the limit"),
        ({"seed": -1}, "the seed"),
        ({"control": "fixed"}, "unknown control"),
        ({"arrivals": {"C": [1]}}, 'unknown flow "C"'),
        ({"arrivals": {"A": [1, -1]}}, r'arrivals\["A"\]\[1\]: the time must not be negative'),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        optimizer.simulate(JUNCTION, PLAN, **options)
