"""The text form of a run in SUMO."""

from optimizer.core.results import Result, SumoFigures
from optimizer.report.text import add_verdict
from optimizer.report.text.page import Page
from optimizer.report.text.sections import add_outline


def run_in_sumo(result: Result, sumo: SumoFigures) -> str:
    """What was run, what the monitor saw, and what SUMO measured."""
    page, scored = Page(), result.best
    assert scored.plan.controller is not None
    page.line(f"{result.name}: {sumo.duration:,.0f} s in SUMO, under {scored.plan.controller.kind} control")
    add_verdict(page, scored)
    if not scored.violations:
        page.line("The conflict monitor saw no fault in the run.", 2)
    if sumo.delay is not None:
        page.line(f"{sumo.vehicles:,} vehicles: mean delay {sumo.delay:.1f} s (timeLoss + departDelay)", 2)
    if sumo.pedestrian_delay is not None:
        page.line(f"{sumo.pedestrians:,} pedestrians: mean delay {sumo.pedestrian_delay:.1f} s (timeLoss)", 2)
    if not sumo.vehicles + sumo.pedestrians:
        page.line("Nobody arrived.", 2)
    page.line(
        f"Teleports {sumo.teleports:,}, collisions {sumo.collisions:,}, left waiting {sumo.left_waiting:,}", 2
    )
    add_outline(page, scored.plan)
    page.line("")
    for note in (*scored.notes, *result.notes):
        page.line(f"Note: {note}")
    return str(page).rstrip()
