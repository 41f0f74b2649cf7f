"""A plan's delays, queues and capacity as text."""

from optimizer.core.results import Assessment, Performance
from optimizer.report.page import Page, figure

HEADLINE = ("Mean delay", "LOS", "Mean cycle", "Load", "Reserve")
YARDSTICKS = ("Closed form", "Fixed time")


def percent(share: float | None) -> str:
    """A share, or a dash if it does not exist."""
    return figure(None if share is None else 100 * share, 0, "%")


def headline(scored: Performance) -> list[str]:
    """The cells under ``HEADLINE``."""
    delay = "UNSTABLE" if scored.load is not None and not scored.stable else figure(scored.delay, 2)
    level = scored.level_of_service or "-"
    return [delay, level, figure(scored.cycle), figure(scored.load, 3), percent(scored.reserve)]


def yardsticks(scored: Performance) -> list[str]:
    """The cells under ``YARDSTICKS``."""
    return [figure(scored.closed_form_delay), figure(scored.fixed_time.delay if scored.fixed_time else None)]


def add_summary(page: Page, scored: Performance) -> None:
    """The few lines that say how good a plan is."""
    if scored.stable:
        error = "" if scored.delay_error is None else f" +/- {scored.delay_error:.2f}"
        page.line(
            f"Mean delay {figure(scored.delay, 2)}{error} s (level of service {scored.level_of_service}), "
            f"mean cycle {figure(scored.cycle, 1, ' s')}",
            2,
        )
    if scored.load is not None:
        room = f", reserve capacity {percent(scored.reserve)}" if scored.stable and scored.reserve else ""
        page.line(f"Load {scored.load:.3f}{' (it must be under 1)' if scored.load >= 1 else room}", 2)
    if scored.critical:
        page.line(f"Critical flows: {', '.join(scored.critical)}", 2)
    if scored.closed_form_delay is not None:
        page.line(f"Closed form, which ignores minimum greens: {scored.closed_form_delay:.2f} s", 2)
    if fixed := scored.fixed_time:
        page.line(f"Fixed time with these stages: {fixed.delay:.1f} s, at a cycle of {fixed.cycle:.0f} s", 2)


def add_flows(page: Page, scored: Performance) -> None:
    """A row for each flow, and a second table for what only simulation gives."""
    if not scored.flows:
        return
    page.table(
        [
            "Flow",
            "Demand /h",
            "Flow ratio",
            "Delay",
            "LOS",
            "Closed form",
            "Stop",
            "95% queue",
            "Mean green",
            "95% green",
        ],
        [
            [
                name,
                figure(flow.demand, 0),
                figure(flow.ratio, 3),
                figure(flow.delay),
                flow.level_of_service or "-",
                figure(flow.closed_form_delay),
                percent(flow.stopped),
                figure(flow.queue_p95, 0),
                figure(flow.green),
                figure(flow.green_p95, 0),
            ]
            for name, flow in scored.flows.items()
        ],
    )
    if scored.model == "simulation" and scored.stable:
        page.table(
            ["Flow", "Delay +/-", "95% delay", "Mean queue", "Last to empty", "Green ran out"],
            [
                [
                    name,
                    figure(f.delay_error, 2),
                    figure(f.delay_p95),
                    figure(f.queue),
                    *map(percent, (f.last_to_empty, f.maxed_out)),
                ]
                for name, f in scored.flows.items()
            ],
        )


def add_periods(page: Page, assessment: Assessment) -> None:
    """A row for each demand period, if there are several."""
    if assessment.periods:
        rows = [
            [name, *headline(p), *yardsticks(p), ", ".join(p.critical)]
            for name, p in assessment.periods.items()
        ]
        page.table(["Period", *HEADLINE, *YARDSTICKS, "Critical"], rows, (0, 8))
