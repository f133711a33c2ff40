"""Lower bounds from multipliers, by weak duality. Any multipliers give a valid one.

For non-increasing weights, the ordered sum of y is at least v · y for any dual weights v in their
permutahedron (the rearrangement inequality). So for any u, a feasible x has

    objective ≥ cost · x + v · (Lx + offsets) = v · offsets + u · Ax + (cost + Lᵀv − Aᵀu) · x,

and the last two terms are bounded by the ranges of the rows and of the variables.
docs/methods/linear.md gives the rounding allowances.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.linear.convex.permutahedron import project
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.scaled import Model

UNDERFLOW = float(np.finfo(np.float64).tiny)
"""A product that underflows is off by less than ε times this, however small it is itself."""
FLAT = 1e-11
"""A slope below this share of its terms counts as zero towards an end that is far away."""
FAR = 10.0
"""What is far, as a multiple of the size of the point at hand."""


@dataclass(frozen=True, eq=False)
class Witness:
    """What a certificate needs of a bound: dual weights of a priced sum of ordered sums."""

    dual_weights: Callable[[], Floats]
    prices: tuple[float, ...] = (1.0,)
    """Of the objective, and of any limits on other objectives."""


@dataclass(frozen=True)
class Bound:
    strict: float
    """Holds outright, rounding included."""
    tolerant: float
    """Holds if no point beyond `FAR` gains from a slope below `FLAT`; free variables need this."""
    witness: Witness | None = None


@dataclass(frozen=True, eq=False)
class Affine:
    """``constant + slopes · x``, with the total size of the terms behind each part."""

    constant: float
    slopes: Floats
    constant_size: float
    slope_sizes: Floats
    terms: int
    dual_weights: Callable[[], Floats] | None = None
    """Gives those from which it was made, if any."""

    @classmethod
    def exact(cls, slopes: Floats) -> "Affine":
        return cls(0.0, slopes, 0.0, abs(slopes), 0)

    @classmethod
    def mixture(cls, parts: Sequence["Affine"], weights: Floats) -> "Affine":
        """The mean of some functions, in proportion to positive weights."""
        fractions, sources = weights / weights.sum(), [part.dual_weights for part in parts]
        return cls(
            float(fractions @ [part.constant for part in parts]),
            fractions @ [part.slopes for part in parts],
            float(fractions @ [part.constant_size for part in parts]),
            fractions @ [part.slope_sizes for part in parts],
            max(part.terms for part in parts) + 2 * len(parts),
            lambda: np.asarray(sum(u * f() for u, f in zip(fractions, sources, strict=True) if f)),
        )

    def __call__(self, point: Floats) -> float:
        return float(self.constant + self.slopes @ point)


def ordered_bound(model: Model, dual_weights: Floats, multipliers: Floats, point: Floats) -> Bound:
    """A bound on a convex model, from estimates of the dual weights and the multipliers."""
    function = minorant(model, project(dual_weights, model.weights).dual_weights)
    return affine_bound(function, model.region, multipliers, point)


def minorant(model: Model, dual_weights: Floats) -> Affine:
    """An affine function below the objective, for dual weights in the permutahedron."""
    # Rounding in a mixture spreads over all outcomes, those with no weight too.
    sizes = abs(dual_weights) + abs(dual_weights).mean()
    # A bound allows at least mε times these sizes, so this pays for the error in the weights.
    sizes += model.weight_error / (EPSILON * model.size)
    return Affine(
        float(dual_weights @ model.offsets),
        model.cost + dual_weights @ model.losses,
        float(sizes @ abs(model.offsets)),
        abs(model.cost) + sizes @ model.absolute + UNDERFLOW * (model.has_effect & sizes.any()),
        model.size,
        lambda: dual_weights,
    )


def affine_bound(function: Affine, region: Polyhedron, multipliers: Floats, point: Floats) -> Bound:
    """A bound on an affine function over the region.

    uᵢ (Ax)ᵢ is at least uᵢ times the row's low end if uᵢ > 0, and times its high end otherwise.
    Each reduced cost is known to within its rounding allowance. The least of its product with xⱼ
    is at a corner: an end of that interval, times an end of xⱼ's range.
    """
    ends = np.where(multipliers > 0, region.row_lows, region.row_highs)
    multipliers = np.where(np.isfinite(ends), multipliers, 0.0)
    products = multipliers * np.where(np.isfinite(ends), ends, 0.0)
    rounding = EPSILON * (function.terms + np.count_nonzero(multipliers) + 8)
    constant = function.constant + products.sum()
    constant -= rounding * (function.constant_size + abs(products).sum()) + UNDERFLOW

    slopes = function.slopes - multipliers @ region.matrix
    sizes = function.slope_sizes + abs(multipliers) @ region.absolute
    sizes += UNDERFLOW * ((multipliers != 0) @ region.absolute > 0)
    extremes = np.stack([slopes - rounding * sizes, slopes + rounding * sizes])
    lows, highs = region.box
    corners = np.where(extremes > 0, lows, highs)
    radius = FAR * np.maximum(abs(point), max(1.0, abs(point).mean()))
    negligible = abs(extremes) <= (FLAT + 2 * rounding) * (sizes + np.median(sizes))
    near = np.where(negligible, np.clip(corners, -radius, radius), corners)
    strict, tolerant = (constant + _least(extremes, ends) for ends in (corners, near))
    source = function.dual_weights
    return Bound(strict, tolerant, Witness(source) if source else None)


@np.errstate(over="ignore", invalid="ignore")  # an overflow gives −inf or NaN, and so no bound
def _least(slopes: Floats, corners: Floats) -> float:
    """Σⱼ of the lower of two products; a slope of exactly 0 costs nothing at any distance."""
    terms = (slopes * np.where(slopes == 0, 0.0, corners)).min(axis=0)
    return float(terms.sum() - EPSILON * (np.log2(terms.size) + 20) * abs(terms).sum())
