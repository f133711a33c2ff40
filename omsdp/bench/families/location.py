"""The location problems of Blanco, El-Haj-Ben-Ali and Puerto, Section 5."""

from functools import partial

import numpy as np

from omsdp.bench.columns import (
    CPU_TIME,
    EPS_FIRST_MOMENTS,
    EPS_OBJ,
    REFERENCE_TIME,
    RELAXATION_SIZE,
)
from omsdp.bench.family import Case, Column, Family, Published
from omsdp.location.problem import LocationProblem

PUBLISHED = Published(
    "location.csv",
    "Blanco, El-Haj-Ben-Ali and Puerto: SDPT3 on a 2.93 GHz Core i7",
    (
        Column("published_cpu_time", "paper time", ".2f"),
        Column("published_eps_obj", "paper ε_obj", ".1e"),
    ),
)


def generate(family: str, dim: int, n: int, seed: int, k: int | None = None) -> LocationProblem:
    """Uniform points in the unit cube, the same for every family and k, with the Euclidean norm.

    Only the range can be lower outside the cube, and there the facility is kept inside it.
    """
    points = np.random.default_rng([seed, dim, n]).random((n, dim))
    trimmed = _tenths(2, n)
    settings = {"k1": trimmed, "k2": trimmed} if family == "trimmed" else {"k": k}
    return LocationProblem(
        points,
        objective={"type": family, **settings},
        bounds=[[0, 1]] * dim if family == "range" else None,
        name=f"{family}-{dim}d-{n}-{seed}",
    )


def _tenths(tenths: int, n: int) -> int:
    """⌈tenths · n / 10⌉, in whole numbers so that no rounding can add one."""
    return -(-tenths * n // 10)


def _three_values_of_k(case: Case) -> dict[str, Case]:
    return {f"k = 0.{tenths} n": {"k": _tenths(tenths, case["n"])} for tenths in (1, 5, 9)}


def _family(name: str, title: str, sizes: str, order: int | None = None) -> Family:
    return Family(
        name=name,
        title=title,
        generate=partial(generate, name),
        sizes=sizes,
        smallest=3,
        largest=1_000_000,
        dims=(2, 3, 1, *range(4, 11)),
        variants=_three_values_of_k if name == "kcentrum" else Family.variants,
        options={"method": "moment", "order": order},
        reference={"method": "auto", "gap": 1e-9},
        columns=(CPU_TIME, EPS_OBJ, EPS_FIRST_MOMENTS, *RELAXATION_SIZE, REFERENCE_TIME),
        published=PUBLISHED,
    )


FAMILIES = (
    _family("weber", "Weber problem", "10,20,50,100,200,500"),
    _family("center", "Center problem", "10,20,50,100,200,500"),
    _family("kcentrum", "k-centrum problem", "10,20,50,100,200,500"),
    # The lowest order is exact for the convex problems above, and weak for these.
    _family("range", "Range problem", "10,20,50,100", order=2),
    _family("trimmed", "Trimmed-mean problem", "10,20,30", order=2),
)
