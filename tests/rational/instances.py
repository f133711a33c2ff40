"""Seeded problems, and their optima by brute force with code that the product does not share."""

import numpy as np
from scipy.optimize import minimize

OBJECTIVES = (
    "sum", "worst", "kcentrum", "monotone", "trimmed", "range", "envy", "any",
    "polynomial", "nested",
)  # fmt: skip


def ratio(random, names):
    centre, mixed = random.uniform(-1, 1, len(names)), random.uniform(-1, 1)
    above = " + ".join(f"({name} - {c:.2f})^2" for name, c in zip(names, centre, strict=True))
    a, b, c, d = (*random.choice(names, 2, replace=False), *random.choice(names, 2))
    below = f"1.5 + {random.uniform(-1, 1):.2f}*{c} + {random.random():.2f}*{d}^2"
    return f"({above} + {mixed:.2f}*{a}*{b} + 1) / ({below})"


def weights(random, objective, names, size):
    match objective:
        case "sum" | "worst" | "kcentrum" | "nested":
            ones = {"sum": size, "worst": 1}.get(objective, size // 2 + 1)
            return [1] * ones + [0] * (size - ones)
        case "monotone":
            return sorted(random.integers(0, 6, size).tolist(), reverse=True)
        case "trimmed":
            return [0] * (size // 3) + [1] * (size - 2 * (size // 3)) + [0] * (size // 3)
        case "range":
            return [1] + [0] * (size - 2) + [-1]
        case "envy":
            return list(range(size - 1, -size, -2))
        case "any":
            return random.uniform(-2, 3, size).round(1).tolist()
    forms = ("1 + {}^2", "{}", "1", "0.5 - {}", "2")
    return [str(random.choice(forms)).format(random.choice(names)) for _ in range(size)]


def ordered(random, objective, names, size):
    functions = [ratio(random, names) for _ in range(size)]
    if objective == "nested":
        functions[:2] = [ordered(random, random.choice(OBJECTIVES[:-1]), names, 3) for _ in "ab"]
    written = {"type": "owa", "lambda": weights(random, objective, names, size)}
    return {"functions": functions, "objective": written}


def instance(seed, objective, dimension, size, **more):
    """The keywords of a RationalProblem on [−1, 1] in each variable."""
    names = list("xyzw"[:dimension])
    written = ordered(np.random.default_rng(seed), objective, names, size)
    return {"variables": {name: [-1, 1] for name in names}, **written, **more}


def compiled(part, names, sign):
    """The loss as a function of an array with a row for each variable."""
    if not isinstance(part, dict):
        return eval(f"lambda {', '.join(names)}: {str(part).replace('^', '**')} + 0 * {names[0]}")
    members = [compiled(member, names, sign) for member in part["functions"]]
    factors = [compiled(weight, names, sign) for weight in part["objective"]["lambda"]]

    def value(*point):
        ranked = sign * np.sort([sign * member(*point) for member in members], axis=0)[::-1]
        return sum(factor(*point) * item for factor, item in zip(factors, ranked, strict=True))

    return value


def brute_force(written, samples=20_000, starts=3):
    """The best value found by sampling and Nelder-Mead. Constraints read ``expression >= 0``."""
    names, sign = list(written["variables"]), -1 if written.get("sense") == "maximize" else 1
    objective = compiled(written, names, sign)
    slacks = [compiled(c.removesuffix(">= 0"), names, 1) for c in written.get("constraints", [])]
    bounds = np.array(list(written["variables"].values()), dtype=float)

    def loss(point):
        feasible = np.all([slack(*point) >= 0 for slack in slacks], axis=0)
        return np.where(feasible, sign * objective(*point), 1e30)

    shares = np.random.default_rng(0).uniform(-0.05, 1.05, (len(names), samples)).clip(0, 1)
    points = bounds[:, :1] + shares * np.diff(bounds)
    limits = {"xatol": 1e-9, "fatol": 1e-12, "maxfev": 200 * len(names)}
    found = [
        minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=limits).fun
        for start in points.T[np.argsort(loss(points))[:starts]]
    ]
    return sign * float(min(found))
