"""The default proposal against the best known plans and exhaustive search, and its time against size."""

import argparse

import numpy as np

import optimizer
from benchmarks.cases import available_cases, golden, random_junction
from benchmarks.exhaustive import least_delay
from benchmarks.tables import peak_megabytes, print_table, timed
from optimizer import Flow, Intersection, Plan

SEEDS = range(5)
SIZES = (8, 16, 32, 64, 128)


def simulated_delay(junction: Intersection, plan: Plan) -> float:
    """Every plan is judged on the same 10 million vehicles, which the search has not seen."""
    return optimizer.evaluate(junction, plan, model="simulation", vehicles=10**7, seed=99).delay or np.inf


def against_best_known(name: str, junction: Intersection) -> list[object]:
    runs = [timed(lambda seed=seed: optimizer.propose(junction, seed=seed).best) for seed in SEEDS]  # type: ignore[misc]
    delays = np.array([simulated_delay(junction, best.plan) for _, best in runs])
    claims = np.array([best.delay for _, best in runs]) / delays - 1
    known = golden("best_known")[name]["best"]["delay"]
    gaps = [f"{delay / known - 1:+.1%}" for delay in (delays.mean(), delays.max())]
    seconds = np.median([seconds for seconds, _ in runs])
    return [
        name,
        known,
        f"{delays.mean():.2f}",
        *gaps,
        f"{np.abs(claims).max():.1%}",
        f"{seconds:.1f}",
        peak_megabytes(),
    ]


def against_exhaustive(seed: int) -> list[object]:
    junction = random_junction(seed, 5, density=0.55)
    optimum, result = least_delay(junction, 4), optimizer.propose(junction, max_stages=4)
    found = min(plan.delay or 0.0 for plan in result.by_stage_count)
    proposed = optimizer.evaluate(junction, result.best.plan).delay or 0.0  # its own figure may be simulated
    return [
        junction.name,
        f"{optimum:.3f}",
        f"{found / optimum - 1:+.2%}",
        f"{proposed / optimum - 1:+.2%}",
    ]


def large_junction(size: int) -> Intersection:
    """Random conflicts between five planted stages, so that a plan exists at any size."""
    random = np.random.default_rng(size)
    flows = [Flow(f"F{j}", float(random.integers(20, 120 if j > 11 else 220))) for j in range(size)]
    pairs = [
        (a, b) for b in range(size) for a in range(b) if (a - b) % 5 and random.random() < 0.2 + 6 / size
    ]
    table = {
        (f"F{a}", f"F{b}"): float(random.integers(2, 8)) for pair in pairs for a, b in (pair, pair[::-1])
    }
    return Intersection(f"{size} flows", flows, table)


def against_size(size: int) -> list[object]:
    seconds, result = timed(lambda: optimizer.propose(large_junction(size)))
    baseline = f"{result.baselines[0].delay:.1f}" if result.baselines else "none"
    return [size, f"{seconds:.1f}", peak_megabytes(), baseline, f"{result.best.delay:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["known", "exhaustive", "size"])
    only = parser.parse_args().only
    optimizer.propose(optimizer.read("example:tee"))
    if only in (None, "known"):
        header = [
            "case",
            "best known",
            "ours",
            "mean gap",
            "worst seed",
            "claim off by",
            "seconds",
            "peak MB",
        ]
        print_table(header, (against_best_known(*case) for case in available_cases().items()))
    if only in (None, "size"):
        header = ["flows", "seconds", "peak MB", "closed-form plan", "proposal"]
        print_table(header, map(against_size, SIZES))
    if only in (None, "exhaustive"):
        print_table(["junction", "optimum", "best found", "proposed"], map(against_exhaustive, range(8)))


if __name__ == "__main__":
    main()
