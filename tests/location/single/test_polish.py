"""The loss's gradient, and the polish that follows it."""

import math

import numpy as np
import pytest

from omsdp import LocationProblem
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.location.objective.loss import Loss
from omsdp.location.single.polish import polish
from tests.location.instances import Instance, random_instance


def assert_gradient(instance, place):
    instance.keys["constraints"] = []
    value, gradient = Loss(instance.problem()).linearise(place)
    steps = 1e-7 * np.eye(len(place))
    differences = (instance.losses(place + steps) - instance.losses(place - steps)) / 2e-7
    assert value == pytest.approx(instance.losses(place[None])[0], abs=1e-12)
    assert gradient == pytest.approx(differences, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_the_gradient_is_that_of_the_objective(seed):
    instance = random_instance(seed)
    assert_gradient(instance, np.random.default_rng(seed + 99).random(instance.points.shape[1]))


def test_selection_among_many_tied_points_gives_the_sorted_sum():
    points = np.random.default_rng(0).integers(0, 9, (60_000, 2)) / 8
    keys = {"objective": {"type": "trimmed", "k1": 7001, "k2": 12_345}}
    assert_gradient(Instance(points, keys), np.array([0.3123, 0.5771]))


@pytest.mark.parametrize(
    ("keys", "optimum"),
    [
        ({"objective": "center"}, 2.5),
        ({"objective": "range", "bounds": [[0, 3], [0, 3]]}, 0),
        ({"objective": "center", "constraints": ["x1 == x2^2"]}, None),
        ({"weights": [1, 0, 0], "constraints": ["(x1 - 3)^2 + (x2 - 4)^2 <= 4"]}, 3),
        ({"weights": [1, 0, 0], "sense": "maximize"}, -5),
    ],
)
def test_any_start_ends_at_the_optimum_also_on_kinks_and_boundaries(keys, optimum):
    problem = LocationProblem([[0, 0], [4, 0], [0, 3]], **keys)
    if optimum is None:  # on the parabola, the place as far from (4, 0) as from (0, 3)
        height = max(np.roots([8, -6, -7]))
        optimum = math.hypot(height**2 - 4, height)
    for start in ([0, 0], [1, 2], [30, 40]):
        run = Run(problem, Options())
        assert polish(problem, run, np.array(start, dtype=float)) == pytest.approx(
            optimum, abs=1e-9
        )
        assert run.upper == pytest.approx(optimum, abs=1e-9)
