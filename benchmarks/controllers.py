"""Real controllers: agreement with the paper's control, and proposals against a prototype's delays."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import optimizer
from benchmarks.cases import NAMES, available_cases, golden
from benchmarks.tables import peak_megabytes, print_table, timed
from optimizer import Actuation, Controller, Intersection, Plan
from optimizer.core.controller import ControllerKind

KINDS: tuple[ControllerKind, ...] = ("stages", "groups")
_UNSEEN, _VEHICLES = 99, 4_000_000  # the seed and the length of a run that no search has met
_ENDLESS = 3600  # seconds, as a maximum


def with_gap(junction: Intersection, gap: float) -> Intersection:
    """The junction with one kind of detection for all but pedestrians."""
    return replace(
        junction, flows=[replace(f, gap=0 if f.kind == "pedestrian" else gap) for f in junction.flows]
    )


def as_exhaustive(junction: Intersection, plan: Plan) -> Plan:
    """A plan under ``stages``, with zero gaps, full recall, no rest in green and no maximums."""
    flows = {
        flow.id: Actuation(recall="min", rest=True)
        if flow.kind == "pedestrian"
        else Actuation(gap=0, recall="min", maximum=_ENDLESS)
        for flow in junction.flows
    }
    return replace(plan, controller=Controller(kind="stages", rest=False, flows=flows))


def agreement(name: str, junction: Intersection) -> list[object]:
    junction = with_gap(junction, 0)
    plan = optimizer.propose(junction, top=1, street=False).best.plan
    paper, real = (
        optimizer.evaluate(junction, each, model="simulation", vehicles=_VEHICLES, seed=_UNSEEN)
        for each in (plan, as_exhaustive(junction, plan))
    )
    noise = np.hypot(paper.delay_error or 0, real.delay_error or 0)
    return [name, f"{paper.delay:.2f}", f"{real.delay:.2f}", f"± {noise:.2f}"]


def against_prototype(cases: dict[str, Intersection], only_rows: str, seed: int) -> Iterator[list[object]]:
    """``stages`` is set against the prototype's, and ``groups`` against the better of its two."""
    excesses: dict[str, list[float]] = {kind: [] for kind in KINDS}
    for name, junction in cases.items():
        for label, known in golden("controllers")[name].items():
            if only_rows not in label:
                continue
            scale, gap = (float(part.split()[1]) for part in label.split(","))
            case, row = with_gap(junction.scaled(scale), gap), list[object]([name, label])
            for kind, target in zip(KINDS, (known["stages"], min(known.values())), strict=True):
                seconds, result = timed(lambda: optimizer.propose(case, control=kind, seed=seed))  # noqa: B023
                fresh = optimizer.evaluate(case, result.best.plan, vehicles=_VEHICLES, seed=_UNSEEN)
                delay = fresh.delay or np.inf
                excesses[kind].append(delay / target - 1)
                claim = (result.best.delay or 0) / delay - 1
                row += [f"{delay:.2f}", f"{delay / target - 1:+.1%}", f"{claim:+.1%}", f"{seconds:.1f}"]
            yield [*row, peak_megabytes()]
    for label, summed in (("mean", np.mean), ("worst", np.max)):
        yield [label, "", *(c for k in KINDS for c in ("", f"{summed(excesses[k]):+.1%}", "", "")), ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=NAMES)
    parser.add_argument("--only", choices=["agreement", "prototype"])
    parser.add_argument("--rows", default="", help='only rows with this text, such as "gap 2.5"')
    parser.add_argument("--seed", type=int, default=0, help="of the proposals against the prototype")
    options = parser.parse_args()
    cases = available_cases(tuple(options.cases))
    optimizer.propose(optimizer.read("example:tee"))
    if options.only in (None, "agreement"):
        print_table(["case", "exhaustive", "stages", "noise"], (agreement(*case) for case in cases.items()))
    if options.only in (None, "prototype"):
        columns = [text for kind in KINDS for text in (kind, "over the prototype", "claim off by", "seconds")]
        print_table(
            ["case", "row", *columns, "peak MB"], against_prototype(cases, options.rows, options.seed)
        )


if __name__ == "__main__":
    main()
