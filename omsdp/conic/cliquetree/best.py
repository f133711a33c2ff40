"""Keeps the best of the iterates, and says when to stop."""

import math
from dataclasses import dataclass

import numpy as np

from omsdp.conic.cliquetree.layout import Layout
from omsdp.conic.cliquetree.newton import Iterate
from omsdp.conic.program import Outcome
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock

NEARLY_SOLVED = 5e-5
"""Clarabel calls this much "almost solved", so it is not worth handing over."""
PATIENCE = 8
"""The method ends after this many iterations without progress."""
LAST_DIGITS = 1e-5
PATIENCE_IN_LAST_DIGITS = 2


@dataclass(eq=False)
class Best:
    """The multipliers with the highest bound so far, and the moments that come nearest to it.

    The bound is the safe one but for rounding, so the error measures what the caller will get.
    """

    layout: Layout
    tolerance: float
    y: Floats | None = None
    z: Floats | None = None
    bound: float = -math.inf
    error: float = math.inf
    iterations: int = 0
    _milestone: float = math.inf
    _idle: int = 0

    def consider(self, point: Iterate, iteration: int) -> None:
        self.iterations = iteration
        bound = -self.layout.constant @ point.z - np.abs(point.dual_residual).sum()
        if bound > self.bound:
            self.z, self.bound = point.z, bound
        value = float(self.layout.cost @ point.y)
        excess = value + abs(float(point.z @ point.primal_residual)) - self.bound
        error = max(excess / max(1.0, abs(value)), np.abs(point.primal_residual).max())
        if error < self.error:
            self.y, self.error = point.y, error
        self._idle += 1
        if error < 0.9 * self._milestone:
            self._milestone, self._idle = error, 0

    @property
    def is_infeasible(self) -> bool:
        """No y within ±1 has so high a cost."""
        return bool(self.bound > 2 * np.abs(self.layout.cost).sum() + 1)

    @property
    def is_final(self) -> bool:
        patience = PATIENCE if self.error > LAST_DIGITS else PATIENCE_IN_LAST_DIGITS
        return self.error <= self.tolerance or self.is_infeasible or self._idle >= patience

    def outcome(self, clock: Clock) -> Outcome:
        if self.is_infeasible:
            return Outcome.INFEASIBLE
        if self.y is not None and self.error <= self.tolerance:
            # With moments far beyond ±1 the cost can fall below the bound, which excludes those.
            shortfall = (self.bound - self.layout.cost @ self.y) / max(1.0, abs(self.bound))
            return Outcome.SOLVED if shortfall <= 100 * self.tolerance else Outcome.INACCURATE
        if clock.stopped():
            return Outcome.STOPPED
        return Outcome.INACCURATE if self.error <= NEARLY_SOLVED else Outcome.STALLED
