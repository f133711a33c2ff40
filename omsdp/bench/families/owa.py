"""The portfolio problems of Ogryczak and Śliwiński, Section 4."""

import numpy as np

from omsdp.bench.columns import CPU_TIME, GAP
from omsdp.bench.family import Column, Family, Published
from omsdp.linear.problem import LinearProblem

LARGE_INCREMENTS = 5
"""How many of the weights' increments, on average, are drawn from the wider range."""


def generate(m: int, n: int, seed: int) -> LinearProblem:
    """Problem (36) with m scenarios and n securities. The last weight is one increment above 0."""
    random = np.random.default_rng([seed, m, n])
    best_returns = random.uniform(0.05, 0.15, n)
    returns = best_returns * random.uniform(-0.75, 1.0, (m, n))
    large = random.random(m) < LARGE_INCREMENTS / m
    increments = random.uniform(1.0, np.where(large, max(m / 3, 2.0), 2.0))
    return LinearProblem(
        returns,
        objective={"type": "owa", "lambda": np.cumsum(increments)[::-1]},
        constraints=["sum(x) == 1"],
        sense="maximize",
        name=f"owa-{m}x{n}-{seed}",
    )


FAMILIES = (
    Family(
        name="owa",
        title="OWA portfolio problem",
        generate=generate,
        axes=("m", "n"),
        sizes="paper",
        columns=(CPU_TIME, GAP),
        published=Published(
            "owa.csv",
            "Ogryczak and Śliwiński: CPLEX 6.0 on a 200 MHz Pentium, 20 runs of at most 500 s",
            (
                Column("published_cpu_time", "paper time", ".2f"),
                Column("published_failures", "paper failures", ".0f"),
            ),
        ),
        grid=True,
    ),
)
