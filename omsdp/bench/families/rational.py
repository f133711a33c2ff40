"""Seeded ordered averages of rational functions, over the number of functions."""

from omsdp.bench.columns import CPU_TIME, EPS_OBJ, OPTIMUM, REFERENCE_TIME, RELAXATION_SIZE
from omsdp.bench.family import Family
from omsdp.core.problem import Problem


def ratios(seed: int, n: int, dim: int) -> list[str]:
    """Quadratics over quadratics in x1, x2, …, whose denominators are at least ½ on [−1, 1]ᵈ."""
    import numpy as np

    random, functions = np.random.default_rng(seed), []
    for _ in range(n):
        centre = enumerate(random.uniform(-1, 1, dim), start=1)
        squares = " + ".join(f"(x{index} {-place:+.4f})^2" for index, place in centre)
        first, second = 1 + random.choice(dim, 2, replace=dim == 1)
        mixed, slope, bend = random.uniform((-1, -1, 0), 1)
        below = f"1.5 {slope:+.4f}*x{first} + {bend:.4f}*x{second}^2"
        functions.append(f"({squares} {mixed:+.4f}*x{first}*x{second} + 1) / ({below})")
    return functions


def k_centrum(seed: int, n: int, dim: int) -> Problem:
    """The sum of the largest third of ``n`` ratios."""
    from omsdp.rational.problem import RationalProblem

    return RationalProblem(
        {f"x{index + 1}": (-1, 1) for index in range(dim)},
        ratios(seed, n, dim),
        objective={"type": "kcentrum", "k": -(-n // 3)},
    )


FAMILIES = (
    Family(
        name="rational",
        title="k-centrum of n rational functions, k = ⌈n/3⌉",
        generate=k_centrum,
        sizes="5,10,20,50",
        largest=100_000,
        dims=(2, 1, 3, 4),
        options={"method": "moment"},
        reference={"method": "auto"},
        columns=(CPU_TIME, EPS_OBJ, *RELAXATION_SIZE, OPTIMUM, REFERENCE_TIME),
    ),
)
