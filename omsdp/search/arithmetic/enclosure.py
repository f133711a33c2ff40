"""Affine enclosures of functions on boxes, whose error shrinks with the square of the width.

This is affine arithmetic. docs/methods/search.md derives the error of each operation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.algebra.interval import UNDERFLOW, Interval
from omsdp.core.arrays import EPSILON, Floats


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Functions on a batch of boxes, each box scaled to y in [−1, 1]ⁿ.

    A function lies between ``low`` and ``high``, and within ``error`` of the affine function
    ``centre + slopes · y``. An error may be infinite; centres and slopes are finite.
    """

    centre: Floats
    """(functions, boxes), like ``low`` and ``high``."""
    slopes: Floats
    """(functions, variables, boxes)."""
    errors: Floats
    """The error, shared out among the variables whose width causes it; shaped like ``slopes``."""
    low: Floats
    high: Floats

    @classmethod
    def empty(cls, functions: int, variables: int, boxes: int) -> "Enclosure":
        flat, deep = (functions, boxes), (functions, variables, boxes)
        return cls(np.zeros(flat), np.zeros(deep), np.zeros(deep), np.zeros(flat), np.zeros(flat))

    @property
    def error(self) -> Floats:
        return self.errors.sum(axis=1)

    @property
    def deviations(self) -> Floats:
        """How far each variable can move a function from its centre."""
        return np.abs(self.slopes) + self.errors

    @property
    def interval(self) -> Interval:
        return Interval(self.low, self.high)

    def __getitem__(self, rows: Any) -> "Enclosure":
        return Enclosure(*(part[rows] for part in vars(self).values()))

    def __setitem__(self, rows: Any, other: "Enclosure") -> None:
        for part, new in zip(vars(self).values(), vars(other).values(), strict=True):
            part[rows] = new

    def on(self, boxes: Any) -> "Enclosure":
        """The same functions on some of the boxes."""
        return Enclosure(*(part[..., boxes] for part in vars(self).values()))

    def at(self, y: Floats) -> Floats:
        """The affine parts at one point (variables, boxes) in each box."""
        return self.centre + np.einsum("fvb,vb->fb", self.slopes, y)

    def minorants(self) -> Floats:
        """(boxes, functions, 1 + variables): an affine function below each, constant first."""
        constant = (self.centre - self.error)[:, None]
        return np.concatenate((constant, self.slopes), axis=1).transpose(2, 0, 1)


def tightened(centre: Floats, slopes: Floats, errors: Floats, known: Interval) -> Enclosure:
    """An affine form and an interval for the same functions, each improved by the other.

    As |y| ≤ 1, a function is within Σ |slopes| + error of its centre; and it is within half its
    range of the range's middle. A few units of rounding in the form's entries are allowed for.
    """
    error = errors.sum(axis=1)
    radius = np.abs(slopes).sum(axis=1) + error
    count = slopes.shape[1]
    rounding = (count + 8) * EPSILON * (np.abs(centre) + radius) + UNDERFLOW
    low = np.fmax(known.low, centre - radius - rounding)
    high = np.fmin(known.high, centre + radius + rounding)
    errors = errors + (rounding / count)[:, None]
    # On a wide box the range alone can be the better form. NaN, from a pole, lands here too.
    function, box = np.nonzero(~(error <= (high - low) / 2 + rounding) | ~np.isfinite(rounding))
    if len(box):
        ends = np.array([known.low[function, box], known.high[function, box]])
        finite = np.isfinite(rounding[function, box])
        ends = np.where(finite, [low[function, box], high[function, box]], ends)
        low[function, box], high[function, box] = ends
        middle = np.nan_to_num(ends.mean(axis=0), nan=0.0, posinf=0.0, neginf=0.0)
        half_width = np.abs(ends - middle).max(axis=0) * (1 + (count + 8) * EPSILON) + UNDERFLOW
        shares = proportions((np.abs(slopes[function, :, box]) + errors[function, :, box]).T).T
        centre[function, box], slopes[function, :, box] = middle, 0.0
        errors[function, :, box] = np.where(shares > 0, shares * half_width[:, None], 0.0)
    return Enclosure(centre, slopes, errors, low, high)


def proportions(sizes: Floats) -> Floats:
    """Shares of the sum over the variables (the last axis but one); equal if it is 0 or inf."""
    total = sizes.sum(axis=-2, keepdims=True)
    usable = (total > 0) & (total < np.inf)
    return np.divide(sizes, total, out=np.full(sizes.shape, 1 / sizes.shape[-2]), where=usable)
