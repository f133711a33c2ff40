"""Small random problems, and their optima by methods that share nothing with the solver."""

import itertools
import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from omsdp import LinearProblem

RANGES = [(0, np.inf), (0, 4), (-3, 5), (-np.inf, np.inf), (-np.inf, 2), (1, 1)]


def random_data(seed, convex, integer=False, bounded=False, outcomes=4):
    """Whole-number data, so that ties, empty regions and rays are all common."""
    random = np.random.default_rng(seed)
    m, n, p = random.integers(1, outcomes + 1), random.integers(1, 5), random.integers(0, 4)
    weights = random.integers(-2, 5, m).astype(float)
    ranges = [RANGES[i] for i in (random.choice([1, 2], n) if bounded else random.choice(6, n))]
    return {
        "outcomes": random.integers(-4, 6, (m, n)).astype(float),
        "offsets": random.integers(-5, 6, m) * float(random.integers(2)),
        "weights": -np.sort(-weights) if convex else weights,
        "matrix": random.integers(-2, 4, (p, n)).astype(float),
        "relations": random.choice(["<=", "<=", ">=", "=="], p),
        "rhs": random.integers(-1, 8, p).astype(float),
        "bounds": np.array(ranges, dtype=float),
        "integer": (random.random(n) < 0.7) & integer,
        "sense": str(random.choice(["minimize", "maximize"])),
    }


def in_other_units(data, seed):
    """The same problem with every unit changed, and the factor on its objective."""
    random = np.random.default_rng(seed)
    amounts = np.where(data["integer"], 1.0, 10 ** random.uniform(-6, 9, data["integer"].size))
    rows = 10 ** random.uniform(-6, 9, data["rhs"].size)
    outcome, weight = 10 ** random.uniform(-9, 9, 2)
    changed = {
        "outcomes": data["outcomes"] * outcome / amounts,
        "offsets": data["offsets"] * outcome,
        "weights": data["weights"] * weight,
        "matrix": data["matrix"] * rows[:, None] / amounts,
        "rhs": data["rhs"] * rows,
        "bounds": data["bounds"] * amounts[:, None],
    }
    return data | changed, outcome * weight


def to_problem(data, objective=None):
    return LinearProblem(
        data["outcomes"],
        offsets=data["offsets"],
        objective=objective or {"type": "owa", "lambda": data["weights"]},
        constraints={"matrix": data["matrix"], "sense": data["relations"], "rhs": data["rhs"]},
        bounds=data["bounds"],
        integer=data["integer"],
        sense=data["sense"],
    )


def _least(data, cost, rows):
    """The least ``cost · x``: inf if there is no point, −inf if there is no limit."""
    lows = np.where(data["relations"] == "<=", -np.inf, data["rhs"])
    highs = np.where(data["relations"] == ">=", np.inf, data["rhs"])
    settings = {
        "constraints": [LinearConstraint(data["matrix"], lows, highs), *rows],
        "bounds": Bounds(*data["bounds"].T),
        "integrality": data["integer"],
        "options": {"mip_rel_gap": 0},
    }
    found = milp(cost, **settings)
    if found.status == 0:
        return found.fun
    return -math.inf if milp(0 * cost, **settings).status == 0 else math.inf


def _orders(data):
    """For each order of the outcomes: the losses worst first, and the rows that keep it."""
    sign = 1 if data["sense"] == "minimize" else -1
    for order in map(list, itertools.permutations(range(data["offsets"].size))):
        losses, offsets = sign * data["outcomes"][order], sign * data["offsets"][order]
        yield losses, offsets, LinearConstraint(np.diff(losses, axis=0), ub=-np.diff(offsets))


def by_enumeration(data):
    """The least ``sign · objective``, by one program for each order of the outcomes."""
    weights = data["weights"]
    return min(
        _least(data, weights @ losses, [ordered]) + weights @ offsets
        for losses, offsets, ordered in _orders(data)
    )


def lexicographic_by_enumeration(data):
    """The best sorted losses. The list ends at the first that is infinite."""
    vectors = []
    for losses, offsets, ordered in _orders(data):
        rows, vector = [ordered], []
        for loss, offset in zip(losses, offsets, strict=True):
            least = _least(data, loss, rows)
            vector.append(round(least + offset, 4) if math.isfinite(least) else least)
            if not math.isfinite(least):
                break
            rows.append(LinearConstraint(loss, ub=least + 1e-9))
        vectors.append(vector)
    return min(vectors)


def check(result, least, factor=1.0):
    """A result against the true least ``sign · objective``."""
    if math.isinf(least):
        assert result.status == ("infeasible" if least > 0 else "unbounded")
        return
    sign = 1 if result.sense == "minimize" else -1
    assert result.status == "optimal"
    assert abs(sign * result.objective / factor - least) <= 2e-5 * max(1, abs(least))
    assert sign * result.bound / factor <= least + 1e-5 * max(1, abs(least))
