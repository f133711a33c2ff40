"""Lower bounds from multipliers, by weak duality. Any multipliers give a valid one.

For shares v that mix the orders of the weights, and any u, a feasible x has

    objective ≥ cost · x + v · (Lx + offsets) = v · offsets + u · Ax + (cost + Lᵀv − Aᵀu) · x,

and the last two terms are bounded by the ranges of the rows and of the variables.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.linear.convex.permutahedron import project
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.scaled import Model

FLAT = 1e-11
"""A slope below this share of its terms counts as level towards an end that is far away."""
FAR = 10.0
"""What is far, as a multiple of the size of the point at hand."""


@dataclass(frozen=True)
class Bound:
    strict: float
    """Holds outright, rounding included."""
    tolerant: float
    """Holds if no point beyond `FAR` gains from a slope below `FLAT`; free variables need this."""


@dataclass(frozen=True, eq=False)
class Affine:
    """``constant + slopes · x``, with the total size of the terms behind each part."""

    constant: float
    slopes: Floats
    constant_size: float
    slope_sizes: Floats
    terms: int

    @classmethod
    def exact(cls, slopes: Floats) -> "Affine":
        return cls(0.0, slopes, 0.0, abs(slopes), 0)

    @classmethod
    def mixture(cls, parts: Sequence["Affine"], weights: Floats) -> "Affine":
        """The mean of some functions, in proportion to positive weights."""
        shares = weights / weights.sum()
        return cls(
            float(shares @ [part.constant for part in parts]),
            shares @ [part.slopes for part in parts],
            float(shares @ [part.constant_size for part in parts]),
            shares @ [part.slope_sizes for part in parts],
            max(part.terms for part in parts) + 2 * len(parts),
        )

    def __call__(self, point: Floats) -> float:
        return float(self.constant + self.slopes @ point)


def ordered_bound(model: Model, shares: Floats, multipliers: Floats, point: Floats) -> Bound:
    """A bound on a convex model, from estimates of the shares and of the rows' multipliers."""
    function = minorant(model, project(shares, model.weights).shares)
    return affine_bound(function, model.region, multipliers, point)


def minorant(model: Model, shares: Floats) -> Affine:
    """The objective with a mixture of the orders in place of the worst one."""
    # Rounding in a mixture spreads over all outcomes, those with no share too.
    sizes = abs(shares) + abs(shares).mean()
    return Affine(
        float(shares @ model.offsets),
        model.cost + shares @ model.losses,
        float(sizes @ abs(model.offsets)),
        abs(model.cost) + sizes @ model.absolute,
        model.size,
    )


def affine_bound(function: Affine, region: Polyhedron, multipliers: Floats, point: Floats) -> Bound:
    """A bound on an affine function over the region."""
    ends = np.where(multipliers > 0, region.row_lows, region.row_highs)
    multipliers = np.where(np.isfinite(ends), multipliers, 0.0)
    products = multipliers * np.where(np.isfinite(ends), ends, 0.0)
    rounding = EPSILON * (function.terms + np.count_nonzero(multipliers) + 8)
    constant = function.constant + products.sum()
    constant -= rounding * (function.constant_size + abs(products).sum())

    slopes = function.slopes - multipliers @ region.matrix
    sizes = function.slope_sizes + abs(multipliers) @ region.absolute
    steepest = np.stack([slopes - rounding * sizes, slopes + rounding * sizes])
    lows, highs = region.box
    corners = np.where(steepest > 0, lows, highs)
    radius = FAR * np.maximum(abs(point), max(1.0, abs(point).mean()))
    level = abs(steepest) <= (FLAT + 2 * rounding) * (sizes + np.median(sizes))
    near = np.where(level, np.clip(corners, -radius, radius), corners)
    return Bound(constant + _least(steepest, corners), constant + _least(steepest, near))


def _least(slopes: Floats, corners: Floats) -> float:
    """Σⱼ of the lower of two products; a slope of exactly 0 costs nothing at any distance."""
    terms = (slopes * np.where(slopes == 0, 0.0, corners)).min(axis=0)
    return float(terms.sum() - EPSILON * (np.log2(terms.size) + 20) * abs(terms).sum())
