"""Monomial bases under exact substitutions, and the moment that each monomial stands for."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr

from omsdp.algebra.polynomial import Monomial, Polynomial, times
from omsdp.core.arrays import EPSILON
from omsdp.moment.cliques import Clique
from omsdp.moment.scaling import Scaled
from omsdp.moment.symmetry import Parity, SignClasses

MAX_LISTED = 2000


class Basis:
    """Standard monomials are those that no substitution rewrites."""

    def __init__(self, rules: dict[int, tuple[int, Scaled]], classes: SignClasses | None) -> None:
        self._rules = rules
        self._classes = classes
        self._reduced: dict[Monomial, Scaled] = {}
        self._counts: dict[tuple[int, ...], int] = {}

    def count(self, variables: Clique, degree: int) -> int:
        """How many standard monomials there are up to ``degree``, without listing them."""
        powers = sorted(self._rules[v][0] for v in variables if v in self._rules)
        key = (degree, len(variables), *powers)
        if key not in self._counts:
            # Inclusion and exclusion, through the series of Π(1 − tᵏ) / (1 − t)ⁿ⁺¹.
            series = [math.comb(len(variables) + d, d) for d in range(degree + 1)]
            for power in powers:
                series = [
                    v - (series[d - power] if d >= power else 0) for d, v in enumerate(series)
                ]
            self._counts[key] = series[-1] if series else 0
        return self._counts[key]

    def monomials(self, variables: Clique, degree: int) -> list[Monomial]:
        """The standard monomials up to ``degree``, by rising degree."""
        every = (
            monomial
            for size in range(degree + 1)
            for monomial in itertools.combinations_with_replacement(variables, size)
        )
        return [monomial for monomial in every if self.rewritten_variable(monomial) is None]

    def rewritten_variable(self, monomial: Monomial) -> int | None:
        """The last variable whose substitution applies to the monomial."""
        if self._rules:
            for index in reversed(monomial):
                if index in self._rules and monomial.count(index) >= self._rules[index][0]:
                    return index
        return None

    def reduce(self, monomial: Monomial) -> Scaled:
        """The monomial as a combination of standard ones."""
        index = self.rewritten_variable(monomial)
        if index is None:
            return Scaled(Polynomial({monomial: 1.0}))
        if monomial not in self._reduced:
            power, replacement = self._rules[index]
            start = monomial.index(index)
            rest = monomial[:start] + monomial[start + power :]
            self._reduced[monomial] = self.reduce_product(replacement, rest)
        return self._reduced[monomial]

    def reduce_product(self, scaled: Scaled, monomial: Monomial = ()) -> Scaled:
        """``scaled · monomial`` in standard monomials."""
        terms: dict[Monomial, float] = defaultdict(float)
        error, rounding = scaled.error, (len(scaled.polynomial.terms) + 1) * EPSILON
        for term, value in scaled.polynomial.terms.items():
            part = self.reduce(times(term, monomial))
            error += abs(value) * (part.error + rounding * part.size)
            for standard, factor in part.polynomial.terms.items():
                terms[standard] += value * factor
        return Scaled(Polynomial(dict(terms)), error)

    def vanishes(self, monomial: Monomial) -> bool:
        """Whether a sign symmetry makes the monomial's moment zero."""
        return self._classes is not None and bool(self._classes.of(monomial))

    def split(self, monomials: list[Monomial]) -> list[list[Monomial]]:
        """A matrix's basis, as the bases of its blocks."""
        if self._classes is None:
            return [monomials] if monomials else []
        blocks: dict[Parity, list[Monomial]] = defaultdict(list)
        for monomial in monomials:
            blocks[self._classes.of(monomial)].append(monomial)
        return list(blocks.values())

    def sides(self, variables: Clique, degree: int) -> list[int]:
        """The sides of a matrix's blocks; or of the whole, if it is too large to list."""
        count = self.count(variables, degree)
        if count <= MAX_LISTED and any(self.vanishes((v,)) for v in variables):
            return list(map(len, self.split(self.monomials(variables, degree))))
        return [count]

    def independent(
        self, variables: Clique, degree: int, equalities: Sequence[Scaled]
    ) -> list[Monomial]:
        """The monomials up to ``degree``, less those that the equalities express by the others.

        Their rows would make a matrix singular at every feasible point, and leave the solver no
        interior. Leaving rows out is valid whichever are chosen, so floating point is safe here.
        """
        monomials = self.monomials(variables, degree)
        multiples = [
            self.reduce_product(equality, monomial).polynomial.terms
            for equality in equalities
            for monomial in monomials
            if len(monomial) + equality.polynomial.degree <= degree
        ]
        if not multiples:
            return monomials
        kernel = np.array([[terms.get(m, 0.0) for m in monomials] for terms in multiples])
        preference = [4.0 ** len(monomial) if monomial else 0.0 for monomial in monomials]
        triangle, pivots = qr(kernel * preference, mode="r", pivoting=True)
        dropped = set(pivots[: np.count_nonzero(np.abs(np.diag(triangle)) > 1e-7)].tolist())
        return [monomial for place, monomial in enumerate(monomials) if place not in dropped]
