"""The multi-source Weber problem: p facilities among n points, each served by its nearest."""

import numpy as np

from omsdp.bench.columns import CPU_TIME, GAP, detail
from omsdp.bench.family import Column, Family
from omsdp.core.errors import InputError
from omsdp.location.problem import LocationProblem
from omsdp.location.several.siting import MAX_FACILITIES


def generate(dim: int, n: int, p: int, seed: int) -> LocationProblem:
    """The uniform points of the family ``weber``, so p = 1 has that family's optimum."""
    if p > MAX_FACILITIES:
        raise InputError(f"p is limited to {MAX_FACILITIES:,}")
    points = np.random.default_rng([seed, dim, n]).random((n, dim))
    return LocationProblem(points, facilities=p, name=f"multi-weber-{dim}d-{n}x{p}-{seed}")


FAMILIES = (
    Family(
        name="multi-weber",
        title="Weber problem with p facilities",
        generate=generate,
        axes=("n", "p"),
        sizes="50x2,50x5,50x10,200x2,200x5,200x10",
        dims=(2, 3, 1),
        columns=(
            CPU_TIME,
            Column("objective", "objective", ".8g", lambda result: result.objective),
            GAP,
            Column("nodes", "nodes", ".1f", detail("nodes")),
        ),
    ),
)
