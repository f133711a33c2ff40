"""The linear programme on secants, and the prices that every later bound starts from."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.search.highs import Ending, LinearProgram, Solver
from omsdp.transport.costs import Costs
from omsdp.transport.network import Network

SLOPE_RANGE = 1e5
"""Slopes above this many times the typical one are capped, unless the flow needs their arcs."""
MAX_RESCALINGS = 60


@dataclass(frozen=True, eq=False)
class Prices:
    """With a price on each supplier and customer, any flow costs ``constant + Σ reduced(flow)``."""

    values: Floats
    """The suppliers' and then the customers'."""
    reduced: Costs
    constant: float
    floors: Floats
    """Each arc's least reduced cost. Being concave, it has that at an end of its range."""
    flow: Floats
    """The programme's flow, which is only rough if the time ran out."""

    @property
    def bound(self) -> float:
        """No flow is cheaper. This holds for any prices, whatever the solver did."""
        return self.constant + float(self.floors.sum())


def solve_secants(network: Network, clock: Clock) -> Prices:
    """Replace each cost by its secant over the arc's range, and solve that."""
    slopes = network.secant_slopes
    cheapest = slopes.min(axis=0)
    best = _priced(network, np.append(np.zeros(network.shape[0]), cheapest), np.zeros(slopes.shape))
    extra = (slopes - cheapest).ravel()
    if not extra.any():
        return best
    # Barred routes are often given huge costs, which would drown the prices in rounding.
    typical = float(np.quantile(extra[extra > 0], 0.1, method="lower"))
    for _ in range(MAX_RESCALINGS):
        capped = extra / SLOPE_RANGE > typical
        cost = np.where(capped, SLOPE_RANGE * typical, extra) / typical
        solution = Solver(_program(network, cost), clock, presolve="off").run()
        if solution.values is None or solution.row_duals is None:
            break
        values = typical * solution.row_duals
        values[network.shape[0] :] += cheapest
        flow = network.amounts.max() * solution.values.reshape(network.shape)
        found = _priced(network, values, flow)
        best = found if solution.ending == Ending.OPTIMAL or found.bound > best.bound else best
        if solution.ending != Ending.OPTIMAL or not (solution.values[capped] > 0).any():
            break
        typical = float(extra[capped & (solution.values > 0)].min())
    return best


def balance_rows(network: Network, arcs: Ints, flows: Floats) -> sparse.csr_array:
    """What each supplier sends and each customer receives, where a column is a flow on an arc."""
    rows, columns = np.divmod(arcs, network.shape[1])
    places = (np.append(rows, network.shape[0] + columns), np.tile(np.arange(arcs.size), 2))
    matrix = sparse.csr_array((np.tile(flows, 2), places), (network.amounts.size, arcs.size))
    matrix.eliminate_zeros()
    return matrix


def _program(network: Network, cost: Floats) -> LinearProgram:
    amounts = network.amounts / network.amounts.max()
    matrix = balance_rows(network, np.arange(cost.size), np.ones(cost.size))
    return LinearProgram(
        cost, matrix, amounts, amounts, np.zeros(cost.size), np.full(cost.size, np.inf)
    )


def _priced(network: Network, values: Floats, flow: Floats) -> Prices:
    suppliers = network.shape[0]
    reduced = network.costs.less(np.add.outer(values[:suppliers], values[suppliers:]))
    rounding = 16 * EPSILON * float(abs(values) @ network.amounts)
    floors = np.minimum(reduced(network.least), reduced(network.most))
    return Prices(values, reduced, float(values @ network.amounts) - rounding, floors, flow)
