"""Each formulation against a fine grid, on outcomes of one variable."""

from fractions import Fraction

import numpy as np
import pytest

from omsdp.algebra.interval import Interval, enclose
from omsdp.algebra.parser import parse_expression
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.errors import InputError
from omsdp.core.ordering import Ordering
from omsdp.moment.lifting import Bounded, Lifter
from omsdp.moment.ordered import Style, ordered_sum
from omsdp.moment.program import PolynomialProgram
from tests.moment.test_relax import just_below, solved

GRID = np.linspace(-1, 1, 240_001)
LINES = [(2.0, 1.0), (-1.0, 0.5), (0.5, -0.25), (0.0, 9.0)]


def lines(count):
    program = PolynomialProgram()
    x = program.variable("x", -1, 1)
    outcomes = [Bounded(a * x + b, b - abs(a), b + abs(a)) for a, b in LINES[:count]]
    return program, x, outcomes, np.array([a * GRID + b for a, b in LINES[:count]]).T


def largest_first(values):
    return -np.sort(-values, axis=1)


@pytest.mark.parametrize(
    ("weights", "style", "order"),
    [
        ([1, 1, 0, 0], Style.LINEAR, 1),
        ([4, 2, 1, 0.5], Style.LINEAR, 1),
        ([1, 0, -1], Style.LINEAR, 1),
        ([4, 2, 1, 0.5], Style.PAPER, 1),
        ([0, 1, 0], Style.TIGHT, 2),
        ([0, 1, 1, 0], Style.TIGHT, 2),
        ([1, -1, 3], Style.TIGHT, 2),
        ([0, 1, 0], Style.PAPER, 3),
        ([1, 3], Style.PAPER, 2),
    ],
)
def test_constant_weights(weights, style, order):
    program, _, outcomes, values = lines(len(weights))
    total = ordered_sum(program, outcomes, Ordering.from_weights(weights), style).total
    program.objective = total.value
    sums = largest_first(values) @ weights
    assert total.low <= sums.min() <= sums.max() <= total.high
    assert just_below(solved(program, order).bound, sums.min(), 1e-4)


@pytest.mark.parametrize("weights", [[1, 1, 1, 0, 0, 0], [0, 0, 1, 1, 0, 0]])
def test_counts_repeat_outcomes(weights):
    program, _, outcomes, values = lines(3)
    counts = np.array([1, 3, 2])
    ordering = Ordering.from_weights(weights)
    program.objective = ordered_sum(program, outcomes, ordering, counts=counts).total.value
    optimum = (largest_first(np.repeat(values, counts, axis=1)) @ weights).min()
    assert just_below(solved(program, 2).bound, optimum, 1e-4)


def test_polynomial_weights():
    program, x, outcomes, values = lines(2)
    weights = [Bounded(x, -1, 1), Bounded(1 + x * x, 1, 2)]
    program.objective = ordered_sum(program, outcomes, weights).total.value
    optimum = (largest_first(values) * np.stack([GRID, 1 + GRID**2], axis=1)).sum(axis=1).min()
    assert just_below(solved(program, 2).bound, optimum, 1e-4)


def test_an_exact_sum_can_be_maximised():
    program, _, outcomes, values = lines(3)
    ordering = Ordering.from_weights([1, 1, 0])
    program.objective = -ordered_sum(program, outcomes, ordering, exact=True).total.value
    assert just_below(solved(program, 2).bound, -(largest_first(values) @ [1, 1, 0]).max(), 1e-4)


def test_published_ratios_share_a_denominator():
    program, x, _, _ = lines(0)
    one = Polynomial.constant(1)
    ratios = [Bounded(one, 1 / 3, 1, 2 + x, 1.0), Bounded(2 * one, 0.5, 1, 3 - x, 2.0)]
    total = ordered_sum(program, ratios, Ordering.from_weights([2, 1]), Style.PAPER).total
    program.objective, program.denominator = total.value, total.denominator
    program.denominator_floor = total.floor
    optimum = (largest_first(np.stack([1 / (2 + GRID), 2 / (3 - GRID)], axis=1)) @ [2, 1]).min()
    assert just_below(solved(program, 3).bound, optimum, 1e-4)


def lifter():
    program, x, _, _ = lines(0)
    return Lifter(program, {"x": x}, lambda node: enclose(node, {"x": Interval(-1.0, 1.0)}))


def test_ratios_and_roots_are_lifted_once_each():
    lift = lifter()
    text = "x / (2 + x) - (x + 1)^(3/2) + 4 * x^2 + (x + 1)^(1/2)"
    lift.program.objective = lift.lift(parse_expression(text, {"x"})).value
    values = GRID / (2 + GRID) - (GRID + 1) ** 1.5 + 4 * GRID**2 + np.sqrt(GRID + 1)
    assert len(lift.program.variables) == 3
    assert lift.program.rules[2] == (2, Polynomial.variable(0) + Fraction(1))
    assert just_below(solved(lift.program, 3).bound, values.min(), 1e-5)


def test_a_pole_is_refused():
    with pytest.raises(InputError, match="finite range for '1/x'"):
        lifter().lift(parse_expression("1 / x", {"x"}))
