"""`inside` and `outside` as users write them. The optima are worked out by hand."""

import json
import math
import pickle

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

import omsdp
from omsdp import InputError, LocationProblem
from omsdp.location.region import areas

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
BOW_TIE = [[0, 0], [4, 4], [4, 0], [0, 4]]


def solved(points, **keys):
    result = omsdp.solve(LocationProblem(points, **keys), time_limit=30)
    assert result.status == "optimal"
    return result


def km(first, second):
    return Geod(ellps="WGS84").inv(*first, *second)[2] / 1000


def write_features(path, named, crs=None):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in named.items()
    ]
    system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **system}))
    return path


@pytest.mark.parametrize(
    ("point", "keys", "x"),
    [
        ([6, 1], {"inside": SQUARE}, [4, 1]),
        ([7, 8], {"inside": np.array(SQUARE)}, [4, 4]),
        ([1, 3], {"inside": SQUARE}, [1, 3]),
        ([1, 1.5], {"outside": SQUARE}, [0, 1.5]),
        ([2, 2.1], {"inside": shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 3, 3)}, [2, 3]),
        ([7, 1], {"inside": [SQUARE, shapely.box(8, 0, 9, 4)]}, [8, 1]),
        ([4, 3], {"outside": [SQUARE, shapely.box(4, 0, 8, 4)]}, [4, 4]),
        ([5, 1.5], {"inside": SQUARE, "outside": [[-9, 1], [9, 1], [9, 3], [-9, 3]]}, [4, 1]),
        ([1, 2], {"inside": SQUARE, "outside": SQUARE}, [0, 2]),
        ([9, 0], {"inside": SQUARE, "constraints": "x2 >= x1 - 1"}, [4, 3]),
        ([9, 1], {"inside": SQUARE, "bounds": [[0, 3], [2, 9]]}, [3, 2]),
    ],
)
def test_the_nearest_allowed_place_is_proven_with_few_boxes(point, keys, x):
    result = solved([point], **keys)
    assert result.x == pytest.approx(x, abs=1e-3)
    assert result.bound <= math.dist(point, x) and result.rests_on == "checked"
    assert result.details.get("boxes", 0) < 5000


def test_a_corner_is_given_exactly():
    assert solved([[7, 8], [9, 6]], inside=[[0, 0], [4.1, 0.3], [3.3, 4.7]]).x == [3.3, 4.7]


def test_the_emptiest_place_in_the_hull_is_on_its_longest_edge():
    result = solved([[0, 0], [10, 0], [5, 1]], objective="worst", sense="maximize", inside="hull")
    assert result.objective == pytest.approx(2.6)
    assert any("inside" in note for note in result.notes)


def test_the_hull_of_points_in_line_is_a_segment():
    result = solved([[0, 0], [1, 2], [5, 10]], objective="worst", sense="maximize", inside="hull")
    assert result.x == pytest.approx([3, 6])


@pytest.mark.parametrize(
    "keys",
    [
        {"outside": [[-1, -1], [5, -1], [5, 5], [-1, 5]]},
        {"outside": [shapely.box(-1, -1, 2, 5), shapely.box(2, -1, 5, 5)]},
        {"bounds": [[5, 6], [0, 4]]},
        {"constraints": "x1 + x2 >= 8.001"},
    ],
)
@pytest.mark.parametrize("objective", ["weber", "range"])
def test_nothing_left_is_proven(keys, objective):
    result = omsdp.solve(LocationProblem(BOW_TIE, objective=objective, inside=SQUARE, **keys))
    assert (result.status, result.rests_on) == ("infeasible", "checked")


def test_a_lake_over_the_assumed_box_proves_nothing():
    lake = shapely.box(-1, -1, 5, 5)
    assert omsdp.solve(LocationProblem(SQUARE, objective="range", outside=lake)).status == "unknown"


def test_an_edge_along_a_parallel_is_no_geodesic():
    result = solved([[0, 40]], geographic=True, inside=[[-40, 49], [50, 49], [0, 70]])
    assert result.objective == pytest.approx(km([0, 40], [0, 49]), rel=1e-7)


@pytest.mark.parametrize("distance", ["geodesic", "map"])
def test_the_date_line_is_no_boundary(distance):
    halves = [shapely.box(170, -5, 180, 5), shapely.box(-180, -5, -170, 5)]
    result = solved([[180, 1]], geographic=True, outside=halves, distance=distance)
    assert result.objective == pytest.approx(km([180, 1], [180, 5]), rel=1e-7)


def test_a_pole_is_no_boundary():
    result = solved([[30, -89]], geographic=True, outside=shapely.box(-180, -90, 180, -80))
    assert result.objective == pytest.approx(km([30, -89], [30, -80]), rel=1e-7)


def test_a_region_about_the_points_antipode():
    result = solved([[10, 50]], geographic=True, inside=shapely.box(189, -51, 191, -48))
    corners = [km([10, 50], [189, north]) for north in (-51, -48)]
    assert result.objective == pytest.approx(min(corners), rel=1e-7)


def test_the_hull_crosses_the_date_line():
    problem = LocationProblem([[179, 0], [-179, 1], [-179, -1]], geographic=True, inside="hull")
    assert omsdp.evaluate(problem, [-179.9, 0]).feasible
    assert not omsdp.evaluate(problem, [0, 0]).feasible


def test_pieces_in_different_systems_are_brought_together(tmp_path):
    to_mercator = Transformer.from_crs(4326, 3857, always_xy=True).transform
    band = shapely.box(*to_mercator(0, 50), *to_mercator(20, 55))
    path = write_features(tmp_path / "band.geojson", {"band": band}, "EPSG:3857")
    keys = {"geographic": True, "inside": [path, [[0, 30], [20, 30], [20, 40], [0, 40]]]}
    for point, foot in [([7, 46], [7, 50]), ([7, 44], [7, 40])]:
        result = solved([point], **keys)
        assert result.objective == pytest.approx(km(point, foot), rel=1e-7)
        assert result.rests_on == "tolerances"


def test_a_file_is_read_with_where_and_suggests_a_value(tmp_path):
    named = {"Brazil": shapely.box(0, 0, 1, 1), "Chile": shapely.box(5, 0, 6, 1)}
    write_features(tmp_path / "lands.geojson", named)
    path, text = tmp_path / "p.yaml", "kind: location\npoints: [[4, 0.5]]\ninside: "
    path.write_text(text + "{file: lands.geojson, where: {name: Brazil}}")
    problem = pickle.loads(pickle.dumps(omsdp.load(path)))
    assert omsdp.solve(problem).objective == pytest.approx(3)
    path.write_text(text + "[hull, {file: lands.geojson, where: {name: Brasil}}]")
    with pytest.raises(InputError, match=r"line 3.*Brazil"):
        omsdp.load(path)


def test_a_table_of_coordinates_is_a_ring(tmp_path):
    (tmp_path / "ring.csv").write_text("x,y\n0,0\n4,0\n4,4\n0,4\n")
    assert solved([[6, 1]], inside=tmp_path / "ring.csv").objective == pytest.approx(2)


def test_an_invalid_polygon_is_repaired_with_a_note():
    result = solved([[2, 4]], inside=BOW_TIE)
    assert result.objective == pytest.approx(math.sqrt(2))
    assert any("self-intersection at (2, 2)" in note for note in result.notes)


def test_every_place_on_a_curved_edge_is_allowed_on_both_sides():
    ring = [[1, 1], [31, 61], [40, 0]]
    problem = LocationProblem([[0, 0]], geographic=True, inside=ring, outside=ring)
    for step in np.arange(0, 30, 1.37):
        assert omsdp.evaluate(problem, [1 + step, 1 + 2 * step]).feasible
        assert not omsdp.evaluate(problem, [1 + step, 1 + 2 * step + 1e-9]).feasible


def test_evaluate_allows_the_boundary_and_says_how_far_a_place_is_out():
    problem = LocationProblem([[0, 0], [9, 9]], outside=SQUARE)
    assert omsdp.evaluate(problem, [4, 1]).feasible
    (text,) = omsdp.evaluate(problem, [3.75, 1]).violations
    assert "`outside`" in text and "0.25" in text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"inside": np.array(3.0)}, "expected a ring"),
        ({"inside": []}, "inside: is empty"),
        ({"inside": "hul"}, "`hull`"),
        ({"inside": 3}, "expected a ring"),
        ({"inside": [1, 2]}, "inside"),
        ({"inside": [[0, 0], [1, 1]]}, "at least 3 points"),
        ({"inside": [[0, 0], [1, None], [1, 1]]}, "inside, item 2, item 2"),
        ({"inside": [[0, 0, 0], [1, 0, 0], [1, 1, 0]]}, "2 coordinates"),
        ({"outside": [SQUARE, [[0, 0], [1, 1], [2, 2]]]}, "outside, item 2: .* no area"),
        ({"inside": shapely.LineString(SQUARE)}, "open lines"),
        ({"inside": shapely.Polygon()}, "found nothing"),
        ({"inside": [[0, 0], [5e5, 0], [0, 4e6]], "geographic": True}, "no longitude and latitude"),
        ({"inside": SQUARE, "points": [[0, 0, 0]]}, "3-D"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(InputError, match=words):
        LocationProblem(**{"points": [[0, 0], [1, 1]], **keys})


def test_the_limit_on_vertices_counts_the_whole_list(monkeypatch):
    monkeypatch.setattr(areas, "MAX_VERTICES", 9)
    with pytest.raises(InputError, match="item 2: has 10 vertices, and the limit is 9"):
        LocationProblem([[0, 0]], inside=[SQUARE, SQUARE])


@pytest.mark.parametrize("ring", [SQUARE, SQUARE[::-1]])
def test_moments_take_a_convex_polygon(ring):
    turned = np.array(ring) @ [[0.6, 0.8], [-0.8, 0.6]]
    problem = LocationProblem([[2.8, 5.4], [3.4, 6.2]], inside=turned)
    result = omsdp.solve(problem, method="moment")
    assert result.status == "optimal" and result.objective == pytest.approx(5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"outside": SQUARE}, "outside: the method moment"),
        ({"inside": [[0, 0], [4, 0], [1, 1], [0, 4]]}, r"turns inwards at \(1.0, 1.0\)"),
        ({"inside": BOW_TIE}, "several parts"),
        ({"inside": SQUARE, "geographic": True}, "curved"),
    ],
)
def test_moments_refuse_other_regions_by_name(keys, words):
    problem = LocationProblem([[0, 0], [1, 1]], **keys)
    with pytest.raises(InputError, match=words):
        omsdp.to_picos(problem)
