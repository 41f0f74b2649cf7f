import csv
import gzip
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import optimizer
from optimizer import InputError, examples
from optimizer.cli import main
from optimizer.core.validation import NO_DEMAND, require_demand
from optimizer.formats import opening
from optimizer.formats.common import sniffing

STATION = examples.content("example:station-road")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def city(monkeypatch):
    """A format with no demand, and 300 junctions of which the first is broken."""

    def broken():
        raise InputError("no lanes")

    junction = replace(optimizer.read("example:station-road").scaled(0), notes=(NO_DEMAND,))
    builders = {"0": broken} | {str(k): lambda: junction for k in range(1, 300)}
    module = SimpleNamespace(NAME="a city", OPTIONS=(), junctions=lambda file, options: builders)
    monkeypatch.setattr(opening, "format_of", lambda file: module)
    Path("city").write_text("any")


def test_content_decides_the_format_and_gzip_is_unpacked():
    Path("a.csv").write_bytes(gzip.compress(STATION))
    Path("b.toml").write_text("id,demand\nA,5\n")
    assert optimizer.read("a.csv") == optimizer.read("example:station-road")
    assert optimizer.read("b.toml").ids == ("A",)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_only_xml_may_pass_five_megabytes(monkeypatch, pack):
    monkeypatch.setattr(sniffing, "MAX_XML_BYTES", 6_000_000)
    for start, size, cause in (
        (b"#", 5.5, "of 5 MB"),
        (b"<a>", 5.5, "this is XML"),
        (b"<a>", 6.5, "of 6 MB"),
    ):
        Path("f").write_bytes(pack(start + b" " * int(size * 1e6)))
        with pytest.raises(InputError, match=cause):
            optimizer.read("f")


@pytest.mark.usefixtures("city")
def test_several_junctions_are_listed_and_built_one_at_a_time():
    with pytest.raises(InputError, match=r'300 junctions; choose one with --id: "0", "1", .* and 260 more'):
        optimizer.read("city")
    assert optimizer.read("city", id="7").source == "city"


@pytest.mark.usefixtures("city")
def test_a_format_without_demand_can_be_checked_but_needs_counts_for_delays(capsys):
    assert main(["check", "city", "--id", "7"]) == 0
    assert main(["propose", "city", "--id", "7"]) == 2
    assert "--demand TABLE" in capsys.readouterr().err
    Path("d.csv").write_text("id,demand\nN,300")
    require_demand(counted := optimizer.read("city", id="7", demand="d.csv"))
    assert 'have no demand: "S", "E", "P"' in counted.notes[-1]


@pytest.mark.parametrize("option", ["--routes a.toml", "--permitted", "--decimal comma", "--id 9"])
def test_an_option_that_does_not_apply_is_refused(capsys, option):
    Path("a.toml").write_bytes(STATION)
    assert main(["check", "a.toml", *option.split()]) == 2
    assert f"a.toml: {option.split()[0]}: " in capsys.readouterr().err


def test_reading_toml_loads_no_other_format():
    code = "import sys, optimizer; optimizer.read('example:tee'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "formats.native" in loaded
    assert "formats.tables" not in loaded


def test_a_batch_skips_side_files_and_redoes_rows_when_they_change(capsys):
    Path("a.toml").write_bytes(STATION)
    Path("earlier.csv").touch()
    Path("earlier.csv.journal").touch()
    command = "batch . --out r.csv --evaluate --model closed-form --jobs 1 --resume --demand d.csv"
    loads = []
    for demand, reused in ((900, 0), (900, 1), (720, 0)):
        Path("d.csv").write_text(f"id,demand\nN,{demand}\nE,180")
        assert main(command.split()) == 0
        assert f"({reused} reused)" in capsys.readouterr().err
        [row] = csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines())
        loads.append(float(row["load"]))
    assert loads == pytest.approx([0.6, 0.6, 0.5])
