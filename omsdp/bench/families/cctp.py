"""Mizutani and Yamashita's random concave-cost transportation problems."""

import numpy as np

from omsdp.transport.problem import TransportProblem


def generate(cost: str, suppliers: int, customers: int, seed: int) -> TransportProblem:
    """An instance of their Section 5.2, with a ``quadratic`` or a ``sqrt`` cost.

    They give the range of the total, but not how it is shared out. Here everyone gets one unit,
    and each further unit goes to someone at random.
    """
    random = np.random.default_rng([seed, suppliers, customers])
    shape = (suppliers, customers)
    total = int(random.integers(max(shape), 10 * max(shape), endpoint=True))
    supply, demand = (1 + random.multinomial(total - n, np.full(n, 1 / n)) for n in shape)
    if cost == "sqrt":
        terms = {"sqrt": random.integers(3, 8, shape, endpoint=True)}
    else:
        terms = {
            "quadratic": random.integers(-5, -1, shape, endpoint=True),
            "constant": random.integers(200, 800, shape, endpoint=True),
        }
    return TransportProblem(supply, demand, terms, name=f"{cost}-{suppliers}x{customers}-{seed}")
