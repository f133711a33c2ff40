"""The optimum of a small network, by a MILP with a binary for each whole flow and each total."""

import math
from fractions import Fraction

import numpy as np
from scipy import optimize

from tests.transport.vertices_oracle import exact_arc_cost


def best_by_levels(supply, demand, capacity, is_open, cost, production, unit=1):
    """The exact cost of the MILP's flow. Amounts count ``unit``, and production has one column."""
    suppliers, customers = len(supply), len(demand)
    supply = [min(amount, sum(demand)) for amount in supply]
    levels = [
        (row, column, flow)
        for row, column in np.ndindex(suppliers, customers)
        for flow in range(min(supply[row], demand[column], capacity[row][column]) + 1)
    ]
    levels += [(row, -1, flow) for row in range(suppliers) for flow in range(supply[row] + 1)]
    prices = [
        exact_arc_cost(production if j < 0 else cost, i, j, flow * Fraction(unit)) if flow else 0
        for i, j, flow in levels
    ]
    rows, columns, flows = np.array(levels).T
    arcs = rows * (customers + 1) + columns
    constraints = [
        ((rows == np.arange(suppliers)[:, None]) * np.where(columns < 0, -flows, flows), 0, 0),
        ((columns == np.arange(customers)[:, None]) * flows, demand, demand),
        (arcs == np.unique(arcs)[:, None], 1, 1),
    ]
    objective, options = 1e4 * np.array(prices, dtype=float), {"mip_rel_gap": 0, "presolve": False}
    found = optimize.milp(objective, integrality=1, constraints=constraints, options=options)
    if found.status == 2:
        return math.inf
    constants = np.append(
        np.where(is_open, cost.get("constant", 0), 0), production.get("constant", 0)
    )
    chosen = [prices[level] for level in np.flatnonzero(found.x > 0.5)]
    return sum(chosen) + sum(map(Fraction, constants.tolist()))
