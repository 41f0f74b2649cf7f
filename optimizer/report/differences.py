"""What the best design of a comparison saves, as text."""

from optimizer.core.results import Difference, Result
from optimizer.report.page import Page, figure

_MOST_DETAILED = 5


def add_differences(page: Page, result: Result) -> None:
    """The savings over each other design, who gains and loses, and the order in each period."""
    overall = [difference for difference in result.differences if difference.period is None]
    if result.differences:
        page.heading("What the best design saves:")
        page.table(
            ["Period", "Best", "Over", "Mean delay", "Vehicle hours", "In hours", "Paired simulation"],
            map(_row, result.differences),
            (0, 1, 2, 6),
        )
    for difference in overall[:_MOST_DETAILED]:
        page.heading(f"Change of delay by flow, from {difference.other} to {difference.best}:")
        ordered = sorted(difference.flows.items(), key=lambda item: -abs(item[1]))
        for label, sign in (("Gain", 1), ("Lose", -1)):
            named = [f"{flow}={abs(saving):.1f}" for flow, saving in ordered if sign * saving >= 0.05]
            page.line(f"{label} (s): {', '.join(named) or 'none'}", 2)
    if result.rankings:
        page.table(
            ["Period", "Best first"], ([p, ", ".join(names)] for p, names in result.rankings.items()), (0, 1)
        )


def _row(difference: Difference) -> list[str]:
    verdict = "-"
    if difference.real is not None:
        verdict = f"{difference.simulated_saving:.2f} +/- {difference.simulated_error:.2f}, "
        verdict += "real" if difference.real else "not confirmed"
    figures = (figure(difference.saving, 2), figure(difference.vehicle_hours, 2), f"{difference.hours:g}")
    return [difference.period or "all", difference.best, difference.other, *figures, verdict]
