"""The incumbent and the bound of a minimisation, and the gap between them."""

import math

from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.evidence import UNCHECKED, Evidence


class Incumbent:
    """The best point so far, its value `upper`, and a proven `lower` bound on the least value.

    The judge is one. So is every problem that a method solves on the side or in its own units.
    """

    floor: float = 0.0
    """Gaps are relative to the best value, or to this if that is larger."""

    def __init__(self, clock: Clock, target_gap: float) -> None:
        self.clock = clock
        self.target_gap = target_gap
        self.best: Floats | None = None
        self.upper = math.inf
        self.lower = -math.inf
        self.evidence = UNCHECKED
        """What `lower` rests on."""

    def keep(self, point: Floats, value: float) -> None:
        """Take a feasible point if its value is the lowest so far."""
        if value < self.upper:
            self.best, self.upper = point, value

    def prove(self, lower: float, evidence: Evidence = UNCHECKED) -> None:
        """Record that no feasible point has a value below ``lower``."""
        if lower > self.lower or (lower == self.lower and evidence.checked):
            self.lower, self.evidence = float(lower), evidence

    @property
    def size(self) -> float:
        """What the gap is relative to."""
        return max(abs(self.upper) if self.best is not None else 0.0, self.floor)

    @property
    def tolerance(self) -> float:
        """The distance between the best value and the bound at which the gap is closed."""
        return self.target_gap * self.size

    @property
    def cutoff(self) -> float:
        """A part of the region whose bound reaches this need not be searched."""
        return self.upper - 0.9 * self.tolerance

    @property
    def gap(self) -> float:
        distance = self.upper - self.lower
        return 0.0 if distance <= 0 else distance / self.size if self.size else math.inf

    @property
    def closed(self) -> bool:
        return self.gap <= self.target_gap

    def done(self) -> bool:
        """Whether to stop: the gap is closed, time is up, or the user interrupted."""
        return self.closed or self.clock.stopped()
