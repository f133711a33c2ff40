from importlib import import_module
from xml.etree import ElementTree

import numpy as np
import pytest

from omsdp import LinearProblem, LocationProblem, RationalProblem, TransportProblem
from omsdp.report.kinds.location.demand import Demand
from omsdp.report.kinds.location.tables import rank
from omsdp.report.plots import picture
from omsdp.report.plots.landscape import contour_levels
from omsdp.report.plots.section import Section
from tests.report.results import result_at

AWKWARD = r"$\x^$ <&"
SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
PLANE = Section(np.zeros(2), (0, 1), np.array([0.0, 0]), np.array([4.0, 8]))


def svg_texts(problem, result):
    drawing = ElementTree.fromstring(picture(problem, result, "svg"))
    return {text.text for text in drawing.iter("{http://www.w3.org/2000/svg}text")}


def draw(problem, *points, **keys):
    module = import_module(f"omsdp.report.kinds.{problem.kind}.plot")
    return module.draw(problem, result_at(problem, *points, **keys))


def legend(figure):
    return {text.get_text() for text in figure.legends[0].get_texts()}


@pytest.mark.parametrize(
    ("problem", "point"),
    [
        (LocationProblem([[0, 0], [1, 1]], point_names=[AWKWARD, "\x07"]), [0.5, 0.5]),
        (RationalProblem({AWKWARD: [0, 1]}, ["1"]), [0.5]),
        (LinearProblem([[1.0]], names=[AWKWARD], outcome_names=["\x07"]), [1]),
        (
            TransportProblem([2], [1], {"sqrt": 1}, suppliers=[AWKWARD], customers=["\x07"]),
            [[0, 0, 1]],
        ),
    ],
    ids=["location", "rational", "linear", "transport"],
)
def test_names_are_drawn_as_they_are_written(problem, point):
    problem.name = "$a_b_c$\x00"
    texts = svg_texts(problem, result_at(problem, point))
    assert r"$a_b_c$\x00" in texts
    assert any(text.startswith(AWKWARD) for text in texts)


def test_a_pdf_is_the_same_each_time():
    problem = LinearProblem([[1.0]])
    result = result_at(problem)
    first, second = (picture(problem, result, "pdf") for _ in range(2))
    assert first.startswith(b"%PDF")
    assert first == second


def test_a_map_has_the_optimum_in_its_place_and_the_region():
    problem = LocationProblem(SQUARE, constraints=["x1 >= 3", "x2 == 1"])
    figure = draw(problem, [3, 1])
    assert legend(figure) == {"forbidden", "an equality holds", "demand points", "optimum"}
    (star,) = (line for line in figure.axes[0].lines if line.get_label() == "optimum")
    assert star.get_xydata().tolist() == [[3, 1]]


def test_a_point_without_a_proof_is_not_called_an_optimum():
    figure = draw(LocationProblem([[0], [2]]), [1], slack=1)
    assert legend(figure) == {"demand points", "best point found"}


@pytest.mark.parametrize("dimension", [1, 2, 3, 5])
def test_without_a_result_the_points_are_still_drawn(dimension):
    assert legend(draw(LocationProblem(np.ones((1, dimension))))) == {"demand points"}


def test_the_view_in_space_shows_the_constraint():
    problem = LocationProblem(np.eye(3), constraints=["x1^2 - 2*x2^2 - 2*x3^2 >= 0"])
    texts = svg_texts(problem, result_at(problem, [1, 0, 0]))
    assert {"edge of the feasible region", "x3", "optimum"} <= texts


def test_higher_dimensions_show_the_sorted_outcomes():
    figure = draw(LocationProblem(np.diag([1.0, 4, 2, 3])), np.zeros(4))
    assert [bar.get_height() for bar in figure.axes[1].patches] == [4, 3, 2, 1]


def test_a_map_across_the_date_line_has_meridians_on_both_sides():
    problem = LocationProblem.geographic([[178, -18], [-178, -15]])
    assert {"179°E", "180°", "179°W", "16°S"} <= svg_texts(problem, result_at(problem, [0, 0]))


def test_points_that_tie_for_a_weight_all_count():
    problem = LocationProblem([*SQUARE, [2, 3], [1, 1]], objective="range")
    groups = Demand.of(problem, rank(problem, np.array([2.0, 2]))).groups
    assert {group.label: np.flatnonzero(group.members).tolist() for group in groups} == {
        "points that count": [0, 1, 2, 3],
        "count against (λ < 0)": [4],
        "do not count (λ = 0)": [5],
    }


@pytest.mark.parametrize("cost", [1, 1e9], ids=["exact", "interpolated"])
def test_the_objective_lies_on_the_grid_as_contours_expect(cost):
    values = PLANE.objective(lambda places: places[:, 0] ** 2 + 10 * places[:, 1], cost)
    across, up = np.meshgrid(*PLANE.ticks(len(values)))
    np.testing.assert_allclose(values, across**2 + 10 * up, atol=1e-9)


def test_the_forbidden_places_are_those_outside_the_region():
    problem = LocationProblem(SQUARE, constraints=["x1 + x2 >= 2.5"], bounds=[[-1, 3.5], [-1, 9]])
    least, _ = PLANE.slacks(problem.region, 5)
    across, up = np.meshgrid(*PLANE.ticks(5))
    assert np.array_equal(least < 0, (across + up < 2.5) | (across > 3.5))


def test_contours_crowd_around_the_best_value_and_ignore_poles():
    values = np.append(np.linspace(0, 100, 1001), [np.nan, 1e30])
    assert contour_levels(values, 1).tolist() == [1, 4, 9, 16, 25, 36, 49, 64, 81]
    assert contour_levels(values, -1)[-1] == 99
    assert contour_levels(np.ones(9), 1).size == 0


def test_the_bound_is_drawn_for_each_order():
    problem = RationalProblem({"x": [0, 1], "y": [0, 1], "z": [0, 1]}, ["x + y + z"])
    orders = [{"order": 1, "bound": -2.0}, {"order": 2, "bound": -0.5}]
    line = draw(problem, [0, 0, 0], orders=orders).axes[1].lines[0]
    assert list(line.get_xdata()) == ["order 1", "order 2", "final"]
    assert list(line.get_ydata()) == [-2, -0.5, 0]


def test_one_weight_among_very_many_is_not_lost():
    problem = LinearProblem(np.arange(100_000.0)[:, None], objective="range")
    steps = draw(problem, [1]).axes[2].patches[0].get_data()
    assert (steps.values[0], steps.baseline[-1]) == (1, -1)


def test_each_used_route_is_a_band_as_wide_as_its_flow():
    problem = TransportProblem([1, 5], [3, 3], {"linear": 1})
    bands = draw(problem, [[0, 0, 1], [1, 0, 2], [1, 1, 3]]).axes[0].collections[0].get_paths()
    widths = [np.ptp(band.vertices[band.vertices[:, 0] == 0, 1]) for band in bands]
    assert np.divide(widths, widths[0]) == pytest.approx([1, 2, 3])
