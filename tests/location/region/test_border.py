"""A border's half-planes keep every allowed place, and each allowance in them is needed."""

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from omsdp import LocationProblem
from omsdp.location.region import piece, surfaces, tree
from tests.differential.oracles.regions import are_within

TRIANGLE = np.array([[-20.0, 55.0], [40.0, 60.0], [15.0, 20.0]])


def on_edges(ring, count, rng):
    edges, shares = rng.integers(len(ring), size=count), rng.random((count, 1))
    return ring[edges] + shares * (ring[edges - 1] - ring[edges])


def lost(border, places, sizes, rng):
    """How many of these allowed places are cut off, each in a box that has it near a side."""
    widths = sizes[:, None] * rng.uniform(0.2, 1, places.shape)
    lows = places - widths * rng.choice([0.0, 0.02, 0.5, 0.98], places.shape)
    highs = lows + widths
    rows, empty = border.rows(lows, highs)
    y = 2 * (places - lows) / (highs - lows) - 1
    slacks = rows[..., 0] + np.einsum("bri,bi->br", rows[..., 1:], y)
    return int(np.count_nonzero(empty | (slacks < 0).any(axis=1)))


def lost_on_the_earth(key, points, crs=None, ring=TRIANGLE):
    rng, convert = np.random.default_rng(0), Transformer.from_crs(crs or 4326, 4326, always_xy=True)
    ring, points = (
        np.column_stack(convert.transform(*np.transpose(part), direction="INVERSE"))
        for part in (ring, points)
    )
    problem = LocationProblem(points, geographic=True, crs=crs, **{key: ring})
    degrees = np.column_stack(convert.transform(*on_edges(ring, 1500, rng).T))
    places = problem.projection.to_km(degrees)
    return lost(problem.borders[0], places, 10 ** rng.uniform(-6, 3.5, len(places)), rng)


NEAR, FAR, OPPOSITE = [[10, 45], [11, 46]], [[100, -20], [101, -21]], [[190, -59], [190, -56]]


@pytest.mark.parametrize("key", ["inside", "outside"])
@pytest.mark.parametrize(
    ("points", "crs"), [(NEAR, None), (FAR, None), (OPPOSITE, None), (FAR, 3857)]
)
def test_no_place_on_a_curved_edge_is_cut_off(key, points, crs):
    assert lost_on_the_earth(key, points, crs) == 0


def nothing(_, first, *__):
    return np.zeros(first.shape[:-1])


@pytest.mark.parametrize(
    ("owner", "name", "value", "crs"),
    [
        (surfaces.Earth, "edge_sags", nothing, None),
        (piece, "SAFETY", 0.0, 3857),
    ],
)
def test_without_an_allowance_for_curvature_places_are_cut_off(
    monkeypatch, owner, name, value, crs
):
    monkeypatch.setattr(owner, name, value)
    assert lost_on_the_earth("inside", FAR, crs) > 0


def test_an_islet_is_seen_where_a_box_bulges_above_its_corners(monkeypatch):
    islet = [[0, 0], [0.01, 0], [0, 0.01]]
    (border,) = LocationProblem([[0, 0]], geographic=True, inside=islet).borders
    box = np.full((1, 2), -500.0), np.full((1, 2), 500.0)
    assert not border.rows(*box)[1]
    monkeypatch.setattr(surfaces.Earth, "box_sags", nothing)
    assert border.rows(*box)[1]


def test_a_box_is_within_its_sag_of_the_interpolant_of_its_corners():
    rng = np.random.default_rng(1)
    earth = LocationProblem(NEAR, geographic=True, inside=TRIANGLE).borders[0].surface
    lows = rng.uniform(-20_000, 20_000, (3000, 2)) * rng.choice([0.01, 1], (3000, 1))
    highs = lows + 10 ** rng.uniform(0, 4, lows.shape)
    corners = [np.where(high, highs, lows) for high in np.ndindex(2, 2)]
    middle, *ends = (earth.in_space(earth.coordinates(x)) for x in [(lows + highs) / 2, *corners])
    shares = np.linalg.norm(middle - np.mean(ends, axis=0), axis=1) / earth.box_sags(lows, highs)
    assert 0.9 < shares.max() <= 1


def lost_to_rounding():
    """Of floats that are exactly on a long edge."""
    ring, places = [[-3e6, -1e6], [6e6, 2e6], [0, 7e6]], np.arange(1, 400)[:, None] / 1024 * [3, 1]
    border = LocationProblem([[0, 0], [1, 1]], inside=ring).borders[0]
    return lost(border, places, np.full(len(places), 1e-3), np.random.default_rng(0))


def test_rounding_is_allowed_for(monkeypatch):
    assert lost_to_rounding() == 0
    monkeypatch.setattr(surfaces.Plane, "rounding", nothing)
    assert lost_to_rounding() > 0


@pytest.mark.parametrize("pairs", [tree.MAX_PAIRS, 2000])
@pytest.mark.parametrize("key", ["inside", "outside"])
def test_a_border_of_many_edges_keeps_what_it_allows_and_proves_most_else_empty(
    monkeypatch, key, pairs
):
    monkeypatch.setattr(tree, "MAX_PAIRS", pairs)
    rng, angles = np.random.default_rng(2), np.linspace(0, 2 * np.pi, 6000, endpoint=False)
    radii = 1 + 0.3 * np.sin(7 * angles) + 0.01 * rng.random(len(angles))
    ring = np.column_stack((radii * np.cos(angles), radii * np.sin(angles)))
    border = LocationProblem([[0, 0], [1, 1]], **{key: ring}).borders[0]
    places = rng.uniform(-1.4, 1.4, (600, 2))
    allowed = are_within(ring, places) == (key == "inside")
    kept = np.vstack((places[allowed], on_edges(ring, 300, rng)))
    assert lost(border, kept, 10 ** rng.uniform(-5, 0.5, len(kept)), rng) == 0
    assert border.rows(places[~allowed], places[~allowed] + 1e-4)[1].mean() > 0.98
    distances = [abs(border.tangent(place)[0]) for place in places[:40]]
    expected = shapely.distance(shapely.LinearRing(ring), shapely.points(places[:40]))
    assert distances == pytest.approx(expected)
