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
    """Dual prices p on the nodes, and the reduced costs that they leave.

    With reduced(x) = cost(x) − (p_head − p_tail) x on each arc, a flow that meets the amounts has

        cost = p · amounts + Σ reduced(flow) ≥ p · amounts + Σ minima.
    """

    values: Floats
    """The source's is 0."""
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
    """Replace each cost by its secant over the arc's range, and solve that."""
    program = LinearFlow(network, network.secant_slopes)
    best = _priced(network, np.zeros(network.shape[0]), program.flow(np.zeros(program.arcs.size)))
    # Barred routes are often given huge costs, which would drown the prices in rounding.
    extra, typical = program.extra(network.secant_slopes), program.typical
    for _ in range(MAX_RESCALINGS):
        capped = extra / SLOPE_RANGE > typical
        cost = np.where(capped, SLOPE_RANGE * typical, extra) / typical
        solution = Solver(program.with_cost(cost), clock, presolve="off").run()
        if solution.values is None or solution.row_duals is None:
            break
        rents = -typical * solution.row_duals[: network.shape[0]]
        found = _priced(network, rents, program.flow(solution.values))
        stronger = max(found, best, key=lambda prices: prices.bound)
        if solution.ending != Ending.OPTIMAL:
            return stronger
        best, needed = replace(stronger, flow=found.flow), capped & (solution.values > 0)
        if not needed.any():
            break
        typical = float(extra[needed].min())
    return best


class LinearFlow:
    """The flow problem with a rate on each arc, as a programme for HiGHS.

    The variables are what each customer takes on other lanes than its default one, the cheapest at
    the given slopes. The simplex method then starts from those, and has only to move the excess.
    """

    def __init__(self, network: Network, slopes: Floats) -> None:
        self._network, self._size = network, network.most.max()
        self._columns = network.heads[network.lanes] - network.shape[0]
        rates = _delivered(network, slopes[network.lanes.stop :], slopes)
        self._defaults = _cheapest(network, rates)
        self.arcs = np.delete(np.arange(rates.size), self._defaults)
        extra = self.extra(slopes)
        step = float(np.quantile(extra[extra > 0], 0.1, method="lower")) if extra.any() else 1.0
        self.typical = min(step, 10 * float(abs(rates[self._defaults]).mean()) or math.inf)
        """A small difference between the rates of one customer's lanes."""

    def extra(self, slopes: Floats) -> Floats:
        """By how much each variable's lane is dearer than the default one."""
        rates = _delivered(self._network, slopes[self._network.lanes.stop :], slopes)
        return (rates - rates[self._defaults][self._columns])[self.arcs]

    def with_cost(self, cost: Floats) -> LinearProgram:
        """The rows limit each supplier's total, and then each customer's default flow."""
        network, arcs, defaults, size = self._network, self.arcs, self._defaults, self._size
        suppliers, rows, ones = network.shape[0], network.tails, np.ones(arcs.size)
        places = np.concatenate(
            [rows[arcs], rows[defaults][self._columns[arcs]], network.heads[arcs]]
        )
        entries = np.concatenate([ones, -ones, ones]), (places, np.tile(np.arange(arcs.size), 3))
        spare = network.supply - np.bincount(rows[defaults], network.demand, suppliers)
        return LinearProgram(
            cost,
            sparse.csr_array(entries, (network.source, arcs.size)),
            np.append(np.full(suppliers, -np.inf), network.demand - network.capacity[defaults])
            / size,
            np.append(spare, network.demand) / size,
            np.zeros(arcs.size),
            np.minimum(network.capacity[arcs], network.demand[self._columns[arcs]]) / size,
        )

    def flow(self, values: Floats) -> Floats:
        network, flow = self._network, np.zeros(self._columns.size)
        flow[self.arcs] = self._size * values
        flow[self._defaults] = network.demand - np.bincount(self._columns, flow)
        return network.with_totals(flow)


def _delivered(network: Network, at_suppliers: Floats, slopes: Floats) -> Floats:
    """On each lane, the price of a unit at the customer."""
    return at_suppliers[network.tails[network.lanes]] + slopes[network.lanes]


def _cheapest(network: Network, rates: Floats) -> Ints:
    """Each customer's first lane of those with its least rate."""
    heads, least = network.heads[network.lanes], np.full(network.source, np.inf)
    np.minimum.at(least, heads, rates)
    lanes = np.flatnonzero(rates == least[heads])
    return lanes[np.unique(heads[lanes], return_index=True)[1]]


def _marginal_offers(network: Network, offers: Floats) -> Floats:
    """What each customer pays for its last unit, if it fills its lanes from the cheapest up."""
    heads, cheapest = network.heads[network.lanes], _cheapest(network, offers)
    prices, is_short = offers[cheapest], network.capacity[cheapest] < network.demand
    lanes = np.flatnonzero(is_short[heads - network.shape[0]])
    if lanes.size:
        lanes = lanes[np.lexsort((offers[lanes], heads[lanes]))]
        shares = np.minimum(network.capacity[lanes] / network.amounts[heads[lanes]], 1.0)
        firsts = np.flatnonzero(np.diff(heads[lanes], prepend=-1))
        filled = np.cumsum(shares)
        last = filled.searchsorted((filled - shares)[firsts] + 1 - 1e-9)
        prices[is_short] = offers[lanes[np.minimum(last, np.append(firsts[1:], lanes.size) - 1)]]
    return prices


def _priced(network: Network, rents: Floats, flow: Floats) -> Prices:
    """A supplier's price is its cost of production, plus a rent if its supply is scarce."""
    slopes = network.secant_slopes
    at_suppliers = slopes[network.lanes.stop :] + rents
    at_customers = _marginal_offers(network, _delivered(network, at_suppliers, slopes))
    values = np.concatenate([at_suppliers, at_customers, [0.0]])
    # The lowered costs allow for their own rounding, and these shifts for that of the difference.
    shift = TERM_ERROR * abs(values)
    reduced = network.low_costs.less(
        (values + shift)[network.heads] - (values - shift)[network.tails]
    )
    # Each product is rounded once, as is their sum, and then any sum that it goes into.
    rounding = 4 * EPSILON * float(abs(values) @ abs(network.amounts))
    minima = np.minimum(reduced(network.least), reduced(network.most))
    return Prices(values, reduced, math.fsum(values * network.amounts) - rounding, minima, flow)
