"""The linear programme on secants, and the prices that every later bound starts from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.search.highs import Ending, LinearProgram, Solver
from omsdp.transport.costs import TERM_ERROR, Costs
from omsdp.transport.network import Network

SLOPE_RANGE = 1e5
"""Slopes above this many times the typical one are capped, unless the flow needs their arcs."""
MAX_RESCALINGS = 60


@dataclass(frozen=True, eq=False)
class Prices:
    """Dual prices p on the suppliers and customers, and the reduced costs that they leave.

    With reducedᵢⱼ(x) = costᵢⱼ(x) − (pᵢ + pⱼ) x, a flow that meets the amounts has

        cost = p · amounts + Σ reduced(flow) ≥ p · amounts + Σ minima.
    """

    values: Floats
    """The suppliers' and then the customers'."""
    reduced: Costs
    """Lowered, so that no computed value is above the exact one."""
    constant: float
    """p · amounts, less a rounding allowance."""
    minima: Floats
    """Each arc's least reduced cost. Being concave, it has that at an end of its range."""
    flow: Floats
    """The programme's flow, which is only rough if the time ran out."""

    @cached_property
    def bound(self) -> float:
        """No flow is cheaper. This holds for any prices, whatever the solver did."""
        total = math.fsum(np.append(self.minima[self.minima != 0], self.constant))
        return total - EPSILON * abs(total)  # the sum is rounded once


def solve_secants(network: Network, clock: Clock) -> Prices:
    """Replace each cost by its secant over the arc's range, and solve that.

    The variables are what each customer takes from others than its default supplier, the cheapest.
    The simplex method then starts from those, and has only to move the suppliers' excess.
    """
    slopes, suppliers = network.secant_slopes, network.shape[0]
    defaults, size = slopes.argmin(axis=0), network.amounts.max()
    best = _priced(network, np.zeros(suppliers), defaults, np.zeros(network.shape))
    extra = (slopes - slopes.min(axis=0)).ravel()
    # Barred routes are often given huge costs, which would drown the prices in rounding.
    typical = float(np.quantile(extra[extra > 0], 0.1, method="lower")) if extra.any() else 1.0
    typical = min(typical, 10 * float(abs(slopes.min(axis=0)).mean()) or math.inf)
    arcs = np.flatnonzero(np.arange(suppliers)[:, None] != defaults)
    for _ in range(MAX_RESCALINGS):
        capped = extra[arcs] / SLOPE_RANGE > typical
        cost = np.where(capped, SLOPE_RANGE * typical, extra[arcs]) / typical
        solution = Solver(_program(network, defaults, arcs, cost), clock, presolve="off").run()
        if solution.values is None or solution.row_duals is None:
            break
        moved = network.summed(arcs, size * solution.values)
        found = _priced(network, typical * solution.row_duals[:suppliers], defaults, moved)
        stronger = max(found, best, key=lambda prices: prices.bound)
        if solution.ending != Ending.OPTIMAL:
            return stronger
        best, needed = replace(stronger, flow=found.flow), arcs[capped & (solution.values > 0)]
        if not needed.size:
            break
        typical = float(extra[needed].min())
    return best


def balance_rows(network: Network, arcs: Ints, flows: Floats) -> sparse.csr_array:
    """What each supplier sends and each customer receives, where a column is a flow on an arc."""
    rows, columns = np.divmod(arcs, network.shape[1])
    places = (np.append(rows, network.shape[0] + columns), np.tile(np.arange(arcs.size), 2))
    matrix = sparse.csr_array((np.tile(flows, 2), places), (network.amounts.size, arcs.size))
    matrix.eliminate_zeros()
    return matrix


def _program(network: Network, defaults: Ints, arcs: Ints, cost: Floats) -> LinearProgram:
    (suppliers, customers), size = network.shape, network.amounts.max()
    columns, ones = arcs % customers, np.ones(arcs.size)
    places = (defaults[columns], np.arange(arcs.size))
    relief = sparse.csr_array((ones, places), (suppliers + customers, arcs.size))
    spare = (network.supply - np.bincount(defaults, network.demand, suppliers)) / size
    return LinearProgram(
        cost,
        balance_rows(network, arcs, ones) - relief,
        np.append(spare, np.full(customers, -np.inf)),
        np.append(spare, network.demand / size),
        np.zeros(arcs.size),
        network.demand[columns] / size,
    )


def _priced(network: Network, supplier_prices: Floats, defaults: Ints, moved: Floats) -> Prices:
    """Each customer's price is its cheapest offer, and it takes the rest from its default one."""
    customer_prices = (network.secant_slopes - supplier_prices[:, None]).min(axis=0)
    values = np.append(supplier_prices, customer_prices)
    # The lowered costs allow for their own rounding, and raised prices for that of pᵢ + pⱼ.
    raised = values + TERM_ERROR * abs(values)
    reduced = network.low_costs.less(np.add.outer(*np.split(raised, [supplier_prices.size])))
    # Each product is rounded once, as is their sum, and then any sum that it goes into.
    rounding = 4 * EPSILON * float(abs(values) @ network.amounts)
    rounding += network.imbalance * float(abs(values).max())
    minima = np.minimum(reduced(network.least), reduced(network.most))
    flow = moved.copy()
    flow[defaults, np.arange(defaults.size)] = network.demand - moved.sum(axis=0)
    return Prices(values, reduced, math.fsum(values * network.amounts) - rounding, minima, flow)
