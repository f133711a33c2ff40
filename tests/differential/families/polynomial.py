"""Polynomials with exactly known minima: planted as the zero of squares, or found at a corner."""

import math
from fractions import Fraction
from itertools import combinations, product

from omsdp import RationalProblem
from tests.differential.harness import Case, Family


def whole(rng, low, high):
    return int(rng.integers(low, high + 1))


def multiplied_out(squares):
    """Σ (Σ factor · monomial)², from lists of (factor, monomial)."""
    pairs = (pair for square in squares for pair in product(square, repeat=2))
    return " + ".join(f"({a * b})*{first}*{second}" for (a, first), (b, second) in pairs)


def listing(points, unit=1):
    def check(result):
        for found in result.minimizers:
            if min(math.dist(found, point) for point in points) > 0.05 * unit:
                return f"{found} is listed, and is no minimiser"
        if len(result.minimizers) > len(points):
            return f"{len(result.minimizers)} minimisers are listed, of {len(points)}"
        return None

    return check


def far_well(rng):
    """Free variables. The well near the origin is the worse, so the box must reach the other."""
    far, near = whole(rng, 4, 12) * (-1) ** whole(rng, 0, 1), whole(rng, -1, 1)
    slope, least, sign = whole(rng, -2, 2), whole(rng, 50, 500), (-1) ** whole(rng, 0, 1)
    unit = Fraction(10) ** whole(rng, -3, 3)
    x, y = f"(x/({unit}))", f"(y/({unit}))"
    squares = [
        [(1, f"{x}^2"), (-far - near, x), (far * near, "1")],
        [(1, x), (-far, "1")],
        [(1, y), (-slope, x)],
    ]
    written = " + ".join(f"({' + '.join(f'({a})*{m}' for a, m in item)})^2" for item in squares)
    function = (
        f"({sign}) * ({least} + {written if rng.random() < 0.5 else multiplied_out(squares)})"
    )
    constraints = [f"{x} * ({far}) + {y}^2 >= -5"] * (rng.random() < 0.3)
    sense = "minimize" if sign > 0 else "maximize"
    problem = RationalProblem(["x", "y"], function, constraints=constraints, sense=sense)
    check = listing([(far * unit, slope * far * unit)], unit)
    return Case(problem, least, least, check=check)


def planted(rng):
    """Multiplied out, in one clique that is too large for the whole relaxation."""
    point = [Fraction(whole(rng, 1, 3) * (-1) ** whole(rng, 0, 1), 2) for _ in range(10)]
    pairs = [(i, i) for i in range(10)] + [(0, i) for i in range(1, 10)]
    pairs += [pair for pair in combinations(range(1, 10), 2) if rng.random() < 0.95]
    squares = [[(1, f"x{i}*x{j}"), (-point[i] * point[j], "1")] for i, j in pairs]
    ends = [None, [-2, 2], [-2, 2.5]][whole(rng, 0, 2)]
    least = whole(rng, 20, 100)
    variables = {f"x{i}": ends for i in range(10)}
    problem = RationalProblem(variables, f"{least} + {multiplied_out(squares)}")
    return Case(problem, least, least, check=listing([point, [-value for value in point]]))


def multilinear(rng, count, terms, options):
    """Affine in each variable, so a corner is optimal."""
    centred = rng.random() < 0.5
    ends = [
        (-high, high) if centred else (high - whole(rng, 1, 4), high)
        for high in (whole(rng, 1, 2) for _ in range(count))
    ]
    even = rng.random() < 0.3
    degrees = [2 * whole(rng, 1, 2) if even else whole(rng, 1, 4) for _ in range(terms)]
    monomials = [rng.choice(count, degree, replace=False).tolist() for degree in degrees]
    monomials += [list(pair) for pair in combinations(range(count), 2)]
    parts = [(whole(rng, 1, 9) * (-1) ** whole(rng, 0, 1), monomial) for monomial in monomials]
    least = min(
        sum(factor * math.prod(corner[i] for i in monomial) for factor, monomial in parts)
        for corner in product(*ends)
    )
    function = " + ".join(f"({a})*" + "*".join(f"x{i}" for i in monomial) for a, monomial in parts)
    problem = RationalProblem({f"x{i}": list(pair) for i, pair in enumerate(ends)}, function)
    return Case(problem, least, least, {"method": "moment", **options}, stops_early=True)


def with_products(rng):
    return multilinear(rng, whole(rng, 4, 5), whole(rng, 0, 6), {"products": whole(rng, 1, 3)})


def term_sparse(rng):
    """The whole relaxation would take minutes, so it is not begun."""
    return multilinear(rng, 13, 6, {"order": 2, "products": whole(rng, 0, 1), "time_limit": 2})


FAMILIES = [
    Family("polynomial far well", far_well, quick=6, soak=0.4),
    Family("polynomial planted", planted, quick=2, soak=0.1),
    Family("polynomial products", with_products, quick=6, soak=0.4),
    Family("polynomial term-sparse", term_sparse, quick=1, soak=0.1),
]
