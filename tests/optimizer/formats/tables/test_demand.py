import pytest

import optimizer
from optimizer import InputError
from optimizer.core.validation import NO_DEMAND

STATION = "example:station-road"


def test_counts_go_on_by_name_and_the_rest_is_reported(save, demands):
    junction = optimizer.read(STATION, demand=save("Flow;Volume\nn;700\nS;500\nW;0\nPeds;30\nE;0"))
    assert demands(junction) == {"N": 700, "S": 500, "E": 0, "P": 80}
    assert junction.designs == optimizer.read(STATION).designs
    notes = " ".join(junction.notes)
    assert 'keep the demand that they had: "P"' in notes
    assert 'left out: "W", "Peds"' in notes


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("id,demand\nN,700\nW,90", r'cell A3: "W" \(90 an hour\) matches no flow'),
        ("id,am,pm\nN,700,1\nNBL,0,90", r'"NBL" \(90 an hour\) matches no flow'),
        ("time,N,S,NBL\n7:00,1,2,40\n7:30,3,4,50", r'cell D1: "NBL" \(90 an hour\)'),
        ("time,N,S,West\n7:00,1,2,40\n7:30,3,4,50", '"West" counts, and it holds 90 vehicles'),
        ("id,demand,pm\nN,700,90", '"pm" counts, and it holds 90 vehicles'),
        ("id,Left,Through\nN,70,90", '"N Left" may name the leg'),
        ("id,demand\nN,700\nS,100\nTotal,890", "is 890 here, but .* add up to 800"),
    ],
)
def test_traffic_that_reaches_no_flow_is_refused(save, table, cause):
    with pytest.raises(InputError, match=f"site.csv: .*{cause}"):
        optimizer.read(STATION, demand=save(table))


def test_the_intergreens_of_a_table_of_flows_are_not_traffic(save, sample):
    assert optimizer.read(STATION, demand=save(sample("matrix"))).flows == optimizer.read(STATION).flows


def test_a_column_for_each_period(save, demands):
    junction = optimizer.read(STATION, demand=save("id,AM,PM,total\nN,700,300,1000"))
    assert list(junction.periods) == ["am", "pm"]
    assert demands(junction.in_period("pm")) == {"N": 300, "S": 540, "E": 210, "P": 80}


def test_interval_counts_by_flow_name_with_id_choosing_the_site(save, demands):
    table = save("site,time,N,S\n1,7:00,1,2\n1,8:00,3,4\n2,7:00,50,60\n2,8:00,1,1")
    assert demands(optimizer.read(STATION, demand=table, id="2"))["S"] == 60
    with pytest.raises(InputError, match="choose one with --id"):
        optimizer.read(STATION, demand=table)


def test_a_matrix_without_demand_takes_it_from_the_table(read, save, demands):
    matrix = "id,A,B\nA,,4\nB,5,"
    assert NO_DEMAND in read(matrix).notes
    assert demands(read(matrix, demand=save("id,flow\nA,10\nB,20", "d.csv"))) == {"A": 10, "B": 20}


def test_02_is_not_2(read, save):
    with pytest.raises(InputError, match="no name matches"):
        read("id,demand\n02,100", demand=save("id,demand\n2,5", "d.csv"))


def test_shared_turns_join_their_flow_and_its_yielding_share_follows(read, save):
    site = "movement,demand,lanes\nNBT,300,1\nSBL,100,0\nSBT,300,1\nWBR,50,1"
    counts = save("movement,demand\nSBL,300\nSBT,200", "d.csv")
    junction = read(site, demand=counts, permitted=True)
    [shared] = [flow for flow in junction.flows if flow.id == "SBT"]
    assert (shared.demand, shared.yields_to) == (500, {"NBT": 0.6})
    assert junction == read(site.replace("L,100", "L,300").replace("SBT,300", "SBT,200"), permitted=True)


def test_a_count_for_a_flow_alone_includes_its_turns(read, save, sample, demands):
    assert demands(read(sample("counts"), demand=save("id,demand\nNBT,700", "d.csv")))["NBT"] == 700


def test_directions_of_travel_find_a_layouts_movements(save, demands):
    layout = save(
        """
        [[arms]]
        name = "Hill"
        bearing = 10
        lanes = ["through"]
        demand = { through = 1 }
        [[arms]]
        name = "Dale"
        bearing = 185
        lanes = ["through+right"]
        demand = { through = 1, right = 1 }
        [[arms]]
        name = "Mill"
        bearing = 90
        lanes = ["left"]
        demand = { left = 1 }
        """,
        "site.toml",
    )
    junction = optimizer.read(layout, demand=save("movement,demand\nNBT,400\nNBR,50\nSBT,300\nWBL,70"))
    assert demands(junction) == {"Hill-through": 300, "Dale-through": 450, "Mill-left": 70}
