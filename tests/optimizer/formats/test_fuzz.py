"""Mutated files are read or refused with an InputError, and what is read can be written and read again."""

import os
import random
import re
from pathlib import Path

import pytest

from optimizer import formats
from optimizer.core.errors import InputError
from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.opening import junctions_in

HERE = Path(__file__).parent
ROUNDS = int(os.environ.get("STAGEPLAN_FUZZ_ROUNDS", "100"))

# fmt: off
ODD_VALUES = [
    b"", b"0", b"-1", b"0.0004", b"599", b"1e308", b"1e-320", b"1e999", b"9" * 400, b"NaN", b"nan", b"inf",
    b"-Infinity", b"null", b"true", b"[]", b"{}", b"[[]]", b"[1]", b'""', b'" "', b'"x"', b'"\\u0000"',
    b'"\\ud800"', b"FK", b"*", b"-", b"\xff", b"&#10;", "²".encode(), "٣".encode(), b"24:00", b"1979-05-27",
]
# fmt: on
TOKEN = re.compile(rb'"[^"\n]*"|[\w.:-]+')
VALUE = re.compile(rb'\[[^][]*\]|\{[^{}]*\}|<(\w+)>[^<]*</\1>|"[^"\n]*"(?!:)|-?\d[\d.]*')


def load(path):
    return InputFile.load(path if str(path).startswith("example:") else HERE / path)


def as_json(path):
    return InputFile("site.json", formats.dumps(formats.read(HERE / path), "json").encode())


SAMPLES = {
    "swift": lambda: load("data/swift.json"),
    "tlcgen": lambda: load("data/controller.tlc"),
    "toml": lambda: load("native/format-1.toml"),
    "json": lambda: as_json("native/format-1.toml"),
    "layout": lambda: load("example:market-street"),
    "matrix": lambda: load("tables/data/matrix.csv"),
    "counts": lambda: load("tables/data/counts.csv"),
    "intervals": lambda: load("tables/data/counts-15min.csv"),
}


def mutated(data, rng):
    """One change: to a value, a word, a line or a byte."""
    choice = rng.random()
    pieces = list((VALUE if choice < 0.5 else TOKEN).finditer(data))
    if choice < 0.75 and pieces:
        piece = rng.choice(pieces)
        new = rng.choice(ODD_VALUES) if rng.random() < 0.6 else rng.choice(pieces)[0]
        return data[: piece.start()] + new + data[piece.end() :]
    if choice < 0.92:
        lines = data.split(b"\n")
        index = rng.randrange(len(lines))
        lines[index : index + 1] = rng.choice([[], [lines[index], rng.choice(lines)]])
        return b"\n".join(lines)
    at = rng.randrange(len(data) + 1)
    return data[:at] + rng.choice([b"", rng.randbytes(1) + data[at + 1 :]])


def is_read(file):
    try:
        junctions = [build() for build in junctions_in(file, ReadOptions()).values()]
    except InputError as error:
        str(error).encode()  # it can be printed
        return False
    for junction in junctions:
        written = InputFile("again.toml", formats.dumps(junction, "toml").encode())
        (again,) = junctions_in(written, ReadOptions()).values()
        assert again() == junction
    return True


@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_file_is_read_or_refused(name):
    sample, outcomes = SAMPLES[name](), set()
    for seed in range(ROUNDS):
        rng, data = random.Random(seed), sample.data
        for _ in range(rng.choice([1, 1, 2, 3])):
            data = mutated(data, rng)
        outcomes.add(is_read(InputFile(sample.name, data)))
    assert outcomes == {True, False}
