"""One facility on the ellipsoid, against dense sampling and a shrinking search in degrees.

The oracle calls GeographicLib through pyproj, and knows nothing of the map or its bounds. It proves
no optimum, so it gives only a value that is reached; the answer is priced by it too.
"""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import Geod

from omsdp import LocationProblem
from tests.differential.families.location import CONVEX, EARLY_STOPS, ORDERED, draw_objective, pick
from tests.differential.harness import Case, Family

EARTH = Geod(ellps="WGS84")
WHOLE_EARTH = [[-20_004, 20_004]] * 2
COSTS = {
    "d": lambda d: d,
    "d^2": np.square,
    "d^0.5": np.sqrt,
    "d / (500 + d)": lambda d: d / (500 + d),
    "1 / (100 + d)": lambda d: 1 / (100 + d),
}


def walk(start, bearings, km):
    """The places that are so far from the start, or from each start, in these directions."""
    parts = np.broadcast_arrays(*np.moveaxis(np.asarray(start), -1, 0), bearings, 1000 * km)
    ends = EARTH.fwd(*(np.array(part, dtype=float) for part in parts))
    return np.stack(ends[:2], axis=-1)


def km_between(places, points):
    """A row for each place."""
    parts = np.broadcast_arrays(*np.asarray(places).T[:, :, None], *np.asarray(points).T[:, None])
    return EARTH.inv(*(np.array(part, dtype=float) for part in parts))[2] / 1000


def anywhere(rng, count):
    return np.column_stack(
        (rng.uniform(-180, 180, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count))))
    )


def antipodes(places):
    return np.column_stack((places[:, 0] % 360 - 180, -places[:, 1]))


def draw_points(rng, size):
    """A town, a country, a continent or the world: anywhere, on the date line, or at a pole."""
    centre = pick(rng, [anywhere(rng, 1)[0], [180, rng.uniform(-60, 60)], [0, 90], [77, -90]])
    reach = pick(rng, [2, 300, 4000, 9000, 20_000])
    points = walk(centre, rng.uniform(0, 360, size), reach * rng.uniform(0, 1, size))
    points[0] = pick(rng, [points[0], points[0], centre, points[1]])
    if rng.random() < 0.2:
        points[-1] = antipodes(points[1:2] if size > 2 else points[:1])[0]
    return points, reach


@dataclass(frozen=True)
class Model:
    points: np.ndarray
    outcomes: object
    """From a row of distances for each place."""
    ranks: object
    sign: int
    circles: tuple = ()
    """A place, a radius, and +1 to keep out of it or −1 to keep in."""

    def loss(self, places, room=0.0):
        worst_first = -np.sort(-self.sign * self.outcomes(km_between(places, self.points)), axis=1)
        if self.ranks is None:
            values = self.sign * worst_first.var(axis=1) * worst_first.shape[1]
        else:
            values = worst_first @ np.array(self.ranks, dtype=float)
        for place, radius, side in self.circles:
            values[side * (km_between(places, [place])[:, 0] - radius) < -room] = math.inf
        return values

    def reached(self, rng, reach):
        """The least loss that is met from the best of many starts."""
        near = walk(self.points[0], rng.uniform(0, 360, 400), 2 * reach * rng.random(400))
        starts = [anywhere(rng, 600), near, antipodes(near), self.points, antipodes(self.points)]
        starts += [walk(p, np.arange(0, 360, 6), r * (1 + 1e-9 * s)) for p, r, s in self.circles]
        places = np.concatenate(starts)
        places, each = places[np.argsort(self.loss(places))[:3]], np.arange(3)
        for step in min(reach, 3000) * 0.7 ** np.arange(50):
            lengths = step * rng.random((3, 16)) * (np.arange(16) > 0)
            trials = walk(places[:, None], rng.uniform(0, 360, (3, 16)), lengths)
            values = self.loss(trials.reshape(-1, 2)).reshape(3, 16)
            places = trials[each, values.argmin(axis=1)]
        return float(values.min())


def case_of(rng, model, reach, keys):
    is_stopped = rng.random() < 0.1
    origin = pick(rng, [None, None, None, anywhere(rng, 1)[0]])
    sense = "minimize" if model.sign > 0 else "maximize"
    problem = LocationProblem.geographic(model.points, origin=origin, sense=sense, **keys)

    def check(result):
        if result.x is None:
            return None
        true = model.sign * model.loss(np.array([result.x]), room=1e-6)[0]
        if not abs(true - result.objective) <= 1e-7 * (abs(true) + problem.scale):
            return f"the objective is {result.objective!r}, but the answer's is {true!r}"
        return None

    # The far side of a small cluster is spread round the map's whole rim, and closes slowly.
    options = {"gap": 1e-3} if "bounds" in keys and reach <= 300 else {}
    options = pick(rng, EARLY_STOPS) if is_stopped else options
    return Case(problem, model.reached(rng, reach), -math.inf, options, is_stopped, check)


def draw_circles(rng, points, reach):
    circles, limits = [], []
    for key, side in pick(rng, [[], [], [("at_least", 1)], [("at_most", -1), ("at_least", 1)]]):
        place = pick(rng, [*points, *points, anywhere(rng, 1)[0]])
        circles.append((place, min(reach, 12_000) * rng.uniform(0.1, 1.2), side))
        limits.append({"place": place.tolist(), key: circles[-1][1]})
    return tuple(circles), limits


def rising(rng):
    """No bounds are given, so the optimum may be anywhere."""
    size = int(rng.integers(3, 8))
    (points, reach), cost = draw_points(rng, size), pick(rng, ["d", "d", *list(COSTS)[:4]])
    weights, counts = (rng.integers(1, pick(rng, [2, 4]), size) for _ in range(2))
    objective, ranks = draw_objective(rng, pick(rng, [*CONVEX, "trimmed"]), int(counts.sum()))
    circles, limits = draw_circles(rng, points, reach)
    model = Model(
        points, lambda d: np.repeat(weights * COSTS[cost](d), counts, axis=1), ranks, 1, circles
    )
    keys = {"weights": weights, "counts": counts, "objective": objective, "cost": cost}
    return case_of(rng, model, reach, keys | {"distance_limits": limits})


def general(rng):
    """Any λ, sense and outcomes, with bounds that take in the whole earth."""
    size = int(rng.integers(4, 8))
    (points, reach), cost = draw_points(rng, size), pick(rng, ["d", "d", *COSTS, None])
    weights = rng.uniform(pick(rng, [1, -1]), 3, size)
    objective, ranks = draw_objective(rng, pick(rng, [*ORDERED, "variance"]), size)
    keys, outcomes = {"weights": weights, "cost": cost}, lambda d: weights * COSTS[cost](d)
    if cost is None:
        keys = {"functions": [f"d{i + 1} - d{(i - 1) % size + 1} / 2" for i in range(size)]}
        outcomes = lambda d: d - np.roll(d, 1, axis=1) / 2  # noqa: E731
    circles, limits = draw_circles(rng, points, reach)
    model = Model(points, outcomes, ranks, pick(rng, [1, 1, -1]), circles)
    keys |= {"objective": objective, "bounds": WHOLE_EARTH, "distance_limits": limits}
    return case_of(rng, model, reach, keys)


FAMILIES = [
    Family("earth-rising", rising, quick=6, soak=1),
    Family("earth-general", general, quick=3, soak=1),
]
