"""Each allowance for rounding, against exact arithmetic."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from omsdp import RationalProblem
from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.polynomial import Polynomial
from omsdp.conic.cones import packing
from omsdp.core.clock import Clock
from omsdp.rational.quadratic import bound
from omsdp.rational.quadratic.bound import Dual, Lagrangian
from omsdp.rational.quadratic.cuts import PRODUCT, Cuts, Rows
from omsdp.rational.quadratic.program import scaled

PROBLEM = RationalProblem(
    dict.fromkeys("xyz", (0.1, 0.8)),
    "x*y/3 - y*z/7 + z^2/11 + x/13",
    constraints=["x*z/3 + y^2/7 <= 9", "x/3 + y/7 + z/9 <= 9", "x/9 - y/11 + z/13 >= -9"],
)
QUADRATIC = scaled(PROBLEM, Clock())
V = [Polynomial.constant(1), *map(Polynomial.variable, range(3))]


def exact(form):
    """A dense form, linear or quadratic, as the polynomial that its floats stand for."""
    lines, columns, _ = packing(4)
    terms = V if len(form) == 4 else [V[i] * V[j] for i, j in zip(lines, columns, strict=True)]
    return Polynomial.sum(term * Fraction(value) for term, value in zip(terms, form, strict=True))


def distance(form, polynomial):
    return sum(map(abs, (exact(form) - polynomial).terms.values()))


def size(polynomial):
    return sum(map(abs, polynomial.terms.values()))


def forms(program):
    return [program.cost, *program.inequalities.toarray(), *program.linear.toarray()]


def errors(program):
    return [program.cost_error, *[program.error] * 3]


def test_converting_the_coefficients():
    loss = to_polynomial(PROBLEM.top.members[0], {"x": 0, "y": 1, "z": 2})
    written = [loss, *PROBLEM.region.inequalities]
    program = QUADRATIC.program
    for form, error, polynomial in zip(forms(program), errors(program), written, strict=True):
        true = polynomial.shifted(QUADRATIC.centres, QUADRATIC.half_widths)
        unit = Fraction(2) ** round(math.log2(size(true) / size(exact(form))))
        assert 0 < distance(form, true / unit) <= error
        assert size(true / unit) <= 1


def test_passing_to_a_part_of_the_box():
    lows, highs = np.round(np.array([[-0.7, -0.3, 0.1], [0.2, 0.9, 0.6]]) * 2.0**50) / 2.0**50
    whole = replace(QUADRATIC.program, cost_error=0.0, error=0.0)
    part = whole.on(lows, highs)
    for form, error, before in zip(forms(part), errors(part), forms(whole), strict=True):
        true = exact(before).shifted((lows + highs) / 2, (highs - lows) / 2)
        assert 0 < distance(form, true) <= error
    assert min(errors(replace(whole, cost_error=0.5, error=0.5).on(lows, highs))) >= 0.5


@pytest.mark.parametrize("moved", [0, Fraction(1, 64)])
def test_rows_and_products_allow_for_their_factors_and_their_own_rounding(moved):
    program = replace(QUADRATIC.program, error=float(moved))
    first, second = (exact(row) + moved for row in program.linear.toarray())
    true = [first, second, first * second, second * (1 + V[1]), first * (1 - V[3])]
    rows, allowed = Rows(program).with_cuts(
        np.array([[1, 0, 0, PRODUCT], [1, -2, 0, PRODUCT], [0, -5, 0, PRODUCT]])
    )
    misses = [distance(*pair) for pair in zip(rows.toarray()[-5:], true, strict=True)]
    assert misses[2] > 0
    assert all(miss <= error for miss, error in zip(misses, allowed[-5:], strict=True))


def no_cuts(lagrangian, multipliers=0.0):
    return Dual(Cuts.none().keys, np.zeros(lagrangian.rows.standing.shape[0]) + multipliers)


def test_the_rows_of_the_block_allow_for_the_root_of_two():
    lagrangian = Lagrangian(QUADRATIC.program)
    conic, _ = lagrangian.completed(no_cuts(lagrangian))
    entry, error = Fraction(conic.matrix[[-2]].sum()), Fraction(conic.row_error[-2])
    assert (entry - error) ** 2 <= 2 <= (entry + error) ** 2


@pytest.mark.parametrize("relation", ["==", ">="])
def test_a_bound_holds_for_every_constraint_within_the_error(relation):
    square = dict.fromkeys("xy", (-1, 1))
    problem = RationalProblem(square, "x + y^2", constraints=f"x {relation} y/1024")
    quadratic = scaled(problem, Clock())
    lagrangian = Lagrangian(replace(quadratic.program, error=0.01))
    multipliers = np.zeros(lagrangian.rows.standing.shape[0])
    multipliers[2:] = 0.5
    # The scaled row is at most x/2, so x = −0.02 and y = 0 is within the error.
    assert -0.9 < quadratic.unit * lagrangian.proven(no_cuts(lagrangian, multipliers)) <= -0.02


@pytest.mark.parametrize("cost_error", [0.0, 0.125])
def test_adding_the_constant(monkeypatch, cost_error):
    monkeypatch.setattr(bound, "safe_bound", lambda *_: -1e-20)
    lagrangian = Lagrangian(replace(QUADRATIC.program, cost_error=cost_error))
    most = Fraction(QUADRATIC.program.cost[0]) - Fraction(1e-20) - Fraction(cost_error)
    assert most - Fraction(1e-14) < lagrangian.proven(no_cuts(lagrangian)) <= most


def test_the_box_covers_an_end_that_was_rounded_inwards():
    problem = RationalProblem({"x": [0, 0.3]}, "-x^2")
    quadratic = scaled(problem, Clock())
    assert problem.box[1][0] < Fraction(3, 10) <= quadratic.centres[0] + quadratic.half_widths[0]


@pytest.mark.parametrize("size", [0.0, 1e-3, 1.0, 1e9])
def test_any_multipliers_give_a_true_bound(size):
    lagrangian, random = Lagrangian(QUADRATIC.program), np.random.default_rng(0)
    reached = PROBLEM.evaluate(np.array([0.1, 0.8, 0.63])).objective
    for _ in range(5):
        dual = no_cuts(lagrangian, size * random.normal(size=lagrangian.rows.standing.shape[0]))
        assert -math.inf < QUADRATIC.unit * lagrangian.proven(dual) <= reached
