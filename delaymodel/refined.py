"""The refined model: delays from the moments of the greens, with minimum greens, overlaps and offsets.

``docs/methods/refined-model.md`` derives it. It does not know maximum greens.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from delaymodel.capacity import critical_load, settles
from delaymodel.core.estimate import DetailedEstimate
from delaymodel.core.schedule import (
    Schedule,
    permitted_shares,
    require_same_flows,
    run_records,
    yielding_layers,
)
from delaymodel.core.traffic import Traffic, flow_records
from delaymodel.moments.closure import (
    DELAY,
    FLOOR,
    GREEN_VARIANCE,
    MEAN,
    RED,
    RED_VARIANCE,
    Workspace,
    mean_delay,
)
from delaymodel.moments.laws import dispersion
from delaymodel.moments.percentiles import count_p95, gamma_p95
from delaymodel.permitted.model import permitted_delay
from delaymodel.permitted.records import turns_of


class NotSettledError(ArithmeticError):
    """The model's iteration did not come to rest, so it has no figure to give. Simulate instead."""


class Scorer:
    """Mean delays of many schedules under one traffic, without the detail or the stability test."""

    ROUNDS = 400

    def __init__(
        self, traffic: Traffic, *, stages: int = 32, nodes: int = 16, tolerance: float = 1e-3
    ) -> None:
        self._traffic, self._flows = traffic, flow_records(traffic)
        self.turns = turns_of(traffic, stages)
        size = len(self.turns.flows if self.turns else traffic)
        self.work = Workspace.create(size, stages, nodes=nodes, tolerance=tolerance, rounds=self.ROUNDS)

    def delay(self, schedule: Schedule) -> float:
        """The weighted mean delay, or NaN if the model does not settle."""
        require_same_flows(self._traffic, schedule)
        flows, count = self._flows, schedule.stage_count
        if count > self.work.stages.shape[1]:
            raise ValueError(f"this scorer has room for {self.work.stages.shape[1]} stages")
        arguments = flows, run_records(schedule), schedule.min_greens, schedule.interstages, np.inf, self.work
        if self.turns is None or permitted_shares(self._traffic, schedule) is None:
            return mean_delay(*arguments)
        return permitted_delay(*arguments, self.turns)


def refined_estimate(traffic: Traffic, schedule: Schedule) -> DetailedEstimate:
    """Delays, greens, stops and queues of any plan. Raises ``NotSettledError`` rather than guess."""
    load, size, count = critical_load(traffic, schedule)[0], len(traffic), schedule.stage_count
    if not settles(traffic, schedule, load):
        endless = np.full(size, np.inf)
        figures = dict.fromkeys(
            ("delays", "greens", "greens_p95", "queues", "queues_p95", "stopped"), endless
        )
        return DetailedEstimate(
            delay=np.inf, cycle=np.inf, load=load, stage_greens=np.full(count, np.inf), **figures
        )

    weights, layers = zip(*yielding_layers(traffic, schedule), strict=True)
    estimates = [_stable_estimate(layer, schedule, load) for layer in layers]
    if len(estimates) == 1:
        return estimates[0]
    means: dict[str, Any] = {
        item.name: sum(w * getattr(found, item.name) for w, found in zip(weights, estimates, strict=True))
        for item in fields(DetailedEstimate)
    }
    means.update(load=load, queues_p95=np.round(means["queues_p95"]))
    return DetailedEstimate(**means)


def _stable_estimate(traffic: Traffic, schedule: Schedule, load: float) -> DetailedEstimate:
    size, count = len(traffic), schedule.stage_count
    scorer = Scorer(traffic, stages=count, nodes=32, tolerance=2e-5)
    delay = scorer.delay(schedule)
    if np.isnan(delay):
        raise NotSettledError("the refined model did not settle for this plan")
    moments, floors = scorer.work.moments[:size], scorer.work.stages[FLOOR]
    stage_greens = floors + scorer.work.stages[MEAN]
    cycle = float(stage_greens.sum() + schedule.interstages.sum())
    fixed = (
        schedule.green @ schedule.interstages
        - schedule.interstages[schedule.last]
        + schedule.early
        + schedule.late
    )
    greens = np.where(schedule.span < count, fixed + schedule.green @ stage_greens, np.inf)
    stretch = schedule.green @ scorer.work.stages[MEAN]
    queues = traffic.arrival_rate * moments[:, RED]
    steadiness = np.array([dispersion(*pair) for pair in zip(traffic.arrival_scv, queues, strict=True)])
    queue_variances = queues * steadiness + traffic.arrival_rate**2 * moments[:, RED_VARIANCE]
    stopped = moments[:, RED] / ((1 - traffic.ratio) * max(cycle, 1e-5))
    if scorer.turns:
        turns = scorer.turns.turns[scorer.turns.greens["gives_way"][scorer.turns.turns["flow"]] > 0]
        stopped[turns["flow"]] = turns["stopped"]
    return DetailedEstimate(
        delay=delay,
        delays=moments[:, DELAY].copy(),
        cycle=cycle,
        load=load,
        stage_greens=stage_greens,
        greens=greens,
        greens_p95=greens
        - stretch
        + list(map(gamma_p95, stretch.tolist(), moments[:, GREEN_VARIANCE].tolist())),
        queues=queues,
        queues_p95=np.array(list(map(count_p95, queues.tolist(), queue_variances.tolist()))),
        stopped=np.minimum(stopped, 1.0),
    )
