"""Geodesic problems whose optimum is known, their results on the map, and coordinate systems."""

import numpy as np
import pytest
from pyproj import Transformer, network

import omsdp
from omsdp import LocationProblem
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.location import crs
from omsdp.location.objective.loss import Loss
from omsdp.location.single import geodesic
from omsdp.report.summary import summary
from tests.differential.families.earth import WHOLE_EARTH, km_between, walk
from tests.location.test_file import load

QUARTER_MERIDIAN = 10_001.965_729
"""Of WGS 84, in km, from the standard that defines it."""
CITIES = np.array([[-74.0, 40.7], [-118.2, 34.1], [-87.6, 41.9], [-80.2, 25.8], [-122.3, 47.6]])


def solved(points, **keys):
    result = omsdp.solve(LocationProblem.geographic(points, **keys), time_limit=60)
    assert (result.status, result.rests_on) == ("optimal", "checked")
    return result


def test_the_center_of_the_equator_is_a_pole():
    result = solved([[0, 0], [120, 0], [-120, 0]], objective="center")
    assert result.bound <= QUARTER_MERIDIAN + 1e-6
    assert result.objective == pytest.approx(QUARTER_MERIDIAN, rel=1e-6)
    assert sorted(round(latitude) for _, latitude in result.minimizers) == [-90, 90]


def test_a_heavy_point_at_the_antipode_of_the_others_is_the_median():
    result = solved([[0, 0], [1, 0], [0, 1], [180, 0]], weights=[1, 1, 1, 4], origin=[60, 10])
    assert km_between([result.x], [[180, 0]]) < 1e-3


def test_the_farthest_place_from_a_pole_is_the_other():
    result = solved([[0, 90]], sense="maximize", bounds=WHOLE_EARTH, origin=[0, 0])
    assert result.bound >= 2 * QUARTER_MERIDIAN - 1e-6
    assert result.x[1] == pytest.approx(-90, abs=1e-3)


def test_no_place_meets_a_constraint_by_its_double_beyond_the_rim():
    problem = LocationProblem.geographic(CITIES, constraints=["x1 >= 15000", "x2 >= 15000"])
    assert omsdp.solve(problem).status == "infeasible"


def test_one_point_is_its_own_answer_exactly():
    result = solved([[8.54, 47.37]] * 2, origin=[0, 0])
    assert (result.x, result.objective) == ([8.54, 47.37], 0)


def test_a_pole_of_the_cost_is_proven():
    problem = LocationProblem.geographic(CITIES, cost="1 / d", sense="maximize")
    assert omsdp.solve(problem).status == "unbounded"


class TestConvex:
    """Points at equal steps round a circle, whose middle is then their center."""

    MIDDLE, RADIUS = np.array([20.0, 45]), 4000
    POINTS = walk(MIDDLE, np.array([0, 5, 10, 120, 240]), RADIUS)

    def test_it_closes_by_cuts_alone(self):
        ring = walk(self.MIDDLE, np.array([0, 120, 240]), self.RADIUS)
        result = solved([*ring, [30, 50], [35, 45]], objective="center")
        assert result.method == "cutting-planes"
        assert "boxes" not in result.details
        assert result.bound <= self.RADIUS == pytest.approx(result.objective, rel=1e-8)

    def proven_from(self, km, half):
        problem = LocationProblem.geographic(self.POINTS, objective="center")
        loss, run = Loss(problem), Run(problem, Options(gap=1e-9))
        run.details["cuts"] = 0
        sites = geodesic.geodesic.offsets(walk(self.MIDDLE, 70, km), loss.degrees)
        view = geodesic._View(loss.in_the_plane(sites), run)
        view.prove(np.clip(view.optimum(), -half / 2, half / 2), half)
        return run.lower

    def test_the_bound_allows_for_curvature(self, monkeypatch):
        assert self.RADIUS - 10 < self.proven_from(100, 300) <= self.RADIUS
        monkeypatch.setattr(geodesic, "shortfall", lambda distances, radius: 0 * distances)
        assert self.proven_from(100, 300) > self.RADIUS

    def test_a_square_that_misses_the_optimum_proves_nothing(self):
        assert self.proven_from(100, 20) == -np.inf

    def test_points_that_are_too_far_apart_are_searched(self):
        result = solved(walk(self.MIDDLE, np.array([0, 120, 240]), 6000), objective="center")
        assert result.method == "branch-and-bound"
        assert result.bound <= 6000 == pytest.approx(result.objective, rel=1e-6)


class TestOnTheMap:
    @pytest.mark.parametrize(("keys", "method"), [({"distance": "map"}, "auto"), ({}, "moment")])
    def test_the_result_is_the_plane_one_and_gives_the_true_objective(self, keys, method):
        problem = LocationProblem.geographic(CITIES, **keys)
        result, plane = omsdp.solve(problem, method=method), LocationProblem(problem.points)
        assert result.objective == pytest.approx(omsdp.solve(plane).objective, rel=1e-6)
        assert result.details["distance"] == "map"
        true = km_between([result.x], CITIES).sum()
        assert result.details["geodesic_objective"] == pytest.approx(true, rel=1e-12)
        assert any("hold on the map" in note for note in result.notes)
        assert not any("are km over the WGS 84" in note for note in result.notes)
        distances = result.tables()["distances"]["distance_km"]
        assert sum(distances) == pytest.approx(result.objective)

    def test_a_relaxation_leaves_the_problem_geodesic(self):
        limits = [{"place": [-87.6, 41.9], "at_least": 500}]
        problem = LocationProblem.geographic(CITIES, distance_limits=limits)
        before = omsdp.evaluate(problem, [-87.6, 41.9])
        assert omsdp.to_picos(problem).constraints
        after = omsdp.evaluate(problem, [-87.6, 41.9])
        assert (after.objective, after.violations) == (before.objective, before.violations)
        assert after.objective == pytest.approx(km_between(CITIES[2:3], CITIES).sum(), rel=1e-12)

    def test_another_norm_says_so(self):
        problem = LocationProblem.geographic(CITIES, norm=1)
        assert problem.distance == "map"
        assert "Only the Euclidean norm" in problem.notes[-1]


class TestCrs:
    MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True)
    METRES = np.column_stack(MERCATOR.transform(*CITIES.T))

    @pytest.mark.parametrize("code", ["EPSG:3857", 3857])
    def test_the_answer_is_given_in_both_systems(self, tmp_path, code):
        table = "x,y" + "".join(f"\n{x},{y}" for x, y in self.METRES)
        problem = load(tmp_path, table, f"points: table.csv\ncrs: {code}")
        result = omsdp.solve(problem)
        assert result.objective == pytest.approx(solved(CITIES).objective, rel=1e-9)
        assert result.details["crs"] == "EPSG:3857"
        assert result.details["x_crs"] == pytest.approx(self.MERCATOR.transform(*result.x))
        assert "in EPSG:3857" in dict(summary(problem, result).rows)["crs"]

    def test_plane_points_stay_if_asked(self):
        problem = LocationProblem(self.METRES, crs="EPSG:3857", geographic=False)
        assert problem.points.tolist() == self.METRES.tolist()

    def test_the_network_is_off_and_then_as_it_was(self, monkeypatch):
        states = []
        monkeypatch.setattr(network, "is_network_enabled", lambda: True)
        monkeypatch.setattr(network, "set_network_enabled", states.append)
        crs.transformed(self.METRES, "EPSG:3857", crs.WGS84)
        assert states == [False, True]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"crs": "EPSG:99999"}, "crs: 'EPSG:99999' names no known"),
        ({"crs": "EPSG:4978"}, "neither longitude and latitude nor a map"),
        ({"crs": "EPSG:3857", "points": [[0, 0], [3e7, 0]]}, "item 2: .* not on the earth"),
        ({"distance": "geodesic"}, "distance: is only for longitude and latitude"),
        ({"geographic": True, "distance": "geodetic"}, "did you mean 'geodesic'"),
        ({"geographic": True, "distance": "geodesic", "norm": 1}, "needs the Euclidean norm"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(omsdp.InputError, match=message):
        LocationProblem(**{"points": CITIES} | keys)
