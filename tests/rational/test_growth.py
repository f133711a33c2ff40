"""Free variables. The optima are from calculus, or published for the standard test functions."""

import math
from fractions import Fraction

import pytest

import omsdp
from omsdp import InputError, RationalProblem
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.clock import Clock
from omsdp.rational.growth.box import _around
from omsdp.rational.growth.level import even_root_above
from omsdp.rational.growth.powers import bound_by_powers

XY = ["x", "y"]
X, Y = Polynomial.variable(0), Polynomial.variable(1)
FREE = (-math.inf, math.inf)


@pytest.mark.parametrize(
    ("variables", "functions", "keys", "optimum", "count"),
    [
        (XY, "4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4", {}, -1.0316284535, 2),
        (XY, "1 + 100*(y - x^2)^2 + (1 - x)^2", {}, 1, 1),
        (XY, "x*y - x^4 - y^4", {"sense": "maximize"}, 1 / 8, 2),
        (XY, "x^2 + y^2 + 1", {"constraints": "x*y >= 1"}, 3, 2),
        (XY, ["x + y", "x - y", "1 - x"], {"objective": "worst"}, 0.5, 1),
        (XY, "1 + (x - 1e5)^2 + (y + 3e4)^2", {}, 1, 1),
        (XY, "1 + (1e6*x - 1)^2 + (1e6*y)^4 + 4e6*y", {}, -2, 1),
        (XY, "x^4 - 4*x^3*y + 6*x^2*y^2 - 4*x*y^3 + 1.01*y^4 + 1", {}, 1, 1),
        (["x"], "(x^4 + 1) / (x^2 + 1)", {}, 8**0.5 - 2, 2),
        ({"x": [0.1, None]}, "x^2 + 2/x", {}, 3, 1),
        (dict.fromkeys(XY, (0, None)), "x^3 + y^3 - 3*x*y", {}, -1, 1),
    ],
)
def test_free_variables_are_solved(variables, functions, keys, optimum, count):
    problem = RationalProblem(variables, functions, **keys)
    result = omsdp.solve(problem)
    assert result.status == "optimal" and result.rests_on == "checked"
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert len(result.minimizers) == count and "growth" in result.notes[0]
    assert problem.sign * result.objective < problem.growth.level


@pytest.mark.parametrize(
    ("functions", "keys"),
    [
        ("x^4 + y^4 - 2.01*x^2*y^2", {}),
        ("x^4 + y^4 - 2*x^2*y^2", {}),
        ("x^2 + y^3", {}),
        ("x^2 + (x*y - 1)^2", {}),
        ("x^2 + y^2 - 1e-9*x^2*y", {}),
        ("x^2 + y^2", {"sense": "maximize"}),
        (["x^2 + y^2", "x"], {"objective": {"type": "owa", "lambda": [0, 1]}}),
        (["x^2 + y^2", "3*x^2 + 3*y^2"], {"objective": {"type": "owa", "lambda": [1, -4]}}),
    ],
)
def test_an_objective_that_does_not_grow_is_refused(functions, keys):
    with pytest.raises(InputError, match=r"variables.[xy]: no \w+ bound is given"):
        RationalProblem(XY, functions, **keys)


def test_a_run_that_stops_at_once_has_the_point_on_which_the_box_rests():
    problem = RationalProblem(XY, "x^4 + y^4 - x*y")
    assert omsdp.solve(problem, method="moment", time_limit=1e-9).objective < problem.growth.level


@pytest.mark.parametrize(
    ("inequality", "first", "point"),
    [
        (-(X**4) - Y**4 + 100 * X * Y**2, FREE, (50, 50)),
        (-(X**4) - Y**4 + Fraction(19, 10) * X**2 * Y**2 + 1000, FREE, (10, 10)),
        (-(X**3) - Y**4, (Fraction(-16), math.inf), (-16, 8)),
        (-(X**4) - Y**4 - X**2 * Y**2 + 3 * X**3 * Y / 2 + 16, FREE, (2, 1)),
    ],
)
def test_leading_powers_bound_no_point_out(inequality, first, point):
    assert inequality(point) >= -1e-9
    ranges = [first, FREE]
    bound_by_powers(inequality, ranges, Clock())
    assert all(
        -1e3 < low <= at <= high < 1e3 for (low, high), at in zip(ranges, point, strict=True)
    )


def test_a_term_of_the_leading_form_does_not_count_twice():
    """At z = 1 and x = y, this is 1 + x⁴ ≥ 0, so no bound holds."""
    inequality = (
        1 - X**4 - Y**4 - 3 * X**2 * Y**2 + 3 * X**3 * Y + 3 * X**2 * Y**2 * Polynomial.variable(2)
    )
    ranges = [FREE, FREE, (Fraction(0), Fraction(1))]
    bound_by_powers(inequality, ranges, Clock())
    assert ranges[0] == FREE


def test_roots_and_decimal_bounds_are_rounded_outward():
    for value in (Fraction(1, 7), Fraction(10), Fraction(10**400), Fraction(1, 10**700)):
        assert all(even_root_above(value, power) ** power >= value for power in (2, 4, 6, 10))
    assert Fraction(float(_around(0.1, 0.3).low)) <= Fraction(1, 10)
    assert Fraction(float(_around(0.1, 0.3).high)) >= Fraction(3, 10)
