"""How a proposal stands against the simulator, the baselines and plans with other numbers of stages."""

from collections.abc import Sequence

from optimizer.core.results import Assessment
from optimizer.report.figures import headline
from optimizer.report.page import Page, figure


def add_confirmation(page: Page, plan: Assessment) -> None:
    """The simulator's figure for a plan, if it was simulated."""
    if plan.simulated_delay is None or plan.model == "simulation":
        return
    error = "" if plan.simulated_error is None else f" +/- {plan.simulated_error:.2f}"
    apart = f" ({plan.simulated_delay / plan.delay - 1:+.1%} on the model)" if plan.delay else ""
    page.line(f"Simulated mean delay {plan.simulated_delay:.2f}{error} s{apart}", 2)


def add_baselines(page: Page, best: Assessment, baselines: Sequence[Assessment]) -> None:
    """What the best plan saves on each baseline."""
    rows = []
    for other in baselines:
        gain = best.gain_over(other)
        share = 100 * gain / other.delay if gain is not None and other.delay else None
        rows.append(
            [other.name, figure(other.delay, 2), figure(gain, 2, " s"), figure(share, 1, "%"), _flaws(other)]
        )
    if rows:
        page.table(["Compared with", "Mean delay", "Gain", "Share", "Remark"], rows, (0, 4))


def add_stage_counts(page: Page, best: Assessment, plans: Sequence[Assessment]) -> None:
    """The best plan found for each number of stages."""
    rows = []
    for plan in plans:
        delay, _, cycle, load, _ = headline(plan)
        remark = "proposed" if plan.plan == best.plan and _flaws(plan) == "-" else _flaws(plan)
        rows.append([str(len(plan.plan.stages)), delay, cycle, load, remark])
    if rows:
        page.heading("The best plan found for each number of stages:")
        page.table(["Stages", "Mean delay", "Mean cycle", "Load", "Remark"], rows, (0, 4))


def _flaws(plan: Assessment) -> str:
    loud = ("unsafe", "unstable")
    return ", ".join(words.upper() if words in loud else words for words in plan.flaws.values()) or "-"
