"""A shrinking box, against a grid and local search."""

import math

import numpy as np
import pytest

import omsdp
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.location.relaxation.formulation import Formulation
from omsdp.location.relaxation.shrinking import shrink_box
from omsdp.moment.relax import relax
from tests.location.relaxation.test_method import (
    UNIT_SQUARE,
    assert_bounds,
    by_moments,
    least,
    ordered,
    points,
)


@pytest.mark.parametrize(("shift", "scale", "sign"), [(0, 1, 1), (-5e6, 300, 1), (2, 1, -1)])
def test_the_box_keeps_every_place_within_the_cutoff(shift, scale, sign):
    weights, options = [0, 1, 1, 1, 0], Options(order=2)
    sites, box = shift + scale * points(5), shift + scale * np.array(UNIT_SQUARE, float).T
    sense = "minimize" if sign > 0 else "maximize"
    objective = {"type": "owa", "lambda": weights}
    problem = omsdp.LocationProblem(sites, objective=objective, bounds=box.T, sense=sense)
    grid = np.stack(np.meshgrid(*np.linspace(*box, 201).T), axis=-1).reshape(-1, 2)
    losses = sign * ordered(weights)(np.linalg.norm(grid[:, None] - sites, axis=-1))
    cutoff = np.quantile(losses, 0.01)
    formulation = Formulation.choose(problem, *box, options, math.inf)
    relaxation = relax(formulation.program(), options)
    shrunk = shrink_box(relaxation, formulation.frame, tuple(box), cutoff, options, Clock())
    good = grid[losses <= cutoff]
    assert np.all((shrunk.lows <= good) & (good <= shrunk.highs))
    assert np.prod((shrunk.highs - shrunk.lows) / scale) < 0.75


def test_it_closes_a_range_that_one_relaxation_leaves_open():
    sites, keys = points(20), {"objective": "range", "bounds": UNIT_SQUARE}
    once = by_moments(sites, {"order": 2}, **keys)
    assert once.gap > 1e-2 and "shrink_rounds" not in once.details
    result = by_moments(sites, {"order": 2, "shrink": 10}, **keys)
    assert result.status == "optimal" and result.details["shrink_rounds"] >= 1
    assert_bounds(result, least(sites, lambda distances: np.ptp(distances, axis=-1)), 1e-4)


def test_the_objective_at_first_moments_is_that_of_the_mean_between_two_optima():
    """The ends of the segment are farthest from the point, and their mean is 0.5 from it."""
    keys = {"bounds": [[-1, 1], [0, 0]], "sense": "maximize"}
    result = by_moments([[0, 0.5]], {"order": 2, "shrink": 5}, **keys)
    assert result.objective == pytest.approx(math.hypot(1, 0.5))
    assert result.details["objective_at_first_moments"] == pytest.approx(0.5, abs=1e-4)
