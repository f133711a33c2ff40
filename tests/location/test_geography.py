"""Longitude and latitude, checked against geodesics on the ellipsoid."""

import pickle

import numpy as np
import pytest
from pyproj import Geod

import omsdp
from omsdp import LocationProblem
from tests.location.test_file import load

EARTH = Geod(ellps="WGS84")
CITIES = np.array([[8.54, 47.37], [7.45, 46.95], [6.14, 46.2], [8.95, 46.0]])


def geodesics(place, degrees):
    return EARTH.inv(*np.broadcast_to(place, degrees.shape).T, *degrees.T)[2] / 1000


@pytest.mark.parametrize(
    "degrees",
    [CITIES, [[179.5, -17], [-179.6, -16.5], [180.2, -18]], [[0, 89], [120, 89], [-120, 89]]],
    ids=["alps", "date line", "pole"],
)
def test_distances_are_km_within_the_stated_distortion(degrees):
    problem = pickle.loads(pickle.dumps(LocationProblem.geographic(degrees, distance="map")))
    distortion = float(problem.notes[0].rsplit(" ", 1)[1].rstrip("%.")) / 100
    assert 0 < distortion < 1e-3
    assert problem.warnings == []
    for place in np.array(degrees, float):
        found = problem.distances(problem.from_user(place))
        assert found == pytest.approx(geodesics(place, np.array(degrees)), rel=distortion, abs=1e-6)


def test_a_continent_gets_a_warning():
    problem = LocationProblem.geographic([[-30, 0], [30, 0]], distance="map")
    # On a sphere the stretch at an angle c from the origin is c / sin c, here π/3.
    assert problem.projection.distortion(problem.points) == pytest.approx(np.pi / 3 - 1, rel=0.02)
    assert "distortion passes 1%" in problem.warnings[0]


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("lon,lat", 1),
        ("Latitude,Longitude", -1),
        ("LAT (°),LNG (°)", -1),
        ("site_lat,site_long", -1),
    ],
)
def test_columns_in_either_order(tmp_path, header, order):
    table = header + "".join("\n{},{}".format(*city[::order]) for city in CITIES)
    problem = load(tmp_path, table)
    assert problem.names == ["longitude", "latitude"]
    assert problem.to_user(problem.points) == pytest.approx(CITIES)
    plane = load(tmp_path, table, "points: {file: table.csv, columns: [1, 2]}\ngeographic: false")
    assert plane.points.tolist() == CITIES[:, ::order].tolist()
    assert plane.notes == []


def test_the_centre_of_two_places_across_the_date_line():
    ends = np.array([[179.0, -17.0], [-178.0, -16.0]])
    result = omsdp.solve(LocationProblem.geographic(ends, objective="center"))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(geodesics(ends[0], ends)[1] / 2, rel=1e-5)
    assert result.x == pytest.approx(EARTH.npts(*ends.ravel(), 1)[0], abs=1e-2)


@pytest.mark.parametrize(("place", "radius"), [([8, 47], 0.05), ([8, 47], 40), ([30, 60], 300)])
@pytest.mark.parametrize("key", ["at_least", "at_most"])
@pytest.mark.parametrize(("distance", "room", "miss"), [("map", 2e-3, 1e-5), ("geodesic", 0, 1e-6)])
def test_distance_limits_hold_on_the_earth(place, radius, key, distance, room, miss):
    limits = [{"place": place, key: radius}]
    problem = LocationProblem.geographic(CITIES, distance_limits=limits, distance=distance)
    allowed, broken = (1 + room, 1 - miss) if key == "at_least" else (1 - room, 1 + miss)
    for bearing in range(0, 360, 25):
        for share, feasible in [(allowed, True), (broken, False)]:
            degrees = np.array(EARTH.fwd(*place, bearing, 1000 * radius * share)[:2])
            assert problem.evaluate(problem.from_user(degrees)).feasible == feasible


def test_a_broken_limit_is_named():
    problem = LocationProblem.geographic(
        CITIES,
        point_names=["Zürich", "Bern", "Genève", "Lugano"],
        constraints="x1 >= 0",
        distance_limits=[{"place": "Bern", "at_least": 50}],
    )
    limit, own = sorted(problem.evaluate(problem.from_user(CITIES[1])).violations, key=len)[::-1]
    assert "x1 >= 0" in own
    assert "(km from Bern)^2 >= 50^2" in limit


def test_bounds_are_km_from_the_origin():
    problem = LocationProblem.geographic(CITIES, origin=[8, 47], bounds=[[-5, 5], [-5, 5]])
    assert problem.from_user(np.array([8.0, 47])) == pytest.approx([0, 0], abs=1e-9)
    assert problem.warnings == []
    in_degrees = LocationProblem.geographic(CITIES, bounds=[[6, 9], [46, 48]])
    assert "look like degrees" in in_degrees.warnings[0]


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("A,1,2\nB,95,4", "", "row 3, column 'lat': a latitude lies .* `geographic: false`"),
        ("A,0,0\nB,0,1\nC,0,180", "distance: map", "row 4: lies on the far side"),
        ("Bern,1,2", "distance_limits: [{place: Berne, at_most: 5}]", "did you mean 'Bern'"),
        ("A,1,2\nA,3,4", "distance_limits: [{place: A, at_most: 5}]", "2 points are named"),
        ("A,1,2", "distance_limits: [{place: A}]", "item 1: give at_least, at_most or both"),
        ("A,1,2", "distance_limits: [{place: [0, 99], at_most: 5}]", "place, item 2: a latitude"),
        ("A,1,2", "distance_limits: [{place: A, at_most: 3e4}]\ndistance: map", "far side"),
        ("A,1,2", "distance_limits: [{place: A, at_most: 1e-300}]", "at least 0.001 km"),
        ("A,1,2", "bounds: [[0, 50000], [0, null]]", "bounds: are km from the origin"),
    ],
)
def test_refusals(tmp_path, rows, keys, message):
    with pytest.raises(omsdp.InputError, match=message):
        load(tmp_path, f"name,lat,lon\n{rows}", f"points: table.csv\n{keys}")
