"""The bounds on geodesic distances, against GeographicLib at many places of each box."""

import numpy as np
import pytest

from omsdp.location.metric import geodesic, globe
from omsdp.location.metric.circles import Centres, GeodesicCircle
from omsdp.location.metric.projection import Projection
from tests.differential.families.earth import antipodes, anywhere, km_between, walk

ORIGINS = [(10.0, 50.0), (-170.0, 0.0), (30.0, 90.0)]
GRID = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2), axis=-1).reshape(-1, 2)


def boxes(origin, count=40):
    """From a millimetre to the whole map, each with sites near it and near its antipode."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        middle = rng.uniform(-1, 1, 2) * rng.choice([1, 3000, 20_000])
        halves = 10 ** rng.uniform(-6, 4.3) * rng.uniform(0.2, 1, 2)
        x = middle + halves * GRID
        places = walk(origin, np.degrees(np.arctan2(*x.T)), np.hypot(*x.T))
        near = walk(places[12], rng.uniform(0, 360, 12), halves.max() * np.logspace(-1, 2, 12))
        sites = np.concatenate((near, antipodes(near), anywhere(rng, 12), places[:1]))
        yield (middle - halves)[None], (middle + halves)[None], sites, km_between(places, sites)


def worst_miss(origin):
    """How far a true distance is outside its bounds, in km."""
    misses = []
    for lows, highs, sites, true in boxes(origin):
        chart = globe.Globe(Projection(*origin)).chart(lows, highs, sites)
        plane = np.hypot(*(chart.offsets + (chart.sides[0] @ GRID.T)[:, :, None]))
        low = np.maximum(plane - chart.below, chart.near)
        high = np.minimum(plane + chart.above, chart.far)
        misses.append(np.maximum(low - true, true - high).max())
    return max(misses)


@pytest.mark.parametrize("origin", ORIGINS)
def test_a_chart_holds_every_distance(origin):
    assert worst_miss(origin) <= 0


@pytest.mark.parametrize(
    ("name", "without"),
    [
        ("CHART_ERROR_KM", 0.0),
        ("drift", lambda away, radius, reach: 0 * radius),
        ("shortfall", lambda distances, radius: 0 * distances),
        ("POLAR_KM", 1.01 * geodesic.EQUATORIAL_KM),
    ],
)
def test_each_allowance_is_needed(monkeypatch, name, without):
    monkeypatch.setattr(globe, name, without)
    assert any(worst_miss(origin) > 0 for origin in ORIGINS)


def test_the_slack_is_of_second_order():
    earth, sites = globe.Globe(Projection(10, 50)), np.array([[20.0, 40], [-100, -20]])
    wide, narrow = (
        earth.chart(*np.array([[[900 - h] * 2], [[900 + h] * 2]]), sites) for h in (10, 1)
    )
    assert wide.below / narrow.below == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("side", [1, -1])
def test_a_circles_rows_and_box_keep_every_allowed_place(side):
    earth = globe.Globe(Projection(*ORIGINS[0]))
    for lows, highs, sites, true in boxes(ORIGINS[0], 30):
        centres, x = Centres(earth, sites), (lows + highs + (highs - lows) * GRID) / 2
        for index in range(0, len(sites), 4):
            circle = GeodesicCircle(centres, index, side, np.median(true[:, index]), "")
            allowed = side * (true[:, index] - circle.radius) >= 0
            rows, empty = circle.rows(lows, highs)
            assert not empty[0]
            assert (rows[0, 0, 0] + GRID[allowed] @ rows[0, 0, 1:] >= 0).all()
            inner = x[allowed & (np.hypot(*x.T) < 19_900)]
            assert ((circle.box[0] <= inner) & (inner <= circle.box[1])).all()


def test_gradients_match_differences():
    earth, sites = globe.Globe(Projection(10, 50)), anywhere(np.random.default_rng(0), 20)
    place = np.array([9000.0, -7000])
    ahead, behind = ([earth.linearise(place + s * e, sites)[0] for e in np.eye(2)] for s in (1, -1))
    assert earth.linearise(place, sites)[1] == pytest.approx(
        np.subtract(ahead, behind) / 2, abs=1e-6
    )
