"""A plan, handed over: as a program that runs in SUMO, or as a sheet for a controller."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import get_args

from optimizer.api.evaluation import evaluate
from optimizer.api.proposal import propose
from optimizer.core.errors import InputError, NoPlanError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.results import Assessment, Result, Target
from optimizer.core.validation import validate
from optimizer.exporting.program import additional_file
from optimizer.exporting.seconds import on_whole_seconds, rounded_up
from optimizer.formats.common.output import require_folder, write_all
from optimizer.scoring.assessment import assess
from optimizer.scoring.models import Method
from optimizer.timing.program import least_timing

_VEHICLES = 600_000
_SUFFIXES = {"sumo": (".xml",), "sheet": (".csv", ".xlsx")}


def export(
    junction: Intersection,
    out: str | os.PathLike[str],
    *,
    to: Target,
    plan: Plan | None = None,
    name: str = "design",
    max_stages: int = 8,
    overlaps: bool = True,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Write ``plan``, or else the best proposal, and return it as it was written.

    Raises ``NoPlanError``, and writes nothing, if there is no plan or it is not known to be safe.
    """
    path = Path(out)
    _check_request(junction, path, to)
    timed_for = on_whole_seconds(junction) if to == "sumo" else junction
    notes = ["Ambers were rounded up to SUMO's whole seconds."] * (timed_for.flows != junction.flows)
    if plan is None:
        scored = propose(
            timed_for, max_stages=max_stages, overlaps=overlaps, top=1, seed=seed, time_limit=time_limit,
            progress=progress,
        ).best  # fmt: skip
        if to == "sumo":
            scored = _without_raised_minimums(timed_for, scored, seed)
    else:
        scored = _safe(evaluate(junction, plan, name=name, seed=seed, vehicles=_VEHICLES))
    if to == "sumo":
        if (rounded := rounded_up(timed_for, scored.plan)) != scored.plan:
            notes.append("Times were rounded up to whole seconds, and each stage lasts at least one.")
        scored = _safe(assess(timed_for, rounded, Method(scored.model, seed, _VEHICLES), scored.name))
        files = _sumo_files(timed_for, scored, path, seed, notes)
    else:
        from optimizer.exporting.sheet import controller_sheet

        files = {path: controller_sheet(junction, scored, path)}
    write_all(files, keep=junction.source)
    notes.append(f"Wrote {', '.join(map(str, files))}.")
    return Result(name=junction.name, model=scored.model, plans=(scored,), seed=seed, notes=tuple(notes))


def _check_request(junction: Intersection, path: Path, to: Target) -> None:
    """Refuse what cannot be written, before a long search."""
    validate(junction)
    if to not in get_args(Target):
        raise InputError(f"cannot export to {to!r}: choose {' or '.join(get_args(Target))}")
    if path.suffix.lower() not in _SUFFIXES[to]:
        raise InputError(f"cannot be written: the name must end in {' or '.join(_SUFFIXES[to])}", str(path))
    require_folder(path)
    if to == "sumo" and "," in path.name:
        raise InputError("cannot be written: SUMO takes a comma for the end of a file's name", str(path))
    if junction.intergreens is None:
        raise InputError("there is no conflict table, so no plan can be checked for export", junction.source)
    if junction.unchecked_rules:
        rules = " ".join(junction.unchecked_rules)
        raise NoPlanError(f"No plan here is known to be safe, so nothing was written. {rules}")
    if to == "sumo" and junction.wiring is None:
        if junction.derivation is None:
            raise InputError(
                "SUMO needs the junction's lanes, and this file has only flows. Export from a SUMO network "
                "with --routes, from a layout of arms, or from a table of turning counts",
                junction.source,
            )
        from optimizer.exporting.network.binaries import require_netconvert

        require_netconvert()


def _without_raised_minimums(junction: Intersection, scored: Assessment, seed: int) -> Assessment:
    """A raised minimum stands in for resting in green, which the exported program really does."""
    least = least_timing(junction, replace(scored.plan, min_greens=None))
    lowered = assess(junction, least, Method(scored.model, seed, _VEHICLES), scored.name)
    shorter = sum(least.min_greens or ()) < sum(scored.plan.min_greens or ())
    return lowered if shorter and lowered.usable else scored


def _safe(scored: Assessment) -> Assessment:
    if not scored.safe:
        faults = "; ".join(violation.message for violation in scored.violations)
        raise NoPlanError(f"{scored.name} is unsafe, so nothing was written: {faults}.")
    return scored


def _sumo_files(
    junction: Intersection, scored: Assessment, path: Path, seed: int, notes: list[str]
) -> dict[Path, bytes]:
    if junction.wiring is not None:
        if junction.wiring.chained:
            notes.append(
                "One stop line of this signal leads to another, and the plan does not count the room between "
                "them. Where that holds only a car or two, traffic can lock: watch a run, and compare it "
                "with the network's own program."
            )
        notes.append(f"Run it by adding '--additional-files {path}' to your sumo command.")
        return {path: additional_file(junction, scored, junction.wiring)}
    from optimizer.exporting.network import build_scenario

    scenario = build_scenario(junction, path, seed)
    notes += scenario.notes
    return {path: additional_file(junction, scored, scenario.wiring), **scenario.files}
