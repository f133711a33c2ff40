"""The best flow and bound of a search, without the constant terms."""

import math
from functools import cached_property

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.run import Run
from omsdp.transport.network import Network, common_unit
from omsdp.transport.problem import TransportProblem

SMALLEST_GAP = 1e-12
"""Below this, a search would only be telling roundings apart."""


class Progress:
    """Passes flows and bounds on to the run.

    The run's gap shrinks with any constant that is added to the costs. A search goes on until the
    gap is closed without the constants too, so that they do not change the flow it ends with.
    """

    def __init__(self, problem: TransportProblem, network: Network, run: Run) -> None:
        self.problem, self.network, self.run = problem, network, run
        self.clock = run.clock
        self.random = np.random.default_rng(0)
        self.flow = np.zeros(network.shape)
        self.upper = math.inf
        self.lower = -math.inf

    def offer(self, vertex: Floats) -> None:
        cost = self.network.cost(vertex)
        if cost < self.upper and math.isfinite(
            self.run.offer(self.network.to_user(vertex, self.problem))
        ):
            self.flow, self.upper = vertex, cost

    def prove(self, lower: float, source: str) -> None:
        """Record that no flow is cheaper than both ``lower`` and the best one."""
        if lower > self.lower:
            self.run.details["bound_from"] = source
        if self._grain and math.isfinite(lower):
            lower = max(lower, self._grain * math.ceil(lower / self._grain - 0.01))
        self.lower = max(self.lower, min(lower, self.upper))
        met = self.lower == self.upper
        self.run.prove(self.run.upper if met else self.lower + self.problem.constant)

    @property
    def tolerance(self) -> float:
        size = min(abs(self.upper), abs(self.upper + self.problem.constant))
        return max(self.run.options.gap, SMALLEST_GAP) * max(size, self.run.floor)

    @property
    def cutoff(self) -> float:
        """Flows that cost this much or more need not be looked at."""
        return self.upper - max(0.9 * self.tolerance, 0.98 * self._grain)

    @property
    def closed(self) -> bool:
        return math.isfinite(self.upper) and self.upper - self.lower <= self.tolerance

    def done(self) -> bool:
        return self.closed or self.clock.stopped()

    @cached_property
    def _grain(self) -> float:
        """A number of which the cost of every vertex is a whole multiple; 0 if none is known."""
        costs = self.network.costs
        if not self.network.whole or costs.sqrt.any() or costs.coefficient.any():
            return 0.0
        sizes = np.abs([costs.linear, costs.quadratic, costs.fixed])
        if not sizes.any():
            return 0.0
        return common_unit(sizes[sizes > 0], 1e-8 * self.problem.scale) or 0.0
