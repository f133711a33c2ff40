"""One facility that keeps to polygons or out of them, in the plane and anywhere on the earth."""

import math

import numpy as np
from pyproj import Geod, Transformer

from omsdp import LocationProblem
from tests.differential.families.location import CONVEX, ORDERED, Map, draw_model, pick
from tests.differential.harness import Case, Family
from tests.differential.oracles import regions as oracle
from tests.differential.oracles.regions import Land

CENTRES = [(10, 50), (-100, 35), (180, -15), (25, 78), (0, 0)]


def draw_ring(rng, centre, radius):
    """A star about the centre, in either sense. Its angles keep it from crossing itself."""
    count = int(rng.integers(3, 8))
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.45, count) + rng.random()) / count
    radii = radius * rng.uniform(0.3, 1, (count, 1))
    return (centre + radii * np.column_stack((np.cos(angles), np.sin(angles))))[
        :: pick(rng, [1, -1])
    ]


def draw_land(rng, chart, least_inside, away=0):
    """The rings of one key may overlap, and a lake may cover all the land."""
    shift = away * rng.choice([-1, 1], 2)
    inside, outside = (
        [chart(draw_ring(rng, shift + rng.uniform(2, 8, 2), radius)) for _ in range(count)]
        for count, radius in [
            (rng.integers(least_inside, 3), pick(rng, [1, 4, 6])),
            (rng.integers(0, 3), pick(rng, [2, 6, 25])),
        ]
    )
    return Land(inside, outside or ([] if inside else [chart(draw_ring(rng, np.full(2, 5), 8))]))


def keys_of(land):
    return {"inside": land.inside or None, "outside": land.outside or None}


def point_check(land, tolerance, loss, sign, own=np.asarray):
    def check(result):
        if result.x is None:
            return None
        if land.misses(own(result.x), tolerance):
            return f"{result.x} is not in the region"
        value = sign * float(loss(np.array([result.x]))[0])
        is_off = abs(value - result.objective) > 1e-7 * abs(value) + 1e3 * tolerance
        return f"the objective at the point is {value!r}" if is_off else None

    return check


def plane(rng):
    """With the norms 1 and inf the optimum is rational, and known exactly."""
    chart, names = Map.draw(rng, 2), pick(rng, [CONVEX, ORDERED])
    model, keys = draw_model(rng, chart, names, pick(rng, [1, math.inf]), most=3)
    land = draw_land(rng, chart, int(names is ORDERED), pick(rng, [0, 0, 40]))
    problem = LocationProblem(model.points, **keys, **keys_of(land))
    least = oracle.least_at_vertices(model, land)
    tolerance = 1e-9 * chart.unit + 1e-12 * np.abs(chart.origin).max()
    return Case(problem, least, least, check=point_check(land, tolerance, model.at, model.sign))


def earth(rng):
    """Sampling shows what is reached, which no bound may pass. The answer is checked by itself."""
    centre, unit = np.array(pick(rng, CENTRES), dtype=float), pick(rng, [1e-3, 0.1, 0.3])
    chart, names = Map(centre - 5 * unit, unit), pick(rng, [CONVEX, ORDERED])
    model, keys = draw_model(rng, chart, names, 2, most=5)
    if rng.random() < 0.2:  # about the antipode of the points
        chart = Map(np.array([(centre[0] + 180) % 360, -centre[1]]) - 5 * unit, unit)
    elif rng.random() < 0.3 and abs(centre[1]) < 60:  # with edges of thousands of km
        chart = Map(centre - 5, 1.0)
    land, points, to_degrees, own = draw_land(rng, chart, 1), model.points, np.asarray, np.asarray
    tolerance = 1e-9
    if rng.random() < 0.2 and max(abs(centre[0]), abs(chart.origin[0])) < 120:
        keys["crs"], tolerance = "EPSG:3857", 1e-4
        to_degrees, own = _converter(3857, 4326), _converter(4326, 3857)
        land = Land(*([own(ring) for ring in rings] for rings in (land.inside, land.outside)))
        points = own(points)
    problem = LocationProblem(points, **keys, **keys_of(land), geographic=True)

    def losses(degrees):
        pairs = np.broadcast_arrays(*degrees.T[..., None], *model.points.T)
        return model.loss(Geod(ellps="WGS84").inv(*pairs)[2] / 1000)

    def near_the_land(x):
        turns = 0 if "crs" in keys else np.round((chart.origin[0] - x[0]) / 360)
        return own(np.array([x[0] + 360 * turns, x[1]]))

    reached = oracle.least_met(lambda places: losses(to_degrees(places)), land)
    rounding = 1e-10 * float(np.abs(model.ranks).sum() * model.weights.max())
    check = point_check(land, tolerance, losses, model.sign, near_the_land)
    return Case(problem, reached + rounding, -math.inf, check=check)


def _converter(source, target):
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return lambda places: np.stack(transformer.transform(*np.asarray(places).T), axis=-1)


FAMILIES = [
    Family("regions-plane", plane, quick=8, soak=1),
    Family("regions-earth", earth, quick=4, soak=1),
]
