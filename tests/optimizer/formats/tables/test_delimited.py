import random
import re
from pathlib import Path

import pytest

import optimizer
from optimizer import InputError


def test_the_matrix_is_the_station_road_example(read, sample):
    junction, example = read(sample("matrix")), optimizer.read("example:station-road")
    assert (junction.flows, junction.intergreens) == (example.flows, example.intergreens)


def test_a_turn_without_lanes_joins_the_through_flow(read, sample, demands):
    assert demands(read(sample("counts"))) == {
        "NBL": 120,
        "NBT": 610,
        "SBL": 150,
        "SBT": 680,
        "EBL": 80,
        "EBT": 320,
        "WBL": 110,
        "WBT": 230,
        "WBR": 140,
    }


def reversed_columns(text):
    rows = [line.rstrip().split(",") for line in text.splitlines()]
    width = max(map(len, rows))
    return "\n".join(",".join((row + [""] * width)[:width][::-1]) for row in rows)


SPELLINGS = {
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "semicolons": lambda text: "sep=;\r\n" + text.replace(",", ";").replace("\n", "\r\n"),
    "spaces": lambda text: text.replace(",", " , "),
    "titles": lambda text: ("Zählung, März\nName,Traffic count\nTime,07:00\n\n" + text).encode("cp1252"),
    "total and footer": lambda text: text + "\n,,\nTotal,999,9\nSource: the city\n",
    "empty rows": lambda text: text.replace("\n", "\n\n"),
    "letter case": lambda text: text.replace("demand", "DEMAND (veh/h)").replace("NB", "nb"),
    "column order": reversed_columns,
}


@pytest.mark.parametrize("name", ["matrix", "counts", "counts-15min"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_ordinary_variant_gives_the_clean_result(read, sample, name, spelling):
    assert read(SPELLINGS[spelling](sample(name))) == read(sample(name))


@pytest.mark.parametrize(
    ("row", "options", "expected"),
    [
        ("A;1.200,5;1.800", {}, (1200.5, 1800)),
        ("A;1 200;1'800 veh/h", {}, (1200, 1800)),
        ('A,"1,200","1,800"', {}, (1200, 1800)),
        ("A;1.200;1800,5", {}, (1200, 1800.5)),
        ("A;620.000;1800", {}, (620, 1800)),
        ("A;1.200;1800", {"decimal": "comma"}, (1200, 1800)),
        ("A;1.200;1800", {"decimal": "point"}, (1.2, 1800)),
    ],
)
def test_decimal_marks_and_thousands(read, row, options, expected):
    [flow] = read(row[1].join(["id", "demand", "saturation"]) + f"\n{row}", **options).flows
    assert (flow.demand, flow.saturation) == expected


def test_an_id_keeps_its_leading_zero(read):
    junction = read("id,demand,02,2\n02,100,x,4\n2,200,0,-")
    assert junction.intergreens == {("02", "2"): 4, ("2", "02"): 0}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id;demand\nA;1.200", "line 2, cell B2: .* could be 1.2 or 1200"),
        ("id,demand,A,B\nA,1,,x\nB,1,4,", "cell D2: .* lacks its time"),
        ("id,demand,A,B\nA,1,,\nB,1,4,", "cell C3: one-way conflict"),
        ("id,demand,A,B\nA,1,0,4\nB,1,4,0", "cell C2: 0 is a conflict"),
        ("id,demand,A,B,C\nA,1,,4,5\nB,1,4,,", 'cell E1: the column "C" is neither'),
        ("id,demand,A,B\nA,1,,4\nB,1,4,\nC,1,,", 'no column for "C"'),
        ("id,demand,min_gren\nA,1,9", 'did you mean "min_green"'),
        ("id,demand\nA,1\nA,2", "cell A3: repeated id"),
        ("id,demand\nA,12²", "must be a number"),
        ("id,demand (veh/day)\nA,9000", "per hour"),
        ("id,demand\n,veh/15min\nA,90", "per hour"),
        ("movement,demand,lanes\nNBL,120,5,1", "cell D2: .* separator too many"),
        ("movement,demand\nNBT,5\nWBR,", 'cell B3: the demand of "WBR" is missing'),
        ("movement,demand\nNBT,5\n,5", "cell A3: this row has no name"),
        ("movement,demand\nNBT,5\nNorthbound thru,6", "NBT is given twice"),
        ('movement,demand\nNBT,5\n"SBT,6\nEBT,7', "line 3: a quotation mark"),
        ("a,b\n1,2", "no row of headings"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, cause):
    with pytest.raises(InputError, match=f"site.csv: .*{cause}"):
        read(text)


def test_a_movement_named_by_a_compass_point_is_never_guessed(read, demands):
    text = "approach,turn,volume\nNorth,left,10\n,through,20\nSouth,through,30\nEast,right,40"
    with pytest.raises(InputError, match="--compass from or --compass towards"):
        read(text)
    assert demands(read(text, compass="from")) == {"SBL": 10, "SBT": 20, "NBT": 30, "WBR": 40}
    assert demands(read(text, compass="towards")) == {"NBL": 10, "NBT": 20, "SBT": 30, "EBR": 40}


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("matrix", "drive", "left"),
        ("counts", "peaks", "am"),
        ("counts", "sheet", "A"),
        ("counts", "compass", "from"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(read, sample, name, option, value):
    with pytest.raises(InputError, match=f"--{option}: this option is for"):
        read(sample(name), **{option: value})


def test_damaged_tables_end_in_a_junction_or_an_input_error(read, sample):
    chance, refused = random.Random(1), 0
    for _ in range(200):
        cells = sample(chance.choice(["matrix", "counts", "counts-15min"])).split(",")
        cells[chance.randrange(len(cells))] = chance.choice(
            ["", "\n", '"', "-1", "1e999", "x", "time", "id", "0"]
        )
        try:
            read(",".join(cells))
        except InputError:
            refused += 1
    assert 50 < refused < 200


def test_the_manuals_tables_are_read_as_it_says(read, demands):
    page = (Path(__file__).parents[4] / "docs/reference/tables.md").read_text("utf-8")
    hourly, intervals, matrix, periods = map(read, re.findall(r"```csv\n(.*?)```", page, re.DOTALL))
    assert (demands(hourly)["NBT"], demands(intervals)["NBT"]) == (610, 390)
    assert matrix.intergreens["P", "N"] == 9
    assert demands(periods)["E"] == {"am": 210, "pm": 260}


def test_too_many_rows_are_refused(read):
    with pytest.raises(InputError, match="limit of 100,000 rows"):
        read("id,demand\n" + "A,1\n" * 101_000)
