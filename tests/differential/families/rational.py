"""Rational problems whose optima are found in exact arithmetic, by listing every candidate.

Each is drawn in small whole numbers, and then written as a modeller might: in other units, with
1e30 for no limit, with a big M, or with an equation repeated.
"""

import math
from fractions import Fraction
from itertools import combinations, product

from omsdp import RationalProblem
from tests.differential.harness import Case, Family

NAMES = ("x", "y")


def number(value):
    return f"({Fraction(value)})"


def affine(row, units, factor=1):
    """``row`` is (a, b, c) for a·u + b·v + c, where x and y are u and v times their units."""
    slopes = [
        f"{number(Fraction(factor * a) / unit)}*{name}"
        for a, unit, name in zip(row, units, NAMES, strict=False)
    ]
    return f"({' + '.join(slopes)} + {number(factor * row[2])})"


def at(row, point):
    return row[0] * point[0] + row[1] * point[1] + row[2]


def crossings(lines):
    for (a, b, c), (d, e, f) in combinations(lines, 2):
        if determinant := a * e - b * d:
            yield Fraction(b * f - c * e) / determinant, Fraction(c * d - a * f) / determinant


def whole(rng, count, size=5):
    return tuple(int(value) for value in rng.integers(-size, size + 1, count))


def unit(rng):
    return Fraction(10) ** int(rng.integers(-9, 10)) if rng.random() < 0.5 else Fraction(1)


def settings(rng):
    """The options, and whether they may leave the gap open."""
    choices = [{"method": "moment"}, {"time_limit": float(10 ** rng.uniform(-4, -2))}, {}]
    options = choices[rng.choice(3, p=[0.15, 0.1, 0.75])]
    return options, bool(options)


class Polygon:
    """Rows that are at least 0, in a square of side 20 that is given as bounds or as rows."""

    def __init__(self, rng):
        self.units = (unit(rng),) * 2 if rng.random() < 0.8 else (unit(rng), unit(rng))
        self.rows, self.texts = [], []
        inside = whole(rng, 2)
        for _ in range(rng.integers(1, 4)):
            a, b = whole(rng, 2)
            self.add(rng, (a, b, int(rng.integers(-2, 9)) - at((a, b, 0), inside)), ">=")
        if rng.random() < 0.15:
            big = 10 ** int(rng.integers(4, 10))
            self.add(rng, (-1, big, -big * inside[1]), ">=")
        if rng.random() < 0.25:
            a, b = whole(rng, 2)
            for multiple in (1, 3)[: rng.integers(1, 3)]:
                self.add(rng, (multiple * a, multiple * b, -multiple * at((a, b, 0), inside)), "==")
        ends = [None, [-1e30, 1e30], 10][rng.choice(3)]
        if ends == 10:
            self.rows += [(1, 0, 10), (-1, 0, 10), (0, 1, 10), (0, -1, 10)]
            ranges = [[float(-10 * size), float(10 * size)] for size in self.units]
        else:
            for a, b in product((1, -1), repeat=2):
                self.add(rng, (a, b, 10), ">=")
            ranges = [ends, ends]
        self.variables = dict(zip(NAMES, ranges, strict=True))

    def add(self, rng, row, relation):
        self.rows += [row, tuple(-value for value in row)] if relation == "==" else [row]
        self.texts.append(f"{affine(row, self.units, unit(rng))} {relation} 0")

    def feasible(self, points):
        return [point for point in points if all(at(row, point) >= 0 for row in self.rows)]

    def case(self, rng, functions, size, value, candidates, **keys):
        """``value`` gives the objective in the units of ``functions``, which is minimised."""
        problem = RationalProblem(self.variables, functions, constraints=self.texts, **keys)
        least = min(map(value, self.feasible(candidates)), default=math.inf)

        def check(result):
            if result.x is None:
                return None
            u, v = (Fraction(x) / step for x, step in zip(result.x, self.units, strict=True))
            for a, b, c in self.rows:
                if at((a, b, c), (u, v)) < -(abs(a * u) + abs(b * v) + abs(c)) / 10**10:
                    return f"the point {result.x} misses the row {a, b, c}"
            return misreport(result, value((u, v)), least, size)

        return Case(problem, least, least, *settings(rng), check)


def misreport(result, value, least, size):
    """``size`` is a true size of the objective, on which generous bounds have no effect."""
    if abs(result.objective - value) > 1e-12 * max(abs(value), size):
        return f"the objective is {float(value)!r} at the point, not {result.objective!r}"
    if result.status == "optimal" and value - least > 2e-6 * max(abs(least), size):
        return f"optimal at {float(value)!r}, but {float(least)!r} is reached"
    return None


def ordered_affine(rng):
    """The objective is affine wherever the order is fixed, so a crossing of lines is optimal."""
    polygon, factor = Polygon(rng), unit(rng)
    rows = [whole(rng, 3) for _ in range(rng.integers(1, 4))]
    weights = [int(weight) for weight in rng.integers(-1, 4, len(rows))]
    weights[0] = weights[0] or 1
    ties = [tuple(p - q for p, q in zip(*pair, strict=True)) for pair in combinations(rows, 2)]

    def value(point):
        ranked = sorted((at(row, point) for row in rows), reverse=True)
        return factor * sum(w * v for w, v in zip(weights, ranked, strict=True))

    functions = [affine(row, polygon.units, factor) for row in rows]
    objective = {"type": "owa", "lambda": weights}
    return polygon.case(
        rng, functions, factor, value, crossings(polygon.rows + ties), objective=objective
    )


def ratio(rng):
    """A ratio of affine functions is monotone along lines, so a corner is optimal."""
    polygon, factor = Polygon(rng), unit(rng)
    above, slopes = whole(rng, 3), whole(rng, 2)
    below = (*slopes, 10 * sum(map(abs, slopes)) + int(rng.integers(1, 9)))

    function = f"{affine(above, polygon.units, factor)} / {affine(below, polygon.units)}"

    def value(point):
        return factor * at(above, point) / at(below, point)

    return polygon.case(rng, function, factor, value, crossings(polygon.rows))


def quadratic(rng):
    """Least at a corner, or where it is stationary: inside, or along an edge."""
    polygon, factor = Polygon(rng), unit(rng)
    first, second = whole(rng, 3), whole(rng, 3)
    sign = int(rng.choice([1, -1]))
    slopes = [
        tuple(first[i] * p + sign * second[i] * q for p, q in zip(first, second, strict=True))
        for i in (0, 1)
    ]
    along = [tuple(b * p - a * q for p, q in zip(*slopes, strict=True)) for a, b, _ in polygon.rows]
    candidates = [*crossings(polygon.rows), *crossings(slopes)]
    candidates += [
        point for pair in zip(polygon.rows, along, strict=True) for point in crossings(pair)
    ]

    squares = [f"{affine(row, polygon.units)}^2" for row in (first, second)]
    function = f"{number(factor)} * {squares[0]} + {number(sign * factor)} * {squares[1]}"

    def value(point):
        return factor * (at(first, point) ** 2 + sign * at(second, point) ** 2)

    return polygon.case(rng, function, factor, value, candidates)


def unlimited(rng):
    """Nothing but the objective keeps the optimum from 1e30: a cover, or two wells."""
    size, factor = unit(rng), unit(rng)
    a, b, c, d, need = (int(value) for value in rng.integers(1, 9, 5))
    units, constraints = (size, size), []
    if rng.random() < 0.5:
        ends, function = [0, 1e30], affine((a, b, 0), units, factor)
        constraints = [f"{affine((c, d, -need), units, unit(rng))} >= 0"]
        least = factor * need * min(Fraction(a, c), Fraction(b, d))

        def value(u, v):
            feasible = min(u, v) >= 0 and c * u + d * v >= need * (1 - 1e-10)
            return factor * (a * u + b * v) if feasible else math.inf

    else:
        ends, least = [-1e30, 1e30], factor * (need - 1)
        wells = f"({affine((1, 0, 0), units)}^2 - {a})^2 + {affine((0, b, c), units)}^2"
        function = f"{number(factor)} * ({wells} + {need - 1})"

        def value(u, v):
            return factor * ((u * u - a) ** 2 + (b * v + c) ** 2) + least

    def check(result):
        if result.x is None:
            return None
        return misreport(result, value(*(Fraction(x) / size for x in result.x)), least, factor)

    problem = RationalProblem(dict.fromkeys(NAMES, ends), function, constraints=constraints)
    return Case(problem, least, least, *settings(rng), check)


def ellipse(rng):
    """On p² + q² ≤ r² for affine p and q, the least of 3p + 4q is −5r."""
    units, factor = (unit(rng),) * 2, unit(rng)
    skew, radius = int(rng.integers(-3, 4)), int(rng.integers(1, 9))
    rows = (1, skew, *whole(rng, 1)), (0, int(rng.integers(1, 4)), *whole(rng, 1))
    p, q = (affine(row, units) for row in rows)
    empty, shift = rng.random() < 0.15, int(rng.choice([0, 5 * radius]))
    constraints = [f"{p}^2 + {q}^2 {rng.choice(['<=', '=='])} {radius**2}"]
    constraints += [f"4*{p} + 3*{q} >= {5 * radius} + 0.01"] * empty
    least = math.inf if empty else factor * (shift - 5 * radius)

    def check(result):
        if result.x is None:
            return None
        p, q = (at(row, [Fraction(x) / units[0] for x in result.x]) for row in rows)
        excess = p * p + q * q - radius**2
        if (abs(excess) if "==" in constraints[0] else excess) > 1e-7:
            return f"the point {result.x} misses the ellipse"
        return misreport(result, factor * (3 * p + 4 * q + shift), least, factor)

    function = f"{number(factor)} * (3*{p} + 4*{q} + {shift})"
    problem = RationalProblem(dict.fromkeys(NAMES), function, constraints=constraints)
    return Case(problem, least, least, *settings(rng), check)


FAMILIES = [
    Family("rational ordered affine", ordered_affine, quick=15, soak=3),
    Family("rational ratio", ratio, quick=10, soak=2),
    Family("rational quadratic", quadratic, quick=10, soak=2),
    Family("rational unlimited", unlimited, quick=10, soak=2),
    Family("rational ellipse", ellipse, quick=10, soak=1),
]
