"""The incumbent of a search, in the network's units and without the constant terms."""

import math

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.evidence import Evidence
from omsdp.core.incumbent import Incumbent
from omsdp.core.run import Run
from omsdp.transport.flows import NetworkBound, barred_lanes
from omsdp.transport.network import Network
from omsdp.transport.problem import TransportProblem
from omsdp.transport.rounding import SOLVER_MARGIN, Rounding
from omsdp.transport.trees import MAX_NUMBERS, Tree

SMALLEST_GAP = 1e-12
"""Below this, a search would only be telling roundings apart."""
CERTIFICATE_SHARE = 0.1
"""Of the gap, which is left for shortening the numbers in a certificate."""
BARRED_SHARE = 1e-3
"""The share of a barred lane's cost that the gap stays relative to, to be clear of its rounding."""


class NetworkIncumbent(Incumbent):
    """Passes flows and bounds on to the run.

    The run's gap shrinks with any constant that is added to the costs. A search goes on until the
    gap is closed without the constants too, so that they do not change the flow it ends with.
    The same goes for the cost of a barred lane that is in use.
    """

    best: Floats

    def __init__(self, problem: TransportProblem, network: Network, run: Run) -> None:
        super().__init__(run.clock, run.target_gap)
        self.problem, self.network, self.run = problem, network, run
        self.rounding = Rounding(problem, network, run.certifying)
        self.trees: list[Tree] = []
        self.unproven = -math.inf
        """The best bound that a certificate cannot use. It tells the searches where to aim."""
        self.random = np.random.default_rng(0)
        self.best = np.zeros(network.tails.size)
        self._barred, self._barred_cost = (
            np.flatnonzero(barred_lanes(problem)[network.origins]),
            0.0,
        )

    def offer(self, vertex: Floats) -> None:
        cost = self.network.cost(vertex)
        if cost >= self.upper:
            return
        if math.isfinite(self.run.offer(self.network.to_user(vertex, self.problem))):
            self.keep(vertex, cost)
            barred = self._barred
            self._barred_cost = float(self.network.costs.at(barred)(vertex[barred]).sum())

    def prove_from(self, lower: float, source: str, evidence: Evidence) -> None:
        """Record that no flow of the network is cheaper than ``lower``, and tell the judge."""
        raised = self.rounding.rounded_up(lower)
        self.prove(raised, evidence)
        witness = NetworkBound(self.rounding, lower, evidence.witness, source, self.trees)
        self.run.prove(self.rounding.user_bound(raised), Evidence(evidence.rests_on, witness))

    def keep_tree(self, tree: Tree) -> None:
        """Keep it if it is the best. Much smaller ones stay too, in case time is short."""
        trees = self.trees
        if tree.numbers <= MAX_NUMBERS and (not trees or tree.bound > trees[-1].bound):
            while len(trees) > 1 and 4 * trees[-2].numbers > tree.numbers:
                trees.pop()
            trees.append(tree)

    def budget(self, lower: float) -> float:
        """The best flow, and so every optimal one, costs at most this much more than ``lower``."""
        return self.upper + self.rounding.cost_error(self.upper) - lower

    @property
    def size(self) -> float:
        size = max(min(abs(self.upper), abs(self.upper + self.problem.constant)), self.run.floor)
        if not self._barred_cost:
            return size
        rest = abs(self.upper - self._barred_cost)
        return min(size, max(rest, BARRED_SHARE * abs(self._barred_cost)))

    @property
    def tolerance(self) -> float:
        """The way back to the user's units may lower the bound and raise the best cost."""
        lost = 2 * self.rounding.allowance(self.upper)
        share = 1 - CERTIFICATE_SHARE * self.run.certifying
        return max(SMALLEST_GAP * self.size, share * self.target_gap * self.size - lost)

    @property
    def closed(self) -> bool:
        return self.upper - self.lower <= self.tolerance < math.inf

    @property
    def cutoff(self) -> float:
        """A bound less than the granularity below the best cost is rounded up to it."""
        step = (1 - 2 * SOLVER_MARGIN) * self.rounding.granularity
        return min(super().cutoff, self.upper - step + 2 * self.rounding.cost_error(self.upper))
