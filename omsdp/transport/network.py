"""The balanced problem that the methods work on, and the way back to the user's flows."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.transport.costs import Costs
from omsdp.transport.problem import ROUNDING, TransportProblem

MAX_UNITS = 10**9
"""A common unit is used if the total demand is at most this many of it."""
MAX_DRIFT = 0.01


@dataclass(frozen=True, eq=False)
class Network:
    """Positive supplies and demands with equal totals, counted in multiples of ``unit``.

    Suppliers and customers without an amount are left out. A surplus goes to one more customer,
    at no cost.
    """

    supply: Floats
    demand: Floats
    costs: Costs
    unit: float
    whole: bool
    """The amounts are whole numbers, and so is the flow at every vertex."""
    rows: Ints
    columns: Ints
    """The problem's own numbers for the suppliers and the real customers."""
    drift: float
    """By how many units in all the amounts were moved to make them whole."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.supply.size, self.demand.size

    @cached_property
    def amounts(self) -> Floats:
        """The supplies and then the demands."""
        return np.concatenate([self.supply, self.demand])

    @cached_property
    def imbalance(self) -> float:
        """By how much in all a flow of the problem may miss amounts that are not whole.

        They are exact but for the surplus, which is rounded, or left out if it is next to nothing.
        That difference shows at the suppliers and at the customer who takes the surplus.
        """
        if self.whole:
            return 0.0
        difference = math.fsum(np.append(self.supply, -self.demand))
        return 2 * abs(difference) + 2 * EPSILON * float(self.amounts.max())

    @cached_property
    def noise(self) -> float:
        """A flow of at most this is what rounding leaves of no flow."""
        return float(min(ROUNDING * self.demand[: self.columns.size].sum(), self.amounts.min() / 2))

    @cached_property
    def most(self) -> Floats:
        """The largest flow that each arc can carry."""
        return np.minimum.outer(self.supply, self.demand)

    @cached_property
    def least(self) -> Floats:
        """The flow that each arc must carry: the demand that the other suppliers cannot meet."""
        forced = self.demand - (math.fsum(self.supply) - self.supply)[:, None]
        forced -= 0.0 if self.whole else ROUNDING * self.supply.sum()
        return np.clip(forced, 0.0, self.most)

    @cached_property
    def low_costs(self) -> Costs:
        """The costs that bounds are computed from."""
        return self.costs.lowered()

    @cached_property
    def secant_slopes(self) -> Floats:
        """The slope of each arc's cost between its least and its most flow."""
        return self.slopes_of(self.costs)

    def slopes_of(self, costs: Costs) -> Floats:
        rise, width = costs(self.most) - costs(self.least), self.most - self.least
        return np.divide(rise, width, out=np.zeros(self.shape), where=width > 0)

    @cached_property
    def terms(self) -> Floats:
        """The cost terms, with those of one arc side by side."""
        return np.stack(self.costs.arrays(), axis=-1)

    def summed(self, arcs: Ints, flows: Floats) -> Floats:
        """The flow matrix that has the sum of these flows on these arcs."""
        return np.bincount(arcs, flows, self.most.size).astype(np.float64).reshape(self.shape)

    def cost(self, flow: Floats) -> float:
        used = np.flatnonzero(flow)
        return float(self.costs.at(used)(flow.ravel()[used]).sum())

    def to_user(self, flow: Floats, problem: TransportProblem) -> Floats:
        """The problem's flow matrix. An arc that carries a whole amount gets it digit for digit."""
        real = flow[:, : self.columns.size]
        amounts = real * self.unit
        if self.whole and self.unit < 1 and (1 / self.unit).is_integer():
            amounts = real / (1 / self.unit)  # 3 / 10 is 0.3, which 3 · 0.1 is not
        amounts = np.where(real == self.supply[:, None], problem.supply[self.rows, None], amounts)
        amounts = np.where(
            real == self.demand[: self.columns.size], problem.demand[self.columns], amounts
        )
        result = np.zeros(problem.shape)
        result[np.ix_(self.rows, self.columns)] = amounts
        return result


def balanced(problem: TransportProblem) -> Network:
    """The network of a problem that has some demand and enough supply."""
    rows, columns = np.flatnonzero(problem.supply), np.flatnonzero(problem.demand)
    # No supplier can send more than is asked for, so 1e30 may stand for "without limit".
    supply = np.minimum(problem.supply[rows], problem.total_demand)
    amounts = np.concatenate([supply, problem.demand[columns]])
    unit = common_unit(amounts, problem.total_demand / MAX_UNITS)
    drift = _drift(problem, unit) if unit else math.inf
    if unit and drift <= MAX_DRIFT:
        scaled, whole = np.rint(amounts / unit), True
    else:  # a power of two changes no digit, and the limit on a supply is rounded up
        unit, whole, drift = 2.0 ** round(math.log2(amounts.max())), False, 0.0
        supply = np.minimum(problem.supply[rows], math.nextafter(problem.total_demand, math.inf))
        scaled = np.concatenate([supply, problem.demand[columns]]) / unit
    supply, demand = scaled[: rows.size], scaled[rows.size :]
    costs = problem.costs.rearranged(lambda term: term[np.ix_(rows, columns)])
    costs = costs.per(unit)
    surplus = math.fsum(np.append(supply, -demand))
    if surplus > ROUNDING * demand.sum():
        demand = np.append(demand, surplus)
        costs = costs.rearranged(lambda term: np.pad(term, ((0, 0), (0, 1))))
    return Network(supply, demand, costs, unit, whole, rows, columns, drift)


def _drift(problem: TransportProblem, unit: float) -> float:
    """The distance of the amounts from whole units. A supply that cannot run out sets no flow."""
    limited = problem.supply <= (1 + ROUNDING) * problem.total_demand
    amounts = np.append(problem.supply[limited], problem.demand)
    if not np.fmod(amounts, unit).any():  # the remainder is exact
        return 0.0
    units = amounts / unit
    return float((abs(units - np.rint(units)) + EPSILON * units).sum())


def common_unit(amounts: Floats, smallest: float) -> float | None:
    """The largest number, down to ``smallest``, of which all are whole multiples to rounding."""
    values = np.unique(amounts)
    if values[0] < smallest:
        return None
    ratios, parts = values / values[0], 1
    # Each round takes in the denominator of one ratio, and so at least doubles `parts`.
    while values[0] / parts >= smallest:
        multiples = ratios * parts
        fractional = multiples[_is_fractional(multiples, 16)]
        if not fractional.size:
            return float(f"{values[0] / parts:.15g}")
        parts *= max(2, _denominator(float(fractional[0])))
    return None


def _is_fractional(values: Floats | float, roundings: int) -> Bools:
    return np.abs(values - np.rint(values)) > roundings * EPSILON * values


def _denominator(number: float) -> int:
    """The denominator of the first convergent that is equal to ``number`` to rounding."""
    rest, previous, denominator = Fraction(number) % 1, 0, 1
    while rest and _is_fractional(number * denominator, 8):
        whole, rest = divmod(1 / rest, 1)
        previous, denominator = denominator, whole * denominator + previous
    return denominator
