"""Products of constraints (Sherali and Adams's RLT), added to a relaxation as they are violated.

Each factor is a scalar inequality of the program, or a side 1 ± y of the scaled box. None is
negative at a feasible point, so neither is a product, and L(product) ≥ 0 is a valid linear row.
Sign symmetries keep the inequalities and the box, so it holds for the averaged moments too.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, reduce
from operator import matmul

import numpy as np
from scipy import sparse

from omsdp.algebra.polynomial import Monomial, Polynomial, times
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.moment.cliques import Clique, CliqueIndex
from omsdp.moment.relax import Relaxation
from omsdp.moment.scaling import Scaled
from omsdp.moment.solve import MomentSolution, solve_relaxation

Product = tuple[int, ...]
"""Places in the list of factors, in rising order."""

VIOLATION = 1e-7
"""No factor exceeds 1 in size, and a product counts as violated below minus this."""
BEAM = 48
"""All pairs of factors are tried. Of longer products, this many of the lowest are extended."""
MAX_FACTORS = 400
"""Of one clique's inequalities, only this many with the least slack are multiplied."""
LEAST_ROWS = 200
"""A round adds the most violated products: this many, or as many as there are moments."""


def product_rounds(
    solution: MomentSolution, options: Options, clock: Clock
) -> Iterator[MomentSolution]:
    """Solve again and again with the products that the last solution violates, while any are."""
    while solution.has_moments and not clock.stopped():
        with clock.phase("build"):
            clock.report("looking for violated products")
            products = violated_products(solution, clock)
            if not products:
                return
            relaxation = with_products(solution.relaxation, products)
        solution = solve_relaxation(relaxation, options, clock)
        yield solution


def violated_products(solution: MomentSolution, clock: Clock) -> list[tuple[Scaled, ...]]:
    """The factors of each. It lies within a clique, and the relaxation has all its moments."""
    relaxation, moment = solution.relaxation, cache(solution.scaled_moment)
    factors, by_clique = _factors(relaxation)
    known = {frozenset(factor.polynomial for factor in item) for item in relaxation.products}
    found: dict[Product, float] = {}
    for places in by_clique.values():
        clock.check()
        found.update(_search(factors, places, moment, 2 * relaxation.order))
    worst = (
        tuple(factors[place] for place in item) for item in sorted(found, key=found.__getitem__)
    )
    # A solver that stalls leaves rows violated, and adding those again would never end.
    new = [item for item in worst if frozenset(factor.polynomial for factor in item) not in known]
    return new[: max(LEAST_ROWS, len(relaxation.columns))]


def _factors(relaxation: Relaxation) -> tuple[list[Scaled], dict[Clique, list[int]]]:
    """All factors, and the places of those within each clique."""
    index = CliqueIndex(relaxation.cliques)
    variables = sorted(set[int]().union(*relaxation.cliques))
    sides = [Scaled(Polynomial({(): 0.5, (v,): half})) for v in variables for half in (0.5, -0.5)]
    factors = [*sides, *relaxation.inequalities]
    by_clique = defaultdict(list)
    for place, factor in enumerate(factors):
        for clique in index.holding(factor.polynomial.variables):
            by_clique[clique].append(place)
    return factors, by_clique


def _search(
    factors: list[Scaled], places: list[int], moment: Callable[[Monomial], float], degree: int
) -> Iterator[tuple[Product, float]]:
    """The violated products of these factors, by a beam search over their number."""
    if len(places) > MAX_FACTORS:
        one = [Polynomial.constant(1.0)]
        slacks = _values([factors[place].polynomial for place in places], one, moment, degree)
        places = [places[row] for row in np.argsort(slacks[:, 0])[:MAX_FACTORS]]
    singles = [factors[place].polynomial for place in places]
    beam: dict[Product, Polynomial] = {(place,): factors[place].polynomial for place in places}
    for _ in range(degree - 1):
        values, parents = _values(list(beam.values()), singles, moment, degree), list(beam.items())
        beam = {}
        for flat in np.argsort(values, axis=None, kind="stable").tolist():
            row, column = divmod(flat, len(places))
            (parent, polynomial), value = parents[row], values[row, column]
            if value == math.inf or (value >= -VIOLATION and len(beam) == BEAM):
                break
            product = times(parent, (places[column],))
            if value < -VIOLATION:
                yield product, value
            has_room = polynomial.degree + singles[column].degree < degree
            if has_room and len(beam) < BEAM and product not in beam:
                beam[product] = polynomial * singles[column]
        if not beam:
            return


def _values(
    left: list[Polynomial], right: list[Polynomial], moment: Callable[[Monomial], float], top: int
) -> Floats:
    """L(p · q) for each pair; inf where a moment is missing, or of a degree above ``top``."""
    (rows, first), (columns, second) = _coefficients(left), _coefficients(right)
    moments = np.array(
        [[moment(times(a, b)) if len(a + b) <= top else math.nan for b in columns] for a in rows]
    )
    missing = np.abs(first) @ np.isnan(moments) @ np.abs(second).T
    return np.where(missing > 0, math.inf, first @ np.nan_to_num(moments) @ second.T)


def _coefficients(polynomials: list[Polynomial]) -> tuple[list[Monomial], Floats]:
    places: dict[Monomial, int] = {}
    for polynomial in polynomials:
        for term in polynomial.terms:
            places.setdefault(term, len(places))
    matrix = np.zeros((len(polynomials), len(places)))
    for row, polynomial in zip(matrix, polynomials, strict=True):
        row[[places[term] for term in polynomial.terms]] = list(polynomial.terms.values())
    return list(places), matrix


def with_products(relaxation: Relaxation, products: Sequence[tuple[Scaled, ...]]) -> Relaxation:
    """The relaxation with a row for each product, after its other scalar inequalities."""
    basis, columns, conic = relaxation.basis, relaxation.columns, relaxation.conic
    rows = sparse.lil_array((len(products), len(conic.cost)))
    constants, errors = np.zeros((2, len(products)))
    for row, factors in enumerate(products):
        product = basis.reduce_product(reduce(matmul, factors))
        errors[row] = product.error
        for term, value in product.polynomial.terms.items():
            if term in columns:
                rows[row, columns[term]] = value
            elif not term:
                constants[row] = value
            elif not basis.vanishes(term):  # a moment that is not held is at most 1 in size
                errors[row] += 2 * abs(value)
    extended = conic.with_inequalities(rows, constants, errors)
    return replace(relaxation, conic=extended, products=(*relaxation.products, *products))
