"""Linear problems with abs, count, least sizes and ordered limits, against exact optima.

Everything is linear between some planes, so an optimum lies where n of them meet. Each such point
is tested on the constraints as they are written, in rational arithmetic.
"""

import itertools
import math
from fractions import Fraction

import numpy as np

from omsdp import LinearProblem
from tests.differential.harness import Case, Family
from tests.linear.oracle import crossings

RANGES = [(0, 3), (0, 5), (-3, 4), (-4, 0), (1, 4), (-2, 0.5)]
COPIES = 512
"""An outcome that is repeated shares its weight. So many take the method for large limits."""


class _Draft:
    """The keys of a problem, its planes, and for each constraint a slack that must be ≥ 0."""

    def __init__(self, random, n):
        self.random, self.n, self.sign = random, n, int(random.choice([1, -1]))
        m = random.integers(2, 4)
        self.rows = np.column_stack([random.integers(-9, 10, (m, n)), random.integers(-9, 10, m)])
        self.bounds = [RANGES[index] for index in random.integers(len(RANGES), size=n)]
        self.keys = {"constraints": [], "constants": {}}
        self.planes = [first - second for first, second in itertools.combinations(self.rows, 2)]
        self.slacks, self.copies = [], 1

    def at(self, j, value):
        self.planes.append([*np.eye(self.n)[j], -value])

    def ordered(self, weights, x):
        outcomes = [
            sum(a * b for a, b in zip(row, [*x, 1], strict=True)) for row in self.rows.tolist()
        ]
        worst_first = sorted(outcomes, reverse=self.sign > 0)
        return sum(w * y for w, y in zip(weights.tolist(), worst_first, strict=True))

    def weights(self, convex):
        weights = self.random.integers(-1, 4, len(self.rows))
        weights = -np.sort(-weights) if convex else weights
        return weights if weights.any() else weights + 1

    def written(self, weights):
        return {"type": "owa", "lambda": np.repeat(weights, self.copies) / self.copies}

    def budget(self):
        total = int(self.random.integers(0, 5))
        self.keys["constraints"].append(f"sum(x) == {total}")
        self.planes.append([1] * self.n + [-total])
        self.slacks.append(lambda x: -abs(sum(x) - total))

    def turnover(self):
        held, fees = (self.random.integers(low, 3, self.n).tolist() for low in (-1, 1))
        most = int(self.random.integers(0, 9))
        self.keys["constants"] |= {"held": held, "fees": fees, "most": most}
        self.keys["constraints"].append("sum(fees * abs(x - held)) <= most")
        for signs in itertools.product((1, -1), repeat=self.n):
            self.planes.append([*np.multiply(signs, fees), -np.multiply(signs, fees) @ held - most])
        for j in range(self.n):
            self.at(j, held[j])
        self.slacks.append(
            lambda x: most - sum(f * abs(v - h) for f, v, h in zip(fees, x, held, strict=True))
        )
        if self.random.random() < 0.3:
            self.bounds = [(-math.inf, math.inf)] * self.n

    def count(self):
        centres = (self.random.integers(-1, 3, self.n) * self.random.integers(2)).tolist()
        most = int(self.random.integers(0, self.n))
        self.keys["constants"]["centres"] = centres
        self.keys["constraints"].append(f"count(x - centres) <= {most}")
        for j in range(self.n):
            self.at(j, centres[j])
        self.slacks.append(lambda x: most - sum(v != c for v, c in zip(x, centres, strict=True)))

    def least_size(self):
        sizes = self.keys["at_least_if_used"] = (self.random.integers(0, 6, self.n) / 2).tolist()
        for j, side in itertools.product(range(self.n), (-1, 0, 1)):
            self.at(j, side * sizes[j])
        self.slacks.append(
            lambda x: min(abs(v) - s if v else 0 for v, s in zip(x, sizes, strict=True))
        )
        if all(sizes) and self.random.random() < 0.5:
            fewest = int(self.random.integers(1, self.n + 1))
            self.keys["constraints"].append(f"count(x) >= {fewest}")
            self.slacks.append(lambda x: sum(v != 0 for v in x) - fewest)

    def limit(self, convex=None):
        weights = self.weights(convex or self.random.random() < 0.6)
        inside = [self.random.uniform(max(low, -3), min(high, 3)) for low, high in self.bounds]
        limit = round(self.ordered(weights, inside)) + int(self.random.integers(-6, 3)) * self.sign
        key = "at_most" if self.sign > 0 else "at_least"
        self.keys["constraints"].append({"objective": self.written(weights), key: limit})
        for order in itertools.permutations(weights):
            self.planes.append(order @ self.rows - limit * np.eye(self.n + 1)[-1])
        self.slacks.append(lambda x: self.sign * (limit - self.ordered(weights, x)))

    def case(self, weights, **options):
        for j, ends in enumerate(self.bounds):
            for end in filter(math.isfinite, ends):
                self.at(j, end)
        self.slacks.append(
            lambda x: (
                -sum(not low <= v <= high for v, (low, high) in zip(x, self.bounds, strict=True))
            )
        )
        points = [x for x in crossings(self.planes) if all(slack(x) >= 0 for slack in self.slacks)]
        least = min((self.sign * self.ordered(weights, x) for x in points), default=math.inf)
        rows = np.repeat(self.rows, self.copies, axis=0)
        problem = LinearProblem(
            rows[:, :-1],
            offsets=rows[:, -1],
            objective=self.written(weights),
            bounds=self.bounds,
            sense="minimize" if self.sign > 0 else "maximize",
            **self.keys,
        )
        return Case(problem, least, least, options, check=self._fault)

    def _fault(self, result):
        if result.x is None:
            return None
        if len(result.x) != self.n or len(result.names) != self.n:
            return "a helper variable shows"
        worst = min(slack(list(map(Fraction, result.x))) for slack in self.slacks)
        return f"a constraint is missed by {float(-worst)!r}" if worst < -1e-6 else None


def _mixed(random):
    draft = _Draft(random, int(random.choice([2, 2, 2, 3])))
    steps = [draft.budget, draft.turnover, draft.count, draft.least_size, draft.limit]
    for index in np.sort(random.choice(len(steps), random.integers(1, 6 - draft.n), False)):
        steps[index]()
    is_convex = random.random() < 0.7
    method = random.choice(["auto", "auto", "maxmin", "deviational"] if is_convex else ["auto"])
    return draft.case(draft.weights(is_convex), method=str(method))


def _priced_limits(random):
    draft = _Draft(random, 2)
    draft.copies = COPIES
    for step in (draft.budget, draft.turnover):
        if random.random() < 0.3:
            step()
    for _ in range(random.integers(1, 3)):
        draft.limit(convex=True)
    return draft.case(draft.weights(convex=True))


FAMILIES = [
    Family("portfolio-constraints", _mixed, quick=30, soak=3),
    Family("portfolio-priced-limits", _priced_limits, quick=6, soak=1),
]
