"""The transportation problem as the user wrote it."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, LARGEST_NUMBER, Floats, Ints, as_floats
from omsdp.core.display import counted
from omsdp.core.errors import InputError, Key, at_key, shorten
from omsdp.core.problem import Evaluation, Problem
from omsdp.files.problem.arguments import TableLike, Texts, reads_tables
from omsdp.transport.arguments import CAPACITY, read_tables
from omsdp.transport.lanes import LEFT_OUT, Ends
from omsdp.transport.matching import default_names
from omsdp.transport.terms import BREAKS, checked_terms, given_terms

ROUNDING = 1e-13
"""Sums of amounts count as equal when they differ by less than this share of the total demand."""
FEASIBILITY = 1e-9
"""The share of its own amount by which a supply, a demand or a capacity may be missed."""
MAX_ARCS = 5_000_000
MAX_MATRIX = 1_000_000
"""With `lanes` and more suppliers × customers than this, ``x`` lists the routes."""
MAX_VIOLATIONS = 20
CLOSED = -1


class TransportProblem(Problem):
    """Meet every demand from the supplies, at the least total of concave costs.

    ``cost`` maps ``linear``, ``quadratic``, ``sqrt``, ``fixed`` and ``constant`` to a suppliers ×
    customers matrix or one number, ``power`` to a map with ``coefficient`` and ``exponent``, and
    ``tariff`` to one with ``breaks`` and ``rates``. None in a matrix closes that arc.
    ``lanes`` is a table with a row for each open arc; a term or ``capacity``, the most on an arc,
    may then name one of its columns. ``production`` has the same terms as ``cost``, on each
    supplier's total. ``suppliers`` and ``customers`` are names for the result. Frames, Series and
    maps are matched by their labels, and give the names.
    """

    kind = "transport"
    lane_headings: tuple[str, ...] = ()
    """What the table of lanes calls its suppliers and its customers."""

    @reads_tables(read_tables)
    def __init__(
        self,
        supply: TableLike,
        demand: TableLike,
        cost: Mapping[str, Any] | None = None,
        *,
        lanes: Any = None,
        capacity: Any = None,
        production: Mapping[str, Any] | None = None,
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
        cells = math.prod(self.shape)
        if (arcs := cells if lanes is None else lanes.rows.size) > MAX_ARCS:
            hint = "; list the open ones under `lanes`" * (lanes is None)
            raise InputError(f"{arcs:,} arcs; the limit is {MAX_ARCS:,}{hint}")
        self.has_matrix = lanes is None or cells <= MAX_MATRIX
        """Whether ``x`` is the flow matrix."""
        self.suppliers = _labels(suppliers, "suppliers", self.supply.size)
        self.customers = _labels(customers, "customers", self.demand.size)
        self._read_lanes(lanes, {} if cost is None else given_terms(cost), capacity)
        self.has_production = production is not None
        with at_key("production"):
            self._read_production({} if production is None else given_terms(production))
        constants = np.append(self.cost.constant, self.production.constant)
        constants = constants[constants != 0]
        self.constant = math.fsum(constants)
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

    def _read_lanes(self, lanes: Ends | None, terms: dict[Key, Any], capacity: Any) -> None:
        """Set `rows`, `columns`, `capacity` and `cost`, each with an entry for every open lane."""
        ends = lanes or Ends(*np.divmod(np.arange(math.prod(self.shape)), self.shape[1]))
        given = {("cost", *key): value for key, value in terms.items() if key != BREAKS}
        given[CAPACITY] = np.array(np.inf) if capacity is None else capacity
        values, is_open = {}, np.minimum(*ends) != LEFT_OUT
        for key, value in given.items():
            with at_key(*key):
                values[key] = _on_lanes(value, ends, self.shape)
            is_open &= ~np.isnan(values[key])
        kept = np.flatnonzero(is_open)
        self.rows, self.columns = ends.rows[kept], ends.columns[kept]

        def locate(key: Key, lane: int) -> tuple[str, Key]:
            row, column = int(self.rows[lane]), int(self.columns[lane])
            places: tuple[Key, ...] = ((), (int(kept[lane]),), (row, column))
            names = f"from {shorten(self.suppliers[row])} to {shorten(self.customers[column])}"
            return f"on the arc {names}", places[given[key].ndim]

        limits = values.pop(CAPACITY)[kept]
        for lane in np.flatnonzero(limits < 0)[:1].tolist():
            where, place = locate(CAPACITY, lane)
            cause = f"{limits[lane]:g} {where}: a capacity cannot be negative"
            raise InputError(cause, (*CAPACITY, *place))
        self.capacity = np.where(limits < LARGEST_NUMBER, limits, np.inf)
        terms = terms | {key[1:]: value[kept] for key, value in values.items()}
        with at_key("cost"):
            self.cost = checked_terms(terms, kept.size, lambda k, lane: locate(("cost", *k), lane))

    def _read_production(self, terms: dict[Key, Any]) -> None:
        count, values = self.supply.size, dict(terms)
        for key, value in terms.items():
            if key != BREAKS:
                if value.ndim and value.size != count:
                    cause = f"expected one number, or {count:,}, one a supplier, got {value.size:,}"
                    raise InputError(cause, key)
                values[key] = np.broadcast_to(value, count)

        def locate(key: Key, row: int) -> tuple[str, Key]:
            return f"for {shorten(self.suppliers[row])}", (row,) * terms[key].ndim

        self.production = checked_terms(values, count, locate)

    def outline(self) -> str:
        sides = f"{counted(self.shape[0], 'supplier')} × {counted(self.shape[1], 'customer')}"
        return f"{sides}, {counted(self.rows.size, 'lane')}" if self.has_closed_arcs else sides

    @property
    def names(self) -> dict[str, list[str]]:
        return {"suppliers": list(self.suppliers), "customers": list(self.customers)}

    @property
    def has_closed_arcs(self) -> bool:
        return self.rows.size < math.prod(self.shape)

    @cached_property
    def has_capacities(self) -> bool:
        return bool(np.isfinite(self.capacity).any())

    @cached_property
    def scale(self) -> float:
        """Every demand at its cheapest rate, so neither constants nor barred routes inflate it."""
        most = np.minimum(self.supply[self.rows], self.demand[self.columns]).clip(0, self.capacity)
        made = np.minimum(self.supply, self.total_demand)
        shipping, making = (
            self.cost.costs().magnitude(most),
            self.production.costs().magnitude(made),
        )
        usable = np.flatnonzero(most)
        rows, rates = self.rows[usable], np.full(self.demand.size, np.inf)
        offers = shipping[usable] / most[usable] + making[rows] / made[rows]
        np.minimum.at(rates, self.columns[usable], offers)
        served, sizes = np.isfinite(rates), np.append(shipping, making)
        cheapest = float(rates[served] @ self.demand[served])
        return cheapest or (float(sizes[sizes > 0].min()) if sizes.any() else 1.0)

    @cached_property
    def has_whole_costs(self) -> bool:
        """Whether every vertex costs a whole number, the constants aside."""
        amounts = np.concatenate([self.supply, self.demand, self.capacity])
        whole = bool((amounts == np.rint(amounts)).all())
        return whole and self.cost.are_whole() and self.production.are_whole()

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        """The lanes' places in the matrix in order, and the lanes; then a place beyond all."""
        cells = self.rows * self.shape[1] + self.columns
        order = np.argsort(cells, kind="stable")
        return np.append(cells[order], math.prod(self.shape)), np.append(order, CLOSED)

    def lanes_at(self, rows: Ints, columns: Ints) -> Ints:
        """The lane of each arc, or `CLOSED`."""
        (cells, lanes), wanted = self._cells, rows * self.shape[1] + columns
        places = cells.searchsorted(wanted)
        return np.where(cells[places] == wanted, lanes[places], CLOSED)

    def cost_parts(self, point: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """By term, the costs of the open lanes in use, and those of the suppliers in use."""
        rows, columns, amounts = split_routes(point)
        lanes, sent = self.lanes_at(rows, columns), np.bincount(rows, amounts, self.shape[0])
        used, plants = (amounts > 0) & (lanes != CLOSED), np.flatnonzero(sent > 0)
        shipping = self.cost.priced(lanes[used], amounts[used])
        return shipping, self.production.priced(plants, sent[plants].astype(np.float64))

    def evaluate(self, point: Floats) -> Evaluation:
        """A point is a list of routes: see `as_routes`."""
        terms = [values for part in self.cost_parts(point) for values in part.values()]
        return Evaluation(math.fsum(np.concatenate(terms)) + self.constant, self._violations(point))

    def _violations(self, point: Floats) -> tuple[str, ...]:
        rows, columns, amounts = split_routes(point)
        lanes = self.lanes_at(rows, columns)
        limits = np.append(self.capacity, np.inf)[lanes]
        sent = np.bincount(rows, amounts, self.shape[0])
        received = np.bincount(columns, amounts, self.shape[1])

        def first(broken: Any) -> Ints:
            return np.flatnonzero(broken)[:MAX_VIOLATIONS]

        def ends(route: int) -> str:
            return f"from {self.suppliers[rows[route]]} to {self.customers[columns[route]]}"

        violations = [f"the flow {ends(route)} is negative" for route in first(amounts < 0)]
        violations += [
            f"the lane {ends(route)} is closed, but carries {amounts[route]:.12g}"
            for route in first((lanes == CLOSED) & (amounts > 0))
        ]
        violations += [
            f"the lane {ends(route)} carries {amounts[route]:.12g} "
            f"but takes at most {limits[route]:.12g}"
            for route in first(amounts - limits > FEASIBILITY * limits)
        ]
        violations += [
            f"{self.suppliers[row]} sends {sent[row]:.12g} but has {self.supply[row]:.12g}"
            for row in first(sent - self.supply > FEASIBILITY * self.supply)
        ]
        violations += [
            f"{self.customers[column]} receives {received[column]:.12g} "
            f"but needs {self.demand[column]:.12g}"
            for column in first(abs(received - self.demand) > FEASIBILITY * self.demand)
        ]
        return tuple(violations)

    def to_user(self, point: Floats) -> Any:
        rows, columns, amounts = split_routes(point)
        if not self.has_matrix:
            return np.column_stack([part.astype(object) for part in (rows, columns, amounts)])
        matrix = np.zeros(self.shape)
        matrix[rows, columns] = amounts
        return matrix

    def from_user(self, point: Floats) -> Floats:
        is_listed = not self.has_matrix and point.shape != self.shape
        if is_listed and point.size % 3 == 0 and point.shape[1:] in ((), (3,)):
            return self._checked_routes(point.reshape(-1, 3))
        if point.size != math.prod(self.shape) or (point.ndim > 1 and point.shape != self.shape):
            listing = "" if self.has_matrix else "rows of [supplier, customer, amount], or "
            raise InputError(
                f"expected {listing}{self.shape[0]} × {self.shape[1]} flows, supplier by supplier, "
                f"got {' × '.join(map(str, point.shape))}"
            )
        matrix = point.reshape(self.shape)
        rows, columns = np.nonzero(matrix)
        return as_routes(rows, columns, matrix[rows, columns])

    def _checked_routes(self, routes: Floats) -> Floats:
        ends = routes[:, :2]
        for route in np.argwhere((ends % 1 != 0) | (ends < 0) | (ends >= self.shape))[:1, 0]:
            cause = "a route begins with the positions of its supplier and its customer, from 0"
            raise InputError(cause, (int(route),))
        if len(np.unique(ends, axis=0)) < len(ends):
            raise InputError("a route is listed twice")
        return as_routes(*split_routes(routes))


def as_routes(rows: Ints, columns: Ints, amounts: Floats) -> Floats:
    """A point: a row (supplier, customer, amount) for each flow that is not 0, in that order."""
    order = np.lexsort((columns, rows))
    return np.column_stack([rows, columns, amounts]).astype(np.float64)[order[amounts[order] != 0]]


def split_routes(point: Floats) -> tuple[Ints, Ints, Floats]:
    return point[:, 0].astype(np.int64), point[:, 1].astype(np.int64), point[:, 2]


def _on_lanes(value: Floats, ends: Ends, shape: tuple[int, int]) -> Floats:
    if value.ndim < 2:
        return np.broadcast_to(value, ends.rows.size)
    if value.shape != shape:
        hint = "; it seems to be transposed" if value.shape == shape[::-1] else ""
        raise InputError(
            f"expected {shape[0]} × {shape[1]} (a row a supplier, a column a customer), "
            f"got {value.shape[0]} × {value.shape[1]}{hint}"
        )
    return value[ends]


def _amounts(values: Any) -> Floats:
    amounts = as_floats(values, 1)
    if not amounts.size:
        raise InputError("expected at least one amount")
    if amounts.min() < 0:
        place = int(np.argmax(amounts < 0))
        raise InputError(f"an amount cannot be negative, got {amounts[place]:g}", (place,))
    return amounts


def _labels(names: Any, side: str, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(default_names(side, count))
    if len(names) != count:
        raise InputError(f"expected a list of {count} names, got {shorten(names)}", (side,))
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"the name {shorten(name)} is used {times} times", (side,))
    return tuple(names)
