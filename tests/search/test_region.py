"""Regions: which points they accept, how a point is brought back, and which are convex."""

import numpy as np
import pytest

from omsdp.search.local.projection import nearest_point, restore
from omsdp.search.presolve.convexity import is_convex
from omsdp.search.region import Region, read_constraints

NAMES = ("x", "y")


def region(*texts, low=-np.inf, high=np.inf):
    ends = np.full(2, float(low)), np.full(2, float(high))
    return Region(NAMES, *ends, read_constraints(texts, NAMES), np.ones(2))


@pytest.mark.parametrize("factor", ["1e-30", "1", "1e30"])
def test_the_tolerance_does_not_depend_on_how_a_constraint_is_scaled(factor):
    circle = region(f"{factor} * (x^2 + y^2 - 25) == 0")
    assert not circle.violations(np.array([3, 4 + 1e-13]))
    assert circle.violations(np.array([3, 4 + 1e-9]))


def test_cancellation_hides_no_violation():
    far = region("x^2 - 2e7*x + 1e14 <= 1")
    assert not far.violations(np.array([1e7 + 1, 0]))
    assert far.violations(np.array([1e7 + 1.00001, 0])) == (
        "'x^2 - 2e7*x + 1e14 <= 1' is missed by 2e-05",
    )


def test_a_broken_bound_is_named():
    assert region(low=0, high=1).violations(np.array([0.5, 2])) == (
        "y = 2 is above its upper bound 1",
    )


@pytest.mark.parametrize(
    ("text", "convex"),
    [
        ("x + y == 1", True),
        ("x^2 + y^2 == 1", False),
        ("(2*x + y)^2 + (y - 3)^2 <= 1", True),
        ("x^2 + 2*x*y + y^2 <= x", True),
        ("x^2 + 2.001*x*y + y^2 <= 1", False),
        ("x*y <= 1", False),
        ("x^2 + y^2 >= 1", False),
        ("(x^2 + y^2)^3 + x^4 <= 1", True),
        ("(x^2 - 1)^2 <= y", False),
        ("x^3 <= y", False),
    ],
)
def test_convexity_is_recognised(text, convex):
    assert is_convex(*read_constraints(text, NAMES)) == convex


def test_the_nearest_point_at_the_tip_of_a_thin_wedge():
    step, _ = nearest_point(np.array([-1e-9, -1e-9]), np.array([[1, 1e-6], [-1, 1e-6]]))
    assert step == pytest.approx([0, 1e-3], abs=1e-11)


def test_an_empty_polyhedron_gives_its_multipliers():
    slacks, slopes = np.array([-1.0, 0.0, 0.0]), np.array([[1.0, 1], [-2, 0], [0, -1]])
    step, weights = nearest_point(slacks, slopes)
    assert step is None
    assert weights / weights[0] == pytest.approx([1, 0.5, 1])


@pytest.mark.parametrize(
    "texts",
    [
        ("x^2 + y^2 >= 1",),
        ("x^2 + y^2 == 4", "x * y >= 1"),
        ("(x - 1e8)^2 + y^2 <= 1",),
        ("(x - y - 1)^2 == 0",),
    ],
)
def test_a_point_is_brought_back(texts):
    assert not region(*texts).violations(restore(region(*texts), np.zeros(2)))


def test_no_point_is_made_up():
    assert restore(region("x^2 + y^2 >= 3", low=0, high=1), np.zeros(2)) is None


def test_a_far_point_may_miss_by_its_own_rounding():
    assert not region("x == 1e9 + 0.1").violations(np.array([1e9 + 0.1, 0]))
