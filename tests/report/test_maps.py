import json
from itertools import combinations

import numpy as np
import pyogrio
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pyproj import Geod

from omsdp import LocationProblem
from omsdp.location.metric.projection import Projection
from omsdp.report.kinds.location import land, outlines
from omsdp.report.kinds.location.flat_map import FlatMap
from omsdp.report.plots import draw
from omsdp.report.result_files import onward_files
from tests.report.results import result_at

EARTH = Geod(ellps="WGS84")
SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]


def drawn(problem, place):
    figure = draw(problem, result_at(problem, problem.from_user(np.array(place, float))))
    FigureCanvasAgg(figure).draw()
    return figure.axes[0]


def flat_map(places):
    centre = Projection.about(np.array(places, float))
    return FlatMap.around(np.array(places, float), centre, centre.longitude)


def line(axes, label):
    (found,) = (line for line in axes.lines if line.get_label().startswith(label))
    return found.get_xydata()


@pytest.mark.parametrize(
    ("shown", "dry", "wet"),
    [
        ([[7, 45], [18, 38]], [[12.5, 41.9], [9, 40]], [[12, 40], [15, 43]]),
        ([[172, -42], [-172, -12]], [[178, -17.8], [-172.4, -13.6]], [[180, -30]]),
        ([[0, 65], [90, 65], [180, 65], [-90, 65]], [[-40, 75], [-178, 67], [100, 70]], [[0, 89]]),
        ([[0, -65], [120, -65], [-120, -65]], [[10, -88], [179, -86], [-179, -86]], [[-40, -70]]),
        ([[140, 35], [-118, 34], [151, -34], [20, 0]], [[20, 0], [-60, -5]], [[-150, 0], [-30, 0]]),
    ],
    ids=["country", "date line", "north pole", "south pole", "world"],
)
def test_land_is_where_it_is_on_the_earth(shown, dry, wet):
    flat = flat_map(shown)
    areas = [shapely.Polygon(area) for area in land.land_on(flat)[0]]
    positions = flat.place(np.array(dry + wet, float))
    is_land = [shapely.contains_xy(areas, *position).any() for position in positions]
    assert is_land == [True] * len(dry) + [False] * len(wet)
    assert flat.place(flat.degrees(positions)) == pytest.approx(positions, abs=0.01)


def test_a_far_origin_neither_turns_the_map_nor_makes_it_the_world():
    places = np.array([[-158.0, 21], [-156, 71], [-68, 45], [-80, 25]])
    flat = FlatMap.around(places, Projection(20, 50), 20)
    assert not flat.is_world
    assert np.abs(flat.lows + flat.highs).max() < 0.2 * np.max(flat.highs - flat.lows)


def test_a_line_is_broken_at_the_worlds_edge():
    flat = flat_map([[0, 0], [100, 0], [-100, 0]])
    positions = flat.line(np.array([[178.0, 0], [179, 0], [-179, 0]]))
    assert np.isnan(positions[:, 0]).tolist() == [False, False, True, False]


def test_a_centers_circle_is_geodesic():
    problem = LocationProblem.geographic([[170, 60], [-100, 10], [0, 80]], objective="center")
    places = problem.to_user(
        outlines.circle(problem, problem.from_user(np.array([-150, 50])), 4000)
    )
    metres = EARTH.inv(*np.tile([-150, 50], (len(places), 1)).T, *places.T)[2]
    assert metres == pytest.approx(4e6, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "radius"),
    [({}, 6), ({"sense": "maximize"}, 2), ({"weights": [1, 1, 0, 1]}, 4)],
)
def test_a_centers_circle_is_the_norms_ball(keys, radius):
    axes = drawn(LocationProblem(SQUARE, objective="worst", norm=1, **keys), [1, 1])
    assert np.abs(line(axes, f"radius {radius}") - 1).sum(axis=1) == pytest.approx(radius)


def test_unequal_weights_have_no_circle():
    problem = LocationProblem(SQUARE, objective="center", weights=[1, 2, 1, 1])
    assert outlines.center_radius(problem, problem.distances(np.ones(2))) is None


def test_a_map_has_its_scale_its_credit_and_labels_that_keep_apart():
    places = np.random.default_rng(1).normal([19, 52], [0.8, 0.2], (30, 2))
    names = [f"A town with name {number}" for number in range(30)]
    axes = drawn(LocationProblem.geographic(places, point_names=names), [19, 52])
    labels = [text for text in axes.texts if text.get_visible()]
    assert labels[0].get_text() == "52.0000°N, 19.0000°E"
    assert len(labels) > 10
    boxes = [label.get_window_extent() for label in labels]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert "Natural Earth" in axes.get_xlabel()
    (bar,) = (artist for artist in axes.artists if hasattr(artist, "size_bar"))
    assert bar.txt_label.get_text() == f"{bar.size_bar.get_children()[0].get_width():g} km"


def test_without_the_data_the_map_says_how_to_get_them(monkeypatch):
    monkeypatch.setattr(land, "PACKAGE", "not_installed")
    monkeypatch.setattr(land, "country_rings", land.country_rings.__wrapped__)
    axes = drawn(LocationProblem.geographic([[0, 0], [3, 3]]), [1, 1])
    assert "pip install not_installed" in axes.get_xlabel()


def test_a_plane_has_its_tables_headings_and_its_regions(tmp_path):
    (tmp_path / "a.csv").write_text("East (km),North (km)\n0,0\n4,5\n")
    lake = [[1, 1], [3, 1], [2, 3]]
    axes = drawn(LocationProblem(tmp_path / "a.csv", outside=lake), [1, 1])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("East (km)", "North (km)")
    edge = line(axes, "edge of")
    assert shapely.Polygon(edge[np.isfinite(edge[:, 0])]).equals(shapely.Polygon(lake))
    assert "forbidden" in axes.get_legend_handles_labels()[1]


def test_gdal_reads_the_geojson_back(tmp_path):
    names = ["Łódź", 'a "b"']
    problem = LocationProblem.geographic([[179, -17], [182, -15]], point_names=names)
    result = result_at(problem, problem.from_user(np.array([181.0, -16])))
    text = onward_files(problem, result)[".geojson"]
    assert "crs" not in json.loads(text, parse_constant=pytest.fail)
    (tmp_path / "a.geojson").write_text(text)
    frame = pyogrio.read_dataframe(tmp_path / "a.geojson")
    assert frame.crs.to_epsg() == 4326
    places = np.array([[-179, -16], [179, -17], [-178, -15]])
    assert frame.get_coordinates().to_numpy() == pytest.approx(places)
    assert frame["role"].tolist() == ["facility", "demand", "demand"]
    assert frame["point"].tolist()[1:] == names
    assert frame["distance_km"].sum() == pytest.approx(frame["objective"][0])


def test_a_result_that_was_solved_on_the_map_is_drawn_with_the_maps_distances():
    problem = LocationProblem.geographic([[-30, 0], [30, 0], [0, 40]], objective="center")
    place = problem.points[0]
    axes = draw(problem, result_at(problem, place, distance="map")).axes[0]
    on_map = np.hypot(*(problem.points - place).T).max()
    assert abs(on_map - problem.distances(place).max()) > 5
    assert len(line(axes, f"radius {on_map:.0f} km"))
