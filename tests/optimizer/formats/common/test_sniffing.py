import gzip
import io
import sqlite3
import zipfile
from contextlib import closing
from importlib import import_module

import pytest

import optimizer
from optimizer import InputError
from optimizer.formats import registry


def zipped(member):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(member, "text")
    return content.getvalue()


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table nodes (id)")
        return connection.serialize()


FILES = {
    "node.csv": (b"node_id,name,x_coord,y_coord\n1,,0,0\n2,,0,100\n", "GMNS table of nodes"),
    "link.csv": (b'"link_id";"from_node_id";"to_node_id"\r\n1;1;2\r\n', "GMNS table of links"),
    "log.csv": (b"TimeStamp,DeviceId,EventId,Parameter\n2025-01-01 07:00:00,1,82,2\n", "event log"),
    "sites.csv": (b"site,name,lat,lon\n1,Mill,52,4\n2,Dale,53,5\n", "list of places"),
    "lisa.xml": (b'<?xml version="1.0"?><OIVD><Grundversorgung/></OIVD>', "XML with the root <OIVD>"),
    "map.osm.gz": (gzip.compress(b"<osm/>"), "OpenStreetMap"),
    "page.xls": (b"<!DOCTYPE html><html><table/></html>", "web page"),
    "model.db": (database(), "SQLite"),
    "big.db": (database() + bytes(5_000_000), "SQLite"),
    "counts.csv": (b"%PDF-1.7\n1 0 obj, a\n2 0 obj, b\n", "PDF"),
    "report.docx": (zipped("word/document.xml"), "Word"),
    "counts.zip": (zipped("counts.csv"), "zip archive"),
    "map.json": (b'{"type": "FeatureCollection", "features": [{"flow": 1}]}', "JSON with neither"),
    "records.json": (b'[{"t": "07:00", "n": 3}]', "JSON list"),
    "records.jsonl": (b'{"n": 3}\n{"n": 4}\n', "record on each line"),
    "project.toml": (b'[tool]\nname = "x"\n', "TOML with neither"),
    "site.yaml": (b"signals:\n  - a\n  - b\n", "text of an unknown kind"),
    "site.syn": (bytes(range(7, 256)) + bytes(9), "binary data"),
}


@pytest.mark.parametrize("name", FILES)
def test_another_format_is_named_with_those_that_are_read(tmp_path, name):
    content, what = FILES[name]
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: this is .*{what}.* formats that can be read are"):
        optimizer.read(tmp_path / name)


@pytest.mark.parametrize("name", ["node.csv", "lisa.xml", "model.db", "report.docx", "records.json"])
def test_demand_must_be_a_table(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name][0])
    with pytest.raises(InputError, match=f"{name}: this is .* --demand takes a table"):
        optimizer.read("example:station-road", demand=tmp_path / name)


@pytest.mark.parametrize("content", ['{"flow": []}', '{"name": "x"}', '{"flows": [}', "[[flows]]\nid = A"])
def test_a_broken_intersection_file_is_not_another_format(tmp_path, content):
    (tmp_path / "site.txt").write_text(content)
    with pytest.raises(InputError) as error:
        optimizer.read(tmp_path / "site.txt")
    assert registry.READABLE not in str(error.value)


def test_every_reader_is_in_the_list():
    for entry in registry.FORMATS:
        assert import_module(f"optimizer.formats.{entry.module}").NAME in registry.READABLE
