from pathlib import Path

import pytest

from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.opening import one_junction


@pytest.fixture(scope="session")
def sample():
    return (Path(__file__).parent / "crossroads.csv").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def read():
    """Reads text or bytes as a file."""

    def junction(content, **options):
        data = content.encode() if isinstance(content, str) else content
        return one_junction(InputFile("net.csv", data), ReadOptions(**options))

    return junction


@pytest.fixture(scope="session")
def edit(sample):
    """The sample with some cells changed, given as {record: {column: value}}."""

    def edited(changes):
        rows, header = [line.split(",") for line in sample.splitlines()], []
        for row in rows:
            if row[0] == "RECORDNAME":
                header = row
            for column, value in changes.get(row[0], {}).items():
                if column in header:
                    row[header.index(column)] = str(value)
        return "\n".join(",".join(row) for row in rows)

    return edited
