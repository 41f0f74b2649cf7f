"""A few minutes of a plan as it runs: the greens shown, and when each vehicle arrives and leaves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from delaymodel import Traffic
from delaymodel.core.arrays import Floats
from delaymodel.simulation.actuated import Arrivals, Run
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.scoring.arrays import traffic_of
from optimizer.scoring.cabinet import Installation
from optimizer.scoring.overload import exhaustive_controller

LEAD_IN = 180.0  # seconds that are run first, so that an excerpt does not open on an empty junction
_LEAST_GAP = 0.01  # between two arrivals of a flow, so that a run can end between them


@dataclass(frozen=True)
class FlowExcerpt:
    """One flow's greens and vehicles, in order. Those under way at either end keep their true times."""

    greens: Sequence[tuple[float, float]]
    arrivals: Sequence[float]
    departures: Sequence[float]


@dataclass(frozen=True)
class Excerpt:
    """Times are seconds from its start."""

    duration: float
    flows: Mapping[str, FlowExcerpt]

    def queue(self, flow: str) -> list[tuple[float, int]]:
        """The number waiting at the start, and from each moment at which it changes."""
        own = self.flows[flow]
        times = np.unique([0.0, *(t for t in (*own.arrivals, *own.departures) if 0 < t < self.duration)])
        came, left = (np.searchsorted(side, times, "right") for side in (own.arrivals, own.departures))
        changes = np.diff(came - left, prepend=-1) != 0
        return list(zip(times[changes].tolist(), (came - left)[changes].tolist(), strict=True))


def excerpt_of(
    junction: Intersection,
    plan: Plan,
    period: str | None = None,
    seed: int = 0,
    duration: float = 300,
    lead_in: float = LEAD_IN,
) -> Excerpt | None:
    """Run a plan that has all its times and settings, or give ``None`` if it leaves someone waiting for ever.

    The queues are empty ``lead_in`` seconds before the start. One seed gives every plan the same vehicles.
    """
    plan = plan if plan.controller else replace(plan, controller=exhaustive_controller(junction, plan))
    settings, period = plan.controller, period or next(iter(junction.periods), None)
    assert settings is not None
    installation, traffic = Installation(junction, plan), traffic_of(junction, period)
    arrivals = [Arrivals(times) for times in _arrival_times(traffic, lead_in + duration, seed)]

    def run_for(seconds: float, trace: Callable[[Floats], None] | None = None) -> Run:
        controller = installation.controller(settings, period)
        return Run(
            traffic, controller, seconds, seed, warm_up=False, probes=False, arrivals=arrivals, trace=trace
        ).to_end()

    rows: list[Floats] = []
    whole = run_for(lead_in + duration, rows.append)
    if not whole.drain():
        return None
    # The simulator keeps only sums of delays. Runs that measure ever more of the same vehicles part them.
    sums = [np.zeros(len(own.times) + 1) for own in arrivals]
    for run in (*map(run_for, _cuts(arrivals)), whole):
        if run is not whole:
            run.drain()
        for own, count, total in zip(sums, run.counts, run.delay_sums, strict=True):
            own[round(count)] = total
    greens, flows = np.concatenate(rows), {}
    for j, flow in enumerate(junction.ids):
        came = arrivals[j].times - lead_in
        left = came + np.diff(sums[j]).round(6)
        shown = greens[greens[:, 0] == j, 1:] - lead_in
        flows[flow] = FlowExcerpt(
            [(start, end) for start, end in shown.tolist() if end > 0 and start < duration],
            came[left >= 0].tolist(),
            left[left >= 0].tolist(),
        )
    return Excerpt(duration, flows)


def _arrival_times(traffic: Traffic, seconds: float, seed: int) -> Iterator[Floats]:
    """Gamma gaps with each flow's rate and SCV, which are Poisson arrivals at an SCV of 1."""
    for j, (rate, scv) in enumerate(zip(traffic.arrival_rate, traffic.arrival_scv, strict=True)):
        random, count = np.random.default_rng([seed, j]), int(2 * rate * seconds + 50 * (1 + scv))
        gaps = random.gamma(1 / scv, scv, count) if scv > 0 else np.ones(count)
        gaps[0] *= 1 if scv >= 1 else random.random()  # so that regular flows do not run in step
        times = np.maximum(gaps / max(rate, 1e-12), _LEAST_GAP).cumsum()
        yield times[times < seconds - _LEAST_GAP] if rate > 0 else times[:0]


def _cuts(arrivals: Sequence[Arrivals]) -> Iterator[float]:
    """As few moments as lie between every two successive arrivals of each flow."""
    last, margin = 0.0, _LEAST_GAP / 4
    for later, earlier in sorted(pair for own, _ in arrivals for pair in zip(own[1:], own, strict=False)):
        if last < earlier + margin:
            last = float(later - margin)
            yield last
