"""The location problem's checks, and its own evaluation of points."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from omsdp import InputError, LocationProblem
from tests.location.instances import random_instance

TRIANGLE = [[0, 0], [4, 0], [0, 3]]


@pytest.mark.parametrize("seed", range(60))
def test_the_objective_follows_its_definition(seed):
    instance = random_instance(seed)
    problem = pickle.loads(pickle.dumps(instance.problem()))
    places = np.random.default_rng(seed).random((20, problem.dimension))
    expected = instance.losses(places)
    feasible = np.isfinite(expected)
    assert problem.region.contains(places).tolist() == feasible.tolist()
    assert [problem.evaluate(place).feasible for place in places] == feasible.tolist()
    found = problem.sign * problem.objective_at(places)
    assert found[feasible] == pytest.approx(expected[feasible], rel=1e-11, abs=1e-12)


@pytest.mark.parametrize(
    ("norm", "read"),
    [(1.1, Fraction(11, 10)), ("3 / 2", Fraction(3, 2)), ("INF", math.inf), (math.inf, math.inf)],
)
def test_a_norm_is_read_as_typed(norm, read):
    assert LocationProblem(TRIANGLE, norm=norm).norm == read


def test_a_large_norm_does_not_overflow():
    problem = LocationProblem([[0, 0]], norm=1000)
    assert problem.evaluate(np.array([3e50, 4e50])).objective == pytest.approx(4e50)


def test_counts_in_the_billions_are_not_expanded():
    objective = {"type": "kcentrum", "k": 3 * 10**9}
    problem = LocationProblem(TRIANGLE, counts=[10**9, 2 * 10**9, 5 * 10**9], objective=objective)
    assert problem.evaluate(np.zeros(2)).objective == 2e9 * 4 + 1e9 * 3


@pytest.mark.parametrize(
    ("keys", "everywhere"),
    [
        ({"objective": {"type": "trimmed", "k1": 1}}, True),
        ({"cost": "b / (1 + d^(3/2))", "parameters": {"b": [1, 2, 3]}, "sense": "maximize"}, True),
        ({"cost": "d^2 / (1 + d^2)"}, True),
        ({"weights": [-1, -2, 0], "sense": "maximize"}, True),
        ({"functions": ["d1 * d2", "d3 / (1 + d3)"]}, True),
        ({"functions": [" + ".join(f"(d1 + {k})^2" for k in range(100))]}, True),
        ({"cost": "b / (1 + d)", "parameters": {"b": [1, -2, 3]}, "sense": "maximize"}, False),
        ({"cost": "1 / (1 - d)"}, False),
        ({"cost": "(d - 1)^2"}, False),
        ({"weights": [1, -2, 1]}, False),
        ({"functions": ["d1 / (1 + d2)"]}, False),
        ({"objective": "range"}, False),
        ({"objective": "envy"}, False),
        ({"objective": "variance"}, False),
        ({"objective": {"type": "owa", "lambda": [1, "x1", 0]}}, False),
        ({"sense": "maximize"}, False),
    ],
)
def test_only_an_objective_that_never_improves_with_distance_has_all_of_space(keys, everywhere):
    problem = LocationProblem(TRIANGLE, **keys)
    assert problem.region.highs.tolist() == ([math.inf] * 2 if everywhere else [4, 3])
    assert any("bounding box" in note for note in problem.notes) != everywhere


def test_the_bounding_box_fills_only_the_missing_bounds():
    region = LocationProblem(TRIANGLE, objective="range", bounds=[[5, None], [None, 9]]).region
    assert (region.lows.tolist(), region.highs.tolist()) == ([5, 0], [5, 9])


@pytest.mark.parametrize(
    ("keys", "place", "words"),
    [
        ({"points": []}, ("points",), "no points"),
        ({"points": [[0, 0], [1]]}, ("points", 1), "first row has 2"),
        ({"points": [[0, math.nan]]}, ("points", 0, 1), "finite"),
        ({"norm": 0.5}, ("norm",), "at least 1"),
        ({"norm": "1/0"}, ("norm",), "ratio"),
        ({"norm": True}, ("norm",), "ratio"),
        ({"weights": [1, 2]}, ("weights",), "3 points"),
        ({"counts": [1, 2.5, 1]}, ("counts", 1), "whole"),
        ({"counts": [0, 0, 0]}, ("counts",), "add up"),
        ({"cost": "b * d"}, ("cost",), "unknown name 'b'"),
        ({"parameters": {"b": 1}}, ("parameters", "b"), "not used"),
        ({"parameters": {"d": 1}}, ("parameters", "d"), "distance"),
        ({"functions": ["d4"]}, ("functions", 0), "unknown name 'd4'"),
        ({"functions": ["d1"], "cost": "d"}, ("cost",), "beside functions"),
        ({"bounds": [[0, 1]]}, ("bounds",), "2 coordinates"),
        ({"bounds": [[0, 1], [2, 1]]}, ("bounds", 1), "above the upper"),
        ({"bounds": [[0, True], [0, 1]]}, ("bounds", 0), "expected a number"),
        ({"constraints": ["1 / x1 <= 2"]}, ("constraints", 0), "polynomial"),
        (
            {"objective": {"type": "owa", "lambda": [1, "1 / x1", 0]}},
            ("objective", "lambda", 1),
            "polynomial",
        ),
    ],
)
def test_bad_input_is_refused_with_its_place(keys, place, words):
    with pytest.raises(InputError, match=words) as caught:
        LocationProblem(**{"points": TRIANGLE, **keys})
    assert caught.value.key == place
