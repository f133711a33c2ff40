"""Each allowance for rounding and underflow, against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from omsdp.algebra.expression import evaluate
from omsdp.algebra.interval import Interval
from omsdp.algebra.parser import parse_expression
from omsdp.core.clock import Clock
from omsdp.core.incumbent import Incumbent
from omsdp.search.arithmetic.enclosure import Enclosure, tightened
from omsdp.search.arithmetic.stages import Powers, Products
from omsdp.search.arithmetic.tape import Tape
from omsdp.search.bounding.cuts import _highest, bound_by_cuts
from omsdp.search.bounding.level import LevelMethod
from omsdp.search.presolve.box import _inverse_above
from omsdp.search.presolve.propagation import narrow, root_above
from omsdp.search.region import Region, read_constraints

exact = np.vectorize(Fraction, otypes=[object])
TINY = [f"({factor})*(1 + 1e-99)^{power}" for power, factor in enumerate([1, -4, 6, -4, 1])]
"""Terms that add up to 1e-396, which is too small for a float."""


def numbers(*shape, size=1.0):
    return size * np.random.default_rng(0).uniform(0.5, 2, shape)


def holds(found, values):
    return np.all(exact(found.low) <= values) and np.all(values <= exact(found.high))


def affine_table(centre, slopes):
    """Functions of one variable that are exactly affine."""
    ends = Interval.of(centre) + Interval(-np.abs(slopes), np.abs(slopes))
    return Enclosure(centre, slopes[:, None], 0 * slopes[:, None], ends.low, ends.high)


def misses(form, values, y):
    centre, slopes, errors = map(exact, form)
    return np.any(abs(values - centre - slopes[:, 0] * y) > errors[:, 0])


@pytest.mark.parametrize("size", [1.0, 1e-160, 1e-200])
@pytest.mark.parametrize(
    "operation",
    [
        lambda a, b: a + b,
        lambda a, b: a * b,
        lambda a, b: -a * b,
        lambda a, b: a**2,
        lambda a, b: (-a) ** 3,
        lambda a, b: a**-1,
    ],
)
def test_interval_operations(operation, size):
    pair = numbers(2, 50, size=size)
    assert holds(operation(*map(Interval.of, pair)), operation(*exact(pair)))


def test_an_underflow_keeps_its_sign():
    tiny, zero = Interval.of(1e-200), Interval.of(0.0)
    assert (tiny * tiny).low == 0 < (tiny * tiny).high
    assert (tiny * zero).low == (tiny * zero).high == 0


@pytest.mark.parametrize("size", [1e90, 1e-250])
def test_a_fractional_power_allows_for_its_rounded_exponent(size):
    bases = numbers(20, size=size)
    found = Interval.of(bases) ** (4 / 3)
    assert np.all(exact(found.low) ** 3 <= exact(bases) ** 4)
    assert np.all(exact(bases) ** 4 <= exact(found.high) ** 3)


@pytest.mark.parametrize("value", [Fraction(1, 10), Fraction(1, 10**400)])
def test_a_constant_that_is_no_float(value):
    assert holds(Interval.of(value), value)


@pytest.mark.parametrize(
    ("text", "size", "width"),
    [
        ("x", 1.0, 0.3),
        ("x", 1e-320, 0.3),
        ("0.1*x - 0.1*y", 1.0, 0.0),
        ("1e-80*x", 1e-250, 0.0),
        ("x*y", 1e-200, 0.1),
        ("x*y", 1e-160, 0.1),
        pytest.param(" + ".join(f"{term}*x" for term in TINY), 1e100, 0.0, id="a tiny multiple"),
        ("1/x^3", 1e100, 0.5),
    ],
)
def test_a_tape(text, size, width):
    expression, lows = parse_expression(text, ["x", "y"]), numbers(30, 2, size=size)
    tape, highs = Tape([expression], ["x", "y"]), lows * (1 + width)
    found = tape.enclose(lows, highs)
    for side, ends in ((-1, lows), (1, highs)):
        values = evaluate(expression, dict(zip("xy", exact(ends.T), strict=True)), Fraction)
        assert holds(tape.ranges(lows, highs), values) and holds(found, values)
        affine = exact(found.centre) + side * exact(found.slopes).sum(axis=1)
        assert np.all(abs(values - affine) <= exact(found.error))


def test_the_form_of_a_sum_that_cancels():
    (stage,) = Tape([parse_expression("0.1*x - 0.1*y", ["x", "y"])], ["x", "y"])._stages
    centres = numbers(30) + np.array([[0], [1e-9], [0]])
    values = (exact(centres[0]) - exact(centres[1])) / 10
    assert not misses(stage.forms(affine_table(centres, 0 * centres)), values, 0)


def test_the_form_of_a_product_whose_slopes_cancel():
    slopes = numbers(30, size=1e-30) * np.array([[1], [-3]])
    centres = np.ones(30) * np.array([[1.0], [3.0]])
    table = Enclosure(centres, slopes[:, None], 0 * slopes[:, None], centres, centres)
    form = Products(np.array([2]), np.array([0, 1]), np.array([0])).forms(table)
    assert not misses(form, 3 + 3 * exact(slopes[0]) + exact(slopes[1]), 1)


@pytest.mark.parametrize(("power", "size", "width"), [(3, 1.0, 0.0), (-1, 1e200, 0.2)])
def test_the_form_of_a_power(power, size, width):
    centres = numbers(1, 30, size=size)
    stage = Powers(np.array([1]), np.array([0]), np.array([0]), float(power))
    with np.errstate(all="ignore"):
        form = stage.forms(affine_table(centres, width * centres))
    assert not misses(form, (exact(centres) + exact(width * centres)) ** power, 1)


def test_the_form_of_a_power_whose_slope_underflows():
    """The slope keeps a digit or two, so its line cuts the curve beside the middle."""
    centres = numbers(1, 30, size=2e214)
    stage = Powers(np.array([1]), np.array([0]), np.array([0]), -0.5)
    with np.errstate(all="ignore"):
        centre, slopes, errors = map(exact, stage.forms(affine_table(centres, centres / 8)))
    for y in (Fraction(-1, 1000), Fraction(1, 1000)):
        below = centre + slopes[:, 0] * y - errors[:, 0]
        assert np.all((below <= 0) | (below**2 * exact(centres) * (1 + y / 8) <= 1))


def test_a_range_from_a_form():
    centre, slope = numbers(2, 1, 30)
    found = tightened(
        centre.copy(), slope[:, None].copy(), 0 * slope[:, None], Interval(centre - 9, centre + 9)
    )
    assert holds(found, exact(centre) + exact(slope))


@pytest.mark.parametrize("size", [1.0, 1e-318])
def test_a_form_from_a_range(size):
    low, high = numbers(2, 1, 30, size=size) * np.array([-1e-3, 1])[:, None, None]
    found = tightened(
        0 * low, np.zeros((1, 3, 30)), np.full((1, 3, 30), np.inf), Interval(low, high)
    )
    assert np.all(exact(high) - exact(found.centre) <= exact(found.errors).sum(axis=1))


@pytest.mark.parametrize(("offset", "size"), [(1e9, 1.0), (0.0, 1e-320)])
def test_the_lowest_corner_of_a_cut(offset, size):
    cuts = numbers(50, 4, size=size) + np.array([offset, 0, 0, 0])
    found = bound_by_cuts(cuts, lambda which, y: cuts[which], np.zeros((50, 0, 4)), np.inf)
    assert np.all(exact(found.bounds) <= exact(cuts[:, 0]) - exact(cuts[:, 1:]).sum(axis=1))


@pytest.mark.parametrize("size", [1.0, 1e-310])
def test_a_cut_that_a_constraint_cancels(size):
    slopes = numbers(50, size=size)
    cuts = np.column_stack((np.zeros(50), slopes, slopes))
    rows = np.tile([-1e-9, 0.3, 0.3], (50, 1, 1))
    found = bound_by_cuts(cuts, lambda which, y: cuts[which], rows, np.inf)
    assert np.all(exact(found.bounds) <= exact(slopes) * Fraction(1e-9) / Fraction(0.3))


@pytest.mark.parametrize("size", [1.0, 1e-320])
def test_the_level_method(size):
    for slopes in numbers(30, 2, size=size):
        region, seen = (
            Region(("x", "y"), np.full(2, -0.7), np.ones(2), (), np.ones(2)),
            Incumbent(Clock(), 0),
        )
        LevelMethod(lambda x, slopes=slopes: (0.0, slopes, 0.0), region, np.zeros(2), seen)
        assert seen.evidence.checked
        assert Fraction(seen.lower) <= exact(slopes).sum() * Fraction(-0.7)


def test_a_tangent_keeps_every_feasible_point():
    region = Region(
        ("x",), np.zeros(1), np.ones(1), read_constraints("x <= 1/3", ["x"]), np.ones(1)
    )
    for start in numbers(30, 1, size=0.1):
        method = LevelMethod(lambda x: (0.0, 0 * x, 0.0), region, start, Incumbent(Clock(), 0))
        plane = method._tangent(0, start)
        assert Fraction(plane.value) + Fraction(1, 3) - Fraction(start[0]) <= 0


@pytest.mark.parametrize("gap", [1.0, 1e-9])
def test_the_reach_of_an_ellipse(gap):
    for a, c in numbers(30, 2):
        b = np.sqrt(a * c) * (1 - gap)
        reach = _inverse_above(np.array([[a, b], [b, c]]))[1][0]
        a, b, c = exact([a, b, c])
        assert Fraction(reach) ** 2 >= c / (a * c - b * b)


def test_narrowed_ends_and_roots_go_outward():
    ranges = [(Fraction(-9), Fraction(9))]
    narrow(ranges, 0, (Fraction(1, 10), Fraction(1, 3)))
    assert ranges[0][0] <= Fraction(1, 10) and ranges[0][1] >= Fraction(1, 3)
    assert root_above(Fraction(2)) ** 2 >= 2


def test_the_form_of_a_fractional_power():
    bases = numbers(1, 20, size=1e90)
    stage = Powers(np.array([1]), np.array([0]), np.array([0]), 4 / 3)
    centre, _, errors = map(exact, stage.forms(affine_table(bases, 0 * bases)))
    assert np.all((centre + errors[:, 0]) ** 3 >= exact(bases) ** 4)


def test_the_highest_value_of_a_sum_of_inequalities():
    weights, rows = numbers(50, 2), numbers(50, 2, 3)
    true = (exact(weights)[..., None] * exact(rows[..., :-1])).sum(axis=(1, 2))
    assert np.all(exact(_highest(weights, rows)) >= true)
