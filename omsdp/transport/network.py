"""The network that the methods work on, and the way back to the user's flows."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.transport.costs import Costs
from omsdp.transport.problem import ROUNDING, TransportProblem, as_routes

MAX_UNITS = 10**9
"""A common unit is used if the total demand is at most this many of it."""
MAX_DRIFT = 0.01


@dataclass(frozen=True, eq=False)
class Network:
    """A list of arcs, with flows that are counted in multiples of ``unit``.

    Nodes are the suppliers, the customers and then one source. Arcs are the lanes, and then one
    from the source to each supplier, which carries its total at its cost of production. Whatever
    can carry no flow is left out.
    """

    supply: Floats
    demand: Floats
    tails: Ints
    heads: Ints
    capacity: Floats
    """Infinite on a lane whose ends limit it as much. On an arc from the source, the supply."""
    costs: Costs
    unit: float
    whole: bool
    """The amounts and capacities are whole numbers, and so is the flow at every vertex."""
    origins: Ints
    """The problem's own number for each lane."""
    drift: float
    """By how many units in all the amounts and capacities were moved to make them whole."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.supply.size, self.demand.size

    @property
    def lanes(self) -> slice:
        return slice(self.origins.size)

    @property
    def source(self) -> int:
        return sum(self.shape)

    @cached_property
    def total(self) -> float:
        return math.fsum(self.demand)

    @cached_property
    def amounts(self) -> Floats:
        """For each node, what comes in less what goes out. Only the source's is rounded."""
        return np.concatenate([np.zeros(self.supply.size), self.demand, [-self.total]])

    @cached_property
    def suppliers(self) -> Ints:
        """Each arc has a supplier at one end."""
        return np.minimum(self.tails, self.heads)

    @cached_property
    def partners(self) -> Ints:
        """Each arc's other end: a customer or the source. Its arcs' flows add up to its amount."""
        return np.maximum(self.tails, self.heads)

    @cached_property
    def has_surplus(self) -> bool:
        return self._surplus > ROUNDING * self.total

    @cached_property
    def _surplus(self) -> float:
        return math.fsum(np.append(self.most[self.lanes.stop :], -self.demand))

    @cached_property
    def noise(self) -> float:
        """A flow of at most this is what rounding leaves of no flow."""
        return min(ROUNDING * self.total, float(self.most.min()) / 2)

    @cached_property
    def most(self) -> Floats:
        """The largest flow that each arc can carry."""
        rows, heads = self.tails[self.lanes], self.heads[self.lanes]
        lanes = np.minimum(self.supply[rows], self.amounts[heads]).clip(
            0, self.capacity[self.lanes]
        )
        taken, error = self._sums(rows, lanes)
        return np.append(lanes, np.minimum(self.supply, taken + error))

    @cached_property
    def least(self) -> Floats:
        """The flow that each arc must carry: what the other arcs of one of its ends cannot."""
        most, supply = self.most[self.lanes], self.most[self.lanes.stop :]
        totals = supply - self._surplus - (0.0 if self.whole else 2 * EPSILON * supply.sum())
        rows, heads, needs = self.tails[self.lanes], self.heads[self.lanes], []
        for ends, amounts in ((heads, self.amounts), (rows, totals)):
            sums, error = self._sums(ends, most)
            needs.append((amounts[: sums.size] - sums - error)[ends] + most)
        forced = np.append(np.maximum(*needs), totals)
        forced[forced <= ROUNDING * self.total] = 0.0
        only = np.flatnonzero(np.bincount(heads)[heads] == 1)
        forced[only] = self.amounts[heads[only]]
        return np.minimum(forced, self.most)

    def _sums(self, nodes: Ints, flows: Floats) -> tuple[Floats, Floats]:
        """By node, and with more than their rounding error."""
        sums = np.asarray(np.bincount(nodes, flows), dtype=np.float64)
        return sums, (np.bincount(nodes) + 4) * sums * (0.0 if self.whole else EPSILON)

    @cached_property
    def low_costs(self) -> Costs:
        """The costs that bounds are computed from."""
        return self.costs.lowered()

    @cached_property
    def secant_slopes(self) -> Floats:
        """The slope of each arc's cost between its least and its most flow.

        It is 0 where those differ only by rounding, which would be all that the slope shows.
        """
        is_wide = self.most - self.least > ROUNDING * self.most
        return np.where(is_wide, self.slopes_of(self.costs), 0.0)

    def slopes_of(self, costs: Costs) -> Floats:
        rise, width = costs(self.most) - costs(self.least), self.most - self.least
        return np.divide(rise, width, out=np.zeros(width.size), where=width > 0)

    @cached_property
    def table(self) -> Floats:
        return self.costs.table()

    def summed(self, arcs: Ints, flows: Floats) -> Floats:
        """The flow that has the sum of these flows on these arcs."""
        return np.bincount(arcs, flows, self.tails.size).astype(np.float64)

    def with_totals(self, on_lanes: Floats) -> Floats:
        """The flow that has these flows on the lanes."""
        return np.append(on_lanes, np.bincount(self.tails[self.lanes], on_lanes, self.supply.size))

    def cost(self, flow: Floats) -> float:
        used = np.flatnonzero(flow)
        return float(self.costs.at(used)(flow[used]).sum())

    def to_user(self, flow: Floats, problem: TransportProblem) -> Floats:
        """The problem's point. A lane that carries a whole amount gets it digit for digit."""
        used = np.flatnonzero(flow[self.lanes])
        lanes, flow = self.origins[used], flow[used]
        rows, columns, amounts = problem.rows[lanes], problem.columns[lanes], flow * self.unit
        if self.whole and self.unit < 1 and (1 / self.unit).is_integer():
            amounts = flow / (1 / self.unit)  # 3 / 10 is 0.3, which 3 · 0.1 is not
        for own, written in (
            (self.capacity[used], problem.capacity[lanes]),
            (self.supply[self.tails[used]], problem.supply[rows].clip(0, problem.total_demand)),
            (self.amounts[self.heads[used]], problem.demand[columns]),
        ):
            amounts = np.where(flow == own, written, amounts)
        return as_routes(rows, columns, amounts)


def network_of(problem: TransportProblem) -> Network:
    """The network of a problem that has some demand and no shortage."""
    implied = np.minimum(problem.supply[problem.rows], problem.demand[problem.columns])
    lanes = np.flatnonzero(np.minimum(implied, problem.capacity))
    suppliers, rows = _renumbered(problem.rows[lanes])
    customers, columns = _renumbered(problem.columns[lanes])
    limited = np.flatnonzero(problem.capacity[lanes] < implied[lanes])
    supply, total = problem.supply[suppliers], problem.total_demand
    exact = np.append(problem.demand[customers], problem.capacity[lanes[limited]])
    # No supplier can send more than is asked for, so 1e30 may stand for "without limit".
    amounts = np.append(np.minimum(supply, total), exact)
    unit = common_unit(amounts, total / MAX_UNITS)
    binding = np.append(supply[supply <= (1 + ROUNDING) * total], exact)
    drift = _drift(binding, unit) if unit else math.inf
    if unit and drift <= MAX_DRIFT:
        scaled, whole = np.rint(amounts / unit), True
    else:  # a power of two changes no digit, and the limit on a supply is rounded up
        unit, whole, drift = 2.0 ** round(math.log2(amounts.max())), False, 0.0
        scaled = np.append(np.minimum(supply, math.nextafter(total, math.inf)), exact) / unit
    source = suppliers.size + customers.size
    supply, demand, limits = np.split(scaled, [suppliers.size, source])
    capacity = np.append(np.full(lanes.size, np.inf), supply)
    capacity[limited] = limits
    tails = np.append(rows, np.full(suppliers.size, source))
    heads = np.append(suppliers.size + columns, np.arange(suppliers.size))
    costs = problem.cost.costs().at(lanes).followed_by(problem.production.costs().at(suppliers))
    return Network(
        supply, demand, tails, heads, capacity, costs.per(unit), unit, whole, lanes, drift
    )


def _renumbered(numbers: Ints) -> tuple[Ints, Ints]:
    """The numbers that occur, and each one's position among them."""
    occurs = np.bincount(numbers) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[numbers]


def _drift(amounts: Floats, unit: float) -> float:
    """The distance of the amounts from whole units."""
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
