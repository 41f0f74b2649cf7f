import csv

import openpyxl

from optimizer.formats.common.output import write_sheet

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"]


def test_csv_marks_formulas_as_text_and_leaves_numbers(tmp_path):
    write_sheet(tmp_path / "t.csv", ["=h"], [FORMULAS, [-1.5, None, True, 'Töölö, "a"', float("nan")]])
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        header, texts, others = csv.reader(file)
    assert header + texts == [f"'{text}" for text in ("=h", *FORMULAS)]
    assert others == ["-1.5", "", "true", 'Töölö, "a"', ""]


def test_xlsx_keeps_text_as_text_and_numbers_as_numbers(tmp_path):
    texts = [*FORMULAS, "{=1+1}", "mailto:a", "007", "<r>a & <b</r>"]
    write_sheet(tmp_path / "t.xlsx", ["h"], [texts, [-1.5, None, True]])
    _, first, second = openpyxl.load_workbook(tmp_path / "t.xlsx").active.rows
    assert [(cell.value, cell.data_type) for cell in first] == [(text, "s") for text in texts]
    assert [cell.value for cell in second[:3]] == [-1.5, None, True]
