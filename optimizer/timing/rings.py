"""The NEMA phases that run a plan's stages."""

from optimizer.core.controller import Phase
from optimizer.core.errors import InputError
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan


def phases_of(junction: Intersection, plan: Plan) -> list[Phase]:
    """Phases with no settings. Raises ``InputError``, saying why, if the stages do not fit two rings."""
    raise InputError("a dual-ring design must list its phases", junction.source)
