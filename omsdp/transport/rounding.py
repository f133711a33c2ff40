"""From a bound on the network to one on the problem as written, allowing for every rounding."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.transport.network import Network, common_unit
from omsdp.transport.problem import TransportProblem

COST_ERROR = 128 * EPSILON
"""Of a vertex's magnitude. `common_unit` accepts each coefficient within 40ε of a multiple."""
SOLVER_MARGIN = 0.01
"""The share of the granularity by which a bound must pass a multiple to be rounded up from it."""


@dataclass(frozen=True, eq=False)
class Rounding:
    """The allowances that follow a flow's own cost, and so ignore the barred lanes that it avoids.

    A flow's magnitude, its cost if no term cancelled another, is at most cost + 2 · `_rebates`.
    """

    problem: TransportProblem
    network: Network
    certifying: bool = False
    """A certificate rounds a bound up only to a whole number."""

    def user_bound(self, lower: float) -> float:
        """The bound on the problem that follows from one on the network."""
        if not math.isfinite(lower):
            return lower
        return with_constant(self.problem, lower - self.allowance(lower))

    def allowance(self, cost: float) -> float:
        """By how much the problem's optimum may be below the network's, if that is ``cost``.

        The change of unit rounds each coefficient, by under 4ε. Rounding the amounts to whole
        units moves each arc of an optimal vertex by at most the drift Δ, to a whole flow. There the
        positive terms, being concave, lose at most the share Δ of themselves, and at most Δ times
        their cost for one unit. The negative terms gain at most 2Δ times their largest rate.
        """
        # The arcs of its tree move, and those at their capacities do so by Δ in all.
        size, arcs = abs(cost) + 2 * self._rebates, self.network.amounts.size
        moved = min(size, arcs * self._dearest_unit) + 2 * arcs * self._largest_rebate_rate
        return 8 * EPSILON * size + self.network.drift * moved

    def cost_error(self, cost: float) -> float:
        """How far a vertex's cost is from its computed cost, or a multiple of the granularity."""
        return COST_ERROR * (abs(cost) + 2 * self._rebates)

    def rounded_up(self, lower: float) -> float:
        """Some vertex is optimal, and costs a multiple of the granularity to `cost_error`."""
        step = self.granularity
        if not step or not math.isfinite(lower):
            return lower
        multiple = step * math.ceil((lower - self.cost_error(lower)) / step - SOLVER_MARGIN)
        return max(lower, multiple - self.cost_error(multiple))

    @cached_property
    def granularity(self) -> float:
        """A number of which the cost of every vertex is a whole multiple; 0 if none is known."""
        costs = self.network.costs
        if not self.network.whole or costs.has_roots:
            return 0.0
        if self.certifying:
            return float(
                self.problem.has_whole_costs and has_exact_units(self.problem, self.network)
            )
        tariff = costs.drops, costs.drops * costs.breaks
        sizes = np.abs(np.vstack([costs.linear, costs.quadratic, costs.fixed, *tariff]))
        if not sizes.any():
            return 0.0
        return common_unit(sizes[sizes > 0], 1e-8 * self.problem.scale) or 0.0

    @cached_property
    def _rebate_rates(self) -> Floats:
        """For the source and each customer, the most that negative terms take off for a unit."""
        network, costs = self.network, self.network.costs
        rates = np.zeros(network.amounts.size)
        np.maximum.at(
            rates, network.partners, np.maximum(-costs.linear, 0) - costs.quadratic * network.most
        )
        return rates

    @cached_property
    def _rebates(self) -> float:
        return float(self._rebate_rates @ abs(self.network.amounts))

    @cached_property
    def _largest_rebate_rate(self) -> float:
        return float(self._rebate_rates.max())

    @cached_property
    def _dearest_unit(self) -> float:
        """The most that one unit costs on an arc, without the fixed charge."""
        costs = self.network.costs
        discounted = costs.sqrt + costs.coefficient + costs.drops.sum(axis=0)
        return float((np.maximum(costs.linear, 0) + discounted).max())


def has_exact_units(problem: TransportProblem, network: Network) -> bool:
    """Whether the amounts are whole numbers, too small for totals to agree only to rounding."""
    is_whole = network.whole and not network.drift and network.unit.is_integer()
    return is_whole and not (problem.supply % 1).any() and problem.total_demand < 2**40


def with_constant(problem: TransportProblem, lower: float) -> float:
    """A bound on the objective, from one on the terms that depend on the flow.

    It is rounded up where the optimum is a whole number, and the sum is rounded down.
    """
    terms = [math.ceil(lower) if problem.has_whole_costs else lower, *problem.constant_parts]
    total = math.fsum(terms)
    return total if math.fsum([*terms, -total]) >= 0 else math.nextafter(total, -math.inf)
