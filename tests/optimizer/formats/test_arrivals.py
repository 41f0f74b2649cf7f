import gzip

import numpy as np
import openpyxl
import pytest

from optimizer import InputError
from optimizer.formats import arrivals
from optimizer.formats.arrivals import read_arrivals

IDS = ["N", "02", "Süd"]
CLEAN = "time,flow,headway\n0,N,2\n1.5,02,1.8\n1200.25,N,2.5\n7,Süd,2\n"
EXPECTED = {"N": [[0, 2], [1200.25, 2.5]], "02": [[1.5, 1.8]], "Süd": [[7, 2]]}


@pytest.fixture
def read(tmp_path):
    def read(content, ids=IDS, **options):
        path = tmp_path / "in.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_arrivals(path, ids, **options)

    return read


def listed(recorded):
    return {flow: rows.tolist() for flow, rows in recorded.flows.items()}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1200.25", '"1,200.25"').replace("1.5", "1.5 s"),
        CLEAN.replace(",02", ",2").replace(",N", ", n "),
        "Mill Lane, Monday\n\n" + CLEAN.replace("time", "Time (s)") + ",,\nCounted from video\n",
        "headway,note,flow,time\n2.5,late,N,1200.25\n2,,Süd,7\n2,,N,0\n1.8,,02,1.5e0\n",
        CLEAN.replace("headway\n", "headway\n[s],-,s\n"),
        CLEAN.replace("7,", "time,flow,headway\n7,"),
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, content):
    assert listed(read(content)) == EXPECTED


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [["time", "flow", "headway"], [0, "N", 2], [1.5, 2, 1.8], [1200.25, "N", 2.5], [7, "Süd", 2]]:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    assert listed(read_arrivals(tmp_path / "in.xlsx", IDS)) == EXPECTED


def test_headways_may_be_left_out_and_so_may_all_arrivals(read):
    assert np.isnan(read("time,flow,headway\n3,N\n4,N,\n").flows["N"][:, 1]).all()
    assert listed(read("time,flow\n")) == {flow: [] for flow in IDS}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("0,N\n1,N\n", "line 1: there is no heading row with the columns time and flow"),
        ("time (ms),flow\n1,N\n", "no heading row"),
        ("time,flow,time\n", "line 1, cell C1: the column time is there twice"),
        ("time,flow\n1,N\n-2,N\n", "line 3, cell A3: the time must not be negative, but is -2"),
        ("time,flow\nnan,N\n", 'line 2, cell A2: the time must be a number, not "nan"'),
        ("time,flow\n1e999,N\n", "the time must be a finite number"),
        ("time,flow\n,N\n", "line 2, cell A2: the time is missing"),
        ("time,flow\n07:30:01,N\n", "times are seconds from the start of the run"),
        ("time,flow\n1700000000,N\n", "times are seconds from the start of the run"),
        ("time,flow\n1\n", "line 2, cell B2: the flow is missing"),
        ("time,flow\n1,Sud\n", 'line 2, cell B2: unknown flow "Sud"; did you mean "Süd"?'),
        ("time,flow\n1,5,N\n", "line 2: the row has more cells than the heading"),
        ("time,flow,headway\n1,N,-1\n", "line 2, cell C2: the headway must not be negative"),
        ("time;flow\n1,200;N\n", "could be 1.2 or 1200"),
        ('time,flow\n1,"N\n2,N\n', "line 2: a quotation mark is never closed"),
        ("%PDF-1.4", "this is a PDF document"),
    ],
)
def test_a_bad_file_is_named_with_the_place_and_cause(read, content, message):
    with pytest.raises(InputError) as caught:
        read(content)
    assert message in str(caught.value)
    assert caught.value.source.endswith("in.csv")


def test_an_id_that_could_be_either_flow_is_not_guessed(read):
    assert listed(read("time,flow,headway\n1,2,2\n", ["2", "02"])) == {"2": [[1, 2]], "02": []}
    with pytest.raises(InputError, match='"002" could be the flow "2" or "02"'):
        read("time,flow\n1,002\n", ["2", "02"])


def test_the_decimal_mark_can_be_given(read):
    assert read("time;flow\n1,200;N\n", decimal="comma").flows["N"][0, 0] == 1.2


def test_problems_come_in_order_and_stop_at_twenty(read):
    with pytest.raises(InputError) as caught:
        read("time,flow\n1,X\n2,X\n" + "-1,N\n" * 500)
    assert [problem.place for problem in caught.value.problems[:2]] == ["line 2, cell B2", "line 4, cell A4"]
    assert len(caught.value.problems) == 21


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_ARRIVALS", "30 arrivals"), ("MAX_BYTES", "larger than")]
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, message):
    monkeypatch.setattr(arrivals, limit, 30)
    with pytest.raises(InputError, match=message):
        read("time,flow\n" + "1,N\n" * 31)
