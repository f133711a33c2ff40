"""Inequalities that the moments of every feasible point meet, and the search for violated ones.

With v = (1, y) in [−1, 1]ⁿ⁺¹ and signs s and t, the triangle inequality is

    1 + st·vᵢvⱼ + s·vᵢvₖ + t·vⱼvₖ ≥ 0.

It is linear in each variable, so it is least at a corner, where it is (1 + s·vᵢvₖ)(1 + t·vⱼvₖ).
For k = 0 it is the product of two bounds. The other products are those of a linear constraint
with a bound or another linear constraint: the reformulation-linearisation technique (RLT).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from omsdp.conic.cones import positions, triangle
from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.compiled import Function
from omsdp.rational.quadratic.forms import Forms, lifted, products, stacked
from omsdp.rational.quadratic.program import Program

PRODUCT = 4
"""In the last column of a cut, where 0 to 3 are a triangle's signs: s = −1 adds 1, and t adds 2."""
MAX_FACTORS = 400
"""Products are sought among this many linear constraints, those with the least slack."""
NEW_TERMS = 8
"""The products of one round have at most this many terms for each moment."""


@dataclass(frozen=True, eq=False)
class Cuts:
    """Rows (i, j, k, signs) for triangles, then rows (p, q, 0, PRODUCT) for products.

    Factor p is a linear constraint. So is q, or else it is −2i or −2i + 1 for 1 + vᵢ or 1 − vᵢ.
    """

    keys: Ints
    multipliers: Floats

    @classmethod
    def none(cls) -> "Cuts":
        return cls(np.zeros((0, 4), np.int64), np.zeros(0))

    def __getitem__(self, which: Bools | Ints) -> "Cuts":
        return Cuts(self.keys[which], self.multipliers[which])

    def joined(self, keys: Ints) -> "Cuts":
        """With those of ``keys`` that are new, at a multiplier of 0."""
        keys = np.vstack((self.keys, keys))
        codes = keys @ np.array([1 << 32, 1 << 16, 1, 1 << 48])
        multipliers = np.append(self.multipliers, np.zeros(len(keys) - len(self.keys)))
        return Cuts(keys, multipliers)[np.unique(codes, return_index=True)[1]]

    def without(self, index: int) -> "Cuts":
        """Those that do not hold the variable ``index`` of v, with the later ones renumbered."""
        keys = self.keys.copy()
        is_product = keys[:, 3] == PRODUCT
        bounded = np.where(is_product, (1 - keys[:, 1]) // 2, 0)
        corners = np.where(is_product[:, None], 0, keys[:, :3])
        keys[:, :3] -= corners > index
        keys[:, 1] += 2 * (bounded > index)
        return Cuts(keys, self.multipliers)[(bounded != index) & (corners != index).all(axis=1)]


class Rows:
    """A program's inequalities on the moments: the `standing` ones, and any cuts."""

    def __init__(self, program: Program) -> None:
        self.program, side = program, program.side
        units = np.eye(side)
        bounds = np.stack((units[0] + units[:0:-1], units[0] - units[:0:-1]), axis=1)
        self._factors = stacked(program.linear, Forms(bounds.reshape(-1, side)))
        squares = sparse.eye_array(triangle(side), format="csr")[np.diag(positions(side))]
        room = Forms(squares[np.zeros(side - 1, np.int64)] - squares[1:])
        given = stacked(program.inequalities, lifted(program.linear))
        self.standing = stacked(room, -room[program.at_ends], given)
        """1 − yᵢ² for each variable, its negative for those at their ends, and the `given`."""
        self.given = given.shape[0]
        self._errors = np.zeros(self.standing.shape[0])
        self._errors[len(self._errors) - self.given :] = program.error
        self.product_error = 3 * (program.error + EPSILON)
        """Factors within e of the true ones, of size 1, give 2e + e². A bound has size 2, no error.

        A coefficient passes through two roundings of ε/2.
        """

    def with_cuts(self, keys: Ints) -> tuple[Forms, Floats]:
        """The forms, and how far each may be from one that is at least 0 at a feasible point."""
        is_product = keys[:, 3] == PRODUCT
        parts = [self.standing, _triangles(keys[~is_product], self.program.side)]
        if is_product.any():
            pairs = keys[is_product, :2] % self._factors.shape[0]
            parts.append(products(self._factors, *pairs.T))
        return stacked(*parts), np.append(self._errors, self.product_error * is_product)

    def violated(self, moments: Floats, least: float, count: int, triangles: Function) -> Ints:
        """Up to ``count`` cuts of each sort that the moments miss by more than ``least``."""
        keys, misses = np.empty((moments.size, 4), np.int64), np.empty(moments.size)
        found = triangles(moments, least, keys, misses)
        keys = keys[np.argsort(-misses[:found])[:count]]
        if not self.program.linear.shape[0]:
            return keys
        return np.vstack((keys, self._violated_products(moments, least, count)))

    def _violated_products(self, moments: Floats, least: float, count: int) -> Ints:
        linear = self.program.linear.shape[0]
        factors = self._factors.toarray()
        factors /= np.linalg.norm(factors, axis=1, keepdims=True) + 1e-300
        firsts = np.sort(np.argsort(factors[:linear] @ moments[0])[:MAX_FACTORS])
        seconds = np.append(firsts, np.arange(linear - len(factors), 0))
        misses = -factors[firsts] @ moments @ factors[seconds].T
        lines, columns = np.nonzero((misses > least / 2) & (firsts[:, None] > seconds))
        order = np.argsort(-misses[lines, columns])[:count]
        firsts, seconds = firsts[lines[order]], seconds[columns[order]]
        lengths = np.diff(self._factors.indptr)
        fits = np.cumsum(lengths[firsts] * lengths[seconds]) <= NEW_TERMS * triangle(len(moments))
        return np.column_stack((firsts, seconds, 0 * firsts, 0 * firsts + PRODUCT))[fits]


def _triangles(keys: Ints, side: int) -> Forms:
    i, j, k, signs = keys.T
    s, t, table = 1.0 - 2 * (signs & 1), 1.0 - (signs & 2), positions(side)
    columns = np.column_stack((0 * i, table[j, k], table[i, k], table[i, j]))
    values = np.column_stack((np.ones(len(keys)), t, s, s * t))
    starts = 4 * np.arange(len(keys) + 1)
    return Forms((values.ravel(), columns.ravel(), starts), shape=(len(keys), triangle(side)))
