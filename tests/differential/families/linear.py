"""Linear problems in up to three variables, as modellers write them, against exact optima."""

import math

import numpy as np

from omsdp.linear.exact.solve import MAX_VARIABLES
from tests.differential.harness import Case, Family
from tests.linear.instances import to_problem
from tests.linear.oracle import lexicographic_optimum, optimum, point_fault

NARROW = [(0, 3), (0, 5), (-3, 4), (1, 1), (-0.5, 2.5)]
BOXED = [*NARROW[:3], (0, 100), (-3, 100), (0, 1e6)]
OPEN = [*NARROW, (0, np.inf), (0, np.inf), (-np.inf, np.inf), (-np.inf, 2)]
WIDE = [(0, 1e30), (-1e30, 1e30), (-1e9, 1e9), (0, 1e12), (-1e30, 5), (0, 5)]


def _weights(random, size):
    """Falling, any, one run of ranks, a range, or equal."""
    any_, (first, last) = random.integers(-1, 4, size), np.sort(random.integers(0, size, 2))
    ranks = np.arange(size)
    run, spread = (first <= ranks) & (ranks <= last), 1 * (ranks == 0) - (ranks == size - 1)
    shapes = [-np.sort(-any_), -np.sort(-abs(any_)), any_, abs(any_), run, spread, ranks >= 0]
    weights = shapes[random.integers(len(shapes))].astype(float)
    return weights if weights.any() else np.ones(size)


def small(random, ranges):
    """Small whole numbers. Most regions hold a point, and some rows are written twice."""
    m, n, p = random.integers(1, 5), random.choice([1, 2, 2, 2, 3]), random.integers(0, 3)
    integer = random.random(n) < random.choice([0, 0.6])
    pools = [NARROW if whole else ranges for whole in integer]
    bounds = np.array([pool[random.integers(len(pool))] for pool in pools], dtype=float)
    matrix = random.integers(-9, 10, (p, n)).astype(float)
    relations = random.choice(["<=", "<=", ">=", ">=", "=="], p)
    rhs = random.integers(-9, 10, p).astype(float)
    if random.random() < 0.6:
        room = random.integers(0, 4, p) * (1 * (relations == "<=") - (relations == ">="))
        rhs = matrix @ np.clip(random.integers(0, 3, n), *bounds.T) + room
    if p and random.random() < 0.25:
        # The same equation again, or a second limit that equals the first.
        factor, flipped = random.integers(1, 4), {"<=": ">=", ">=": "<=", "==": "=="}
        matrix, rhs = np.vstack([matrix, factor * matrix[0]]), np.append(rhs, factor * rhs[0])
        relations = np.append(relations, flipped[relations[0]])
    return {
        "outcomes": random.integers(-9, 10, (m, n)).astype(float),
        "offsets": random.integers(-9, 10, m) * float(random.random() < 0.75),
        "weights": _weights(random, m),
        "matrix": matrix,
        "relations": relations,
        "rhs": rhs,
        "bounds": bounds,
        "integer": integer,
        "sense": str(random.choice(["minimize", "maximize"])),
    }


def with_big_ms(random, data, powers=(5, 10)):
    for key in ("outcomes", "matrix"):
        shape = data[key].shape
        big = random.choice([-1, 1], shape) * 10.0 ** random.integers(*powers, shape)
        data[key] = np.where(random.random(shape) < 1 / 6, big, data[key])
    return data


def _in_units(random, data, base, largest):
    def units(*shape):
        return base ** random.integers(-largest, largest + 1, shape)

    amounts = np.where(data["integer"], 1.0, units(data["integer"].size))
    rows, outcome = units(data["rhs"].size), units()
    return data | {
        "outcomes": data["outcomes"] * outcome / amounts,
        "offsets": data["offsets"] * outcome,
        "weights": data["weights"] * units(),
        "matrix": data["matrix"] * rows[:, None] / amounts,
        "rhs": data["rhs"] * rows,
        "bounds": data["bounds"] * amounts[:, None],
    }


def _method(random, data):
    methods = ["auto", "auto", "milp"]
    if np.all(np.diff(data["weights"]) <= 0):
        methods += ["maxmin", "deviational"]
        methods += [] if data["integer"].any() else ["newton", "deviational-dual"]
    return str(random.choice(methods))


def _fault(data, result):
    said = {"multipliers": "checked", "tolerances": "tolerances", None: None}
    if said[result.details.get("bound_rests_on")] != result.rests_on:
        return "bound_rests_on and rests_on disagree"
    if result.status == "infeasible" and result.rests_on != "checked":
        return "infeasible without a checked proof"
    return None if result.x is None else point_fault(data, result.x)


def case(random, data, **options):
    least, early = optimum(data), bool(options)
    options["method"] = _method(random, data)
    return Case(to_problem(data), least, least, options, early, lambda found: _fault(data, found))


def _plain(random):
    return case(random, small(random, OPEN))


def _big_m(random):
    return case(
        random, with_big_ms(random, small(random, OPEN if random.random() < 0.2 else BOXED))
    )


def _wide(random):
    return case(random, small(random, WIDE))


def _units(random):
    """Powers of two change no number. Decimal units round, so their region has an interior."""
    if random.random() < 0.5:
        return case(random, _in_units(random, small(random, OPEN), 2.0, 30))
    data = small(random, BOXED[:5])
    data["relations"] = np.where(data["relations"] == "==", "<=", data["relations"])
    data["rhs"] += np.where(data["relations"] == "<=", 0.37, -0.41)
    return case(random, _in_units(random, data, 10.0, 9))


def _zero(random):
    """The largest or the total absolute residual of equations that have a solution."""
    data = small(random, OPEN + WIDE)
    rows = data["outcomes"][:2]
    fit = rows @ np.clip(random.integers(0, 3, rows.shape[1]), *data["bounds"].T)
    weights = np.arange(2 * len(rows)) < random.choice([1, len(rows)])
    residuals = {"outcomes": np.vstack([rows, -rows]), "offsets": np.append(-fit, fit)}
    return case(random, data | residuals | {"weights": 1.0 * weights})


def _early(random):
    data = with_big_ms(random, small(random, BOXED), (1, 10))
    if random.random() < 0.5:
        return case(random, data, gap=0.3)
    return case(random, data, time_limit=10 ** random.uniform(-3.5, -2))


def _padded(random):
    """Variables that are fixed at 0 make it too large for rational arithmetic."""
    data = with_big_ms(random, small(random, OPEN), (1, 3))
    least, extra = optimum(data), MAX_VARIABLES
    data |= {key: np.pad(data[key], [(0, 0), (0, extra)]) for key in ("outcomes", "matrix")}
    data["bounds"] = np.pad(data["bounds"], [(0, extra), (0, 0)])
    data["integer"] = np.pad(data["integer"], (0, extra))
    options = {"method": _method(random, data)}
    return Case(to_problem(data), least, least, options, check=lambda found: _fault(data, found))


def _lexicographic(random):
    data = small(random, [WIDE, OPEN, BOXED][choice := random.integers(3)])
    data = with_big_ms(random, data) if choice == 2 else data
    data["weights"] = np.eye(data["offsets"].size)[0]
    best, problem = lexicographic_optimum(data), to_problem(data, "lexicographic")

    def check(result):
        if result.status == "optimal":
            losses = problem.sign * np.array(result.details["sorted_outcomes"])
            rounding = 1e-14 * (abs(data["outcomes"]) @ np.abs(result.x)).max()
            if not np.allclose(losses, np.array(best, dtype=float), 1e-5, 1e-5 + rounding):
                return f"the sorted losses are {losses}, not {list(map(float, best))}"
        return _fault(data, result)

    least = -math.inf if -math.inf in best else best[0]
    return Case(problem, best[0], least, {"method": _method(random, data)}, check=check)


FAMILIES = [
    Family("linear-plain", _plain, quick=20, soak=5),
    Family("linear-in-floats", _padded, quick=20, soak=5),
    Family("linear-big-m", _big_m, quick=60, soak=19),
    Family("linear-wide-bounds", _wide, quick=20, soak=6),
    Family("linear-units", _units, quick=20, soak=7),
    Family("linear-zero-optimum", _zero, quick=10, soak=4),
    Family("linear-early-stop", _early, quick=15, soak=4),
    Family("linear-lexicographic", _lexicographic, quick=15, soak=5),
]
