"""A flow in a planner's terms: its routes, its plants and what its cost is made of."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import Bools, Floats
from omsdp.transport.problem import CLOSED, FEASIBILITY, TransportProblem, split_routes


class Plan:
    """Any point of a problem, feasible or not. Arrays have an entry a route, but for `sent`."""

    def __init__(self, problem: TransportProblem, point: Floats) -> None:
        self.problem = problem
        self.rows, self.columns, self.amounts = split_routes(point)
        self.lanes = problem.lanes_at(self.rows, self.columns)
        self.sent = np.bincount(self.rows, self.amounts, problem.shape[0]).astype(np.float64)
        self._shipping, self._making = problem.cost_parts(point)

    @cached_property
    def costs(self) -> Floats:
        """Without the constants."""
        costs = np.zeros(self.amounts.size)
        costs[(self.amounts > 0) & (self.lanes != CLOSED)] = sum(self._shipping.values())
        return costs

    @cached_property
    def at_limit(self) -> Bools:
        limits = np.append(self.problem.capacity, np.inf)[self.lanes]
        return self.amounts >= (1 - FEASIBILITY) * limits

    def routes(self, chosen: Bools | slice = slice(None)) -> list[dict[str, Any]]:
        suppliers, customers = self.problem.suppliers, self.problem.customers
        parts = (self.rows, self.columns, self.amounts, self.costs)
        return [
            {"from": suppliers[row], "to": customers[column], "amount": amount, "cost": cost}
            for row, column, amount, cost in zip(*(p[chosen].tolist() for p in parts), strict=True)
        ]

    def plants(self) -> list[dict[str, Any]]:
        """Each supplier: whether it is open, how full, and its cost without the constant."""
        problem, costs = self.problem, np.zeros(self.sent.size)
        costs[self.sent > 0] = sum(self._making.values())
        full = np.divide(self.sent, problem.supply, out=0 * costs, where=problem.supply > 0)
        parts = (self.sent > 0, self.sent, problem.supply, full, costs)
        keys = ("name", "open", "sent", "supply", "full", "cost")
        plants = zip(problem.suppliers, *(part.tolist() for part in parts), strict=True)
        return [dict(zip(keys, plant, strict=True)) for plant in plants]

    def unused_supply(self) -> dict[str, float]:
        left = self.problem.supply - self.sent
        kept = np.flatnonzero(left > 1e-12 * self.problem.supply)
        return {self.problem.suppliers[row]: left[row] for row in kept}

    def cost_by_term(self) -> dict[str, float]:
        """By the key that the term has in the problem, such as ``production.fixed``."""
        totals: dict[str, float] = {}
        for key, terms, parts in (
            ("cost", self.problem.cost, self._shipping),
            ("production", self.problem.production, self._making),
        ):
            parts = parts | {"constant": terms.constant}
            totals |= {f"{key}.{name}": math.fsum(parts[name]) for name in terms.used()}
        return totals
