"""One facility, in any unit and far from the origin, in the regions that modellers write."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from omsdp import LocationProblem
from omsdp.location.region.distance_limits import in_the_plane, read_limits
from tests.differential.harness import Case, Family
from tests.differential.oracles import location as oracle
from tests.differential.oracles.location import Model, exact

CONVEX = ["weber", "center", "kcentrum", "centdian", "cvar"]
ORDERED = [*CONVEX, "trimmed", "range", "envy", "owa"]
NO_LIMITS = [None, [-1e30, 1e30]]
EARLY_STOPS = [{"time_limit": 0.002}, {"time_limit": 0.01}, {"gap": 0.05}]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


@dataclass(frozen=True)
class Map:
    """Where a drawing of about ten by ten lies in the problem's coordinates."""

    origin: np.ndarray
    unit: float

    @classmethod
    def draw(cls, rng, dimension):
        unit = pick(rng, [1.0, 10.0 ** int(rng.integers(-9, 10))])
        return cls(unit * pick(rng, [0, 0, 1e3, 1e6]) * rng.uniform(-1, 1, dimension), unit)

    def __call__(self, drawn):
        return self.origin + self.unit * np.asarray(drawn)


def draw_objective(rng, name, size):
    """As it is written, and its λ."""
    k, ranks = int(rng.integers(1, size + 1)), np.arange(1, size + 1)
    written, weights = {"type": name}, np.ones(size)
    match name:
        case "variance":
            return name, None
        case "center":
            weights = ranks == 1
        case "kcentrum":
            written["k"], weights = k, ranks <= k
        case "centdian":
            written["alpha"], weights = 0.5, np.where(ranks == 1, 1, 0.5)
        case "cvar":
            written["alpha"] = 0.5
            return written, exact(np.clip(size / 2 - ranks + 1, 0, 1)) * 2 / size
        case "trimmed":
            worst, best = rng.integers(0, (size + 1) // 2, 2).tolist()
            written |= {"k1": worst, "k2": best}
            weights = (ranks > worst) & (ranks <= size - best)
        case "range":
            weights = 1 * (ranks == 1) - (ranks == size)
        case "envy":
            weights = size + 1 - 2 * ranks
        case "owa":
            weights = rng.integers(-4, 9, size) / 4
            written["lambda"] = weights.tolist()
    return written, exact(np.asarray(weights, dtype=float))


def draw_model(rng, chart, names, norm, most=4, has_counts=True):
    """A model, and the keys that say the same. Whole coordinates repeat points and make ties."""
    size, dimension = int(rng.integers(2, most + 1)), len(chart.origin)
    drawn = rng.uniform(0, 10, (size, dimension))
    drawn = pick(rng, [drawn, drawn, np.round(drawn / 3) * 3, drawn[rng.integers(0, 2, size)]])
    weights, counts = (rng.integers(1, pick(rng, [2, 4]), size) for _ in range(2))
    counts = counts if has_counts else np.ones_like(counts)
    name = pick(rng, names)
    objective, ranks = draw_objective(rng, name, int(counts.sum()))
    sign = -1 if names is not CONVEX and name != "envy" and rng.random() < 0.15 else 1
    keys = {"weights": weights, "counts": counts, "objective": objective, "norm": norm}
    keys["sense"] = "minimize" if sign > 0 else "maximize"
    return Model(chart(drawn), weights, counts, ranks, norm, sign), keys


def draw_row(normal, place, relation=">="):
    """A linear constraint through a place, and its rows ``normal · x ≥ level``."""
    normal, level = [int(entry) for entry in normal], repr(float(np.dot(normal, place)))
    text = " + ".join(f"({entry}) * x{axis}" for axis, entry in enumerate(normal, 1))
    rows = [(normal, Fraction(level)), ([-entry for entry in normal], -Fraction(level))]
    return f"{text} {relation} {level}", rows[: 1 + (relation == "==")]


def box_rows(lows, highs):
    sides = np.eye(len(lows), dtype=int)
    pairs = zip([*sides, *-sides], [*lows, *-highs], strict=True)
    return [(side.tolist(), Fraction(level)) for side, level in pairs]


def draw_region(rng, chart, model, is_monotone):
    """The keys of a polyhedron, among the points or away from them, and its rows."""
    dimension, away = len(chart.origin), pick(rng, [0, 0, 40, 1000])
    centre = rng.uniform(2, 8, dimension) + away * rng.choice([-1, 1], dimension)
    lows, highs = chart(centre - rng.uniform(1, 6)), chart(centre + rng.uniform(1, 6))
    form = pick(rng, ["bounds", "constraints", "open" if is_monotone else "assumed"])
    if form == "assumed":
        return {}, box_rows(model.points.min(axis=0), model.points.max(axis=0))
    bounds, written = [pick(rng, NO_LIMITS)] * dimension, []
    if form == "bounds":
        bounds = np.column_stack((lows, highs))
    if form == "constraints":
        bounds = bounds if is_monotone or away else [NO_LIMITS[1]] * dimension
        written += [draw_row(side, lows) for side in np.eye(dimension)]
        written += [draw_row(-side, highs) for side in np.eye(dimension)]
    for relation in pick(rng, [[], [">="], [">=", ">="], ["=="]]):
        normal = rng.choice([-3, -2, -1, 1, 2], dimension)
        row = draw_row(normal, chart(centre + rng.uniform(-3, 3, dimension)), relation)
        written += [row] * pick(rng, [1, 1, 2])
    rows = [row for _, found in written for row in found]
    keys = {"bounds": bounds, "constraints": [text for text, _ in written]}
    return keys, rows + (box_rows(lows, highs) if form == "bounds" else [])


def point_check(problem, chart, loss, misses):
    """The answer has the objective that is reported, and misses nothing by more than rounding."""

    def check(result):
        if result.x is None:
            return None
        x = np.array(result.x)
        if (miss := misses(exact(x))) > 1e-6 * chart.unit + 1e-13 * np.abs(x).max():
            return f"the point misses the region by {float(miss):.3g}"
        value = float(loss(x))
        if abs(problem.sign * result.objective - value) > 1e-9 * max(abs(value), problem.scale):
            return f"the objective at the point is {problem.sign * value!r}"
        return None

    return check


def row_misses(rows):
    return lambda x: max((level - np.dot(normal, x) for normal, level in rows), default=0)


def polyhedral(rng, names=ORDERED):
    chart = Map.draw(rng, pick(rng, [1, 2, 2]))
    model, keys = draw_model(rng, chart, names, pick(rng, [1, math.inf]))
    region, rows = draw_region(rng, chart, model, model.sign > 0 and min(model.ranks) >= 0)
    problem = LocationProblem(model.points, **keys, **region)
    least = oracle.least_at_vertices(model, rows)
    check = point_check(problem, chart, lambda x: model.at(exact(x)), row_misses(rows))
    return Case(problem, least, least, check=check)


def variance(rng):
    chart = Map.draw(rng, 1)
    model, keys = draw_model(rng, chart, ["variance"], 1, most=6)
    low, high = chart(np.sort(rng.uniform(-5, 15, 2)) + pick(rng, [0, 0, 100]))
    problem = LocationProblem(model.points, **keys | {"norm": 2}, bounds=[[low, high]])
    least = oracle.least_variance_on_a_line(model, Fraction(low), Fraction(high))
    misses = row_misses(box_rows(np.array([low]), np.array([high])))
    check = point_check(problem, chart, lambda x: model.at(exact(x)), misses)
    return Case(problem, least, least, check=check)


def ring(rng):
    """Σ w d² is W · d(centroid)² and a constant, so the place nearest to the centroid is best."""
    chart = Map.draw(rng, 2)
    points = chart(rng.uniform(0, 10, (int(rng.integers(1, 6)), 2)))
    weights = rng.integers(1, 4, len(points))
    centre, radius = chart(rng.uniform(0, 10, 2) * pick(rng, [1, 1, 30])), rng.uniform(1, 6)
    least, most = pick(rng, [(1, 1), (1, 1), (1, 1.5), (0, 1), (1, 1e6)])
    limit = {"at_least": least * radius * chart.unit, "at_most": most * radius * chart.unit}
    circles = read_limits([{"place": centre.tolist(), **limit}], points, None)
    problem = LocationProblem(
        points,
        weights=weights,
        cost="d^2",
        constraints=[in_the_plane(circle) for circle in circles],
        bounds=[pick(rng, NO_LIMITS)] * 2,
    )
    inner, outer, *centre = (Fraction(repr(x)) for x in [*limit.values(), *centre.tolist()])

    def loss(x):
        return weights.tolist() @ ((exact(x) - exact(points)) ** 2).sum(axis=1)

    def misses(x):
        below, above = oracle.root(((x - centre) ** 2).sum())
        return max(inner - above, below - outer, 0), max(inner - below, above - outer, 0)

    total = int(weights.sum())
    centroid = weights.tolist() @ exact(points) / total
    least, reached = (loss(centroid) + total * miss**2 for miss in misses(centroid))
    return Case(
        problem, reached, least, check=point_check(problem, chart, loss, lambda x: misses(x)[0])
    )


def zero(rng):
    """A circle's points are equally far from its centre, and a repeated point from itself."""
    unit = 2.0 ** rng.integers(-30, 31)
    chart = Map(unit * pick(rng, [0, 1000]) * rng.integers(-9, 10, 2), unit)
    circle = np.array([(5, 0), (-3, 4), (-4, -3), (0, 5), (3, -4), (-5, 0)])
    name = pick(rng, ["range", "envy", "variance", *CONVEX])
    drawn = circle[: rng.integers(3, 7)] if name not in CONVEX else circle[[1] * rng.integers(1, 4)]
    objective, ranks = draw_objective(rng, name, len(drawn))
    bounds = [pick(rng, NO_LIMITS) if name in CONVEX else None] * 2
    problem = LocationProblem(chart(drawn), objective=objective, bounds=bounds)
    model = Model(chart(drawn), 1, 1, ranks, 2)
    return Case(problem, 0, 0, check=point_check(problem, chart, model.at, lambda x: 0))


def curved(rng, names=ORDERED, most=6, has_counts=True):
    """Other norms, by a brute force whose error the loss's largest slope bounds."""
    chart = Map.draw(rng, 2)
    model, keys = draw_model(rng, chart, names, pick(rng, [2, 2, 1.5, 3]), most, has_counts)
    corner = rng.uniform(-3, 3, 2) + pick(rng, [0, 0, 40])
    lows, highs = chart(corner), chart(corner + rng.uniform(3, 12, 2))
    problem = LocationProblem(model.points, **keys, bounds=np.column_stack((lows, highs)))
    slope = float(np.abs(model.ranks).sum() * model.weights.max())
    local = model.moved(lows)
    reached, least = oracle.least_by_subdivision(local.at, slope, np.zeros(2), highs - lows)
    rounding = 1e-12 * slope * chart.unit
    check = point_check(problem, chart, model.at, row_misses(box_rows(lows, highs)))
    return Case(problem, reached + rounding, least - rounding, check=check)


def ranked(rng):
    """More points, each with one client, and a λ that needs branch and bound."""
    return curved(rng, ["trimmed", "range", "owa"], most=30, has_counts=False)


def moment(rng):
    """One relaxation need not close a problem that is not convex, but its bound must hold."""
    if rng.random() < 0.8:
        return replace(pick(rng, [polyhedral, curved])(rng, CONVEX), options={"method": "moment"})
    case = pick(rng, [ring, ring, zero, variance])(rng)
    return replace(case, options={"method": "moment"}, stops_early=True)


def stopped(rng):
    case = pick(rng, [polyhedral, polyhedral, ring, curved])(rng)
    return replace(case, options=pick(rng, EARLY_STOPS), stops_early=True)


FAMILIES = [
    Family("location-polyhedral", polyhedral, quick=30, soak=3),
    Family("location-variance", variance, quick=8, soak=1),
    Family("location-ring", ring, quick=10, soak=1),
    Family("location-zero", zero, quick=8, soak=1),
    Family("location-curved", curved, quick=10, soak=1),
    Family("location-ranked", ranked, quick=6, soak=1),
    Family("location-moment", moment, quick=10, soak=1),
    Family("location-stopped", stopped, quick=10, soak=2),
]
