"""What the importers' tests ask of an imported junction."""

import csv

import numpy as np

import optimizer


def passes(junction):
    verdict = optimizer.check(junction, junction.designs["existing"])
    return verdict.safe and not verdict.unmet


def noted(junction, words):
    return any(words in note for note in junction.kept_notes)


def simulated_greens(junction, seconds, folder):
    """Each flow's greens in a run of the design existing, as rows of start and end."""
    optimizer.simulate(junction, duration=seconds, trace=folder / "trace.csv")
    rows = list(csv.DictReader((folder / "trace.csv").read_text().splitlines()))
    return {
        flow: np.array([(float(row["start"]), float(row["end"])) for row in rows if row["flow"] == flow])
        for flow in junction.ids
    }
