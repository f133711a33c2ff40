"""A relaxation's multipliers as the terms of a combination.

With the multipliers z, the rows add up to the objective less the bound, but for a small residual
and for what the relaxation's substitutions rewrite. Division finds the multipliers of those.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from omsdp.algebra.polynomial import Monomial, times
from omsdp.certify.moment.division import Terms, add_product, scaled
from omsdp.certify.moment.lifting import Lifting, Reason, because
from omsdp.certify.moment.reasons import Reasons, piece_matrices
from omsdp.certify.writing import square_rows, written
from omsdp.conic.cones import into_dual_cone, triangle, unpack
from omsdp.core.arrays import LARGEST_NUMBER, Floats
from omsdp.core.errors import ProofError
from omsdp.moment.plan import Placed
from omsdp.moment.program import Relation
from omsdp.moment.relax import Relaxation

NEGLIGIBLE, DIGITS = 1e-16, 15
"""The rows and the cost are at most 1 in size, so a multiplier this small adds only rounding."""


class Combination:
    """Terms, and their sum in floats."""

    def __init__(self, lifting: Lifting) -> None:
        self.lifting, self.reasons = lifting, Reasons(lifting)
        self._terms: list[list[Any]] = []
        self._total: Terms = {}

    def add(self, factor: float, reason: Reason) -> None:
        """A constant alone is left out, which only helps."""
        for coefficient, facts in reason if abs(factor) > 0 else ():
            if facts and coefficient:
                self._term(factor * coefficient, {(): factor * coefficient}, facts)

    def add_multiple(self, multiplier: Terms, reason: Reason) -> None:
        for coefficient, facts in reason:
            found = scaled(multiplier, coefficient)
            self._term(written(found), found, facts)

    def add_squares(self, gram: Floats, basis: Sequence[Monomial], reason: Reason) -> None:
        if (factor := square_rows(gram, NEGLIGIBLE)) is None:
            return
        squares = _form(factor.T @ factor, basis)
        for coefficient, facts in reason:
            if coefficient > 0:
                root = math.sqrt(coefficient)
                rounded = np.round(root * factor, DIGITS - math.floor(math.log10(root)))
                rows = [[value or 0 for value in row] for row in rounded.tolist()]
                self._term({"basis": basis, "squares": rows}, scaled(squares, coefficient), facts)

    def _term(self, multiplier: Any, polynomial: Terms, facts: tuple[Any, ...]) -> None:
        self.lifting.narrowing.clock.check()
        self._terms.append([multiplier, *facts])
        add_product(self._total, polynomial, self.lifting.total([(1.0, facts)]))

    def add_rows(self, relaxation: Relaxation, dual: Floats) -> None:
        """The relaxation's rows, each times its multiplier."""
        cones, origins = relaxation.conic.cones, iter(relaxation.origins)
        if not np.all(np.abs(dual) <= LARGEST_NUMBER):
            raise ProofError("the solver gave no multipliers")
        dual = into_dual_cone(cones, dual)
        scalars = cones.zero + cones.non_negative - len(relaxation.products)
        equations: dict[int, tuple[Placed, Terms]] = {}
        norms: dict[int, tuple[Placed, Floats]] = {}
        sizes = [1] * scalars, cones.second_order, map(triangle, cones.semidefinite)
        own = np.delete(dual, np.s_[scalars : scalars + len(relaxation.products)])
        for (placed, block), values in zip(origins, _pieces(own, *sizes), strict=True):
            source = placed and placed.source
            if np.abs(values).max() <= NEGLIGIBLE:
                continue
            if placed and placed.relation == Relation.ZERO:
                equations.setdefault(id(placed), (placed, {}))[1][block[0]] = float(values[0])
            elif placed and source and source.relation == Relation.NORM:
                slopes = values @ piece_matrices(len(source.entries), source.norm)[placed.piece]
                norms[id(source)] = placed, slopes + norms.get(id(source), (placed, 0.0))[1]
            else:
                self._add_block(placed, block, unpack(values))
        for placed, multiplier in equations.values():
            if placed.source:  # the other one sets the mass of a ratio's moments
                self.add_multiple(self.lifting.mapped(multiplier), self.reasons.of(placed))
        for placed, slopes in norms.values():
            self.add(1.0, self.reasons.tangent(placed, slopes))
        for factors, value in zip(relaxation.products, dual[scalars:].tolist(), strict=False):
            if value > NEGLIGIBLE:
                self.add(value, self.reasons.of_product(factors))

    def _add_block(self, placed: Placed | None, block: list[Monomial], gram: Floats) -> None:
        basis, signs = zip(*map(self.lifting.image, block), strict=True)
        every = np.tile(signs, len(gram) // len(block))
        gram = gram * np.outer(every, every)
        if placed and placed.relation == Relation.MATRIX:
            self._add_arrow(placed, basis, gram)
        elif basis == ((),):
            self.add(float(gram[0, 0]), self.reasons.of(placed) if placed else [])
        else:
            self.add_squares(gram, basis, self.reasons.of(placed) if placed else because())

    def _add_arrow(self, placed: Placed, basis: Sequence[Monomial], gram: Floats) -> None:
        """z (‖u‖² + w²) + 2 w u · e is z ‖u + w n‖² + w² (z − n · e), by z n = e."""
        assert placed.source is not None
        top, units, gap = self.lifting.arrow(placed.source.reason)
        factor = self.reasons.scale_of(placed.entries[0], self.lifting.fact(top))
        *rows, last = np.arange(len(gram)).reshape(-1, len(basis))
        weight = _form(gram[np.ix_(last, last)], basis)
        for own, unit in zip(rows, units, strict=True):
            self.lifting.keep_as_is(unit)
            both, turned = np.append(own, last), [times(term, (unit,)) for term in basis]
            self.add_squares(gram[np.ix_(both, both)], [*basis, *turned], [(factor, (top,))])
            mixed = _form(2 * gram[np.ix_(own, last)], basis)
            add_product(mixed, weight, {(unit,): 1.0})
            self.add_multiple(mixed, [(-factor, (["defined", unit],))])
        self.add_squares(gram[np.ix_(last, last)], basis, [(factor, (gap,))])

    def finish(self) -> tuple[list[Any], list[Any], Terms]:
        """The terms, with the equations that reduce their sum; the frame; and that sum."""
        remainder, multiples = self.lifting.reduce(self._total)
        taken = [[written(scaled(factor, -1.0)), fact] for fact, factor in multiples]
        return [*self._terms, *taken], self.lifting.frame, remainder


def _pieces(values: Floats, *sizes: Any) -> Iterator[Floats]:
    start = 0
    for size in (size for group in sizes for size in group):
        yield values[start : (start := start + size)]


def _form(matrix: Floats, basis: Sequence[Monomial]) -> Terms:
    found: Terms = {}
    for first, row in zip(basis, matrix.tolist(), strict=True):
        for second, value in zip(basis, row, strict=True):
            term = times(first, second)
            found[term] = found.get(term, 0.0) + value
    return found
