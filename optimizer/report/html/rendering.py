"""The template environment. Whatever a user wrote is escaped, and stays text."""

import re
from pathlib import PurePath
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from optimizer.layout.parameters import UNITS, worded
from optimizer.report.html import conflicts, derived, designs, drawing, growth, inputs, timing
from optimizer.report.html.site_plan import site_plan
from optimizer.report.html.stage_arrows import stage_arrows
from optimizer.report.page import counted, seconds

NO_FIGURE = "–"


def number(value: float | None, digits: int = 1, sign: str = "") -> str:
    """A computed figure, or a dash if it does not exist."""
    return NO_FIGURE if value is None else f"{value:{sign}z,.{digits}f}".replace("-", "−")


def percent(share: float | None, digits: int = 0) -> str:
    """A share, or a dash if it does not exist."""
    return NO_FIGURE if share is None else number(100 * share, digits) + "%"


def exact(value: float | None) -> str:
    """An input or a controller setting, which is never rounded."""
    return NO_FIGURE if value is None else seconds(value).replace("-", "−")


def measured(metres: float, units: str) -> str:
    """A dimension in the file's units, fine enough to show a lane of 3.25 m as it was given."""
    size, symbol = UNITS[units]["length"]
    return f"{round(metres / size, 2):g} {symbol}"


def with_units(text: str) -> str:
    """The text with each unit of seconds tied to the word before it, so that no line starts with one."""
    return re.sub(r"(?<=[\d,]) s\b", "\N{NO-BREAK SPACE}s", text)


def _shown(value: Any) -> Any:
    if isinstance(value, float):  # a coordinate: figures for the reader pass through a filter
        return f"{value:.1f}"
    return drawing.legible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


_ENVIRONMENT = Environment(
    loader=PackageLoader("optimizer.report.html"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.filters.update(
    number=number,
    percent=percent,
    exact=exact,
    with_units=with_units,
    counted=counted,
    measured=measured,
    worded=worded,
    shortened=drawing.shortened,
    text_width=drawing.text_width,
    file_name=lambda source: PurePath(source).name,
)
_ENVIRONMENT.globals.update(
    column_blocks=conflicts.column_blocks,
    graph_of=conflicts.graph_of,
    intergreen_marks=conflicts.intergreen_marks,
    may_yield=conflicts.may_yield,
    provisos=derived.provisos,
    rests_on_assumptions=derived.rests_on_assumptions,
    flow_rows=derived.flow_rows,
    intergreen_rows=derived.intergreen_rows,
    parameter_rows=derived.parameter_rows,
    site_plan=site_plan,
    stage_arrows=stage_arrows,
    flaws=designs.flaws,
    labels_of=drawing.labels_of,
    ticks=drawing.ticks,
    delay_ceiling=growth.delay_ceiling,
    curves_per_chart=growth.CURVES_PER_CHART,
    growth_vehicles=growth.VEHICLES,
    is_default=inputs.is_default,
    default_resolution=inputs.DEFAULT_RESOLUTION,
    left_out=inputs.left_out,
    timeline=timing.timeline,
)


def render(template: str, **values: Any) -> str:
    """A template, filled in."""
    return _ENVIRONMENT.get_template(template).render(values)
