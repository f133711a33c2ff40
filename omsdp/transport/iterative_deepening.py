"""Iterative deepening: depth-first searches below a rising limit.

A low limit prunes hard even while the best flow is poor, a search needs next to no memory, and
each one that ends proves the least bound of the parts into which it cut the flows. A part is left
once its bound reaches the limit, or if it cannot be cut further.
"""

import math
from collections.abc import Callable, Generator, Iterator

from omsdp.core.evidence import checked
from omsdp.transport.incumbent import NetworkIncumbent

Search = Generator[None, None, tuple[int, float]]
"""Yields between short steps. Returns the nodes it saw, and the least bound of any part it left."""

MAX_PASSES = 200
FIRST_SHARE = 0.1
"""Of the gap, by which the first limit is above the bound."""
EFFORT_RATIO = 4.0
"""Each pass should take about this many times the nodes of the one before."""


def deepen(
    incumbent: NetworkIncumbent, search_below: Callable[[float], Search], name: str
) -> Iterator[None]:
    step, nodes_before = FIRST_SHARE * (incumbent.upper - incumbent.lower), 1
    for _ in range(MAX_PASSES):
        limit = max(incumbent.lower + step, incumbent.unproven)
        if limit + step >= incumbent.cutoff:
            limit = incumbent.cutoff
        nodes, least = yield from search_below(limit)
        incumbent.prove_from(least, name, checked())
        if incumbent.closed or limit >= incumbent.cutoff or least < limit:
            return
        # The nodes grow about exponentially with the limit.
        ratio = math.log(EFFORT_RATIO) / math.log(max(nodes / nodes_before, 1.1))
        step, nodes_before = step * min(max(ratio, 0.5), 3.0), max(nodes, 1)
