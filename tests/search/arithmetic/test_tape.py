from fractions import Fraction

import numpy as np
import pytest

from omsdp.algebra.expression import derivative, evaluate
from omsdp.algebra.parser import parse_expression
from omsdp.search.arithmetic.tape import Tape

NAMES = ["x", "y", "z"]
TEXTS = [
    "3",
    "y",
    "x - x",
    "x*x - 2*x*y*z + 0.1",
    "(x - 0.3)^3 - y^5 + z^4",
    "(1 + x^2) / (2.5 + y) - 1/(0.1 + (x - z)^2)",
    "1/x + y/(z - 0.2)^2",
    "1/(1 + 1/(3 + x*y))^3",
    "(x + 1e6)^2 - 2e6*x - 1e12",
]
EXPRESSIONS = [parse_expression(text, NAMES) for text in TEXTS]


def exact(expression, point):
    return evaluate(expression, dict(zip(NAMES, map(Fraction, point), strict=True)), Fraction)


def test_values_and_derivatives_match_exact_arithmetic():
    tape, point = Tape(EXPRESSIONS[:-1], NAMES), np.array([0.7, -0.4, 1.3])
    values = [float(exact(item, point)) for item in EXPRESSIONS[:-1]]
    slopes = [
        [float(exact(derivative(f, name), point)) for name in NAMES] for f in EXPRESSIONS[:-1]
    ]
    weights = np.arange(len(values)) - 2.5
    assert tape.values(point[None])[:, 0] == pytest.approx(values)
    assert tape.linearise(point)[1] == pytest.approx(np.array(slopes))
    assert tape.gradient(point, weights) == pytest.approx(weights @ slopes)
    assert tape.sparse_jacobian(point).toarray() == pytest.approx(np.array(slopes))


@pytest.mark.parametrize("width", [3.0, 0.3, 1e-4, 1e-12, 0.0])
def test_enclosures_hold_in_exact_arithmetic(width):
    random = np.random.default_rng(1)
    lows = random.uniform(-2, 1, (12, 3))
    highs = lows + width * random.random((12, 3))
    tape = Tape(EXPRESSIONS, NAMES)
    found, ranges = tape.enclose(lows, highs), tape.ranges(lows, highs)
    for box in range(len(lows)):
        for y in (*random.choice([-1.0, 1.0], (3, 3)), *random.uniform(-1, 1, (2, 3))):
            y = [Fraction(value) for value in y]
            ends = zip(map(Fraction, lows[box]), map(Fraction, highs[box]), y, strict=True)
            point = [(low + high + (high - low) * place) / 2 for low, high, place in ends]
            for row, expression in enumerate(EXPRESSIONS):
                value = exact(expression, point)
                slopes = map(Fraction, found.slopes[row, :, box])
                affine = Fraction(found.centre[row, box]) + np.dot(list(slopes), y)
                assert float(found.low[row, box]) <= value <= float(found.high[row, box])
                assert float(ranges.low[row, box]) <= value <= float(ranges.high[row, box])
                assert abs(value - affine) <= float(found.error[row, box])


def test_the_error_is_of_second_order_and_blames_the_wide_variable():
    tape, centre = Tape(EXPRESSIONS[5:6], NAMES), np.array([0.7, -0.4, 1.3])
    widths = np.array([[1e-2] * 3, [1e-3] * 3, [1e-5, 1e-2, 1e-5]])
    found = tape.enclose(centre - widths, centre + widths)
    assert found.error[0, 0] / found.error[0, 1] == pytest.approx(100, rel=0.2)
    assert found.errors[0, 1, 2] > 0.9 * found.error[0, 2]


def test_a_sum_of_squares_is_never_below_zero():
    tape = Tape([parse_expression("(x - y)^2 + 3*(z - 0.1)^4", NAMES)], NAMES)
    assert tape.enclose(-np.ones((1, 3)), np.ones((1, 3))).low[0, 0] == 0


def test_a_known_range_removes_a_pole():
    denominator, ratio = (parse_expression(text, NAMES) for text in ("x + y", "1/(x + y)"))
    box = -np.ones((1, 3)), np.ones((1, 3))
    assert Tape([ratio], NAMES).enclose(*box).high[0, 0] == np.inf
    found = Tape([ratio], NAMES, {denominator: (0.5, 2.0)}).enclose(*box)
    assert (found.low[0, 0], found.high[0, 0]) == pytest.approx((0.5, 2.0))
