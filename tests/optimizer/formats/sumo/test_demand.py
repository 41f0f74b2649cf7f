"""Counting route files, against hand calculation."""

import gzip
from pathlib import Path

import pytest

from optimizer.core.validation import NO_DEMAND

WALKERS = (Path(__file__).parent / "data" / "walkers.net.xml").read_text()
WEST = 'from="EC" to="CW"'


def routes(*elements):
    return f"<routes>{''.join(elements)}</routes>"


def demands(junction):
    return {flow.id: flow.demand for flow in junction.flows if flow.demand}


def trips(times):
    return "".join(f'<trip id="{k}" depart="{time}" {WEST}/>' for k, time in enumerate(times))


@pytest.mark.parametrize(
    ("attributes", "hourly"),
    [
        ('end="3600" vehsPerHour="400"', 400),
        ('end="1800" perHour="400"', 400),
        ('begin="600" end="1500" period="12"', 300),
        ('end="3600" period="exp(0.05)"', 180),
        ('end="3600" probability="0.1"', 360),
        ('begin="7:00:00" end="7:30:00" number="100"', 200),
        ('begin="1:07:00:00" end="1:08:00:00" period="0:01:00"', 60),
        ('number="50" period="10"', 360),
        ('vehsPerHour="250"', 250),
        ('number="2400"', 100),  # over a day
    ],
)
def test_every_way_to_give_a_flow(read, tee, attributes, hourly):
    junction = read(tee, routes(f'<flow id="f" {WEST} {attributes}/>'))
    assert demands(junction) == {"WBT": hourly}
    assert NO_DEMAND not in junction.notes


def test_an_interval_gives_its_flows_their_times(read, tee):
    text = routes(f'<interval begin="0" end="900"><flow id="f" {WEST} number="30"/></interval>')
    assert demands(read(tee, text)) == {"WBT": 120}


@pytest.mark.parametrize(
    ("times", "hourly"), [(range(25205, 28800, 10), 360), (range(0, 100, 10), 360), ([7], 1)]
)
def test_single_departures_are_counted_over_their_span(read, tee, times, hourly):
    assert demands(read(tee, routes(trips(times)))) == {"WBT": hourly}


def test_a_long_span_gives_the_peak_hour_of_the_signal(read, tee):
    elsewhere = '<flow id="e" from="FS" to="SC" begin="0" end="3600" number="900"/>'
    steady = '<flow id="s" from="EC" to="CS" begin="0" end="20000" vehsPerHour="50"/>'
    junction = read(tee, routes(elsewhere, steady, trips([5, *range(7200, 10800, 30), 19000])))
    assert demands(junction) == {"WBT": 120, "WBL": 50}
    assert any("7200 to 10800 s, this signal's peak hour" in note for note in junction.kept_notes)


def test_distributions_and_definitions_in_other_files(read, tee):
    users = routes('<flow id="f" type="mix" route="either" end="3600" number="400"/>')
    definitions = """<additional><vType id="car" probability="3"/><vType id="cycle" vClass="bicycle"/>
        <vTypeDistribution id="mix" vTypes="car cycle"/><route id="west" edges="EC CW"/>
        <routeDistribution id="either"><route refId="west" probability="3"/><route edges="EC CS"/>
        </routeDistribution></additional>"""
    assert demands(read(tee, users, gzip.compress(definitions.encode()))) == {"WBT": 300, "WBL": 100}
    no_cycles = tee.replace('<lane id="CW_0"', '<lane disallow="bicycle" id="CW_0"')
    junction = read(no_cycles, users.replace('route="either"', WEST), definitions)
    assert demands(junction) == {"WBT": 300}
    assert any("100 departures have no path" in note for note in junction.kept_notes)


def test_a_movement_is_shared_so_as_to_level_its_lanes(read, tee):
    flows = [
        f'<flow id="{to}" from="WC" to="{to}" end="3600" number="{n}"/>'
        for to, n in (("CS", 141), ("CE", 567))
    ]
    shared, through = read(tee, routes(*flows)).flows[3:]
    # The right turn fills 0.1 of a lane and the through traffic 0.3, so each lane gets 0.2.
    assert (shared.demand, through.demand) == (141 + 189, 378)
    assert (shared.saturation, through.saturation) == (330 / 0.2, 1890)


def test_a_turn_that_fills_its_lane_leaves_through_traffic_the_other(read, tee):
    flows = [
        f'<flow id="{to}" from="WC" to="{to}" end="3600" number="{n}"/>'
        for to, n in (("CS", 500), ("CE", 90))
    ]
    assert demands(read(tee, routes(*flows))) == {"EBTR": 500, "EBT": 90}


@pytest.mark.parametrize(
    ("element", "words"),
    [
        (
            '<trip id="t" depart="0" fromTaz="a" toTaz="b"/>',
            "1 of the route files' entries start or end at no edge",
        ),
        (f'<trip id="t" depart="triggered" {WEST}/>', "no fixed time of departure"),
        ('<trip id="t" depart="0" from="CW" to="CE"/>', "1 departures have no path"),
        ('<trip id="t" depart="0" type="van" from="FS" to="SC"/>', 'count as cars: "van"'),
        ('<include href="more.rou.xml"/>', "<include> elements are not followed"),
    ],
)
def test_what_cannot_be_counted_is_listed(read, tee, element, words):
    junction = read(tee, routes(f'<flow id="f" {WEST} end="3600" number="10"/>', element))
    assert demands(junction) == {"WBT": 10}
    assert any(words in note for note in junction.kept_notes)


@pytest.mark.parametrize(("name", "vehicles", "amber"), [("cologne1", 2011, 5), ("ingolstadt1", 1545, 3)])
def test_real_junctions(read, corpus, name, vehicles, amber):
    """The totals are those of duarouter's routes."""
    folder = corpus / "files" / "sumo" / name
    junction = read(*((folder / f"{name}.{kind}.xml").read_bytes() for kind in ("net", "rou")))
    assert sum(demands(junction).values()) == pytest.approx(vehicles)
    assert set(junction.intergreens.values()) == {amber}


# The pavements Ei and Eo are 248 m long. The signal joins the end of Ei to the start of Eo, and a corner of
# 8.4 m joins their other ends.
@pytest.mark.parametrize(
    ("start", "legs", "crossing"),
    [
        ("200", '<walk from="Ei" to="Eo" arrivalPos="30"/>', 100),
        ("-10", '<personTrip from="Ei" to="Eo"/>', 100),
        ("200", '<walk edges="Ei Eo"/><stop duration="5"/><walk to="Ei" arrivalPos="max"/>', 200),
        ("200", '<walk from="Ei" busStop="halt"/>', 100),
        ("random", '<walk from="Ei" to="Eo" arrivalPos="100"/>', 60),
        ("0", '<ride from="Wi" to="Eo" arrivalPos="9" lines="bus"/><walk to="Wo"/>', 100),
        ("20", '<walk from="Ei" to="Eo" arrivalPos="200"/>', 0),
        ("200", '<walk from="Ei" to="Wo"/>', 0),
    ],
)
def test_people_cross_where_it_is_nearest(read, start, legs, crossing):
    people = routes(f'<personFlow id="p" end="3600" number="100" departPos="{start}">{legs}</personFlow>')
    stops = '<additional><busStop id="halt" lane="Eo_1" startPos="10" endPos="30"/></additional>'
    junction = read(WALKERS, people, stops)
    assert junction.flows[2].demand == crossing
    assert any("100 walks, but none" in note for note in junction.kept_notes) == (not crossing)


def test_walks_are_noted_where_there_is_no_crossing(read, tee):
    junction = read(tee, routes(f'<person id="p" depart="0"><walk {WEST}/></person>'))
    assert any("no crossing to count them on" in note for note in junction.kept_notes)


def test_the_share_that_gives_way_follows_the_turn_down_to_none(read):
    net = (Path(__file__).parent / "data" / "wide-crossing.net.xml").read_text()
    flow = '<flow id="{0}" from="Ni" to="{0}" end="3600" vehsPerHour="{1}"/>'
    for turning in (0, 0.1, 1, 10):
        junction = read(net, routes(flow.format("So", 1600), flow.format("Wo", turning)))
        (lane,) = [flow for flow in junction.flows if flow.id == "SBTR"]
        assert 0 < lane.yields_to["P-W"] == pytest.approx(turning / lane.demand, abs=2e-4)
