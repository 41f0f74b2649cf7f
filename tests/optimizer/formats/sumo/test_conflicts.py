"""Conflicts that a signal's own requests do not give: stop lines that are set back, and two-step turns."""

import re
from itertools import combinations, pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest

import optimizer
from optimizer import Plan
from optimizer.safety.rules import violations
from tests.optimizer.formats.imported import noted

DATA = Path(__file__).parent / "data"
ARMS = {"N": (0, 1), "E": (1, 0), "S": (0, -1), "W": (-1, 0)}
TWO_STAGES = ("GrGr", "rGrG")


def with_program(net, *stages, red=3):
    phases = "".join(
        f'<phase duration="{time}" state="{state}"/>'
        for stage in stages
        for time, state in ((25, stage), (3, stage.replace("G", "y")), (red, "r" * len(stage)))
    )
    logic = f'<tlLogic id="C" type="static" programID="0">{phases}</tlLogic>' * bool(stages)
    return re.sub("<tlLogic.*</tlLogic>", logic, net, flags=re.DOTALL)


def built(sumo_tool, nodes, edges, options=""):
    command = f"netconvert -n nodes -e edges -X never --no-turnarounds {options}"
    return sumo_tool(command, nodes=f"<nodes>{nodes}</nodes>", edges=f"<edges>{edges}</edges>")


def crossroads(sumo_tool, distances, options=""):
    """Stop lines stand at the first distance, with plain nodes at the others. Links 0 to 3 are N E S W."""
    nodes, edges = '<node id="X" x="0" y="0" type="priority"/>', ""
    for arm, (x, y) in ARMS.items():
        names = [f"{arm}{k}" for k in range(len(distances) + 1)]
        for name, far in zip(names, (300, *distances), strict=True):
            signal = 'type="traffic_light" tl="C"' * name.endswith("1")
            nodes += f'<node id="{name}" x="{x * far}" y="{y * far}" {signal}/>'
        edges += "".join(f'<edge id="{a}in" from="{a}" to="{b}"/>' for a, b in pairwise([*names, "X"]))
        edges += f'<edge id="{arm}out" from="X" to="{arm}0"/>'
    net = built(sumo_tool, nodes, edges, options)
    for index, arm in enumerate(ARMS):
        net = re.sub(rf'(from="{arm}0in".*linkIndex=")\d', rf"\g<1>{index}", net)
    return net


def flows(**numbers):
    flow = '<flow id="{0}" from="{0[0]}0in" to="{0[1]}out" end="3600" number="{1}"/>'
    return f"<routes>{''.join(flow.format(*pair) for pair in numbers.items())}</routes>"


def run_export(sumo_tool, tmp_path, junction, plan, net, routes):
    """SUMO's statistics for a quarter of an hour."""
    optimizer.export(junction, tmp_path / "plan.add.xml", to="sumo", plan=plan, control="exhaustive")
    command = "sumo -n net -r rou -a plan.add.xml -X never -e 900 --collision.check-junctions"
    trips = "--tripinfo-output trips"
    return ElementTree.fromstring(sumo_tool(f"{command} {trips}", "stats", net=net, rou=routes))


def test_roads_that_cross_beyond_their_stop_lines_conflict():
    junction = optimizer.read(DATA / "set-back.net.xml")
    assert junction.intergreens == {("J1-NBT", "J2-EBT"): 6, ("J2-EBT", "J1-NBT"): 6}
    assert noted(junction, "their lanes meet")
    assert "conflict" in {violation.rule for violation in violations(junction, Plan([junction.ids]))}
    assert (junction.unchecked_rules, junction.inexact_designs) == ((), ())


def test_with_no_program_the_way_to_the_crossing_point_counts(read):
    junction = read(with_program((DATA / "set-back.net.xml").read_text()))
    # 3 + (21.6 + 6) / 10 - 18.4 / 11.1 = 4.1, and 3 + (18.4 + 6) / 10 - 21.6 / 11.1 = 3.5
    assert junction.intergreens == {("J2-EBT", "J1-NBT"): 5, ("J1-NBT", "J2-EBT"): 4}


def test_a_program_that_lets_both_roads_go_is_unsafe(read):
    junction = read(with_program((DATA / "set-back.net.xml").read_text(), "GG"))
    assert "conflict" in {violation.rule for violation in violations(junction, junction.designs["existing"])}


def test_lanes_drawn_across_each_other_conflict_whatever_the_requests(read):
    net = re.sub('(response|foes)="[01]{2}"', r'\1="00"', (DATA / "set-back.net.xml").read_text())
    assert noted(read(net), "their lanes meet")


@pytest.mark.parametrize(
    ("distances", "options", "across"),
    [((25,), "", "W"), ((45, 30, 18), "--lefthand", "E"), ((120, 60), "", "W")],
)
def test_a_set_back_crossroads_keeps_its_conflicts_and_its_yielding(
    sumo_tool, read, tmp_path, distances, options, across
):
    net = with_program(crossroads(sumo_tool, distances, options), *TWO_STAGES, red=2 + distances[0] // 10)
    routes = flows(SN=300, NS=300, EW=200, WE=200, **{f"S{across}": 100})
    junction = read(net, routes)
    north, east, south, west = junction.ids
    assert len(junction.intergreens) == 4 * 3
    assert set(junction.yielding_pairs) == {(north, south), (south, north), (east, west), (west, east)}
    assert junction.flows[2].yields_to == {north: 0.25}
    assert 0 < junction.flows[0].yields_to[south] < 0.001
    assert not violations(junction, junction.designs["existing"])
    statistics = run_export(sumo_tool, tmp_path, junction, junction.designs["existing"], net, routes)
    assert (statistics.find("safety").get("collisions"), statistics.find("teleports").get("total")) == (
        "0",
        "0",
    )


def test_a_change_that_the_program_never_makes_gets_time_to_clear(sumo_tool, read):
    junction = read(with_program(crossroads(sumo_tool, (60,)), "Grrr", "rGrr", "rrGr", "rrrG", red=0))
    north, east, south, _ = junction.ids
    assert junction.intergreens[north, east] == 3
    assert junction.intergreens[north, south] >= 2 + (55 + 6) / 7 - 65 / 11.1  # a left turn, at the least
    assert not violations(junction, junction.designs["existing"])


def test_what_the_program_parts_stays_apart_past_the_reach_of_the_search(sumo_tool, read):
    junction = read(with_program(crossroads(sumo_tool, (250,)), *TWO_STAGES))
    north, east, south, west = junction.ids
    apart = {frozenset((a, b)) for a in (north, south) for b in (east, west)}
    assert set(map(frozenset, junction.intergreens)) == apart
    assert noted(junction, "because the program keeps them apart")


def test_the_two_ends_of_a_narrow_bridge_stay_apart(sumo_tool, read):
    signal = 'type="traffic_light" tl="C"'
    places = {"A": (-200, ""), "B": (-30, signal), "D": (30, signal), "E": (200, "")}
    nodes = "".join(f'<node id="{id_}" x="{x}" y="0" {more}/>' for id_, (x, more) in places.items())
    edges = "".join(
        f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in ("AB", "BD", "DE", "ED", "DB", "BA")
    )
    net = built(sumo_tool, nodes, edges)
    for edge, index in (("AB", 0), ("ED", 1), ("BD", -1), ("DB", -1)):
        net = re.sub(rf'(from="{edge}".*linkIndex=")\d', rf"\g<1>{index}", net)
    assert list(read(with_program(net, "Gr", "rG", red=12)).intergreens.values()) == [15, 15]
    assert read(with_program(net, "GG")).intergreens == {}


@pytest.mark.parametrize(("offset", "unchecked"), [(30, 1), (0, 0)])
def test_a_conflict_that_two_signals_keep_between_them_is_unchecked(read_all, offset, unchecked):
    phases = '<phase duration="25" state="G"/><phase duration="3" state="y"/><phase duration="32" state="r"/>'
    logics = f'<tlLogic id="C">{phases}</tlLogic><tlLogic id="D" offset="{offset}">{phases}</tlLogic>'
    net = re.sub("<tlLogic.*</tlLogic>", logics, (DATA / "set-back.net.xml").read_text(), flags=re.DOTALL)
    junctions = read_all(net.replace('tl="C" linkIndex="1"', 'tl="D" linkIndex="0"'))
    assert [len(junction.unchecked_rules) for junction in junctions.values()] == [unchecked] * 2


@pytest.mark.parametrize(("name", "pairs"), [("cologne1", 44), ("ingolstadt1", 14)])
def test_ordinary_junctions_have_only_the_conflicts_of_their_requests(corpus, name, pairs):
    assert len(optimizer.read(corpus / "files" / "sumo" / name / f"{name}.net.xml").intergreens) == pairs


def test_a_second_step_runs_with_the_crossing_road():
    junction = optimizer.read(DATA / "two-step.net.xml", routes=DATA / "two-step.rou.xml")
    road = {flow: "NB" in flow or "SB" in flow for flow in junction.ids}
    crossing = {frozenset(pair) for pair in combinations(junction.ids, 2) if road[pair[0]] != road[pair[1]]}
    assert set(map(frozenset, junction.intergreens)) == crossing
    cyclists = {flow.id: round(flow.demand) for flow in junction.flows if flow.kind == "bike" and flow.demand}
    assert cyclists == {"bike-SBLT": 30, "bike-EBLT": 30}
    assert not violations(junction, junction.designs["existing"])


def test_a_second_step_with_an_index_of_its_own_is_a_flow(read):
    net = (DATA / "two-step.net.xml").read_text()
    net = re.sub(r'(from=":C_1" .*linkIndex=")9', r"\g<1>12", net)
    junction = read(re.sub(r'(state="\w{9})(\w)(\w\w)"', r'\1\2\3\2"', net))
    assert ("bike-SBL-step2", "NBT") in junction.intergreens
    assert ("bike-SBL-step2", "EBT") not in junction.intergreens
    assert not violations(junction, junction.designs["existing"])


def test_a_cyclist_who_waits_for_the_second_step_calls_its_green(sumo_tool, read, tmp_path):
    net = (DATA / "two-step.net.xml").read_text()
    routes = """<routes><flow id="cars" from="Ni" to="So" end="900" period="9"/>
        <trip id="turner" type="DEFAULT_BIKETYPE" from="Ni" to="Eo" depart="1"/></routes>"""
    junction = read(net, routes)
    statistics = run_export(sumo_tool, tmp_path, junction, junction.designs["existing"], net, routes)
    trip = ElementTree.parse(tmp_path / "trips").find("tripinfo[@id='turner']")
    first_step = {
        phase.get("state")[1] for phase in ElementTree.parse(tmp_path / "plan.add.xml").iter("phase")
    }
    assert first_step == set("gyr")
    assert float(trip.get("waitingTime")) < 20
    assert statistics.find("safety").get("collisions") == "0"
