import math

import numpy as np
import pytest

from omsdp import RationalProblem
from omsdp.certify.ranges.derived import prove_ranges
from omsdp.certify.ranges.narrowing import as_read
from omsdp.core.clock import Clock
from omsdp.verifier.check import precise, statement_of
from omsdp.verifier.tree import Part
from tests.certificates import proven

FREE = {"x": None, "y": None}


def least_x(variables, constraints, clock=None):
    problem = RationalProblem(variables, "x", constraints=constraints)
    with precise():
        narrowing = prove_ranges(Part(statement_of(problem)), clock or Clock())
    assert clock or narrowing.is_empty or np.isfinite(narrowing.highs - narrowing.lows).all()
    return proven(problem, *as_read(narrowing.around([["enclose"], ["interval"]])))


@pytest.mark.parametrize(
    ("variables", "constraints", "least", "slack"),
    [
        (FREE, ["(x - 3)^2 + 2 * (y + 1e6)^2 <= 1"], 2, 0),
        (FREE, ["x >= 0", "y >= 0", "x * y + x + y <= 1"], 0, 0),
        (FREE, ["x * y >= 1", "x + y <= 3", "x >= 0", "y >= 0"], (3 - 5**0.5) / 2, 0.1),
        (FREE, ["x + y <= 1", "x - y <= 1", "0.3 * y - x <= 1", "x + 0.7 * y >= -2"], -1.3, 1e-9),
        (FREE, ["(x - 1e6)^2 + (x - 1e6) * y + y^2 <= 3"], 1e6 - 2, 1e-6),
        (dict.fromkeys("xy", (-1e30, 1e30)), ["x^2 + x * y + y^2 <= 3"], -2, 1e-6),
        ({"x": None, "y": [1, 2]}, ["x^2 * y - x <= 2"], -1, 1e-9),
        (FREE, ["x^4 + y^4 - 4 * x * y <= 0"], -(27**0.125), 1),
    ],
)
def test_the_box_is_finite_and_holds_the_region(variables, constraints, least, slack):
    assert least - slack <= least_x(variables, constraints) <= least


@pytest.mark.parametrize("slope", [2, 4, 10, 30, 100])
def test_a_bound_that_stands_for_none_does_not_creep_inward(slope):
    """A rhombus with a corner at x = −2 / (slope − 1)."""
    sides = [f"-2 <= {slope} * x + y", f"{slope} * x + y <= 2"]
    sides += [f"-2 <= x + {slope} * y", f"x + {slope} * y <= 2"]
    found = least_x(dict.fromkeys("xy", (-1e30, 1e30)), sides)
    assert -2 / (slope - 1) - 1e-9 <= found <= -2 / (slope - 1) + 1e-15


@pytest.mark.parametrize(
    "constraints",
    [
        ["x + y <= 1", "x + y >= 2"],
        ["x^2 + y^2 <= 1", "x + y >= 3"],
        ["x^2 + x * y + y^2 <= -1"],
        ["x^2 - 2 * x + y^2 + 1.5 <= 0"],
    ],
)
def test_an_empty_region_is_refuted(constraints):
    assert least_x(FREE, constraints) == math.inf


def test_without_time_the_written_bounds_remain():
    assert least_x({"x": [-5, 5]}, ["x^2 <= 1"], Clock(0)) == -5
