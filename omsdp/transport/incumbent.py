"""The incumbent of a search, in the network's units and without the constant terms."""

import math
from functools import cached_property

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.evidence import UNCHECKED, Evidence
from omsdp.core.incumbent import Incumbent
from omsdp.core.run import Run
from omsdp.transport.network import Network, common_unit
from omsdp.transport.problem import TransportProblem

SMALLEST_GAP = 1e-12
"""Below this, a search would only be telling roundings apart."""


class NetworkIncumbent(Incumbent):
    """Passes flows and bounds on to the run.

    The run's gap shrinks with any constant that is added to the costs. A search goes on until the
    gap is closed without the constants too, so that they do not change the flow it ends with.
    """

    best: Floats

    def __init__(self, problem: TransportProblem, network: Network, run: Run) -> None:
        super().__init__(run.clock, max(run.target_gap, SMALLEST_GAP))
        self.problem, self.network, self.run = problem, network, run
        self.random = np.random.default_rng(0)
        self.best = np.zeros(network.shape)

    def offer(self, vertex: Floats) -> None:
        cost = self.network.cost(vertex)
        if cost < self.upper and math.isfinite(
            self.run.offer(self.network.to_user(vertex, self.problem))
        ):
            self.keep(vertex, cost)

    def prove_from(self, lower: float, source: str) -> None:
        if lower > self.lower:
            self.run.details["bound_from"] = source
        self.prove(lower)

    def prove(self, lower: float, evidence: Evidence = UNCHECKED) -> None:
        """Record that no flow is cheaper than both ``lower`` and the best one.

        Some vertex is optimal and costs a multiple of the granularity, so the bound is rounded up
        to one. A hundredth of the granularity is the rounding allowance.
        """
        if self._granularity and math.isfinite(lower):
            lower = max(lower, self._granularity * math.ceil(lower / self._granularity - 0.01))
        super().prove(min(lower, self.upper))
        met = self.lower == self.upper
        self.run.prove(self.run.upper if met else self.lower + self.problem.constant)

    @property
    def size(self) -> float:
        return max(min(abs(self.upper), abs(self.upper + self.problem.constant)), self.run.floor)

    @property
    def cutoff(self) -> float:
        """`prove` rounds a bound within 0.98 of the granularity up to the best value."""
        return min(super().cutoff, self.upper - 0.98 * self._granularity)

    @cached_property
    def _granularity(self) -> float:
        """A number of which the cost of every vertex is a whole multiple; 0 if none is known."""
        costs = self.network.costs
        if not self.network.whole or costs.sqrt.any() or costs.coefficient.any():
            return 0.0
        sizes = np.abs([costs.linear, costs.quadratic, costs.fixed])
        if not sizes.any():
            return 0.0
        return common_unit(sizes[sizes > 0], 1e-8 * self.problem.scale) or 0.0
