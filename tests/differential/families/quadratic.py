"""Quadratic problems in enough variables for branching on moment bounds, with exact optima.

Each is drawn in whole numbers on [0, 1]ⁿ, and then written in other units and from other origins.
A form is a matrix M that stands for vᵀMv, with v = (1, u).
"""

import math
from fractions import Fraction
from itertools import product

import numpy as np

from omsdp import RationalProblem
from tests.differential.harness import Case, Family

SIZE = 7


def form(rng, density=1.0, size=9):
    matrix = rng.integers(-size, size + 1, (SIZE + 1, SIZE + 1))
    return np.triu(matrix * (rng.random(matrix.shape) < density))


def term(i, j):
    matrix = np.zeros((SIZE + 1, SIZE + 1), int)
    matrix[i, j] = 1
    return matrix


def affine(row):
    return np.vstack((row, np.zeros((SIZE, SIZE + 1), int)))


def at(matrix, point):
    v = np.array([1, *point], dtype=object)
    return v @ matrix.astype(object) @ v


def solve_exactly(matrix, right):
    rows = [[*map(Fraction, row), Fraction(b)] for row, b in zip(matrix, right, strict=True)]
    for k in range(len(rows)):
        rows[k:] = sorted(rows[k:], key=lambda row: row[k] == 0)
        pivot = [value / rows[k][k] for value in rows[k]]
        rows = [[a - row[k] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows[k] = pivot
    return [row[-1] for row in rows]


def least_on_faces(cost, rows, constraints):
    """The exact minimum, if the feasible set is a union of faces of the box cut by ``rows``.

    Take a minimiser on a face of least dimension: it is that face's only stationary point. These
    are listed in floating point, and all that come near the best are solved for again exactly.
    """
    hessian, found = cost + cost.T, []
    for free, tight in product(product((0, 1), repeat=SIZE), product((0, 1), repeat=len(rows))):
        inner, active = 1 + np.flatnonzero(free), rows[np.flatnonzero(tight)]
        stationary = np.vstack((hessian[inner], active))
        system = np.hstack(
            (stationary[:, inner], np.pad(active.T[inner], ((0, len(active)), (0, 0))))
        )
        if abs(np.linalg.det(system)) < 0.5:
            continue
        corners = np.array(list(product([1], *([0] if f else [0, 1] for f in free))))
        rights, points = -corners @ stationary.T, corners.astype(float)
        points[:, inner] = np.linalg.solve(system, rights.T)[: len(inner)].T
        near = np.all(np.abs(points - 0.5) < 0.5 + 1e-7, axis=1)
        for matrix, is_equality in constraints:
            slacks = (points @ matrix * points).sum(axis=1)
            near &= (-np.abs(slacks) if is_equality else slacks) > -1e-6
        for k in np.flatnonzero(near):
            found.append((points[k] @ cost @ points[k], corners[k], inner, system, rights[k]))
    least = math.inf
    for value, corner, inner, system, right in sorted(found, key=lambda item: item[0]):
        if value > least + 1e-6:
            break
        point = corner.astype(object)
        point[inner] = solve_exactly(system.tolist(), right.tolist())[: len(inner)]
        if all(0 <= u <= 1 for u in point) and miss(constraints, point[1:]) <= 0:
            least = min(least, at(cost, point[1:]))
    return least


def miss(constraints, point):
    slacks = [(at(matrix, point), is_equality) for matrix, is_equality in constraints]
    return max((abs(slack) if is_equality else -slack for slack, is_equality in slacks), default=0)


def case(rng, cost, constraints, least):
    """The problem in x = unit · (origin + u), minimised or maximised."""
    is_plain = rng.random() < 0.4
    units = [Fraction(10) ** int(rng.integers(-4, 5) * (not is_plain)) for _ in range(SIZE)]
    origins = [int(rng.choice([0, -1, 3, 100])) * (not is_plain) for _ in range(SIZE)]
    factor, sign = Fraction(10) ** int(rng.integers(-6, 7)), int(rng.choice([1, -1]))
    pairs = list(zip(units, origins, strict=True))
    v = ["1", *(f"(x{i}/({unit}) - ({origin}))" for i, (unit, origin) in enumerate(pairs))]

    def text(matrix):
        terms = (f"({matrix[i, j]})*{v[i]}*{v[j]}" for i, j in np.argwhere(matrix))
        return " + ".join(terms) or "0"

    problem = RationalProblem(
        {f"x{i}": [float(u * o), float(u * (o + 1))] for i, (u, o) in enumerate(pairs)},
        f"({sign * factor}) * ({text(cost)})",
        constraints=[f"{text(m)} {'==' if equal else '>='} 0" for m, equal in constraints],
        sense="minimize" if sign > 0 else "maximize",
    )

    def check(result):
        if result.x is None:
            return None
        point = [Fraction(x) / u - o for x, (u, o) in zip(result.x, pairs, strict=True)]
        if miss(constraints, point) > 1e-8 or max(abs(u - 0.5) for u in point) > 0.5 + 1e-10:
            return f"the point {result.x} is not feasible"
        if result.status == "optimal" and at(cost, point) - least > 2e-6 * max(abs(least), 1):
            return f"optimal at {result.objective!r}, but {float(sign * factor * least)} is reached"
        return None

    options = {"time_limit": float(10 ** rng.uniform(-2, -1))} if rng.random() < 0.1 else {}
    return Case(problem, factor * least, factor * least, options, bool(options), check)


def linear_constraints(rng, count):
    """Rows through or near the middle of the box, so that most problems are feasible."""
    rows = rng.integers(-4, 5, (count, SIZE + 1))
    rows[:, 0] = rng.integers(-2, 3, count) - rows[:, 1:].sum(axis=1) // 2
    return rows, [(affine(row), rng.random() < 0.4) for row in rows]


def on_polytope(rng, counts=(1, 2)):
    cost = form(rng, rng.choice([0.5, 1.0])) + rng.integers(0, 9) * np.diag([0] + [1] * SIZE)
    rows, constraints = linear_constraints(rng, rng.choice(counts))
    return case(rng, cost, constraints, least_on_faces(cost, rows, constraints))


def on_box(rng):
    return on_polytope(rng, counts=(0,))


def on_faces(rng):
    """Variables that are 0 or 1, a quadratic constraint on those, and complementary pairs."""
    cost, count = form(rng), int(rng.integers(0, SIZE + 1))
    rows, constraints = linear_constraints(rng, rng.integers(0, 2))
    constraints += [(term(i, i) - term(0, i), True) for i in range(1, count + 1)]
    if count > 2:
        among = form(rng, size=3)
        among[count + 1 :] = among[:, count + 1 :] = 0
        constraints.append((among, rng.random() < 0.2))
    for _ in range(rng.integers(0, 3)):
        constraints.append((-term(*rng.choice(SIZE, 2, replace=False) + 1), rng.random() < 0.5))
    return case(rng, cost, constraints, least_on_faces(cost, rows, constraints))


def planted(rng):
    """A sum of squares that vanish at a point, plus multiples of constraints that are tight there.

    The last term is a product of two bounds, so the relaxation without products falls short.
    """
    quarters, least = rng.integers(1, 4, SIZE), int(rng.integers(-20, 21)) or 1
    quarters[0] = 0
    v = np.append(4, quarters)

    def vanishing(matrix):
        return 16 * matrix - (v @ matrix @ v) * term(0, 0)

    constraints = [(vanishing(form(rng, 0.5, 3)), rng.random() < 0.3) for _ in range(2)]
    lines = [vanishing(affine(rng.integers(-1, 2, SIZE + 1)))[0] // 4 for _ in range(SIZE)]
    cost = sum(np.outer(line, line) for line in lines) + least * term(0, 0)
    cost += sum(int(rng.integers(0, 3)) * matrix for matrix, _ in constraints)
    cost += int(rng.integers(100, 500)) * term(1, 2)
    return case(rng, cost, constraints, Fraction(least))


FAMILIES = [
    Family("quadratic on a box", on_box, quick=3, soak=0.25),
    Family("quadratic on a polytope", on_polytope, quick=3, soak=0.3),
    Family("quadratic on faces", on_faces, quick=4, soak=0.3),
    Family("quadratic planted", planted, quick=2, soak=0.15),
]
