from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from omsdp.algebra import expression as tree
from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.parser import MAX_LENGTH, parse_constraint, parse_expression
from omsdp.core.errors import InputError

NAMES = {"x": 0, "y": 1}
AT = {"x": np.float64(3), "y": np.float64(2)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("(-x)^2", 9),
        ("2^3^2", 512),
        ("x**2", 9),
        ("x - y - 1", 0),
        ("12 / x / y", 2),
        ("12 / x * y", 8),
        ("x - -y", 5),
        ("y^-2", 0.25),
        ("(x + 1)^(3/2)", 8),
        ("((y - x)^2)^0.5", 1),
        ("1e-1 * x + .5", 0.8),
        ("2 × x − y", 4),
    ],
)
def test_precedence(text, value):
    assert tree.evaluate(parse_expression(text, NAMES), AT) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "slack", "equality"),
    [("x <= y", -1, False), ("x >= y", 1, False), ("x ≥ 1 + y", 0, False), ("x == 1", 2, True)],
)
def test_constraints(text, slack, equality):
    comparison = parse_constraint(text, NAMES)
    assert (tree.evaluate(comparison.slack, AT), comparison.is_equality) == (slack, equality)


def test_quoted_names_and_calls():
    names = {"BRK B", "x"}
    total = tree.add([tree.Name("BRK B"), tree.Name("x")])
    parsed = parse_constraint("2 * `BRK B` >= sum( 1 )", names, {}, {"sum": lambda _: total}).slack
    assert tree.evaluate(parsed, {"BRK B": 5.0, "x": 1.0}) == 4


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("x < 1", "write <= in place of <"),
        ("x = 1", "write == in place of ="),
        ("x + 1", "expected <=, >= or =="),
        ("0 <= x <= 1", "two constraints"),
        ("2x <= 1", r"is a \* missing"),
        ("(x <= 1", r"expected '\)'"),
        ("xx <= 1", "did you mean 'x'"),
        ("len('abc') >= x", "unknown function 'len'"),
        ("x ^ y <= 1", "exponent must be a number"),
        ("x / (1 - 1) <= 1", "division by zero"),
        ("(x + y + 1)^100000 <= 1", "degree"),
        ("(x^30)^30 <= 1", "degree"),
        ("9^9^9^9 <= x", "too many digits"),
        ("1e999 <= x", "size"),
        ("(" * 200 + "x" + ")" * 200 + " <= 1", "depth"),
        ("-" * 200 + "x <= 1", "depth"),
        ("x + " * MAX_LENGTH + "1 <= 1", "length"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, says):
    with pytest.raises(InputError, match=says):
        parse_constraint(text, NAMES)


def test_expansion_is_exact():
    parsed = parse_expression("(x - 0.1)^2 - y/3", NAMES)
    expected = {(0, 0): 1, (0,): Fraction(-1, 5), (): Fraction(1, 100), (1,): Fraction(-1, 3)}
    assert to_polynomial(parsed, NAMES).terms == expected


@pytest.mark.parametrize(
    ("text", "says"),
    [("(x + 1)^30 * (y + 1)^30", "degree"), ("1 / x", "polynomial"), ("x^0.5", "polynomial")],
)
def test_expansion_refusals(text, says):
    with pytest.raises(InputError, match=says):
        to_polynomial(parse_expression(text, NAMES), NAMES)


def test_too_many_terms_are_refused_before_expanding():
    names = {f"x{i}": i for i in range(50)}
    with pytest.raises(InputError, match="terms"):
        to_polynomial(parse_expression(f"({' + '.join(names)})^20", names), names)


PIECES = st.sampled_from([*"xy+-*/^()0123. e`", "**", "<=", "==", "1e99", "0.5", "9^"])


@settings(max_examples=400)
@given(st.text(max_size=30) | st.lists(PIECES, max_size=14).map("".join))
def test_any_text_gives_a_tree_or_a_clean_error(text):
    try:
        parsed = parse_expression(text, NAMES)
        polynomial = to_polynomial(parsed, NAMES)
    except InputError as error:
        assert error.cause
    else:
        assert polynomial([3.0, 2.0]) == pytest.approx(tree.evaluate(parsed, AT), rel=1e-6)
