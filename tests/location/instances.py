"""Random location problems of every kind, and a brute force that shares no code with omsdp."""

import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from omsdp.location.problem import LocationProblem

NORMS = [2, 2, 2, 1, "inf", "3/2", 3]
COSTS = ["d^2", "d^(1/2)", "b / (1 + d^2)", "b / d^2", "d / (b + d)", "(d - b)^2", "1 / d^(3/2)"]
OBJECTIVES = [
    "weber", "center", "kcentrum", "trimmed", "range", "envy", "variance", "falling", "any",
    "median", "polynomial",
]  # fmt: skip
REGIONS = [
    [], [], [],
    ["(x1 - 0.5)^2 + (x2 - 0.5)^2 >= 0.1"],
    ["(x1 - 0.2)^2 + 2*(x2 - 0.7)^2 <= 0.08"],
    ["x1 + 2*x2 <= 0.9", "x1 - x2 >= -0.3"],
    ["(x1 - 0.3) * (x1 - 0.7) >= 0", "x2 >= x1^3"],
    ["(x1 - 0.5) * (x2 - 0.5) <= -0.03"],
]  # fmt: skip


@dataclass
class Instance:
    points: np.ndarray
    keys: dict = field(default_factory=dict)

    def problem(self):
        return LocationProblem(self.points, **self.keys)

    @property
    def sign(self):
        return -1 if self.keys.get("sense") == "maximize" else 1

    def losses(self, places):
        """sign · objective at each place, straight from the definitions; inf where infeasible."""
        with np.errstate(all="ignore"):
            coordinates = {f"x{i + 1}": column for i, column in enumerate(places.T)}
            values = self.sign * self._objective(self._outcomes(places), coordinates)
            for text in self.keys.get("constraints", []):
                values = np.where(_value(text, coordinates), values, np.inf)
        return np.where(np.isnan(values), np.inf, values)

    def _outcomes(self, places):
        norm = self.keys.get("norm", 2)
        power = math.inf if norm == "inf" else float(Fraction(norm))
        distances = np.linalg.norm(places[:, None] - self.points, ord=power, axis=2)
        if "functions" in self.keys:
            named = {f"d{i + 1}": column for i, column in enumerate(distances.T)}
            return np.column_stack([_value(text, named) for text in self.keys["functions"]])
        named = {"d": distances, **self.keys.get("parameters", {})}
        costs = self.keys.get("weights", 1) * _value(self.keys.get("cost", "d"), named)
        return np.repeat(costs, self.keys.get("counts", 1), axis=1)

    def _objective(self, outcomes, coordinates):
        objective, size = self.keys.get("objective", "weber"), outcomes.shape[1]
        worst_first = -self.sign * np.sort(-self.sign * outcomes, axis=1)
        match objective:
            case "variance":
                return size * outcomes.var(axis=1)
            case "envy":
                pairs = np.abs(outcomes[:, :, None] - outcomes[:, None, :])
                return self.sign * pairs.sum(axis=(1, 2)) / 2
            case "range":
                return worst_first[:, 0] - worst_first[:, -1]
            case "weber":
                return outcomes.sum(axis=1)
            case "center":
                return worst_first[:, 0]
            case {"k": k}:
                return worst_first[:, :k].sum(axis=1)
            case {"k1": k1, "k2": k2}:
                return worst_first[:, k1 : size - k2].sum(axis=1)
        terms = zip(objective["lambda"], worst_first.T, strict=True)
        return sum(_value(str(weight), coordinates) * column for weight, column in terms)

    def least_loss(self, lows, highs, side=None):
        """The best of a grid, and of ever finer grids around its best places."""
        dimension = len(lows)
        side = side or {1: 400, 2: 50, 3: 14}[dimension]
        grid = np.array(list(itertools.product(np.linspace(0, 1, side), repeat=dimension)))
        near = np.array(list(itertools.product(np.linspace(-1, 1, 5), repeat=dimension)))
        places, reach = lows + grid * (highs - lows), (highs - lows) / side
        for _ in range(26):
            best = places[np.argsort(self.losses(places))[:4]]
            places = np.clip((best[:, None] + reach * near).reshape(-1, dimension), lows, highs)
            reach = reach * 0.6
        return self.losses(places).min()


def _value(text, names):
    return eval(text.replace("^", "**"), {}, names)


def random_instance(seed, *, plain=False, most=12, dimensions=(1, 2, 2, 2, 3)):
    """Points in the unit box, some on a coarse grid for ties, with any objective and region."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    dimension, size = pick(dimensions), int(rng.integers(1, most + 1))
    points = rng.random((size, dimension))
    if rng.random() < 0.25:
        points = np.round(4 * points) / 4
    keys = {"norm": pick(NORMS), "bounds": [[0, 1]] * dimension}
    keys["constraints"] = pick(REGIONS) if dimension > 1 else []
    if rng.random() < 0.2:
        keys["sense"] = "maximize"
    clients = size
    if not plain and rng.random() < 0.12:
        names = [f"d{index}" for index in rng.integers(1, size + 1, 6)]
        forms = ["{0} * {1} / (1 + {2})", "{3} + {4} / 2", "({1} - {5})^2", "1 / (0.2 + {3}^2)"]
        keys["functions"] = [form.format(*names) for form in forms]
        clients = len(forms)
    else:
        if rng.random() < 0.4:
            keys["weights"] = np.round(rng.uniform(-0.5 * (rng.random() < 0.2), 3, size), 2) + 0.005
        if rng.random() < 0.3:
            keys["counts"] = np.append(1, rng.integers(0, 4, size - 1))
            clients = int(keys["counts"].sum())
        if not plain and rng.random() < 0.3:
            keys["cost"] = pick(COSTS)
            if "b" in keys["cost"]:
                keys["parameters"] = {"b": rng.uniform(0.2, 1, size)}
    keys["objective"] = _objective(pick(OBJECTIVES[: -1 if plain else None]), clients, rng)
    return Instance(points, keys)


def _objective(name, size, rng):
    weights = np.round(rng.uniform(-0.5, 1, size), 2)
    match name:
        case "kcentrum":
            return {"type": name, "k": int(rng.integers(1, size + 1))}
        case "trimmed":
            worst, best = (int(k) for k in rng.integers(0, (size + 1) // 2, 2))
            return {"type": name, "k1": worst, "k2": best}
        case "median":
            return {"type": "trimmed", "k1": size // 2, "k2": (size - 1) // 2}
        case "falling":
            return {"type": "owa", "lambda": sorted(np.abs(weights).tolist(), reverse=True)}
        case "any":
            return {"type": "owa", "lambda": weights.tolist()}
        case "polynomial":
            terms = ["", " + x1", " - x1^2 / 2"]
            return {"type": "owa", "lambda": [f"{w}{terms[i % 3]}" for i, w in enumerate(weights)]}
    return name
