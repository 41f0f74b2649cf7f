"""Networks that SUMO's own tools build, checked against sumolib and duarouter."""

import random
import re
from collections import Counter
from itertools import pairwise, permutations
from xml.etree import ElementTree

import pytest

from optimizer.core.errors import InputError
from optimizer.formats.common import safe_xml
from optimizer.formats.sumo import demand as sumo_demand
from optimizer.safety.rules import violations

CROSSROADS = "netgenerate --grid --grid.number 1 --grid.attach-length 100 --tls.set A0 --no-turnarounds"
TOWN = "netgenerate --rand --rand.iterations 14 --seed 3 --random-lanenumber -L 2 -j traffic_light"
WALKS = "--sidewalks.guess --crossings.guess"


def flows_of(junction):
    return {flow.id: flow for flow in junction.flows}


@pytest.mark.parametrize(
    "options", [WALKS, "--lefthand", "--tls.group-signals", f"--tls.join --tls.join-dist 150 {WALKS}"]
)
def test_foes_and_responses_are_those_of_sumolib(sumo_tool, read_all, tmp_path, options):
    sumolib = pytest.importorskip("sumolib")
    junctions = read_all(sumo_tool(f"{TOWN} {options}"))
    net = sumolib.net.readNet(
        str(tmp_path / "out.net.xml"), withInternal=True, withPedestrianConnections=True
    )
    expected = set()
    for node in net.getNodes():
        links = [link for link in node.getConnections() if link.getTLSID()]
        for a, b in permutations(links, 2):
            if node.areFoes(a.getJunctionIndex(), b.getJunctionIndex()):
                expected.add((a.getTLSID(), a.getTLLinkIndex(), "foe", b.getTLLinkIndex()))
            if node.forbids(b, a):
                expected.add((a.getTLSID(), a.getTLLinkIndex(), "waits", b.getTLLinkIndex()))
    found = {
        (id_, index, relation, other)
        for id_, junction in junctions.items()
        for index, link in enumerate(junction.wiring.links)
        for relation, others in (("foe", link.foes), ("waits", link.yields_to))
        for other in others
    }
    assert found == expected != set()
    assert ("join" in options) == any(id_.startswith("joined") for id_ in junctions)


def test_trips_are_counted_as_duarouter_routes_them(sumo_tool, read_all, monkeypatch):
    net = sumo_tool(
        TOWN.replace("14", "30").replace("-j traffic_light", "--tls.guess --tls.guess.threshold 20")
    )
    edges = re.findall(r'<edge id="([^:"]+)"', net)
    rng = random.Random(1)
    trips = "".join(
        '<trip id="{}" depart="{}" from="{}" via="{}" to="{}"/>'.format(k, 9 * k, *rng.sample(edges, 3))
        for k in range(400)
    )
    trips = f"<routes>{trips}</routes>"
    routed = sumo_tool(
        "duarouter -n out.net.xml -r trips -X never --ignore-errors", "out.rou.xml", trips=trips
    )
    steps = Counter(
        step
        for route in ElementTree.fromstring(routed).iter("route")
        for step in pairwise(route.get("edges").split())
    )
    calls = Counter()
    for module, name in ((sumo_demand, "fastest_paths"), (safe_xml, "_as_utf8")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, real=real, name=name: calls.update([name]) or real(*a))
    junctions = read_all(net, trips)
    assert len(junctions) > 3
    assert calls == {"fastest_paths": 1, "_as_utf8": 2}  # whatever the number of signals
    for id_, junction in junctions.items():
        links = ElementTree.fromstring(net).iterfind(f"connection[@tl='{id_}']")
        expected = sum(steps[step] for step in {(link.get("from"), link.get("to")) for link in links})
        assert sum(flow.demand for flow in junction.flows) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("side", "far", "near"), [("", "L", "R"), ("--lefthand", "R", "L")])
def test_the_turn_across_oncoming_traffic_yields(sumo_tool, read, side, far, near):
    to = {"L": "A0left0", "R": "A0right0"}
    turns = "".join(
        f'<flow id="{turn}" from="bottom0A0" to="{to[turn]}" end="3600" number="{number}"/>'
        for turn, number in ((far, 100), (near, 300))
    )
    flows = flows_of(read(sumo_tool(f"{CROSSROADS} {side}"), f"<routes>{turns}</routes>"))
    assert flows["NBLTR"].yields_to == {"SBLTR": 0.25}
    assert flows["NBLTR"].saturation == round(400 / (100 / 1495 + 300 / 1410))
    assert 0 < flows["SBLTR"].yields_to["NBLTR"] < 1  # though it has no demand


def test_crossings_keep_their_clearance_and_count_their_walkers(sumo_tool, read):
    net = sumo_tool(f"{CROSSROADS} {WALKS} --tls.crossing-clearance.time 7 --tls.allred.time 1")
    walkers = """<routes><personFlow id="p" end="3600" number="60"><walk from="left0A0" to="A0right0"/>
        </personFlow><person id="q" depart="9"><walk edges="A0right0 left0A0"/></person></routes>"""
    junction = read(net, walkers)
    assert {flow.id: (flow.kind, flow.demand) for flow in junction.flows if flow.demand} == {
        "P-S": ("pedestrian", 61)
    }
    assert junction.intergreens["P-S", "NBLTR"] == 7 + 3 + 1
    assert junction.intergreens["NBLTR", "P-S"] == 3 + 1
    assert "P-S" in flows_of(junction)["EBLTR"].yields_to
    assert junction.designs["existing"].late["EBLTR"] == 7
    assert not violations(junction, junction.designs["existing"])


def test_the_second_index_of_a_crossing_belongs_to_its_flow(sumo_tool, read):
    sumo_tool(f"{CROSSROADS} {WALKS}")
    crossing = '<crossing node="A0" edges="top0A0 A0top0" linkIndex="12" linkIndex2="16"/>'
    command = "netconvert -s out.net.xml -x crossing -X never"
    net = sumo_tool(command, "two.net.xml", crossing=f"<connections>{crossing}</connections>")
    links = read(re.sub(r'(state="\w{12})(\w)(\w{3})"', r'\1\2\3\2"', net)).wiring.links
    assert links[16] == links[12]
    assert links[16].flow == "P-N"
    assert {12, 16} <= links[1].foes


def test_lanes_that_share_an_index_are_one_flow_as_busy_as_the_busiest(sumo_tool, read):
    net = sumo_tool(f"{CROSSROADS} -L 2 --tls.group-signals")
    demand = '<routes><flow id="f" from="bottom0A0" to="A0right0" end="3600" number="282"/></routes>'
    junction = read(net, demand)
    (flow,) = [flow for flow in junction.flows if flow.demand]
    assert flow.demand / flow.saturation == pytest.approx(282 / 1410)
    lanes = {lane.id for link in junction.wiring.links if link.flow == flow.id for lane in link.lanes}
    assert {"bottom0A0_0", "bottom0A0_1"} <= lanes


def test_cyclists_take_their_own_lane(sumo_tool, read):
    demand = '<flow id="{0}" type="{0}" from="bottom0A0" to="A0top0" end="3600" number="{1}"/>'
    both = demand.format("DEFAULT_BIKETYPE", 70) + demand.format("DEFAULT_VEHTYPE", 200)
    junction = read(sumo_tool(f"{CROSSROADS} --bikelanes.guess"), f"<routes>{both}</routes>")
    assert {flow.kind: flow.demand for flow in junction.flows if flow.demand} == {"bike": 70, "car": 200}


def test_trams_are_transit_and_railway_signals_are_left_out(sumo_tool, read):
    places = {"W": (-99, 0), "E": (99, 0), "S": (0, -199), "N": (0, 99)}
    nodes = "".join(f'<node id="{id_}" x="{x}" y="{y}"/>' for id_, (x, y) in places.items())
    nodes += '<node id="C" x="0" y="0" type="traffic_light"/><node id="R" x="0" y="-99" type="rail_signal"/>'
    edges = "".join(
        f'<edge id="{a}{b}" from="{a}" to="{b}" allow="{"passenger" if a == "W" or b == "E" else "tram"}"/>'
        for a, b in ("WC", "CE", "SR", "RC", "CN")
    )
    command = "netconvert -n nodes -e edges -X never"
    nodes, edges = f"<nodes>{nodes}</nodes>", f"<edges>{edges}</edges>"
    junction = read(sumo_tool(command, nodes=nodes, edges=edges))
    assert sorted(flow.kind for flow in junction.flows) == ["car", "transit"]
    assert 'Railway signals and level crossings are left out: "R".' in junction.notes
    with pytest.raises(InputError, match="no traffic light, only railway signals"):
        read(sumo_tool(command, nodes=nodes.replace("traffic_light", "priority")))
