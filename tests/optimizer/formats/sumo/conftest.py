"""data/tee.net.xml is netconvert's work. Its links, by index, and their foes:

0 WBT: 3        1 WBL: 3 4 5 6      2 north right: 5 6      3 north left: 0 1 5 6
4 east right: 1                     5 and 6 east through: 1 2 3

Links 2 and 3 share the lane NBLR, and 4 and 5 the lane EBTR.
"""

import re
import subprocess
from pathlib import Path

import pytest

from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.opening import junctions_in, one_junction

TEE = (Path(__file__).parent / "data" / "tee.net.xml").read_text()


def _file(name, content):
    return InputFile(name, content if isinstance(content, bytes) else content.encode())


def _options(routes):
    return ReadOptions(routes=tuple(_file(f"{k}.rou.xml", text) for k, text in enumerate(routes, 1)))


@pytest.fixture(scope="session")
def tee():
    return TEE


@pytest.fixture(scope="session")
def read():
    """The one junction of a network's text, with the texts of any route files."""
    return lambda net, *routes: one_junction(_file("a.net.xml", net), _options(routes))


@pytest.fixture(scope="session")
def read_all():
    def read_all(net, *routes):
        return {
            id_: build() for id_, build in junctions_in(_file("a.net.xml", net), _options(routes)).items()
        }

    return read_all


@pytest.fixture(scope="session")
def programmed():
    """The tee with other programs, each written as "GGrr 30, yyrr 3" with any attributes after the time."""

    def logic(number, program, kind):
        steps = (step.split(maxsplit=2) for step in program.split(","))
        phases = "".join(f'<phase state="{s}" duration="{t}" {" ".join(more)}/>' for s, t, *more in steps)
        return f'<tlLogic id="C" type="{kind}" programID="p{number}">{phases}</tlLogic>'

    def programmed(*programs, kind="static"):
        logics = "".join(logic(number, program, kind) for number, program in enumerate(programs))
        return re.sub("<tlLogic.*</tlLogic>", logics, TEE, flags=re.DOTALL)

    return programmed


@pytest.fixture
def sumo_tool(tmp_path):
    """Runs one of SUMO's programs in the test's folder, and returns the text of its output file."""
    sumo = pytest.importorskip("sumo", reason="needs the extra stageplan[sumo]")

    def run(command, output="out.net.xml", **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        tool, *arguments = command.split()
        program = Path(sumo.SUMO_HOME) / "bin" / tool
        flag = "--statistic-output" if tool == "sumo" else "-o"
        subprocess.run([program, *arguments, flag, output], cwd=tmp_path, check=True, capture_output=True)
        return (tmp_path / output).read_text()

    return run
