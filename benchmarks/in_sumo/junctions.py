"""The scenarios: two real ones from the corpus, and random ones that netconvert lays out."""

import math
import os
from pathlib import Path

import numpy as np

import optimizer
from benchmarks.cases import NO_CORPUS
from benchmarks.in_sumo.running import Scenario, tool
from optimizer.core.conflicts import conflict_cliques

FIRST_JUNCTION = 100  # the controller was developed on lower numbers
_BEGIN = {"cologne1": 25200, "ingolstadt1": 57600}
_ARM_METRES = 250


def real_scenarios() -> dict[str, Scenario]:
    """Those of the corpus, if it is at hand."""
    if not (corpus := os.environ.get("STAGEPLAN_CORPUS")):
        print(f"{' and '.join(_BEGIN)} are skipped, because {NO_CORPUS}")
        return {}
    folder = Path(corpus) / "files" / "sumo"
    return {
        name: Scenario(folder / name / f"{name}.net.xml", folder / name / f"{name}.rou.xml", begin)
        for name, begin in _BEGIN.items()
    }


def generated_scenario(seed: int, folder: Path) -> Scenario:
    """Three or four arms of one to three lanes, with Poisson traffic. No draw is rejected.

    Demand is scaled until the load would be 0.45 to 0.8 with every turn protected.
    """
    random = np.random.default_rng(seed)
    bearings = [0, 90, 180] + [270] * (random.random() < 0.7)
    lanes = int(random.integers(1, 4)), int(random.integers(1, 3))
    speeds = float(random.choice([13.89, 13.89, 16.67])), 13.89
    nodes, edges = ['<node id="C" x="0" y="0" type="traffic_light"/>'], []
    for arm, bearing in enumerate(np.radians(bearings + random.uniform(-12, 12, len(bearings)))):
        x, y = _ARM_METRES * math.sin(bearing), _ARM_METRES * math.cos(bearing)
        nodes.append(f'<node id="A{arm}" x="{x:.1f}" y="{y:.1f}"/>')
        entering, speed = lanes[arm % 2], speeds[arm % 2]
        leaving = max(entering - int(random.integers(2)), 1)
        edges.append(f'<edge id="in{arm}" from="A{arm}" to="C" numLanes="{entering}" speed="{speed}"/>')
        edges.append(f'<edge id="out{arm}" from="C" to="A{arm}" numLanes="{leaving}" speed="{speed}"/>')
    stem = folder / f"generated-{seed}"
    scenario = Scenario(stem.with_suffix(".net.xml"), stem.with_suffix(".rou.xml"))
    nodes_file, edges_file = _write(stem, "nodes", nodes), _write(stem, "edges", edges)
    tool("netconvert", "-n", nodes_file, "-e", edges_file, "--no-turnarounds", "-o", scenario.network)

    demand = {
        (a, b): lanes[a % 2] * (random.uniform(120, 400) if (a - b) % 2 == 0 else random.uniform(25, 130))
        for a in range(len(bearings))
        for b in range(len(bearings))
        if a != b
    }
    _write_routes(scenario.routes, demand, 1)
    junction = optimizer.read(scenario.network, routes=scenario.routes)
    ratios = np.array([flow.demand_in(None) / flow.saturation for flow in junction.flows])
    load = max(ratios[clique].sum() for clique in conflict_cliques(junction))
    _write_routes(scenario.routes, demand, random.uniform(0.45, 0.8) / load)
    return scenario


def _write(stem: Path, root: str, lines: list[str]) -> Path:
    path = stem.with_suffix(f".{root}.xml")
    path.write_text("\n".join([f"<{root}>", *lines, f"</{root}>"]))
    return path


def _write_routes(path: Path, demand: dict[tuple[int, int], float], scale: float) -> None:
    flows = [
        f'<flow id="{a}to{b}" from="in{a}" to="out{b}" begin="0" end="3600" '
        f'period="exp({scale * hourly / 3600:.5f})" departLane="best" departSpeed="max"/>'
        for (a, b), hourly in demand.items()
    ]
    path.write_text("\n".join(["<routes>", *flows, "</routes>"]))
