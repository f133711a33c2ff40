import itertools

import numpy as np
import pytest

from omsdp import RationalProblem
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.rational.points import Points


def explored(problem, seconds):
    run = Run(problem, Options())
    Points(problem, run).explore(seconds)
    return run.upper


def test_many_starts_find_the_best_corner():
    rng = np.random.default_rng(0)
    triples = np.array([rng.choice(12, 3, replace=False) for _ in range(60)])
    factors = rng.integers(-9, 10, 60)
    corners = np.array(list(itertools.product((-1, 1), repeat=12)))
    terms = (f"({a})*x{i}*x{j}*x{k}" for a, (i, j, k) in zip(factors, triples, strict=True))
    problem = RationalProblem({f"x{i}": [-1, 1] for i in range(12)}, " + ".join(terms))
    assert explored(problem, 0.5) == pytest.approx(
        (corners[:, triples].prod(axis=2) @ factors).min()
    )


def test_the_common_zero_of_squares_is_found():
    """Broyden's tridiagonal system has a solution, and its sum of squares other local minima."""
    x = ["0", *(f"x{i}" for i in range(20)), "0"]
    rows = (
        f"((3 - 2*{b})*{b} - {a} - 2*{c} + 1)^2" for a, b, c in zip(x, x[1:], x[2:], strict=False)
    )
    problem = RationalProblem(dict.fromkeys(x[1:-1], (-2, 2)), " + ".join(rows))
    assert explored(problem, 0.5) < 1e-15
