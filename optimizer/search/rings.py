"""Ring-and-barrier structures for a junction."""

from optimizer.core.errors import NoPlanError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.search.annealing import Scope
from optimizer.search.clock import Clock


def ring_plans(junction: Intersection, scope: Scope, clock: Clock) -> list[Plan]:
    """Plans whose controllers have phases, the most promising first."""
    raise NoPlanError("Dual rings cannot be proposed yet.")
