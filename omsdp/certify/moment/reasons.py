"""Each row of a relaxation as a sum of products of facts, in the row's own scale."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import combinations, count, product

import numpy as np

from omsdp.algebra.polynomial import Polynomial
from omsdp.certify.moment.division import Terms
from omsdp.certify.moment.lifting import Lifting, Reason, because, times
from omsdp.core.arrays import Floats
from omsdp.moment.norms import norm_cones
from omsdp.moment.plan import Placed
from omsdp.moment.program import Relation, Tag
from omsdp.moment.scaling import Scaled

NOISE = 1e-13
"""A coefficient of a scaled row that is no larger is taken for rounding."""


@cache
def piece_matrices(size: int, norm: Fraction | float) -> list[Floats]:
    """For each cone that a norm is made of: how much of the top and each entry its rows hold."""
    lines = (Scaled(Polynomial({(index,): 1.0})) for index in count())
    top, *entries = (next(lines) for _ in range(size))
    return [
        np.array([[row.polynomial.terms.get((k,), 0.0) for k in range(size)] for row in cone])
        for cone in norm_cones(top, entries, norm, lines.__next__)
    ]


class Reasons:
    def __init__(self, lifting: Lifting) -> None:
        self.lifting = lifting
        self._placed = {id(placed.entries[0]): placed for placed in lifting.plan.placed}
        self._known: dict[int, Reason] = {}

    def of(self, placed: Placed) -> Reason:
        """For a scalar constraint."""
        if id(placed) not in self._known:
            self._known[id(placed)] = self._find(placed)
        return self._known[id(placed)]

    def _find(self, placed: Placed) -> Reason:
        source, row = placed.source, placed.entries[0].polynomial
        if source is None:
            (index,) = row.variables
            sides = (1, -1) if row.degree == 2 else (int(row.terms[index,]),)
            return reduce(times, (self.lifting.limit(index, side) for side in sides))
        if source.relation == Relation.NORM:
            matrices = piece_matrices(len(source.entries), source.norm)
            return self.tangent(placed, matrices[placed.piece][0])
        return self._by_tag(source.entries[0], source.reason, row, source.relation == Relation.ZERO)

    def _by_tag(self, own: Polynomial, tag: Tag, row: Polynomial, is_zero: bool = False) -> Reason:
        """``row`` is a multiple of the program's ``own`` polynomial, in the scaled variables."""
        lifting = self.lifting
        if tag and tag[0] == "product":
            rows = [lifting.plan.scaling.apply(factor).polynomial for factor, _ in tag[1:]]
            whole = math.prod(rows, start=Polynomial.constant(1.0)).terms
            found = reduce(times, map(self._by_tag, *zip(*tag[1:], strict=True), rows))
            return times([(_ratio(row.terms, whole), ())], found)
        if tag:
            found = lifting.reason(tag)
        elif is_zero:
            is_varying = (last := max(own.variables, default=-1)) in lifting.images
            found = because(lifting.equation(last)) if is_varying else []
        elif own.degree == len(own.variables) == 1:
            found = lifting.side(own)
        else:
            found = lifting.by_ranges(own)
        return self._fitted(found, row, is_zero)

    def _fitted(self, reason: Reason, row: Polynomial, is_zero: bool) -> Reason:
        """The multiple of a reason that is the row, with any constant that the row has to spare."""
        lifting = self.lifting
        wanted = lifting.reduce(lifting.mapped(row.terms))[0]
        found = lifting.reduce(lifting.total(reason))[0]
        level, own = wanted.pop((), 0.0), found.pop((), 0.0)
        if max(map(abs, wanted.values()), default=0.0) > NOISE:
            factor = _ratio(wanted, found)
        else:
            factor = level / own if own and abs(level) > NOISE else 0.0
        fitted = times([(factor, ())], reason) if factor > 0 or (is_zero and factor) else []
        spare = level - factor * own
        return [*fitted, (spare, ())] if spare > NOISE and not is_zero else fitted

    def tangent(self, placed: Placed, slopes: Floats) -> Reason:
        """slopes · (top, entries) ≥ 0, for the norm of which ``placed`` is a piece."""
        assert placed.source is not None
        found = self.lifting.tangent(placed.source.reason, slopes[0], slopes[1:])
        return times([(placed.factor, ())], found)

    def scale_of(self, row: Scaled, polynomial: Terms) -> float:
        """The factor that makes a polynomial in the frame into the row."""
        lifting = self.lifting
        wanted = lifting.reduce(lifting.mapped(row.polynomial.terms))[0]
        return _ratio(wanted, lifting.reduce(polynomial)[0])

    def of_product(self, factors: Sequence[Scaled]) -> Reason:
        """For a row of `omsdp.moment.products`, averaged over the sign symmetries as it is."""
        rows = [self.of(self._placed[id(item)]) for item in factors if id(item) in self._placed]
        sides = [
            (index, 1 if item.polynomial.terms[index,] > 0 else -1)
            for item in factors
            if id(item) not in self._placed
            for index in item.polynomial.variables
        ]
        flips, found = list(self._flips(sorted({index for index, _ in sides}))), []
        for flip in flips:
            limits = [self.lifting.limit(index, side * flip[index]) for index, side in sides]
            found += reduce(times, [*rows, *limits], [(0.5 ** len(sides) / len(flips), ())])
        return found

    def _flips(self, variables: list[int]) -> Iterator[dict[int, int]]:
        """What the symmetries do to these variables: they negate no monomial that is kept."""
        classes = self.lifting.plan.classes
        subsets = (s for size in range(len(variables)) for s in combinations(variables, size + 1))
        kept = [subset for subset in subsets if classes is None or not classes.of(subset)]
        for signs in product((1, -1), repeat=len(variables)):
            flip = dict(zip(variables, signs, strict=True))
            if all(math.prod(flip[index] for index in subset) > 0 for subset in kept):
                yield flip


def _ratio(wanted: Terms, found: Terms) -> float:
    """The factor that takes one polynomial nearest to the other, by least squares."""
    if not (size := max(map(abs, found.values()), default=0.0)):
        return 0.0
    inner = sum(wanted.get(term, 0.0) * (value / size) for term, value in found.items())
    return float(inner / sum((value / size) ** 2 for value in found.values()) / size)
