import itertools
from fractions import Fraction

import numpy as np
import pytest

import omsdp
from omsdp import LocationProblem, RationalProblem
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.options import Options
from omsdp.moment.products import with_products
from omsdp.moment.program import PolynomialProgram
from omsdp.moment.relax import relax
from omsdp.moment.scaling import Scaled
from tests.moment.test_rounding import PAIRS, X, distance


def bounds(problem, **options):
    return [omsdp.solve(problem, method="moment", products=n, **options) for n in (None, 8)]


def test_pairs_of_bounds_make_a_bilinear_term_exact():
    plain, tightened = bounds(RationalProblem(dict.fromkeys("xy", (0, 1)), "1 + x*y"))
    assert plain.bound == pytest.approx(7 / 8) and "products" not in plain.details["relaxation"]
    assert tightened.status == "optimal" and 1 - 1e-6 < tightened.bound <= 1
    assert len(tightened.details["orders"]) == 1


def test_longer_products_serve_a_higher_order():
    plain, tightened = bounds(RationalProblem(dict.fromkeys("wxyz", (0, 1)), "1 + w*x*y*z"))
    assert plain.bound < 1 - 1e-3 and 1 - 1e-6 < tightened.bound <= 1


def test_constraints_are_factors_too():
    rows = ["x + y >= 0", "x - y >= 0"]
    problem = RationalProblem(dict.fromkeys("xy", (-1, 1)), "1 + x^2 - y^2", constraints=rows)
    plain, tightened = bounds(problem)
    assert plain.bound < 0.9 and 1 - 1e-6 < tightened.bound <= 1


def test_products_tighten_a_location_relaxation():
    points = np.random.default_rng(1).random((5, 2))
    objective = {"type": "trimmed", "k1": 1, "k2": 1}
    problem = LocationProblem(points, objective=objective, bounds=[[0, 1], [0, 1]])
    grid = np.array(list(itertools.product(np.linspace(0, 1, 101), repeat=2)))
    least = np.sort(np.linalg.norm(grid[:, None] - points, axis=2))[:, 1:-1].sum(axis=1).min()
    plain, tightened = bounds(problem, order=1)
    assert plain.bound + 1e-3 < tightened.bound <= least


def exact(scaled):
    return Polynomial({term: Fraction(value) for term, value in scaled.polynomial.terms.items()})


@pytest.mark.parametrize(("left", "right"), [(0, 0), (1e-3, 0), (0, 1e-3)])
def test_a_product_is_within_its_error(left, right):
    for a, b in PAIRS:
        first, second = Scaled(a * X + b, left), Scaled(b * X + a / 3, right)
        true = (exact(first) + Fraction(left)) * (exact(second) + Fraction(right))
        assert distance((first @ second).polynomial, true) <= (first @ second).error


def test_a_row_allows_for_its_factors_errors_and_for_moments_that_are_not_held():
    program = PolynomialProgram()
    program.objective = program.variable("x", -1, 1) ** 2
    relaxation, side = relax(program, Options()), Scaled(0.5 * X + 0.5)
    added = with_products(relaxation, [(side, Scaled(side.polynomial, 1e-3)), (side, side, side)])
    first = relaxation.conic.cones.non_negative
    assert (added.conic.row_error[first : first + 2] >= [1e-3, 1 / 8]).all()
