"""The errors that a relaxation declares cover what rounding did, in exact arithmetic."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from omsdp.algebra.interval import Interval
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.ordering import Ordering
from omsdp.moment.assembly import _Functionals
from omsdp.moment.basis import Basis
from omsdp.moment.lifting import Bounded
from omsdp.moment.ordered import _sum_range, ordered_sum
from omsdp.moment.program import PolynomialProgram
from omsdp.moment.ratios import common_denominator
from omsdp.moment.scaling import Scaled, Scaling
from omsdp.moment.solve import MomentSolution

X = Polynomial.variable(0)
PAIRS = np.random.default_rng(0).uniform(0.5, 2, (30, 2)).tolist()
TINY = Fraction(1, 10**400)


def distance(rounded, true):
    """The sum of the coefficients' differences, which bounds the values' on the unit box."""
    difference = Polynomial({term: Fraction(value) for term, value in rounded.terms.items()}) - true
    return sum(map(abs, difference.terms.values()))


def scaling(low, high):
    program = PolynomialProgram()
    program.variable("x", low, high)
    return Scaling(program.variables)


@pytest.mark.parametrize(
    ("polynomial", "low", "high"),
    [
        (X / 3 + Fraction(1, 10), 0.1, 0.7),
        (X**3 / 3 - X / 7, -0.3, 0.7),
        ((X - 10**6) ** 2 / 3, 1e6 - 0.3, 1e6 + 0.7),
        (X * TINY + Polynomial.constant(2.0**-990), 0, 1e150),
        (X**4 * TINY, 0, 1e90),
        (Polynomial.constant(TINY), 0, 1),
    ],
)
def test_a_scaled_polynomial_is_within_its_error(polynomial, low, high):
    box = scaling(low, high)
    scaled = box.apply(polynomial)
    true = Polynomial({term: Fraction(value) for term, value in polynomial.terms.items()})
    assert distance(scaled.polynomial, true.shifted(box.centres, box.half_widths)) <= scaled.error


def test_the_scaled_box_holds_the_box():
    for a, b in PAIRS:
        box = scaling(-1e-9 * a, b)
        centre, half = Fraction(box.centres[0]), Fraction(box.half_widths[0])
        assert centre - half <= -1e-9 * a and b <= centre + half


def test_sums_and_multiples():
    for a, b in PAIRS:
        total, multiple = Scaled(X * a) + Scaled(X * b), Scaled(X * a) * b
        assert distance(total.polynomial, X * (Fraction(a) + Fraction(b))) <= total.error
        assert distance(multiple.polynomial, X * (Fraction(a) * Fraction(b))) <= multiple.error


def test_substitutions():
    for a, b in PAIRS:
        basis, true = Basis({0: (2, Scaled(X * b))}, None), Fraction(a) * Fraction(b)
        reduced = basis.reduce_product(Scaled(X * X * a))
        assert distance(reduced.polynomial, X * true) <= reduced.error


def test_a_row_allows_for_its_product_with_the_substitutions():
    for a, b in PAIRS:
        forms = _Functionals()
        forms.add(Scaled(X * a))
        basis = SimpleNamespace(vanishes=lambda m: False, reduce=lambda m, b=b: Scaled(X * b))
        matrix, errors, columns = forms.reduced(basis)
        assert abs(Fraction(matrix[0, columns[0,]]) - Fraction(a) * Fraction(b)) <= errors[0]


def test_the_bound_in_the_programs_units():
    for a, b in PAIRS:
        conic = SimpleNamespace(cost=np.array([9.0]))
        relaxation = SimpleNamespace(conic=conic, scale=a, offset=1e6 * b, error=0.0)
        solution = MomentSolution(relaxation, SimpleNamespace(bound=b))
        assert solution.bound <= Fraction(1e6 * b) + Fraction(a) * Fraction(b)
        relaxation.error = 0.5
        assert replace(solution).bound <= solution.bound - 0.499


def test_the_bound_without_multipliers():
    cost = np.array([1.0] * 8 + [1e-16] * 120)
    relaxation = SimpleNamespace(conic=SimpleNamespace(cost=cost), scale=1.0, offset=0.0, error=0.0)
    assert MomentSolution(relaxation, SimpleNamespace(bound=-np.inf)).bound <= -sum(
        map(Fraction, cost)
    )


def test_ranges_of_lifted_values():
    for a, b in PAIRS:
        low, high = _sum_range(Interval.of(np.array([a, b])))
        assert low <= Fraction(a) + Fraction(b) <= high
        floor = common_denominator([Bounded(X, 0, 0, X + 1, a), Bounded(X, 0, 0, X + 2, b)])[2]
        assert floor <= Fraction(a) * Fraction(b)
        program = PolynomialProgram()
        outcomes = [Bounded(program.variable(name, -a, b), -a, b) for name in "xyz"]
        total = ordered_sum(program, outcomes, Ordering.from_weights([a, a, 0])).total
        assert total.high >= 2 * Fraction(a) * Fraction(b)
        assert program.variables[-1].high >= Fraction(a) + Fraction(b)
