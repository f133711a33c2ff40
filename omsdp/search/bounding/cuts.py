"""The least value of a convex function under affine constraints, on many boxes at once.

Each box is scaled to y in [−1, 1]ⁿ, and an affine function is the row (constant, slopes). The
method is the dual simplex on "minimise t, with t above every cut": the multipliers are feasible at
every step, so they prove a bound whenever it stops.

Every cut and constraint reads aᵢ + bᵢ · y + eᵢ t ≥ 0 at a feasible y with t the function's value;
eᵢ is 1 for a cut and 0 otherwise. For any weights w ≥ 0 with Σ wᵢeᵢ = 1, and since |y| ≤ 1,

    t  ≥  −Σ wᵢaᵢ − ‖Σ wᵢbᵢ‖₁.

If the right side is positive for weights on constraints alone, there is no feasible y.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from omsdp.algebra.interval import UNDERFLOW
from omsdp.core.arrays import EPSILON, Bools, Floats, Ints

Oracle = Callable[[Ints, Floats], Floats]
"""For some of the boxes and a point in each: affine minorants that are tight near those points."""

VIOLATION = 1e-9
PIVOT = 1e-10


@dataclass(frozen=True, eq=False)
class CutBounds:
    bounds: Floats
    """Safe lower bounds; +inf where the constraints leave no point in the box."""
    points: Floats
    """The last vertex in each box, which is the minimiser if the method ran to its end."""
    multipliers: Floats
    """(boxes, constraints): the multipliers, in units of the objective for one of the row."""


def bound_by_cuts(
    first: Floats, oracle: Oracle, rows: Floats, cutoff: float, rounds: int | None = None
) -> CutBounds:
    """Bound the function from below where all ``rows`` (boxes, constraints, 1 + n) are at least 0.

    ``first`` is one minorant a box. A cut or row whose constant is not finite says nothing. A box
    is left once its bound reaches ``cutoff``, or once a feasible vertex shows that it never will.
    """
    count, variables = len(first), first.shape[1] - 1
    with np.errstate(all="ignore"):
        simplex = Simplex(first, rows)
        which = np.arange(count)
        for _ in range(rounds or 4 * variables + 4):
            which = simplex.step(which, oracle, cutoff)
            if not len(which):
                break
        return simplex.outcome()


class Simplex:
    """A basis of n + 1 inequalities for each box. An inequality is a row on (1, y, t), ≥ 0."""

    def __init__(self, first: Floats, rows: Floats) -> None:
        count, variables = len(first), first.shape[1] - 1
        self.known = np.asarray(np.isfinite(first).all(axis=1))
        first = np.where(self.known[:, None], first, 0.0)
        # t is measured from the first cut's constant, in units of that cut's rise over the box.
        self.offset, rise = first[:, 0], np.abs(first[:, 1:]).sum(axis=1)
        self.unit = _power_of_two(np.maximum(rise, 1e-9 * np.abs(self.offset)))

        finite = np.isfinite(rows).all(axis=2, keepdims=True)
        rows = np.where(finite, rows, 0.0)
        self.row_units = _power_of_two(np.abs(rows).sum(axis=2))
        faces = np.column_stack((np.ones(2 * variables), np.kron([[1], [-1]], np.eye(variables))))
        self.limits = np.zeros((count, rows.shape[1] + 2 * variables, variables + 2))
        self.limits[:, : 2 * variables, :-1] = faces
        self.limits[:, 2 * variables :, :-1] = rows / self.row_units[..., None]

        # The first basis: the first cut, and the faces that meet at its lowest corner.
        self.labels = np.full((count, variables + 1), -1)
        """Each basic inequality's place among the limits; −1 for a cut."""
        self.labels[:, :-1] = np.arange(variables) + variables * (first[:, 1:] < 0)
        self.basis = np.zeros((count, variables + 1, variables + 2))
        self.basis[:, :-1, :-1] = faces[self.labels[:, :-1]]
        self.basis[:, -1] = self._inequality(np.arange(count), first)
        self.inverse = np.linalg.inv(self.basis[..., 1:])
        self.empty = np.zeros(count, dtype=bool)

    def _inequality(self, which: Ints, cuts: Floats) -> Floats:
        scaled = np.column_stack((self.offset[which] - cuts[:, 0], -cuts[:, 1:], self.unit[which]))
        return scaled / self.unit[which, None]

    def _vertices(self, which: Ints | slice) -> Floats:
        return -np.einsum("bij,bj->bi", self.inverse[which], self.basis[which, :, 0])

    def step(self, which: Ints, oracle: Oracle, cutoff: float) -> Ints:
        """Bring each box's most violated inequality into its basis. Returns those that moved."""
        vertices = self._vertices(which)
        target = np.where(
            self.known[which], (cutoff - self.offset[which]) / self.unit[which], np.inf
        )
        unsettled = vertices[:, -1] < target
        which, vertices, target = which[unsettled], vertices[unsettled], target[unsettled]
        limits = self.limits[which]
        slacks = limits[..., 0] + np.einsum("bri,bi->br", limits[..., 1:], vertices)
        labels = slacks.argmin(axis=1)
        each = np.arange(len(which))
        entering, moves = limits[each, labels], slacks[each, labels] < -VIOLATION
        asked = np.flatnonzero(~moves & (target < np.inf))
        if len(asked):
            cuts = self._inequality(which[asked], oracle(which[asked], vertices[asked, :-1]))
            heights = -cuts[:, 0] - np.einsum("bi,bi->b", cuts[:, 1:-1], vertices[asked, :-1])
            entering[asked], labels[asked] = cuts, -1
            moves[asked] = (heights >= target[asked]) & (heights > vertices[asked, -1] + VIOLATION)
        which = which[moves]
        return which[self._pivot(which, entering[moves], labels[moves])]

    def _pivot(self, which: Ints, entering: Floats, labels: Ints) -> Bools:
        inverse = self.inverse[which]
        parts = np.einsum("bi,bij->bj", entering[:, 1:], inverse)
        usable = parts > PIVOT * np.abs(parts).max(axis=1, keepdims=True)
        leaving = np.where(usable, np.maximum(inverse[:, -1], 0) / parts, np.inf).argmin(axis=1)
        moves = usable.any(axis=1)
        stuck = ~moves & (labels >= 0)
        self._test_rays(which[stuck], entering[stuck], np.maximum(-parts[stuck], 0))

        which, inverse, parts, leaving = which[moves], inverse[moves], parts[moves], leaving[moves]
        each = np.arange(len(which))
        column = inverse[each, :, leaving] / parts[each, leaving, None]
        inverse -= column[:, :, None] * parts[:, None, :]
        inverse[each, :, leaving] = column
        self.inverse[which] = inverse
        self.basis[which, leaving], self.labels[which, leaving] = entering[moves], labels[moves]
        return moves

    def _test_rays(self, which: Ints, entering: Floats, weights: Floats) -> None:
        """No point is left if a weighted sum of constraints is negative on the whole box."""
        weights = np.column_stack((weights * (self.labels[which] >= 0), np.ones(len(which))))
        combined = np.concatenate((self.basis[which], entering[:, None]), axis=1)
        self.empty[which] = _highest(weights, combined) < 0

    def outcome(self) -> CutBounds:
        count, variables = self.labels.shape[0], self.labels.shape[1] - 1
        weights = np.maximum(self.inverse[:, -1], 0)
        weights /= np.einsum("bi,bi->b", weights, self.basis[..., -1])[:, None]
        rise = -self.unit * _highest(weights, self.basis)
        bounds = self.offset + rise - 2 * EPSILON * (np.abs(self.offset) + np.abs(rise)) - UNDERFLOW
        bounds = np.where(self.known & np.isfinite(bounds), bounds, -np.inf)
        multipliers = np.zeros((count, self.limits.shape[1] + 1))
        np.put_along_axis(multipliers, self.labels, np.nan_to_num(weights), axis=1)
        return CutBounds(
            np.where(self.empty, np.inf, bounds),
            np.clip(np.nan_to_num(self._vertices(slice(None))[:, :-1]), -1, 1),
            multipliers[:, 2 * variables : -1] * self.unit[:, None] / self.row_units,
        )


def _highest(weights: Floats, inequalities: Floats) -> Floats:
    """Σ wᵢaᵢ + ‖Σ wᵢbᵢ‖₁, plus an allowance for rounding in it and in Σ wᵢeᵢ."""
    parts = weights[..., None] * inequalities[..., :-1]
    combined = parts.sum(axis=1)
    rounding = 2 * (parts.shape[1] + 4) * EPSILON * np.abs(parts).sum(axis=(1, 2))
    return combined[:, 0] + np.abs(combined[:, 1:]).sum(axis=1) + rounding


def _power_of_two(sizes: Floats) -> Floats:
    """A scale near each size by which division is exact."""
    return np.ldexp(1.0, np.frexp(sizes)[1])
