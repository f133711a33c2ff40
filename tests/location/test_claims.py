"""Claims that need a proof: infeasible, unbounded, and optimal whatever the bounds."""

import dataclasses
import math

import numpy as np
import pytest
from pyproj import Geod

import omsdp
from omsdp import LocationProblem
from omsdp.location.bounding.rule import GeometricRule
from omsdp.location.objective.loss import Loss
from omsdp.moment.solve import MomentSolution
from tests.location.instances import Instance

SQUARE = np.array([[0, 0], [1, 0], [0, 1], [1, 1.5]])
ARC = [[300 * math.cos(angle), 300 * math.sin(angle)] for angle in np.linspace(0.3, 1.2, 6)]


def solve(points, method="auto", **keys):
    return omsdp.solve(LocationProblem(points, **keys), method=method, time_limit=20)


@pytest.mark.parametrize("method", ["auto", "moment"])
class TestTheAssumedBox:
    def test_a_region_beyond_it_is_searched(self, method):
        keys = {"objective": "range", "constraints": ["(x1 - 5)^2 + (x2 + 3)^2 <= 1"]}
        least = Instance(SQUARE, keys).least_loss(np.array([4, -4]), np.array([6, -2]))
        result = solve(SQUARE, method, **keys)
        assert result.bound <= least
        assert result.objective == pytest.approx(least, rel=1e-3)
        assert not result.warnings

    @pytest.mark.parametrize("constraints", [["x1 >= 5"], ["x1 * x2 >= 1", "x1 + x2 <= 1.5"]])
    def test_an_open_region_beyond_it_is_not_infeasible(self, method, constraints):
        result = solve(SQUARE, method, objective="range", constraints=constraints)
        assert (result.status, result.bound) == ("unknown", None)
        assert "may be one beyond it" in result.notes[-1]

    @pytest.mark.parametrize(
        "constraints", [["x1 >= 5", "x1 <= 4"], ["x1^2 + x2^2 <= 9", "x1 * x2 >= 5"]]
    )
    def test_an_empty_region_is(self, method, constraints):
        result = solve(SQUARE, method, objective="range", constraints=constraints)
        assert (result.status, result.rests_on) == ("infeasible", "checked")

    def test_an_answer_on_its_edge_is_warned_of(self, method):
        (warning,) = solve(ARC, method, objective="range").warnings
        assert "edge" in warning

    @pytest.mark.parametrize(
        "keys", [{"bounds": [[150, 200]] * 2}, {"constraints": ["x1 >= 150", "x2 >= 150"]}]
    )
    def test_the_users_own_edge_is_not(self, method, keys):
        assert not solve(ARC, method, objective="range", **keys).warnings


class TestWideBounds:
    @pytest.mark.parametrize("end", [1e9, 1e30])
    def test_a_lone_point_keeps_its_constraint(self, end):
        result = solve([[0, 0]], bounds=[[-end, end]] * 2, constraints=["x1 + x2 >= 0.01"])
        assert result.status == "optimal"
        assert result.objective == pytest.approx(0.01 / math.sqrt(2))

    def test_they_make_no_places_the_same(self):
        problem = LocationProblem([[0]], bounds=[[-1e30, 1e30]])
        assert not problem.same_point(np.zeros(1), np.array([1e-6]))

    def test_far_ones_do_not_raise_the_floor_of_the_gap(self):
        near = LocationProblem(SQUARE, objective="variance")
        assert (
            LocationProblem(SQUARE, objective="variance", bounds=[[1e9, 1e30]] * 2).scale
            == near.scale
        )

    @pytest.mark.parametrize(
        "keys", [{"objective": "range"}, {"objective": "variance"}, {"functions": ["(d1 - d2)^2"]}]
    )
    def test_distances_that_round_to_one_number_give_no_optimum_of_0(self, keys):
        problem = LocationProblem([[0], [1], [3]], bounds=[[-1e30, 1e30]], **keys)
        assert problem.evaluate(np.array([1e29])).objective >= 1


@pytest.mark.parametrize("width", [0, 1e-6])
@pytest.mark.parametrize(("distance", "metres"), [("map", 50), ("geodesic", 0.002)])
def test_equal_distance_limits_on_the_earth(width, distance, metres):
    limit = {"place": [10, 50], "at_least": 300, "at_most": 300 + width}
    problem = LocationProblem.geographic(
        [[0, 45], [3, 52], [7, 47]], distance_limits=[limit], distance=distance
    )
    result = omsdp.solve(problem)
    assert result.status == "optimal"
    assert Geod(ellps="WGS84").inv(10, 50, *result.x)[2] == pytest.approx(300_000, abs=metres)
    assert any("is true to" in note for note in result.notes) == (distance == "map")


class TestUnbounded:
    @pytest.mark.parametrize(
        "keys",
        [
            {"cost": "1 / d - 1e-30 / d^2"},
            {"cost": "1 / d", "objective": "variance", "sense": "maximize"},
            {"cost": "b / d^(1/2)", "parameters": {"b": [1, -1, 1, 1]}, "counts": [3, 1, 0, 2]},
            {"functions": ["d2 - d3 / d1", "d4"]},
        ],
    )
    def test_the_leading_term_decides(self, keys):
        result = solve(SQUARE, **keys)
        assert (result.status, result.rests_on) == ("unbounded", "checked")

    def test_a_loss_that_only_falls_for_a_while_is_not(self):
        problem = LocationProblem([[0]], bounds=[[0, 1]], cost="1e-30 / d^2 - 1 / d")
        assert omsdp.solve(problem, time_limit=0.1).status != "unbounded"

    def test_poles_that_cancel_are_not(self):
        problem = LocationProblem([[0], [0], [1]], cost="1 / d", weights=[-1, 2, 0])
        assert omsdp.solve(problem, time_limit=0.1).status != "unbounded"


class TestAWrongBoundIsCaught:
    def assert_withdrawn(self, result):
        assert result.status == "feasible"
        assert any("withdrawn" in note for note in result.notes)

    def test_of_the_cutting_planes(self, monkeypatch):
        cut = Loss.cut
        monkeypatch.setattr(Loss, "cut", lambda *given, widths: (*cut(*given, widths)[:2], -1.0))
        self.assert_withdrawn(solve(SQUARE))

    def test_of_branch_and_bound(self, monkeypatch):
        rule = GeometricRule.__call__

        def too_high(*given):
            found = rule(*given)
            return dataclasses.replace(found, bounds=found.bounds + 10)

        monkeypatch.setattr(GeometricRule, "__call__", too_high)
        self.assert_withdrawn(solve(SQUARE, objective="range"))

    @pytest.mark.parametrize("cost", ["d", "d^2"])
    def test_of_a_relaxation(self, monkeypatch, cost):
        # The first place tried is the optimum, so a bound clipped to it would look right.
        monkeypatch.setattr(MomentSolution, "bound", 100.0)
        self.assert_withdrawn(solve([[0, 0], [2, 2], [0, 2], [2, 0]], "moment", cost=cost))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize(("is_variance", "digits"), [(True, 1e-2), (False, 1e-5)])
def test_a_close_fit_is_proven_to_its_own_digits(unit, is_variance, digits):
    """Eight points, by turns just inside and outside a circle: by symmetry its centre is best."""
    angles, miss = np.arange(8) * np.pi / 4, 1e-5 if is_variance else 1e-7
    radii = unit * (1 + miss * (-1) ** np.arange(8))
    keys = {"objective": "variance"} if is_variance else {"cost": f"(d - {unit})^2"}
    points = np.column_stack((radii * np.cos(angles), radii * np.sin(angles)))
    result = omsdp.solve(LocationProblem(points, **keys))
    assert result.status == "optimal"
    assert result.bound == pytest.approx(8 * (miss * unit) ** 2, rel=digits, abs=0)
