"""What a simulation returns, and its confidence intervals by batch means."""

from dataclasses import dataclass, field

import numpy as np

from delaymodel.core.arrays import Floats
from delaymodel.core.estimate import DetailedEstimate

# Student's t at 97.5% by number of batches. Importing scipy for it would take longer than most runs.
STUDENT = {32: 2.039513, 16: 2.131450, 8: 2.364624, 4: 3.182446}


@dataclass(frozen=True, kw_only=True)
class Simulation(DetailedEstimate):
    """Simulated figures. Errors are 95% half-widths, and infinite if the run was too short to tell.

    ``last_to_empty`` is the share of its last stage's greens in which a flow emptied last, among those
    in which a flow ending there had a queue. ``maxed_out`` is the share of its greens that ended with a
    queue. ``vehicles`` and ``duration`` leave out the warm-up. ``converged`` says whether ``delay_error``
    is within the precision asked for. ``residuals`` holds each batch's deviation from ``delay``, and
    ``memory`` the seconds over which delays are correlated. Where turns give way, ``capacity`` is the factor
    on all demand at which the plan turns unstable. It is over 1 exactly when the result is stable.
    """

    delay_error: float
    delay_errors: Floats
    delays_p95: Floats
    cycle_p95: float
    last_to_empty: Floats
    maxed_out: Floats
    vehicles: int
    duration: float
    converged: bool
    residuals: Floats = field(repr=False)
    memory: float = field(repr=False)
    capacity: float | None = None


def paired_difference(a: Simulation, b: Simulation) -> tuple[float, float]:
    """``a.delay − b.delay`` and its 95% half-width, which is tightest for the same seed and duration.

    If a plan is unstable the half-width is 0 and the difference infinite, or nan if both are.
    """
    difference = a.delay - b.delay
    if not (a.stable and b.stable):
        return difference, 0.0
    if a.duration != b.duration:
        return difference, float(np.hypot(a.delay_error, b.delay_error))
    return difference, float(half_width(a.residuals - b.residuals, a.duration, max(a.memory, b.memory)))


def half_width(residuals: Floats, duration: float, memory: float) -> Floats:
    """The 95% half-width from batches along the last axis, merged until they are nearly independent."""
    if not duration >= 8 * memory:
        return np.full(residuals.shape[:-1], np.inf)
    count = next((count for count in STUDENT if duration / count >= 24 * memory), min(STUDENT))
    merged = residuals.reshape(*residuals.shape[:-1], count, -1).mean(axis=-1)
    # Neighbouring batches still share about one memory at each end, which their spread does not show.
    correlation = 1 + 2 * memory * count / duration
    return STUDENT[count] * merged.std(axis=-1, ddof=1) * np.sqrt(correlation / count)
