"""The facility's variables, in coordinates that keep a relaxation's numbers near 1."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import EPSILON, Floats
from omsdp.location.metric.norms import Norm


@dataclass(frozen=True, eq=False)
class Frame:
    """The problem's coordinates are ``origin + unit · x``. The box and the points are in x."""

    origin: Floats
    unit: float
    low: Floats
    high: Floats
    points: Floats
    norm: Fraction | float
    given_points: Floats
    """In the problem's coordinates, and so not rounded."""

    @classmethod
    def centred(cls, points: Floats, low: Floats, high: Floats, norm: Fraction | float) -> "Frame":
        """About the box's centre, in a unit that is a power of two."""
        origin = low / 2 + high / 2
        extent = max(np.abs(points - origin).max(), (high - low).max())
        unit = 2.0 ** math.ceil(math.log2(extent)) if extent else 1.0
        return cls._around(origin, unit, points, low, high, norm)

    @classmethod
    def unit_cube(
        cls, points: Floats, low: Floats, high: Floats, norm: Fraction | float
    ) -> "Frame":
        """With the box and the points in [0, 1]ᵈ, which the paper's ball takes for granted."""
        origin = np.minimum(low, points.min(axis=0))
        extent = float((np.maximum(high, points.max(axis=0)) - origin).max())
        return cls._around(origin, extent or 1.0, points, low, high, norm)

    @classmethod
    def _around(
        cls,
        origin: Floats,
        unit: float,
        points: Floats,
        low: Floats,
        high: Floats,
        norm: Fraction | float,
    ) -> "Frame":
        low, high = (low - origin) / unit, (high - origin) / unit
        # For the ends' own rounding, and that of a point next to one, whose offset may change sign.
        low, high = low - 4 * EPSILON * np.abs(low), high + 4 * EPSILON * np.abs(high)
        return cls(origin, unit, low, high, (points - origin) / unit, norm, points)

    @property
    def dimension(self) -> int:
        return len(self.origin)

    def polynomial(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial of the problem, in x."""
        return polynomial.shifted(self.origin, [self.unit] * self.dimension)

    def offsets(self, index: int) -> list[Polynomial]:
        """The coordinates of x − a, for point ``index``.

        Each a is rounded twice, which a row's error allows for as long as a does not cancel.
        """
        return [Polynomial({(i,): 1.0, (): -a}) for i, a in enumerate(self.points[index].tolist())]

    def exact_offsets(self, index: int) -> list[Polynomial]:
        pairs = enumerate(zip(self.origin.tolist(), self.given_points[index].tolist(), strict=True))
        unit = Fraction(self.unit)
        return [
            Polynomial({(i,): 1, (): (Fraction(o) - Fraction(a)) / unit}) for i, (o, a) in pairs
        ]

    def point(self, x: Floats) -> Floats:
        return self.origin + self.unit * np.clip(x, self.low, self.high)

    def distance_ranges(self) -> tuple[Floats, Floats]:
        """Bounds on each point's distance: a norm rises with each coordinate's gap to the box."""
        slack = 4 * EPSILON * np.abs(self.points)  # the points were rounded into this frame
        gaps = np.maximum(np.maximum(self.low - self.points, self.points - self.high) - slack, 0)
        spans = np.maximum(self.high - self.points, self.points - self.low) + slack
        rounding = (self.dimension + 1000) * EPSILON
        lengths = Norm(float(self.norm)).lengths
        return lengths(gaps.T) * (1 - rounding), lengths(spans.T) * (1 + rounding)
