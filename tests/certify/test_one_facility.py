"""Certified solves for one facility, against optima that are known in closed form."""

import math

import numpy as np
import pytest

from omsdp import LocationProblem, RationalProblem
from omsdp.certify.boxes.planes import least_by_ranges
from omsdp.certify.boxes.rule import BY_RANGES, exact_bound
from omsdp.verifier.check import statement_of
from omsdp.verifier.tree import Part
from tests.certificates import certified, proven

SQUARE = [[0, 0], [2, 0], [0, 2], [2, 2]]
ROOT_2 = math.sqrt(2)
LAKE = [[0.5, 0.5], [1.5, 0.5], [1.5, 1.5], [0.5, 1.5]]
FARTHEST = {"objective": "center", "sense": "maximize"}

OPTIMA = {
    "weber": ({}, 4 * ROOT_2),
    "rectilinear": ({"norm": 1, "objective": "center"}, 2),
    "maximum norm": ({"norm": "inf"}, 4),
    "norm 3": ({"norm": 3}, 4 * 2 ** (1 / 3)),
    "on a point": ({"weights": [9, 1, 1, 1]}, 4 + 2 * ROOT_2),
    "far from 0": ({"points": np.add(SQUARE, 1e8)}, 4 * ROOT_2),
    "twelve coordinates": ({"points": np.vstack((np.eye(12), -np.eye(12)))}, 24),
    "half-plane": ({"objective": "center", "constraints": ["x1 >= x2 + 4"]}, 3 * ROOT_2),
    "circle": ({"cost": "d^2", "constraints": ["(x1 - 2)^2 + (x2 - 1)^2 == 9"]}, 24),
    "lake": ({"cost": "d^2", "outside": LAKE}, 9),
    "island": ({"inside": np.add(LAKE, [3, 0]), "objective": "center"}, math.hypot(3.5, 1)),
    "empty circle": (FARTHEST | {"inside": "hull"}, ROOT_2),
    "repelling": ({"points": [[0], [1]], "weights": [2, -1], "bounds": [[-9, 9]]}, -1),
    "trimmed": ({"objective": {"type": "trimmed", "k1": 2, "k2": 1}}, 1),
    "saturating": ({"points": [[0], [1], [3]], "cost": "d / (1 + d)"}, 7 / 6),
    "poles": ({"cost": "1 / d", "objective": "center"}, 1 / ROOT_2),
    "a line of optima": ({"points": [[0, 0], [1, 2]], "objective": "range"}, 0),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_certificate_closes_the_gap(name):
    keys, optimum = OPTIMA[name]
    problem = LocationProblem(**{"points": SQUARE} | keys)
    result, _ = certified(problem)
    assert result.status == "optimal"
    assert -1e-14 <= problem.sign * (optimum - result.bound) <= 2e-6 * abs(optimum)


def test_a_convex_problem_takes_one_leaf():
    assert [step[0] for step in certified(LocationProblem(SQUARE))[1]["proof"]] == [
        "clamp",
        "combine",
    ]


def test_points_on_a_map_are_certified_in_km():
    """A degree of the equator is 111.319 km."""
    problem = LocationProblem([[10, 0], [11, 0]], geographic=True, distance="map")
    assert certified(problem)[0].bound == pytest.approx(111.319, abs=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"constraints": ["x1^2 + x2^2 <= 1", "x1^2 + 2 * x2^2 >= 2.5"]},
        {"inside": [[0, 0], [2, 0], [0, 2]], "constraints": ["x1 * x2 >= 1.2"]},
        {"inside": LAKE, "outside": [[0, 0], [2, 0], [2, 2], [0, 2]]},
    ],
)
def test_an_empty_region_is_proven_empty(keys):
    assert certified(LocationProblem(SQUARE, **keys))[1]["claim"] == "infeasible"


def test_a_solve_with_no_time_certifies_what_it_has():
    keys, optimum = OPTIMA["trimmed"]
    result, certificate = certified(LocationProblem(SQUARE, **keys), time_limit=1e-9)
    assert 0 <= certificate["bound"] == result.bound <= optimum


def test_a_leaf_that_is_tried_after_the_deadline_has_no_bound():
    statement, box = statement_of(LocationProblem(SQUARE)), np.array([[5.0, 5], [6, 6]])
    assert exact_bound(Part(statement), *box, BY_RANGES) > 0
    assert exact_bound(Part(statement, lambda: True), *box, BY_RANGES) == -math.inf


def test_a_note_asks_for_bounds_where_no_box_is_proven():
    problem = LocationProblem(SQUARE, cost="d / (1 + d)", outside=LAKE)
    result, _ = certified(problem)
    assert result.status == "feasible"
    assert any("Give bounds" in note for note in result.notes)


@pytest.mark.parametrize(
    "problem",
    [
        LocationProblem(SQUARE, bounds=[[0.5, 1], [3, 4]], objective="range", weights=[1, 1, 9, 1]),
        LocationProblem(SQUARE, bounds=[[0.5, 1], [3, 4]], cost="d / (1 + d^2)", norm="inf"),
        RationalProblem({"x": [0.5, 1], "y": [3, 4]}, ["x * y - x^2", "y / x"], objective="worst"),
    ],
)
def test_floats_foresee_the_bound_of_interval_arithmetic(problem):
    found = least_by_ranges(statement_of(problem), np.array([[0.5, 3]]), np.array([[1.0, 4]]))
    assert found[0] == pytest.approx(proven(problem, ["enclose"], ["interval"]))
