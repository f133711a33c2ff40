"""Several facilities, against the best of all partitions of a few points."""

import math

import numpy as np

from omsdp import LocationProblem
from tests.differential.families.location import EARLY_STOPS, pick
from tests.differential.harness import Case, Family
from tests.differential.oracles import facilities as oracle

ROUNDING = 1e-11
"""The oracles work in floating point, on a drawing of ten by ten."""


def draw_points(rng, size, dimension):
    """Whole coordinates repeat points and make ties. All are multiples of 2⁻¹⁰, to move exactly."""
    drawn = rng.integers(0, 10_240, (size, dimension)) / 1024
    return pick(rng, [drawn, drawn, np.round(drawn / 3) * 3])


def case_of(rng, problem, value, accuracy=ROUNDING):
    options = pick(rng, EARLY_STOPS) if rng.random() < 0.1 else {}
    slack = ROUNDING * value if value < math.inf else 0.0
    return Case(problem, value + slack, value * (1 - accuracy), options, bool(options))


def draw_partition(rng):
    """Euclidean, in any unit and far from the origin: weber, k-means, center and fewest."""
    name = pick(rng, ["weber", "squares", "center", "fewest"])
    size, is_sum = int(rng.integers(2, 11)), name in ("weber", "squares")
    dimension = pick(rng, [2, 2, 3]) if is_sum else 2
    points, existing = (draw_points(rng, n, dimension) for n in (size, pick(rng, [0, 0, 1, 2])))
    unit, shift = 2.0 ** pick(rng, [0, 0, -20, 20]), pick(rng, [0, 0, 2**20])
    weights, counts = (rng.integers(1, pick(rng, [2, 9]) if is_sum else 2, size) for _ in range(2))
    keys = {"weights": weights, "counts": counts, "facilities": int(rng.integers(1, 5))}
    keys["existing"] = unit * (existing + shift) if len(existing) else None
    old = np.linalg.norm(points[:, None] - existing, axis=2).min(axis=1, initial=math.inf)
    power, is_in = 1 + (name == "squares"), oracle.subsets(size) > 0
    old = np.where(is_in, weights * counts * old**power, 0.0)
    if is_sum:
        costs = (oracle.medians, oracle.squares)[power - 1](points, weights * counts)
        values = oracle.best_partitions(costs, old.sum(axis=1), np.add)
    else:
        values = oracle.best_partitions(oracle.circles(points), old.max(axis=1), np.maximum)
    values = unit**power * values
    value = values[min(keys["facilities"], size)]
    keys |= {"cost": f"d^{power}", "objective": "weber" if is_sum else "center"}
    if rng.random() < 0.15:  # the same cost, in a form that takes the general path
        keys |= {"cost": f"b * d^{power}", "parameters": {"b": np.ones(size)}}
    if name == "fewest":
        keys |= {
            "facilities": "fewest",
            "max_distance": unit * pick(rng, [1.5, 3, rng.uniform(1, 5)]),
        }
        value = np.argmax(values <= keys["max_distance"] * (1 + ROUNDING))
    elif rng.random() < 0.25:
        keys |= {
            "facilities": "auto",
            "facility_cost": unit**power * rng.uniform(0.5, 5 + 20 * is_sum),
        }
        value = np.min(values + keys["facility_cost"] * np.arange(size + 1))
    problem = LocationProblem(unit * (points + shift), **keys)
    return case_of(rng, problem, float(value), 1e-4 if name == "weber" else ROUNDING)


def draw_ordered(rng):
    """The norms 1 and inf, with every objective that closes, limits and a constraint."""
    size, dimension, norm = int(rng.integers(3, 6)), pick(rng, [2, 2, 3]), pick(rng, [1, "inf"])
    points, existing = (draw_points(rng, n, dimension) for n in (size, pick(rng, [0, 0, 1])))
    weights, counts = (rng.integers(1, pick(rng, [2, 4]), size) for _ in range(2))
    clients, k = counts.sum(), int(rng.integers(1, counts.sum() + 1))
    objective, shape = pick(
        rng,
        [
            ("weber", (1, 0, 0)),
            ("center", (0, 1, 1)),
            ({"type": "kcentrum", "k": k}, (0, 1, k)),
            ({"type": "centdian", "alpha": 0.25}, (0.25, 0.75, 1)),
            ({"type": "cvar", "alpha": 0.375}, (0, 1 / (0.375 * clients), 0.375 * clients)),
        ],
    )
    keys = {"weights": weights, "counts": counts, "objective": objective, "norm": norm}
    keys["existing"], limits, row = existing if len(existing) else None, [None] * size, None
    if rng.random() < 0.35:  # a point is served by its nearest site, which is best for its limit
        keys["max_distance"] = limits = rng.uniform(1.5, 7, size)
    if rng.random() < 0.35:
        row = rng.choice([-2, -1, 1, 2], dimension), 0
        row = row[0], int(row[0] @ rng.integers(3, 8, dimension))
        terms = " + ".join(f"({entry}) * x{axis}" for axis, entry in enumerate(row[0], 1))
        keys["constraints"] = [f"{terms} >= {row[1]}"]
    value = oracle.best_labelling(points, weights, counts, norm, 2, shape, existing, limits, row)
    return case_of(rng, LocationProblem(points, facilities=2, **keys), max(value, 0.0), 1e-8)


FAMILIES = [
    Family("facilities-partitions", draw_partition, quick=8, soak=1),
    Family("facilities-ordered", draw_ordered, quick=4, soak=1),
]
