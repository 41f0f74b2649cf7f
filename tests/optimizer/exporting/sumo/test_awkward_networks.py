"""Networks and traffic in which a careless controller leaves somebody waiting for good."""

import re
from xml.etree import ElementTree

import pytest

import optimizer

pytest.importorskip("sumo", reason="it needs the extra stageplan[sumo]")

from benchmarks.in_sumo.running import tool

CROSSROADS = "--grid.number 1 --tls.set A0"
ONCOMING = '<flow id="main" from="top0A0" to="A0bottom0" begin="0" end="280" period="2.5" departSpeed="max"/>'


def arrivals_and_warnings(folder, network, traffic):
    """Who arrives within 280 s under the exported program, and what SUMO has to say."""
    net, routes, program, trips = (folder / f"{name}.xml" for name in ("net", "rou", "add", "trips"))
    tool("netgenerate", "--grid", "--grid.attach-length", 150, *network.split(), "-o", net)
    routes.write_text(f"<routes>{traffic}</routes>")
    junction = optimizer.read(net, routes=routes)
    stages = [[flow for flow in junction.ids if re.search(axis, flow)] for axis in ("[NS]B", "[EW]B")]
    optimizer.export(junction, program, to="sumo", plan=optimizer.Plan(stages))
    said = tool("sumo", "-n", net, "-r", routes, "-a", program, "-e", 280, "--tripinfo-output", trips)
    return {trip.get("id") for trip in ElementTree.parse(trips).getroot()}, said


@pytest.mark.parametrize("more", ["", "--no-internal-links"])
def test_a_car_calls_although_its_lane_is_too_short_to_stand_on(tmp_path, more):
    network = f"{CROSSROADS} --turn-lanes 1 --turn-lanes.length 6 {more}"
    traffic = (
        '<trip id="a" depart="0" from="left0A0" to="A0right0"/>'
        '<trip id="b" depart="100" from="top0A0" to="A0bottom0"/>'
    )
    assert arrivals_and_warnings(tmp_path, network, traffic) == ({"a", "b"}, "")


@pytest.mark.parametrize("more", ["", "--no-internal-links"])
def test_a_turn_that_finds_no_gap_ends_a_resting_green(tmp_path, more):
    traffic = ONCOMING + '<trip id="turn" depart="50" from="bottom0A0" to="A0left0"/>'
    arrived, said = arrivals_and_warnings(tmp_path, f"{CROSSROADS} {more}", traffic)
    assert ("turn" in arrived, said) == (True, "")


def test_a_joined_signal_loads_without_a_warning(tmp_path):
    network = "--grid.number 2 --grid.length 18 --tls.set A0,A1,B0,B1 --tls.join --tls.join-dist 30"
    traffic = '<trip id="a" depart="0" from="left0A0" to="B0right0"/>'
    assert arrivals_and_warnings(tmp_path, network, traffic) == ({"a"}, "")
