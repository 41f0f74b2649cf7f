"""What the models return. Times are seconds, and arrays are by flow unless they say otherwise."""

from dataclasses import dataclass

from delaymodel.core.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Mean delays and cycle. They are infinite if the plan is unstable.

    ``delay`` is the mean of ``delays`` weighted by arrival rate × weight.
    """

    delay: float
    delays: Floats
    cycle: float
    load: float

    @property
    def stable(self) -> bool:
        """Whether the queues stay finite."""
        return self.delay < float("inf")


@dataclass(frozen=True, kw_only=True)
class DetailedEstimate(Estimate):
    """An estimate with greens, stops and queues. A figure that does not exist is not finite.

    ``stage_greens`` is each stage's mean length. ``greens`` is a flow's mean green as shown, offsets
    included. ``queues`` is the mean number waiting as its usable green starts, and ``stopped`` is the
    share of its arrivals that are delayed at all.
    """

    stage_greens: Floats
    greens: Floats
    greens_p95: Floats
    queues: Floats
    queues_p95: Floats
    stopped: Floats
