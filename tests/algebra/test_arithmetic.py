"""Values, derivatives, enclosures and shifts, against Python's own exact arithmetic."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from omsdp.algebra import expression as tree
from omsdp.algebra.interval import Interval, enclose
from omsdp.algebra.parser import parse_expression
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.errors import InputError

TEXTS = st.recursive(
    st.sampled_from(["x", "y", "x", "y", "2", "0.1", "3"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*/"), inner).map(lambda p: f"({' '.join(p)})")
        | st.tuples(inner, st.sampled_from(["2", "3", "-1"])).map(lambda p: f"(-{p[0]}**{p[1]})")
    ),
    max_leaves=6,
)
COORDINATES = st.fractions(-3, 3, max_denominator=64).map(float)


def parsed_and_exact(text, x, y):
    exact_text = re.sub(r"(?<![*\d.])(?<!\*-)(\d[\d.]*)", r"Fraction('\1')", text)
    try:
        exact = eval(exact_text, {"Fraction": Fraction, "x": Fraction(x), "y": Fraction(y)})
        return parse_expression(text, {"x", "y"}), exact
    except (ZeroDivisionError, InputError):
        assume(False)


@settings(max_examples=200)
@given(TEXTS, COORDINATES, COORDINATES, st.sampled_from([0.0, 0.01, 2.0]))
def test_an_enclosure_holds_the_exact_value(text, x, y, width):
    node, exact = parsed_and_exact(text, x, y)
    interval = enclose(node, {"x": Interval(x - width, x), "y": Interval(y, y + width)})
    assert float(interval.low) <= exact <= float(interval.high)


@given(TEXTS, COORDINATES, COORDINATES)
def test_printed_text_parses_to_the_same_value(text, x, y):
    node, exact = parsed_and_exact(text, x, y)
    again = parse_expression(tree.to_text(node), {"x", "y"})
    at = {"x": np.float64(x), "y": np.float64(y)}
    assume(abs(exact) < 1e6)
    assert tree.evaluate(again, at) == pytest.approx(float(exact), rel=1e-6, abs=1e-8)


@given(TEXTS)
def test_derivative_agrees_with_a_complex_step(text):
    node, _ = parsed_and_exact(text, 0.731, 1.377)
    step = tree.evaluate(node, {"x": 0.731 + 1e-30j, "y": 1.377 + 0j})
    slope = tree.evaluate(tree.derivative(node, "x"), {"x": 0.731, "y": 1.377})
    assert slope == pytest.approx(complex(step).imag / 1e-30, rel=1e-9, abs=1e-9)


def test_enclosures_at_poles():
    one_sided = enclose(parse_expression("1 / x^2", {"x"}), {"x": Interval(-1.0, 2.0)})
    assert (one_sided.low, one_sided.high) == (pytest.approx(0.25), np.inf)
    across = enclose(parse_expression("1 / x", {"x"}), {"x": Interval(-1.0, 2.0)})
    assert (across.low, across.high) == (-np.inf, np.inf)


def test_an_exact_shift_loses_nothing_far_from_the_origin():
    x = Polynomial.variable(0)
    assert ((x - 10**9) ** 4).shifted([1e9], [0.5]).terms == {(0, 0, 0, 0): Fraction(1, 16)}


def test_polynomial_derivative():
    x, y = Polynomial.variable(0), Polynomial.variable(1)
    assert (x**3 * y + 2 * y - x).derivative(0) == 3 * x**2 * y - 1
