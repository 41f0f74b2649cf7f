import pytest

from optimizer import InputError


def table(*rows, heading="time"):
    """Each row is a time and the count of NBT. Two other movements have one vehicle each."""
    return f"{heading},NBT,SBT,WBL\n" + "".join(f"{time},{count},1,1\n" for time, count in rows)


def test_the_peak_hour_is_the_busiest_without_a_gap(read, sample, demands):
    junction = read(sample("counts-15min"))
    assert demands(junction) == {"NBT": 405, "NBR": 73, "SBL": 83, "SBT": 448, "WBL": 111, "WBR": 84}
    notes = " ".join(junction.notes)
    assert "07:15 to 08:15 on 03/04/2025, with 1,204 vehicles" in notes
    assert f"factor of {1204 / (4 * 358):.2f} is not applied" in notes
    assert "One lane" in notes


@pytest.mark.parametrize(
    "times",
    [
        "1200 1230 1300",
        "12:00:00 12:30:00 13:00:00",
        "12:00PM 12:30pm 1p.m.",
        "12.00 12.30 13h00",
        "12:00-12:30 12:30-13:00 13:00-13:30",
        "12:00-12:29 12:30-12:59 1:00-1:29pm",
        "0.5 0.520833333 0.541666667",
        "45720.5 45720.520833 45720.541667",
        "2025-03-04T12:00:00Z 2025-03-04T12:30:00Z 2025-03-04T13:00:00Z",
        "4/3/25_12:00_PM 4/3/25_12:30_PM 04/03/2025_1:00_PM",
    ],
)
def test_spellings_of_time(read, demands, times):
    junction = read(table(*zip([t.replace("_", " ") for t in times.split()], (1, 20, 300), strict=True)))
    assert demands(junction)["NBT"] == 320
    assert "12:30 to 13:30" in junction.notes[0]


def test_a_column_of_ends_moves_the_hour_back(read):
    assert "07:00 to 08:00" in read(table(("7:30", 5), ("8:00", 5), heading="end time")).notes[0]


def test_the_factor_of_short_intervals_is_for_the_busiest_quarter(read):
    counts = [8] * 4 + [28] * 3 + [8] * 5
    assert (
        f"factor of {180 / (4 * 90):.2f}"
        in read(table(*((f"7:{5 * k:02}", n) for k, n in enumerate(counts)))).notes[0]
    )


@pytest.mark.parametrize(("second_day", "expected"), [("03/05/2025", 110), ("03/09/2025", 61)])
def test_an_hour_spans_midnight_only_into_the_next_day(read, demands, second_day, expected):
    rows = ("03/04/2025,23:00", 1), (",23:30", 50), (f"{second_day},00:00", 60), (",00:30", 1)
    assert demands(read(table(*rows, heading="date,time")))["NBT"] == expected


def test_an_interval_without_data_is_a_gap(read, demands):
    junction = read(table(("7:00", 1), ("7:30", 2), ("8:00", "*"), ("8:30", 90)))
    assert demands(junction)["NBT"] == 3
    assert "lack data" in junction.notes[1]


def test_peaks_become_periods(read, demands):
    text = table(("7:00", 10), ("8:00", 30), ("16:00", 50), ("17:00", 20))
    assert demands(read(text, peaks="am,pm,late=17-19"))["NBT"] == {"am": 30, "pm": 50, "late": 20}


def test_each_intid_is_a_junction(read, demands):
    text = table(("2,7:00", 1), ("2,8:00", 2), ("02,7:00", 7), ("02,8:00", 3), heading="INTID,time")
    with pytest.raises(InputError, match='--id: "2", "02"'):
        read(text)
    assert [demands(read(text, id=id_))["NBT"] for id_ in ("2", "02")] == [2, 7]


def test_turns_under_merged_directions_with_totals(read, demands):
    junction = read(
        "Start time,Northbound,,,Southbound,,Westbound,Int. total\n"
        ",Thru,Peds,App. total,Left,Thru,Right,\n"
        "7:00 AM,1,9,10,2,3,4,19\n7:30 AM,10,9,19,20,30,40,109\n"
        "Hourly total,11,18,29,22,33,44,128\nPHF,.5,,,,,,"
    )
    assert demands(junction) == {"NBT": 11, "SBL": 22, "SBT": 33, "WBR": 44, "S-walk": 18}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("7:00", 1), ("7:15", 1)], "no whole hour"),
        ([("7:00", 1), ("7:25", 1)], "25 minutes does not divide"),
        ([("7:00", 1), ("8:00", "")], "cell B3: .* write 0 for no traffic"),
        ([("7:00", 1), ("8:00", 1), ("8:00", 2)], "given twice"),
        ([("7:00", 1), ("7:75", 1)], "cell A3: .* not a time"),
        ([("7:00", 1)], "how long"),
    ],
)
def test_unclear_counts_are_refused(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(table(*rows))
