"""Why a problem has no flow: customers who need more than can reach them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.core.arrays import Bools, Ints
from omsdp.core.display import counted
from omsdp.core.errors import shorten
from omsdp.transport.problem import ROUNDING, TransportProblem

MAX_NAMED = 8


@dataclass(frozen=True, eq=False)
class Shortage:
    """A cut. Each lane to its customers is among its lanes, or comes from one of its suppliers.

    So they can receive no more than those supplies and those lanes' capacities together. Each sum
    is correctly rounded, and so errs by far less than the `ROUNDING` that a shortfall must exceed.
    """

    problem: TransportProblem
    customers: Ints
    suppliers: Ints
    lanes: Ints

    @property
    def needed(self) -> float:
        return math.fsum(self.problem.demand[self.customers])

    @property
    def available(self) -> float:
        problem = self.problem
        return math.fsum(np.append(problem.supply[self.suppliers], problem.capacity[self.lanes]))

    def details(self) -> dict[str, Any]:
        problem = self.problem
        lanes = [
            {"from": start, "to": end, "capacity": problem.capacity[lane]}
            for lane, (start, end) in zip(self.lanes, self._lane_ends(), strict=True)
        ]
        return {
            "shortfall": self.needed - self.available,
            "customers": {problem.customers[j]: problem.demand[j] for j in self.customers},
            "suppliers": {problem.suppliers[i]: problem.supply[i] for i in self.suppliers},
            "lanes": lanes,
        }

    def reason(self) -> str:
        problem, totals = self.problem, ""
        if problem.surplus < 0:
            totals = (
                f"Total supply is {problem.total_supply:.15g}, "
                f"which is less than the total demand of {problem.total_demand:.15g}."
            )
            if _is_unrestricted(problem):
                return totals
        who = in_words([shorten(problem.customers[j]) for j in self.customers])
        needs, them = ("needs", "it") if self.customers.size == 1 else ("need", "them")
        limits = []
        if self.suppliers.size:
            supplies = [
                f"{shorten(problem.suppliers[i])} ({problem.supply[i]:.12g})"
                for i in self.suppliers
            ]
            limits.append(f"the supply of {in_words(supplies)}")
        if self.lanes.size:
            lanes = [
                f"{shorten(start)} to {shorten(end)} ({problem.capacity[lane]:.12g})"
                for lane, (start, end) in zip(self.lanes, self._lane_ends(), strict=True)
            ]
            limits.append(f"the capacity of {counted(len(lanes), 'lane')}: {in_words(lanes)}")
        reach = f"at most {self.available:.12g} can reach" if limits else "no open lane reaches"
        text = f"{who} {needs} {self.needed:.12g}, but {reach} {them}: "
        text += f"a shortfall of {self.needed - self.available:.9g}."
        if limits:
            text += f" That is all of {', and '.join(limits)}."
        if limits and self.customers.size > 1:
            reached = problem.columns[problem.capacity > 0]
            if (alone := np.setdiff1d(self.customers, reached)).size:
                names = in_words([shorten(problem.customers[j]) for j in alone])
                text += f" No open lane reaches {names}."
        return f"{text} {totals}".strip()

    def _lane_ends(self) -> list[tuple[str, str]]:
        problem = self.problem
        ends = zip(problem.rows[self.lanes], problem.columns[self.lanes], strict=True)
        return [(problem.suppliers[row], problem.customers[column]) for row, column in ends]


def find_shortage(problem: TransportProblem) -> Shortage | None:
    """A minimum cut, if it shows that there is no flow at all."""
    everyone = problem.demand > 0
    candidates = [everyone]
    if not _is_unrestricted(problem):
        from omsdp.transport.maximum_flow import Delivery

        lanes = problem.rows, problem.columns, problem.capacity
        delivery = Delivery(problem.supply, problem.demand, *lanes)
        flow = delivery.completed(np.zeros(problem.rows.size))
        candidates.insert(0, delivery.cut_off(flow) & everyone)
    elif problem.surplus >= 0:
        return None
    for cut in (_cut_around(problem, customers) for customers in candidates):
        if cut.needed - cut.available > ROUNDING * cut.needed:
            return cut
    return None


def in_words(items: Sequence[str]) -> str:
    """``a, b and c``, cut short if there are many."""
    shown = list(items[:MAX_NAMED])
    last = f"{len(items) - MAX_NAMED:,} more" if len(items) > MAX_NAMED else shown.pop()
    return f"{', '.join(shown)} and {last}" if shown else last


def _is_unrestricted(problem: TransportProblem) -> bool:
    return not problem.has_closed_arcs and not problem.has_capacities


def _cut_around(problem: TransportProblem, customers: Bools) -> Shortage:
    """Each supplier is cut off at its supply or at its lanes, whichever is less."""
    lanes = np.flatnonzero(customers[problem.columns])
    rows = problem.rows[lanes]
    reach = np.bincount(rows, problem.capacity[lanes], problem.supply.size)
    exhausted = (problem.supply <= reach) & (reach > 0)
    suppliers = np.flatnonzero(exhausted)
    return Shortage(problem, np.flatnonzero(customers), suppliers, lanes[~exhausted[rows]])
