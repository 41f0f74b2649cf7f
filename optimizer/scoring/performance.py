"""One plan under one demand: which model can be trusted with it, and its figures by flow id."""

import math
from dataclasses import dataclass

import numpy as np

import delaymodel
from delaymodel import DetailedEstimate, Estimate, Schedule, Traffic
from delaymodel.core.schedule import permitted_shares
from optimizer.core.results import FixedTimeResult, FlowResult, Model, Performance
from optimizer.scoring.arrays import HOUR

LONGEST_USUAL_CYCLE = 120.0
_LEVELS = {"A": 10, "B": 20, "C": 35, "D": 55, "E": 80, "F": math.inf}
_MOST_SCV = 3  # beyond this two moments no longer describe the time to empty
_MOST_PERMITTED_LOAD = 0.7
_LEAST_RESERVE = 0.08
_FIXED_TIME_ERROR = 0.08
_APPROXIMATE = (
    "With turns that give way the mean delay may be 10% out, and one flow's 40%. "
    "Confirm them with --model simulation."
)
# Each FlowResult field that only some models give, and the estimate's array for it.
_DETAIL = {
    "stopped": "stopped",
    "queue": "queues",
    "queue_p95": "queues_p95",
    "green": "greens",
    "green_p95": "greens_p95",
    "delay_error": "delay_errors",
    "delay_p95": "delays_p95",
    "last_to_empty": "last_to_empty",
    "maxed_out": "maxed_out",
}


@dataclass(frozen=True)
class Method:
    """How plans are scored. Without ``vehicles`` a simulation runs to ±0.5% of the mean delay."""

    model: Model = "refined"
    seed: int = 0
    vehicles: int | None = None


def finite(value: float) -> float | None:
    """A plain float, or ``None`` for a figure that does not exist."""
    return float(value) if math.isfinite(value) else None


def level_of_service(delay: float | None) -> str:
    """The Highway Capacity Manual's grade for a mean delay. An unstable plan gets F."""
    return "F" if delay is None else next(level for level, most in _LEVELS.items() if delay <= most)


def performance_of(ids: tuple[str, ...], traffic: Traffic, schedule: Schedule, method: Method) -> Performance:
    """Score a schedule, with the closed form and the fixed-time yardstick beside it where they apply."""
    from delaymodel.capacity.stability import critical_load

    model, estimate, notes = trusted_estimate(traffic, schedule, method)
    beside = model != "closed-form"
    beside = beside and permitted_shares(traffic, schedule) is None
    paper = delaymodel.closed_form_estimate(traffic, schedule) if beside and schedule.is_simple else None
    fixed_time = _fixed_time(traffic, schedule) if beside and schedule.stage_count > 1 else None
    detail = {field: getattr(estimate, name) for field, name in _DETAIL.items() if hasattr(estimate, name)}
    ratio = traffic.ratio
    flows = {
        flow: FlowResult(
            demand=round(float(traffic.arrival_rate[j]) * HOUR, 9),
            ratio=float(ratio[j]),
            delay=finite(estimate.delays[j]),
            level_of_service=level_of_service(finite(estimate.delays[j])),
            closed_form_delay=finite(paper.delays[j]) if paper else None,
            **{field: finite(values[j]) for field, values in detail.items()},
        )
        for j, flow in enumerate(ids)
    }
    if permitted_shares(traffic, schedule) is not None and (model == "refined" or not estimate.stable):
        notes.append(
            _APPROXIMATE if estimate.stable else "With turns that give way, capacity is an estimate."
        )
    reserve = _reserve(traffic, schedule, model, estimate)
    detailed = estimate if isinstance(estimate, DetailedEstimate) and estimate.stable else None
    return Performance(
        model=model,
        delay=finite(estimate.delay),
        cycle=finite(estimate.cycle),
        load=float(estimate.load),
        critical=tuple(ids[j] for j in critical_load(traffic, schedule)[1]),
        reserve=reserve,
        level_of_service=level_of_service(finite(estimate.delay)),
        greens=tuple(detailed.stage_greens.tolist()) if detailed else (),
        delay_error=finite(getattr(estimate, "delay_error", math.inf)) if detailed else None,
        closed_form_delay=finite(paper.delay) if paper else None,
        fixed_time=fixed_time,
        flows=flows,
        notes=(*notes, *_warnings(model, estimate, schedule, reserve, fixed_time)),
    )


def trusted_estimate(
    traffic: Traffic, schedule: Schedule, method: Method
) -> tuple[Model, Estimate, list[str]]:
    """The estimate of the model asked for, or the simulator's with the reason why it stood in."""
    if method.model == "closed-form":
        return "closed-form", delaymodel.closed_form_estimate(traffic, schedule), []
    notes = []
    if method.model == "refined":
        try:
            estimate = delaymodel.refined_estimate(traffic, schedule)
            if not (objection := objection_to_refined(traffic, schedule, estimate)):
                return "refined", estimate, []
        except delaymodel.NotSettledError:
            objection = "the refined model did not settle for this plan"
        notes.append(f"These figures are simulated, because {objection}.")
    simulation = delaymodel.simulate(traffic, schedule, seed=method.seed, vehicles=method.vehicles)
    if simulation.stable and not math.isfinite(simulation.delay_error):
        notes.append("The simulation was too short for this load: the true delay is probably longer.")
    return "simulation", simulation, notes


def objection_to_refined(traffic: Traffic, schedule: Schedule, estimate: DetailedEstimate) -> str | None:
    """Why the refined model's figures should not be shown."""
    capped = np.isfinite(schedule.max_green) & (schedule.span < schedule.stage_count) & (traffic.ratio > 0)
    shares = permitted_shares(traffic, schedule)
    if not estimate.stable:
        if capped.any() and (estimate.load < 1 or shares is not None):
            return "maximum greens may hold the cycle in"
        return (
            None if shares is None else "with turns that give way the refined model only estimates capacity"
        )
    mean, p95 = estimate.greens[capped], estimate.greens_p95[capped]
    if (mean + 2 * np.abs(p95 - mean) > schedule.max_green[capped]).any():
        return "maximum greens cut in, and the refined model does not know them"
    if max(traffic.arrival_scv.max(), traffic.headway_scv.max()) > _MOST_SCV:
        return f"the refined model has not been validated for an SCV over {_MOST_SCV}"
    if shares is not None and (traffic.arrival_scv[shares.any(axis=0)] != 1).any():
        return "the refined model knows the gaps only in Poisson traffic"
    if shares is not None and delaymodel.capacity_factor(traffic, schedule) < 1 / _MOST_PERMITTED_LOAD:
        return "with turns that give way the refined model may be over 10% out at this load"
    return None


def _reserve(traffic: Traffic, schedule: Schedule, model: Model, estimate: Estimate) -> float | None:
    if simulated := getattr(estimate, "capacity", None):
        factor = simulated
    elif model == "closed-form" or np.isinf(schedule.max_green).all():
        factor = delaymodel.capacity_factor(traffic, schedule)
    else:
        from delaymodel.capacity.fluid import capacity_with_max_greens

        factor = capacity_with_max_greens(traffic, schedule)
    # With maximum greens the factor is a fluid figure. It must not contradict what was simulated.
    return finite(factor - 1) if (factor > 1) == estimate.stable else None


def _fixed_time(traffic: Traffic, schedule: Schedule) -> FixedTimeResult | None:
    fixed = delaymodel.fixed_time_estimate(traffic, schedule)
    if not fixed.stable:
        return None
    return FixedTimeResult(delay=fixed.delay, cycle=fixed.cycle, greens=tuple(fixed.stage_greens.tolist()))


def _warnings(
    model: Model, estimate: Estimate, schedule: Schedule, reserve: float | None, fixed: FixedTimeResult | None
) -> list[str]:
    notes = []
    if not estimate.stable:
        if estimate.load < 1 and np.isfinite(schedule.max_green).any():
            notes.append("The load is under 1, but with these maximum greens the queues grow without end.")
        elif estimate.load < 1:
            notes.append("The load is under 1, but with these overlaps the greens swing wider every cycle.")
        if reserve is not None:
            notes.append(f"Demand must fall by more than {-reserve:.1%} for this plan to serve it.")
    elif estimate.cycle > LONGEST_USUAL_CYCLE:
        notes.append(
            f"The mean cycle of {estimate.cycle:.0f} s is longer than the {LONGEST_USUAL_CYCLE:.0f} s that "
            "is usually accepted. Maximum greens would shorten it, and cost capacity."
        )
    if model == "refined" and estimate.stable and reserve is not None and reserve < _LEAST_RESERVE:
        notes.append("This close to capacity the delay may be 15% out. Confirm it with --model simulation.")
    if model == "closed-form" and estimate.cycle < schedule.min_greens.sum() + schedule.interstages.sum():
        notes.append(
            "The closed form ignores minimum greens, and its cycle is shorter than they allow. "
            "The real delay will be longer: score the plan with the refined model."
        )
    if fixed and fixed.delay < estimate.delay:
        verdict = "better" if fixed.delay < estimate.delay * (1 - _FIXED_TIME_ERROR) else "about as well"
        notes.append(
            f"Fixed time does {verdict} here: {fixed.delay:.1f} s with a cycle of {fixed.cycle:.0f} s."
        )
    return notes
