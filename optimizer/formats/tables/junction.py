"""The junction that a table's counts imply."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from optimizer.core.intersection import Intersection
from optimizer.core.site import Demand, demands_by_period
from optimizer.formats.common.inputs import ReadOptions
from optimizer.formats.tables.survey import Measure, Survey

_ORDER = ("NB", "SB", "EB", "WB", "NE", "NW", "SE", "SW")
_TURNS = ("U", "hard left", "L", "bear left", "T", "bear right", "R", "hard right")


def counted_junction(name: str, survey: Survey, options: ReadOptions, source: str) -> Intersection:
    """The junction that these movements imply, with crossings for the people who were counted."""
    from optimizer.formats.tables.day import timed  # numpy and shapely are slow to load
    from optimizer.layout.counted import Count, from_counts
    from optimizer.layout.people import People

    day = timed(survey, options)
    survey = day.survey
    heavy = heavy_shares(survey, day.periods)
    counts = {
        code: Count(demand, survey.lanes.get(code), survey.saturation.get(code), heavy.get(code, 0))
        for code, demand in sorted(survey.of("vehicles").items(), key=lambda item: _rank(item[0]))
    }
    walking, riding = people_of(survey)
    served = options.crossings or "all"
    unserved = ["people on foot"] * bool(walking and served == "none")
    unserved += ["cyclists on the road"] * bool(riding and served != "all")
    people = People(
        walking if served != "none" else {}, riding if served == "all" else {}, " and ".join(unserved)
    )
    junction = from_counts(
        name,
        counts,
        drive=options.drive,
        rules=options.rules,
        permitted=options.permitted,
        source=source,
        lanes=options.lanes,
        people=people,
    )
    return replace(
        junction,
        periods=day.periods or junction.periods,
        day=day.day,
        notes=(*survey.notes, *junction.notes, *day.offer),
    )


def people_of(survey: Survey) -> tuple[dict[str, Demand], dict[str, Demand]]:
    """By leg, those who cross it, and the cyclists who ride in on it."""
    from optimizer.layout.counted import arm_of

    walking = [*_seen(survey, "pedestrians"), *_seen(survey, "crossing cyclists")]
    riding = [(arm_of(code[:2]), demand) for code, demand in _seen(survey, "cyclists")]
    return _added(walking), _added(riding)


def heavy_shares(survey: Survey, hours: Mapping[str, float]) -> dict[str, float]:
    """The per cent of each movement's vehicles that are heavy, over all periods, where they were counted."""
    vehicles, shares = survey.of("vehicles"), {}
    for name, heavy in survey.of("heavy").items():
        mixes = demands_by_period([heavy, vehicles.get(name, 0)])
        part, whole = (sum(mix[k] * hours.get(period, 1) for period, mix in mixes.items()) for k in (0, 1))
        shares[name] = round(100 * min(part / whole, 1), 1) if whole else 0
    return shares


def _rank(code: str) -> tuple[int, int]:
    """One order whatever the table's, since a search's result can depend on the order of the flows."""
    return _ORDER.index(code[:2]), _TURNS.index(code[2:].strip())


def _seen(survey: Survey, measure: Measure) -> list[tuple[str, Demand]]:
    """The tallies with anyone in them. People who come only outside the peak hour need their signal too."""
    series = survey.series
    ever = {
        tally.name
        for k, tally in enumerate(series.tallies if series else ())
        if series and tally.measure == measure and any(interval.counts[k] for interval in series.intervals)
    }
    return [
        (name, demand)
        for name, demand in survey.of(measure).items()
        if name in ever or any(mix[0] for mix in demands_by_period([demand]).values())
    ]


def _added(demands: Iterable[tuple[str, Demand]]) -> dict[str, Demand]:
    parts: dict[str, list[Demand]] = {}
    for name, demand in demands:
        parts.setdefault(name, []).append(demand)
    sums = {
        name: {period: round(sum(mix), 6) for period, mix in demands_by_period(own).items()}
        for name, own in parts.items()
    }
    return {name: totals.get("", totals) for name, totals in sums.items()}
