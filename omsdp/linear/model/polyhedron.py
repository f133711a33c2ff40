"""A region given by linear constraints, bounds and whole-number variables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Bools, Floats

if TYPE_CHECKING:
    from omsdp.search.highs import LinearProgram

FEASIBILITY = 1e-9
"""The share of its own continuous terms by which a constraint may be missed."""
ROUNDING = 1e-13
PROPAGATION_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one constraint as written: ``lows ≤ matrix @ x ≤ highs``."""

    label: str
    matrix: sparse.csr_array
    lows: Floats
    highs: Floats


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """The x with ``row_lows ≤ matrix @ x ≤ row_highs`` and ``lows ≤ x ≤ highs``."""

    matrix: sparse.csr_array
    row_lows: Floats
    row_highs: Floats
    lows: Floats
    highs: Floats
    integer: Bools

    @classmethod
    def of_rows(
        cls, blocks: Sequence[Rows], lows: Floats, highs: Floats, integer: Bools
    ) -> "Polyhedron":
        no_rows = sparse.csr_array((0, lows.size))
        return cls(
            sparse.vstack([no_rows, *(block.matrix for block in blocks)], format="csr"),
            np.concatenate([[], *(block.lows for block in blocks)]),
            np.concatenate([[], *(block.highs for block in blocks)]),
            lows,
            highs,
            integer,
        )

    @cached_property
    def absolute(self) -> sparse.csr_array:
        return abs(self.matrix)

    def misses(self, point: Floats) -> Floats:
        """By how much each row is above (+) or below (−) its range."""
        values = self.matrix @ point
        return values - np.clip(values, self.row_lows, self.row_highs)

    def broken_rows(self, point: Floats) -> Bools:
        """The rows missed by more than a small share of their own terms at the point."""
        return abs(self.misses(point)) > self.absolute @ self.moves(point)

    def moves(self, point: Floats, share: float = FEASIBILITY) -> Floats:
        """How far each variable may be off: a share of itself, or if whole, only rounding."""
        return np.where(self.integer, ROUNDING / 100, share) * abs(point)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The bounds, tightened by what the rows imply one at a time, and rounded outwards."""
        rows = sparse.vstack([self.matrix, -self.matrix], format="csr")
        limits = np.concatenate([self.row_highs, -self.row_lows])
        finite = np.isfinite(limits)
        entries, limits = rows[finite].tocoo(), limits[finite]
        lows, highs = self.lows, self.highs
        for _ in range(PROPAGATION_ROUNDS):
            tighter = _tighten(entries, limits, lows, highs)
            # Ends that cross mean an empty region, which is for multipliers to prove.
            if np.array_equal(tighter, (lows, highs)) or np.any(tighter[0] > tighter[1]):
                break
            lows, highs = tighter
        return lows, highs

    def program(self, cost: Floats) -> "LinearProgram":
        from omsdp.search.highs import LinearProgram  # so that reading a problem loads no solver

        limits = (self.row_lows, self.row_highs, self.lows, self.highs)
        return LinearProgram(cost, self.matrix, *limits, self.integer)

    def with_columns(self, columns: sparse.sparray, low: float) -> "LinearProgram":
        """Minimise the sum of further continuous variables, with these entries in the rows."""
        from omsdp.search.highs import LinearProgram

        ones = np.ones(columns.shape[1])
        return LinearProgram(
            np.append(np.zeros(self.lows.size), ones),
            sparse.hstack([self.matrix, columns], format="csr"),
            self.row_lows,
            self.row_highs,
            np.append(self.lows, low * ones),
            np.append(self.highs, np.inf * ones),
            np.append(self.integer, ones == 0),
        )

    def epigraph_program(self) -> "LinearProgram":
        """Minimise one more variable, the last, which rows added later are to hold up."""
        return self.with_columns(sparse.csr_array((self.row_lows.size, 1)), -np.inf)

    def rounded(self) -> "Polyhedron":
        """With the bounds of whole numbers rounded inwards, after which they may cross."""
        return replace(
            self,
            lows=np.where(self.integer, np.ceil(self.lows), self.lows),
            highs=np.where(self.integer, np.floor(self.highs), self.highs),
        )

    def relaxed(self) -> "Polyhedron":
        return replace(self, integer=np.zeros_like(self.integer))

    def recession_cone(self) -> "Polyhedron":
        """The directions in which the region has no end, cut to length 1 in each coordinate."""
        return Polyhedron(
            self.matrix,
            np.where(np.isfinite(self.row_lows), 0.0, -np.inf),
            np.where(np.isfinite(self.row_highs), 0.0, np.inf),
            np.where(np.isfinite(self.box[0]), 0.0, -1.0),
            np.where(np.isfinite(self.box[1]), 0.0, 1.0),
            np.zeros_like(self.integer),
        )


def _tighten(
    entries: sparse.coo_array, limits: Floats, lows: Floats, highs: Floats
) -> tuple[Floats, Floats]:
    """From Σ aⱼxⱼ ≤ b: aⱼxⱼ is at most b less the least that the other terms can be."""
    row, column, factor = entries.row, entries.col, entries.data

    def row_total(terms: Floats | Bools) -> Floats:
        return np.bincount(row, terms, minlength=limits.size)[row]

    with np.errstate(over="ignore"):
        least = factor * np.where(factor > 0, lows[column], highs[column])
        endless = ~(abs(least) < 1e250)
        least[endless] = 0.0
        sizes = row_total(abs(least)) + abs(limits[row])
        error = EPSILON * (row_total(np.ones(row.size)) + 4) * sizes
        ends = (limits[row] - row_total(least) + least + error) / factor
    known = row_total(endless) == endless
    lows, highs = lows.copy(), highs.copy()
    np.minimum.at(highs, column[known & (factor > 0)], ends[known & (factor > 0)])
    np.maximum.at(lows, column[known & (factor < 0)], ends[known & (factor < 0)])
    return lows, highs
