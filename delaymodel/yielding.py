"""Who gives way to whom while both are green."""

import numpy as np
from numpy.typing import ArrayLike

from delaymodel.arrays import Bools, Floats, checked


class Yielding:
    """``shares[j, o]`` of flow j's vehicles give way to flow o. A smaller share is part of a larger.

    Such a vehicle waits while the rival's queue discharges, and then for ``critical_gap`` seconds without
    a rival. The next one can go ``follow_up`` later, and up to ``sneakers`` clear as both greens end.
    A single number stands for every flow.
    """

    def __init__(
        self,
        shares: ArrayLike,
        *,
        critical_gap: ArrayLike = 4.5,
        follow_up: ArrayLike = 2.5,
        sneakers: ArrayLike = 2,
    ) -> None:
        self.shares: Floats = np.array(shares, dtype=np.float64, ndmin=2)
        size = len(self.shares)
        if self.shares.shape != (size, size) or self.shares.diagonal().any():
            raise ValueError("shares must be a square table with zeros on its diagonal")
        if not ((self.shares >= 0) & (self.shares <= 1)).all():
            raise ValueError("shares must be from 0 to 1")
        if ((self.shares == 1) & (self.shares.T == 1)).any():
            raise ValueError("two flows cannot wholly give way to each other")
        self.critical_gap = checked("critical_gap", critical_gap, size)
        self.follow_up = checked("follow_up", follow_up, size, least=1e-9)
        self.sneakers = np.floor(checked("sneakers", sneakers, size))

    def only(self, pairs: Bools) -> "Yielding":
        """The same rules for some of the pairs."""
        return Yielding(
            self.shares * pairs,
            critical_gap=self.critical_gap,
            follow_up=self.follow_up,
            sneakers=self.sneakers,
        )
