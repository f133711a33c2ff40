"""What is shown of several facilities. The figures are worked by hand from 3-4-5 triangles."""

import csv
import json

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pyproj import Geod

import omsdp
from omsdp import InputError, LocationProblem
from omsdp.location.service import round_distances, service_details
from omsdp.report.kinds.location.allocation import spread_colours
from omsdp.report.plots import draw
from omsdp.report.result_files import onward_files
from tests.report.results import result_at
from tests.report.test_summary import lines

NEW = np.zeros((1, 2))


def mills(**keys):
    usual = {
        "weights": [3, 1, 2, 0],
        "point_names": ["=Mill", "Quay", "Farm", "Ruin"],
        "existing": [[100, 0], [900, 0]],
        "existing_names": ["Old", "Far"],
    }
    return LocationProblem([[0, 0], [3, 4], [106, 8], [130, 40]], **usual | keys)


def table(files, name):
    return list(csv.DictReader(files[f".{name}.csv"].lstrip("\ufeff").splitlines()))


def test_the_summary_has_a_line_a_facility():
    alone = 3 * 100 + np.hypot(97, 4) + 2 * 10
    assert lines(mills(coverage=[5, 0]), NEW)[1:9] == [
        "facility x1 x2 load mean largest place",
        "1 new 0 0 4 1.25 5 at =Mill",
        "2 existing 100 0 2 10 10 Old",
        "3 existing 900 0 0 - - Far",
        "distance mean 4.167, weighted by the weights",
        "largest 10, to Farm",
        "coverage 50% within 0, 66.6% within 5",
        f"saving {alone - 25:.9g} (94%) on the existing sites alone, which give {alone:.9g}",
    ]


@pytest.mark.parametrize(
    ("keys", "objective"),
    [
        ({"facilities": "fewest", "max_distance": 60}, "1 (the number of new facilities)"),
        (
            {"facilities": "auto", "facility_cost": 7},
            "32 (weight × distance: the sum over 4 points, plus 7 for each new facility)",
        ),
    ],
)
def test_the_objective_says_what_it_counts(keys, objective):
    assert f"objective {objective}" in lines(mills(**keys), NEW)


def test_a_long_list_of_facilities_says_what_it_leaves_out():
    points = np.arange(50.0).reshape(25, 2)
    assert lines(LocationProblem(points, facilities=25), points)[22].startswith("and 5 more")


def test_the_details_count_clients():
    details = service_details(mills(counts=[1, 5, 1, 9], coverage=9), NEW)
    assert list(details["assignment"]) == [0, 0, 1, 1]
    assert [site["load"] for site in details["sites"]] == [8, 2, 0]
    assert details["sites"][0]["mean_distance"] == 25 / 8
    assert details["sites"][1]["nearest"] == "Farm"
    assert details["coverage"] == [{"distance": 9, "share": 0.8}]


def test_one_facility_has_a_coverage_only_if_asked():
    points = [[0, 0], [3, 4]]
    assert service_details(LocationProblem(points), NEW[0]) == {}
    assert "coverage 50% within 4" in lines(LocationProblem(points, coverage=4), NEW[0])


@pytest.mark.parametrize("written", [-1, [], [1, True], "far", [[1]], list(range(101))])
def test_a_wrong_coverage_is_refused(written):
    with pytest.raises(InputError, match=r"^coverage.*expected"):
        mills(coverage=written)


@pytest.mark.parametrize(
    ("largest", "steps"),
    [(250, [50, 100, 150, 200, 250]), (251, [100, 200, 300]), (0.29, [0.1, 0.2, 0.3]), (0, [0])],
)
def test_round_distances_take_in_the_largest(largest, steps):
    assert round_distances(largest).tolist() == steps


def test_the_tables_give_each_points_facility():
    problem = mills(coverage=5)
    files = onward_files(problem, result_at(problem, NEW))
    served = [(row["facility"], row["distance"]) for row in table(files, "distances")]
    assert served == [("1", "0.0"), ("1", "5.0"), ("2", "10.0"), ("2", "50.0")]
    new, old, idle = table(files, "facilities")
    assert (new["nearest"], old["name"], old["points"]) == ("'=Mill", "Old", "2")
    assert (idle["existing"], idle["mean_distance"]) == ("True", "")
    assert float(table(files, "coverage")[0]["share"]) == pytest.approx(4 / 6)


def test_the_geojson_has_old_and_new_sites_and_true_distances():
    problem = LocationProblem.geographic([[179, 0], [182, 1], [10, 50]], existing=[[11, 50]])
    result = result_at(problem, problem.from_user(np.array([[180.0, 0]])))
    features = json.loads(onward_files(problem, result)[".geojson"])["features"]
    new, old, *demand = (feature["properties"] for feature in features)
    assert (new["existing"], old["existing"]) == (False, True)
    assert [row["facility"] for row in demand] == [1, 1, 2]
    assert old["mean_distance_km"] == pytest.approx(
        Geod(ellps="WGS84").inv(10, 50, 11, 50)[2] / 1e3
    )
    assert features[3]["geometry"]["coordinates"] == [-178, 1]


def test_a_results_own_table_of_facilities_evaluates_to_its_objective():
    problem = mills(facilities="auto", facility_cost=7)
    result = omsdp.solve(problem)
    assert result.details["sites"][-1]["mean_distance"] is None
    sites = result.tables("pandas")["facilities"][["x1", "x2"]]
    assert omsdp.evaluate(problem, sites).objective == result.objective == pytest.approx(2 * 7 + 5)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("new", [0, 1])
def test_points_are_drawn_in_their_facilitys_colour(dimension, new):
    points = np.array([[0.0], [1], [9], [10], [20]]).repeat(dimension, axis=1)
    problem = LocationProblem(points, facilities="fewest", existing=points[[0, 3]], max_distance=30)
    figure = draw(problem, result_at(problem, points[5 - new :]))
    dots, _, squares, *stars = (c for c in figure.axes[-1].collections if len(c.get_facecolors()))
    colours = [*squares.get_facecolors(), *(stars[-1].get_facecolors() if new else [])]
    assert len(np.unique(colours, axis=0)) == 2 + new
    expected = np.array(colours)[[0, 0, 1, 1, 1 + new], :3]
    assert np.array_equal(dots.get_facecolors()[:, :3], expected)
    legend = [text.get_text() for text in figure.legends[0].texts]
    assert "2 existing sites" in legend and ("1 new site" in legend) == bool(new)
    assert ("max_distance 30" in legend) == (dimension == 2)
    FigureCanvasAgg(figure).draw()


def test_without_an_answer_the_existing_sites_are_still_drawn():
    problem = mills(max_distance=1)
    legend = draw(problem, result_at(problem)).legends[0]
    assert [text.get_text() for text in legend.texts][-1] == "2 existing sites"


def test_neighbours_differ_in_colour():
    grid = np.random.default_rng(0).permutation(np.argwhere(np.ones((7, 7)))).astype(float)
    colours = spread_colours(grid, 10)
    touching = np.abs(grid[:, None] - grid).max(axis=2) == 1
    assert not (touching & (colours[:, None] == colours)).any()
