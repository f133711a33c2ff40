"""Exact optima of tiny linear problems, by enumerating vertices in whole numbers.

An ordered sum is linear between the planes where two outcomes tie, so an optimum lies where n of
those planes, the constraints and the bounds meet. Whole-number variables are enumerated.
"""

import itertools
import math
from fractions import Fraction

import numpy as np

FAR = 10**150
"""Stands for no limit. It is beyond every vertex, so a value that grows with it has no bound."""


def _exact(values):
    return [Fraction(value) for value in np.asarray(values, dtype=float).tolist()]


def _whole(plane):
    common = math.lcm(*(Fraction(entry).denominator for entry in plane))
    return tuple(int(entry * common) for entry in plane)


def _dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))


def _determinant(rows):
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    if not rows:
        return 1
    minors = ([row[:j] + row[j + 1 :] for row in rows[1:]] for j in range(len(rows)))
    return sum((-1) ** j * rows[0][j] * _determinant(minor) for j, minor in enumerate(minors))


def _vertices(limits, ties, count):
    """Each is (x, 1) times a positive whole number. A limit is ``plane · (x, 1) ≥ 0``."""
    planes = {max(p, tuple(-entry for entry in p)) for p in limits + ties if any(p[:-1])}
    for rows in itertools.combinations(planes, count):
        minors = ([row[:j] + row[j + 1 :] for row in rows] for j in range(count + 1))
        point = [(-1) ** j * _determinant(minor) for j, minor in enumerate(minors)]
        point = point if point[-1] > 0 else [-entry for entry in point]
        if point[-1] and all(_dot(limit, point) >= 0 for limit in limits):
            yield point


def crossings(planes):
    """The points in which n of the planes ``plane · (x, 1) = 0`` meet."""
    found = _vertices([], [_whole(_exact(plane)) for plane in planes], len(planes[0]) - 1)
    return {tuple(Fraction(entry, point[-1]) for entry in point[:-1]) for point in found}


def _affine(matrix, constants):
    return [_exact([*row, constant]) for row, constant in zip(matrix, constants, strict=True)]


def sorted_losses(data):
    """The losses, worst first, at every vertex. Whole numbers need narrow bounds."""
    sign = 1 if data["sense"] == "minimize" else -1
    losses = _affine(sign * data["outcomes"], sign * data["offsets"])
    limits, width = [], data["integer"].size
    for row, relation in zip(_affine(data["matrix"], -data["rhs"]), data["relations"], strict=True):
        limits += [[s * a for a in row] for s, skip in ((1, "<="), (-1, ">=")) if relation != skip]
    whole, free = np.flatnonzero(data["integer"]), np.flatnonzero(~data["integer"])
    for j, (side, s) in itertools.product(free, ((0, 1), (1, -1))):
        end = data["bounds"][j, side]
        constant = FAR if math.isinf(end) else -s * Fraction(end)
        limits.append([s * int(k == j) for k in range(width)] + [constant])
    ties = [
        [a - b for a, b in zip(p, q, strict=True)] for p, q in itertools.combinations(losses, 2)
    ]
    common = math.lcm(*(entry.denominator for row in losses for entry in row))
    losses = [[int(entry * common) for entry in row] for row in losses]
    groups = (list(map(_whole, limits)), list(map(_whole, ties)), losses)
    spans = (range(math.ceil(low), math.floor(high) + 1) for low, high in data["bounds"][whole])
    for values in itertools.product(*spans):
        fixed = [
            [(*(p[j] for j in free), p[-1] + _dot([p[j] for j in whole], values)) for p in group]
            for group in groups
        ]
        for point in _vertices(fixed[0], fixed[1], free.size):
            ranked = sorted((_dot(row, point) for row in fixed[2]), reverse=True)
            yield [Fraction(loss, common * point[-1]) for loss in ranked]


def _endless(value):
    return -math.inf if value < -(10**90) else value


def optimum(data):
    """The least ``sign · objective``: inf if there is no point, −inf if there is no limit."""
    weights = _exact(data["weights"])
    return _endless(min((_dot(weights, y) for y in sorted_losses(data)), default=math.inf))


def lexicographic_optimum(data):
    return list(map(_endless, min(sorted_losses(data), default=[math.inf])))


def point_fault(data, x):
    """What a point misses, in exact arithmetic, by more than the manual allows."""
    x = np.asarray(x)
    if np.any((x < data["bounds"][:, 0]) | (x > data["bounds"][:, 1])):
        return "the point is outside its bounds"
    if np.any(x[data["integer"]] % 1):
        return "the point is not whole"
    allowed = abs(data["matrix"]) @ (np.where(data["integer"], 2e-15, 1.001e-9) * abs(x))
    rows = zip(_affine(data["matrix"], -data["rhs"]), data["relations"], allowed, strict=True)
    for row, relation, slack in rows:
        excess = _dot(row, _exact([*x, 1]))
        if (relation != ">=" and excess > slack) or (relation != "<=" and excess < -slack):
            return f"a constraint is missed by {float(excess)!r}"
    return None
