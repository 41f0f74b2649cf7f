"""One SUMO scenario, and its figures over several seeds."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import sumo

from optimizer.core.threads import in_threads

HOME = Path(sumo.SUMO_HOME)
_NO_SCHEMAS = ("--xml-validation", "never")
FIRST_SEED = 11  # seeds 11 to 20 were not used in developing the controller
FIND_COLLISIONS = ("--collision.check-junctions", "--collision.action", "warn")
_USUAL_RUN, _LONGEST_RUN = 3900, 3 * 3600  # SUMO runs on to the end that it is given, even when empty


@dataclass(frozen=True)
class Scenario:
    """A network, an hour of traffic from ``begin``, and perhaps a signal program to load on top."""

    network: Path
    routes: Path
    begin: int = 0
    program: Path | None = None


class Outcome(NamedTuple):
    """Mean timeLoss + departDelay and its standard error; then totals over all seeds."""

    delay: float
    error: float
    teleports: int
    left_waiting: int
    collisions: int


def call(*command: str | Path | float) -> str:
    """Run a program and return its warnings."""
    environment = os.environ | {"SUMO_HOME": str(HOME)}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stderr}")
    return done.stderr


def tool(name: str, *arguments: str | Path | float) -> str:
    """Run one of SUMO's binaries."""
    return call(HOME / "bin" / name, *_NO_SCHEMAS, *arguments)


def run(scenario: Scenario, seeds: Sequence[int], *extra: str) -> Outcome:
    """Run until every vehicle has arrived."""

    def once(seed: int, seconds: int = _USUAL_RUN) -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder) / "statistics.xml"
            tool(
                "sumo", "-n", scenario.network, "-r", scenario.routes, "--seed", seed, "--step-length", 1,
                *(("-a", scenario.program) if scenario.program else ()),
                "--begin", scenario.begin, "--end", scenario.begin + seconds, "--no-step-log",
                "--duration-log.statistics", "--statistic-output", output, "--precision", 3, *extra,
            )  # fmt: skip
            found = {element.tag: element.attrib for element in ElementTree.parse(output).getroot()}
        trips, vehicles = found["vehicleTripStatistics"], found["vehicles"]
        left = int(vehicles["running"]) + int(vehicles["waiting"])
        if (left or int(vehicles["inserted"]) < int(vehicles["loaded"])) and seconds < _LONGEST_RUN:
            return once(seed, _LONGEST_RUN)
        return [
            float(trips["timeLoss"]) + float(trips["departDelay"]),
            int(found["teleports"]["total"]),
            left,
            int(found["safety"]["collisions"]),
        ]

    delays, *counts = np.array(list(in_threads(once, seeds))).T
    error = delays.std(ddof=1) / np.sqrt(len(delays)) if len(delays) > 1 else np.nan
    return Outcome(delays.mean(), error, *(int(count.sum()) for count in counts))
