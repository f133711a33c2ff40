"""Dynamic slope scaling, after Kim and Pardalos: linear programmes at the last flow's unit costs.

A plant that is little used becomes dear and is closed in one step, which takes pivots many.
"""

from collections.abc import Iterator

import numpy as np

from omsdp.search.highs import Ending, Solver
from omsdp.transport.incumbent import NetworkIncumbent
from omsdp.transport.linearized.secants import SLOPE_RANGE, LinearFlow
from omsdp.transport.local_search.vertices import nearest_vertex

MAX_ROUNDS = 100
PATIENCE = 5
"""It ends after so many rounds that are no better than its own best."""


def scale_slopes(incumbent: NetworkIncumbent) -> Iterator[None]:
    """An arc that falls out of use keeps the slope that it had."""
    network, flow = incumbent.network, incumbent.best
    slopes, least, failures = network.secant_slopes.copy(), np.inf, 0
    program = LinearFlow(network, slopes)
    solver = Solver(program.with_cost(np.zeros(program.arcs.size)), incumbent.clock, presolve="off")
    for _ in range(MAX_ROUNDS):
        used = np.flatnonzero(flow)
        slopes[used] = network.costs.at(used)(flow[used]) / flow[used]
        solver.set_cost(np.clip(program.extra(slopes) / program.typical, -SLOPE_RANGE, SLOPE_RANGE))
        solution = solver.run()
        if solution.ending != Ending.OPTIMAL or solution.values is None:
            return
        flow = nearest_vertex(network, program.flow(solution.values))
        incumbent.offer(flow)
        cost = network.cost(flow)
        least, failures = min(least, cost), 0 if cost < least else failures + 1
        if failures == PATIENCE:
            return
        yield
