from itertools import combinations, product

import numpy as np
import pytest

from omsdp import RationalProblem
from omsdp.conic.cones import packing
from omsdp.core.clock import Clock
from omsdp.rational.quadratic.cuts import PRODUCT, Cuts, Rows
from omsdp.rational.quadratic.loops import project, violated_triangles
from omsdp.rational.quadratic.program import scaled

CONSTRAINTS = ["a + 2*b - c <= 1", "b + c + d >= -1", "a - d <= 1.5"]
PROBLEM = RationalProblem(dict.fromkeys("abcd", (-1, 1)), "a*b", constraints=CONSTRAINTS)
ROWS = Rows(scaled(PROBLEM, Clock()).program)


def slacks(keys, moments):
    return (ROWS.with_cuts(keys)[0] @ moments[packing(5)[:2]])[ROWS.standing.shape[0] :]


def violated(seed):
    moments = np.random.default_rng(seed).uniform(-0.5, 0.5, (5, 5))
    moments += moments.T
    moments[0, 0] = 1.0
    return moments, ROWS.violated(moments, 1e-6, 100, violated_triangles)


@pytest.mark.parametrize("seed", range(3))
def test_cuts_are_violated_by_the_moments_and_by_no_feasible_point(seed):
    moments, keys = violated(seed)
    assert {PRODUCT} < set(keys[:, 3])
    assert slacks(keys, moments).max() < 0
    grid = np.array(list(product((-1, -0.5, 0, 1), repeat=4)))
    for point in grid[PROBLEM.region.contains(grid)][::3]:
        assert slacks(keys, np.outer([1, *point], [1, *point])).min() >= -1e-12


@pytest.mark.parametrize("seed", range(5))
def test_the_most_violated_triangle_comes_first(seed):
    moments, keys = violated(seed)
    every = [
        [*corners, signs] for corners in combinations((4, 3, 2, 1, 0), 3) for signs in range(4)
    ]
    assert slacks(keys, moments)[0] == slacks(np.array(every), moments).min()


def test_a_fixed_variable_takes_its_cuts_with_it():
    keys = [
        [4, 3, 0, 1],
        [4, 2, 1, 0],
        [1, -4, 0, PRODUCT],
        [1, -5, 0, PRODUCT],
        [2, 1, 0, PRODUCT],
    ]
    left = Cuts(np.array(keys), np.arange(5.0)).without(2)
    assert left.keys.tolist() == [[3, 2, 0, 1], [1, -3, 0, PRODUCT], [2, 1, 0, PRODUCT]]
    assert left.multipliers.tolist() == [0, 3, 4]


def test_a_cut_that_is_found_again_keeps_its_multiplier():
    cuts = Cuts(np.array([[3, 2, 1, 0]]), np.array([7.0]))
    joined = cuts.joined(np.array([[1, -2, 0, PRODUCT], [3, 2, 1, 0], [2, 1, 0, 3]]))
    assert joined.keys[:, 3].tolist() == [0, 3, PRODUCT]
    assert joined.multipliers.tolist() == [7, 0, 0]


def test_sweeps_reach_the_projection_from_any_multipliers():
    """Onto x + y ≤ 1 and y ≥ 0 from (3, 1), which is the corner."""
    rows = [0, 2, 3], [0, 1, 1], [-1.0, -1.0, 1.0], [1.0, 0.0], [0.5, 1.0]
    point, multipliers = np.array([3.0, 1.0]), np.array([0.0, 9.0])
    project(point, *rows, multipliers, 60)
    assert point == pytest.approx([1, 0], abs=1e-12)
    assert multipliers == pytest.approx([2, 1])
