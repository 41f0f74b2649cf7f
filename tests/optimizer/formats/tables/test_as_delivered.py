"""Count sheets and matrices in the shapes that firms and agencies deliver."""

import pytest

from optimizer.core.errors import InputError

QUARTERS = ("07:00", "07:15", "07:30", "07:45")
MOVEMENTS = "NBT,NBR,SBL,SBT,WBL,WBR"
HOUR = {"NBT": 40, "NBR": 4, "SBL": 8, "SBT": 80, "WBL": 12, "WBR": 16}
TURNS = "Time,Thru,Right,Left,Thru,Left,Right"
FLOWS = "id,demand\n2,500\n5,300\n\n"


def sheet(heading=f"Time,{MOVEMENTS}", times=QUARTERS, counts="10,1,2,20,3,4"):
    return heading + "\n" + "".join(f"{time},{counts}\n" for time in times)


@pytest.mark.parametrize(
    "heading",
    [
        f",Main St Northbound,,Main St Southbound,,Oak Ave Westbound,\n{TURNS}",
        f",MAIN From South,,MAIN From North,,OAK From East,\n{TURNS}",
        f",Northbound,,Southbound,,Westbound,\n,EB Ramp,,Main St,,Oak Ave,\n{TURNS}",
        ",von Süden,,von Norden,,von Osten,\nUhrzeit,geradeaus,rechts,links,geradeaus,links,rechts",
        f"15-Min Count Period Beginning At,{MOVEMENTS}",
        f",{MOVEMENTS}",
        "Time," + ",".join(f"{name} Total" for name in HOUR),
        "Time," + ",".join(f"{name} (veh)" for name in HOUR),
    ],
)
def test_headings_of_counting_firms(read, demands, heading):
    assert demands(read(sheet(heading))) == HOUR


def test_an_approach_typed_over_the_middle_of_its_turns(read, demands):
    heading = ",,Northbound,,,Southbound,,,Eastbound,\nTime" + ",L,T,R" * 3
    names = [direction + turn for direction in ("NB", "SB", "EB") for turn in "LTR"]
    junction = read(sheet(heading, counts="1,2,3,4,5,6,7,8,9"))
    assert demands(junction) == dict(zip(names, range(4, 40, 4), strict=True))


@pytest.mark.parametrize("name", ["Left", "EBTR"])
def test_turning_traffic_is_never_just_dropped(read, name):
    with pytest.raises(InputError, match="cannot tell which one movement"):
        read(sheet(f"Time,{MOVEMENTS},{name}", counts="10,1,2,20,3,4,5"))


def test_vehicle_classes_under_a_movement_are_added(read, demands):
    heading = ",NBT,,SBT,,WBL,,\nTime" + ",Cars,HGV" * 3 + ",Total"
    junction = read(sheet(heading, counts="9,1,18,2,3,0,33"))
    assert demands(junction) == {"NBT": 40, "SBT": 80, "WBL": 12}
    assert any("added up" in note for note in junction.notes)


def test_a_breakdown_under_the_totals_is_passed_over(read, demands):
    assert demands(read(sheet() + "Grand Total,40,4,8,80,12,16\nBuses,1,0,0,2,0,0\n")) == HOUR


@pytest.mark.parametrize("times", [("7", "8"), ("7-8", "8-9"), ("7h - 8h", "8h - 9h")])
def test_whole_hours(read, demands, times):
    assert demands(read(sheet(times=times, counts="40,4,8,80,12,16"))) == HOUR


def test_a_twelve_hour_clock_without_am_and_pm(read, demands):
    assert demands(read(sheet(times=("12:30", "12:45", "1:00", "1:15")))) == HOUR
    evening = sheet("", ("4:00", "4:15", "4:30", "4:45"), "50,1,2,20,3,4")
    assert demands(read(sheet() + evening, peaks="am,pm"))["NBT"] == {"am": 40, "pm": 200}


@pytest.mark.parametrize(
    ("heading", "row", "demand"),
    [
        ("Movement,Cars,Trucks,Total", "400,40,440", 440),
        ("Movement,AM,PM,PHF,HV %", "400,300,0.92,2", {"am": 400, "pm": 300}),
        ("Movement,AM cars,AM HGV,PM cars,PM HGV", "400,40,300,30", {"am": 440, "pm": 330}),
        ("Richting,Intensiteit (pae/u),Rijstroken", "400,2", 400),
        ("Mouvement,Débit (uvp/h),Voies", "400,2", 400),
    ],
)
def test_classes_and_ratios_are_not_periods(read, demands, heading, row, demand):
    assert demands(read(sheet(heading, ("NBT", "SBT", "WBL"), row)))["NBT"] == demand


def test_light_and_heavy_may_be_classes_or_periods(read):
    with pytest.raises(InputError, match="a class of vehicle or a period"):
        read(sheet("Movement,Light,Heavy", ("NBT", "SBT", "WBL"), "400,40"))


def test_shared_and_absent_turns_in_words(read, demands):
    table = "movement,volume,lanes\nNBL,-,-\nNBT,400,1\nNBR,40,shared\nSBT,500,1\nWBL,30,1\n"
    assert demands(read(table)) == {"NBT": 440, "SBT": 500, "WBL": 30}


@pytest.mark.parametrize(
    "table",
    [
        FLOWS + "Intergreens from ending to starting\n,5,2\n5,x,6\n2,4,x\n",
        FLOWS + ",,einfahrend\n,,2,5\nräumend,2,,4\n,5,6,\n",
        "from/to,2,5\n2,,4\n5,6,\n",
        "Signalgruppe;Art;Belastung;Gelb;2;5\n2;Kfz;500;3;;4\n5;Rad;30;2;6;\n",
    ],
)
def test_a_matrix_under_its_flows_alone_or_in_german(read, table):
    assert read(table).intergreens == {("2", "5"): 4, ("5", "2"): 6}


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ("einfahrend \\ räumend,2,5\n2,,4\n5,6,\n", "transpose"),
        (",,Ending group\n,,2,5\nStarting group,2,,4\n,5,6,\n", "transpose"),
        ("Ontruimingstijden\n,2,5\n2,,1\n5,2,\n", "clearance times may not"),
        ("All-red (s)\n,2,5\n2,,1\n5,2,\n", "clearance times may not"),
        ("Conflicts\n,2,5\n2,,1\n5,1,\n", "only marks conflicts"),
    ],
)
def test_a_matrix_that_says_it_is_something_else(read, matrix, cause):
    with pytest.raises(InputError, match=cause):
        read(FLOWS + matrix)


def test_a_matrix_sheet_with_other_ids_is_not_passed_over(tmp_path, read):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["id", "demand"], ["02", 500], ["05", 300]):
        book.active.append(row)
    matrix = book.create_sheet("Matrix")
    for row in ([None, 2, 5], [2, None, 4], [5, 6]):
        matrix.append(row)
    book.save(tmp_path / "site.xlsx")
    with pytest.raises(InputError, match='matrix is for "2", "5", but the flows are "02", "05"'):
        read((tmp_path / "site.xlsx").read_bytes())
