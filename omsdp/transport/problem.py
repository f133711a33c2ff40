"""The transportation problem as the user wrote it."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, as_floats
from omsdp.core.display import counted
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.problem import Evaluation, Problem
from omsdp.files.problem.arguments import TableLike, Texts, reads_tables
from omsdp.transport.arguments import read_tables
from omsdp.transport.costs import read_costs

ROUNDING = 1e-13
"""Sums of amounts count as equal when they differ by less than this share of the total demand."""
FEASIBILITY = 1e-9
"""The share of its own amount by which a supply or a demand may be missed."""
MAX_ARCS = 5_000_000
MAX_VIOLATIONS = 20


class TransportProblem(Problem):
    """Meet every demand from the supplies, at the least total of concave costs on the arcs.

    ``cost`` maps ``linear``, ``quadratic``, ``sqrt``, ``fixed`` and ``constant`` to a suppliers ×
    customers matrix or one number, and ``power`` to a map with ``coefficient`` and ``exponent``.
    ``suppliers`` and ``customers`` are names for the result. Frames and Series are matched by
    their labels, and give the names.
    """

    kind = "transport"

    @reads_tables(read_tables)
    def __init__(
        self,
        supply: TableLike,
        demand: TableLike,
        cost: Mapping[str, Any],
        *,
        suppliers: Texts | None = None,
        customers: Texts | None = None,
        name: str | None = None,
        sense: str = "minimize",
        solver: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name, sense, solver)
        if self.sense != "minimize":
            raise InputError("a transport cost can only be minimised", ("sense",))
        with at_key("supply"):
            self.supply = _amounts(supply)
        with at_key("demand"):
            self.demand = _amounts(demand)
        self.shape = (self.supply.size, self.demand.size)
        if math.prod(self.shape) > MAX_ARCS:
            raise InputError(f"{math.prod(self.shape):,} arcs; the limit is {MAX_ARCS:,}")
        with at_key("suppliers"):
            self.suppliers = _labels(suppliers, "S", self.supply.size)
        with at_key("customers"):
            self.customers = _labels(customers, "C", self.demand.size)
        with at_key("cost"):
            self.costs, constants = read_costs(cost, self.suppliers, self.customers)
        self.constant = math.fsum(constants.ravel())
        rest = math.fsum(np.append(constants, -self.constant))
        self.constant_parts = (self.constant, rest - EPSILON * abs(rest))
        """Their exact sum is at most that of the constant terms."""
        self.total_supply, self.total_demand = math.fsum(self.supply), math.fsum(self.demand)
        surplus = self.total_supply - self.total_demand
        self.surplus = surplus if abs(surplus) > ROUNDING * self.total_demand else 0.0
        """Total supply less total demand; 0 where they agree to rounding."""
        if self.surplus > 0:
            self.notes.append(
                f"Total supply is {self.total_supply:.15g} and total demand is "
                f"{self.total_demand:.15g}: the surplus stays with the suppliers, at no cost."
            )

    def outline(self) -> str:
        return f"{counted(self.shape[0], 'supplier')} × {counted(self.shape[1], 'customer')}"

    @property
    def names(self) -> dict[str, list[str]]:
        return {"suppliers": list(self.suppliers), "customers": list(self.customers)}

    @cached_property
    def scale(self) -> float:
        """Every demand at its cheapest rate, so neither constants nor barred routes inflate it."""
        most = np.minimum.outer(self.supply, self.demand)
        sizes = self.costs.magnitude(most)
        rates = np.divide(sizes, most, out=np.full(self.shape, np.inf), where=most > 0).min(axis=0)
        served = np.isfinite(rates)
        cheapest = float(rates[served] @ self.demand[served])
        return cheapest or (float(sizes[sizes > 0].min()) if sizes.any() else 1.0)

    @cached_property
    def has_whole_costs(self) -> bool:
        """Whether every vertex costs a whole number, the constants aside."""
        costs = self.costs
        numbers = (self.supply, self.demand, costs.linear, costs.quadratic, costs.fixed)
        curved = costs.sqrt.any() or costs.coefficient.any()
        return not curved and all((values == np.rint(values)).all() for values in numbers)

    def evaluate(self, point: Floats) -> Evaluation:
        """Written apart from the methods' `concave_cost`, so that the judge can check them."""
        used = point > 0
        flow, costs = point[used], self.costs
        terms = (
            costs.linear[used] * flow,
            costs.quadratic[used] * flow**2,
            costs.sqrt[used] * np.sqrt(flow),
            costs.fixed[used],
            costs.coefficient[used] * flow ** costs.exponent[used],
        )
        objective = math.fsum(np.concatenate(terms)) + self.constant
        return Evaluation(objective, self._violations(point))

    def _violations(self, flow: Floats) -> tuple[str, ...]:
        sent, received = flow.sum(axis=1), flow.sum(axis=0)
        over = sent - self.supply > FEASIBILITY * self.supply
        missed = abs(received - self.demand) > FEASIBILITY * self.demand
        violations = [
            f"the flow from {self.suppliers[row]} to {self.customers[column]} is negative"
            for row, column in np.argwhere(flow < 0)[:MAX_VIOLATIONS]
        ]
        violations += [
            f"{self.suppliers[row]} sends {sent[row]:.12g} but has {self.supply[row]:.12g}"
            for row in np.flatnonzero(over)[:MAX_VIOLATIONS]
        ]
        violations += [
            f"{self.customers[column]} receives {received[column]:.12g} "
            f"but needs {self.demand[column]:.12g}"
            for column in np.flatnonzero(missed)[:MAX_VIOLATIONS]
        ]
        return tuple(violations)

    def from_user(self, point: Floats) -> Floats:
        if point.size != math.prod(self.shape) or (point.ndim > 1 and point.shape != self.shape):
            raise InputError(
                f"expected {self.shape[0]} × {self.shape[1]} flows, supplier by supplier, "
                f"got {' × '.join(map(str, point.shape))}"
            )
        return point.reshape(self.shape)


def _amounts(values: Any) -> Floats:
    amounts = as_floats(values, 1)
    if not amounts.size:
        raise InputError("expected at least one amount")
    if amounts.min() < 0:
        place = int(np.argmax(amounts < 0))
        raise InputError(f"an amount cannot be negative, got {amounts[place]:g}", (place,))
    return amounts


def _labels(names: Any, prefix: str, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != count:
        raise InputError(f"expected a list of {count} names, got {shorten(names)}")
    labels = tuple(map(str, names))
    name, times = Counter(labels).most_common(1)[0]
    if times > 1:
        raise InputError(f"the name {shorten(name)} is used {times} times")
    return labels
