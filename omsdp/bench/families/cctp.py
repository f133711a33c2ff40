"""Mizutani and Yamashita's random concave-cost transportation problems."""

from functools import partial

import numpy as np

from omsdp.bench.columns import CPU_TIME, OPTIMUM, REFERENCE_TIME, detail
from omsdp.bench.family import Column, Family, Published
from omsdp.transport.problem import TransportProblem


def generate(cost: str, p: int, q: int, seed: int) -> TransportProblem:
    """p suppliers and q customers as in their Section 5.2, at a ``quadratic`` or ``sqrt`` cost.

    They give the range of the total, but not how it is shared out. Here everyone gets one unit,
    and each further unit goes to someone at random.
    """
    random = np.random.default_rng([seed, p, q])
    shape = (p, q)
    total = int(random.integers(max(shape), 10 * max(shape), endpoint=True))
    supply, demand = (1 + random.multinomial(total - n, np.full(n, 1 / n)) for n in shape)
    if cost == "sqrt":
        terms = {"sqrt": random.integers(3, 8, shape, endpoint=True)}
    else:
        terms = {
            "quadratic": random.integers(-5, -1, shape, endpoint=True),
            "constant": random.integers(200, 800, shape, endpoint=True),
        }
    return TransportProblem(supply, demand, terms, name=f"{cost}-{p}x{q}-{seed}")


def _measure(key: str, title: str) -> Column:
    return Column(key, title, ".2e", detail(key))


def _published(key: str, title: str) -> Column:
    return Column(f"published_{key}", f"published {title}", ".2e")


def _family(cost: str, title: str, ours: tuple[Column, ...], theirs: tuple[Column, ...]) -> Family:
    return Family(
        name=f"cctp-{cost}",
        title=f"Concave-cost transportation, {title} costs",
        generate=partial(generate, cost),
        axes=("p", "q"),
        sizes="5x5,5x10,5x20",
        largest=1_000_000,
        options={"method": "moment", "order": 2},
        reference={"method": "auto"},
        columns=(
            _measure("eps_cost_before_search", "ε_cost"),
            *ours,
            _measure("eps_sdp", "ε_sdp"),
            CPU_TIME,
            _measure("eps_cost", "ε_cost, searched"),
            OPTIMUM,
            REFERENCE_TIME,
        ),
        published=Published(
            "cctp.csv",
            "Mizutani and Yamashita, with SeDuMi (SDPA-GMP in Table 5) on a 2.4 GHz AMD Opteron",
            (
                _published("eps_cost", "ε_cost"),
                *theirs,
                _published("eps_sdp", "ε_sdp"),
                Column("published_cpu_time", "published time"),
            ),
        ),
    )


_LINEAR_PART = {"eps_cost_linear_part": "ε_cost(z_lin)", "eps_fea_linear_part": "ε_fea(z_lin)"}

FAMILIES = (
    _family(
        "quadratic", "quadratic", (_measure("eps_cost_without_constants", "without constants"),), ()
    ),
    _family(
        "sqrt",
        "square-root",
        tuple(_measure(*column) for column in _LINEAR_PART.items()),
        tuple(_published(*column) for column in _LINEAR_PART.items()),
    ),
)
