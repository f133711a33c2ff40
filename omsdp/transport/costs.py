"""The concave cost of each arc, in the form that the methods compute with."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats

LINEAR, QUADRATIC, SQRT, FIXED, COEFFICIENT, EXPONENT, TARIFF = range(7)
"""The columns of `Costs.table`. From ``TARIFF`` on, each break is followed by its drop."""
TERM_ERROR = 16 * EPSILON
"""Of an arc's magnitude. `concave_cost` errs by under 4ε of it, which leaves room for taking a
secant's slope and a price off it. Each break of a tariff adds under ε."""


def concave_cost(terms: Sequence[Any], flow: Any, has_power: bool) -> Any:
    """The cost in every method: of one arc in compiled loops, and of arrays of arcs elsewhere."""
    linear, quadratic, sqrt, fixed, coefficient, exponent = terms
    cost = (linear + quadratic * flow) * flow + (sqrt * np.sqrt(flow) + fixed * (flow > 0))
    return cost + coefficient * flow**exponent if has_power else cost


def arc_cost(table: Floats, arc: int, flow: float, noise: float) -> float:
    """One arc's cost, from `Costs.table`. A flow of at most ``noise`` counts as none."""
    if flow <= noise:
        return 0.0
    own = (
        table[arc, LINEAR],
        table[arc, QUADRATIC],
        table[arc, SQRT],
        table[arc, FIXED],
        table[arc, COEFFICIENT],
        table[arc, EXPONENT],
    )
    cost = concave_cost(own, flow, own[COEFFICIENT] != 0)
    for column in range(TARIFF, table.shape[1], 2):
        cost += table[arc, column + 1] * min(flow, table[arc, column])
    return cost


@dataclass(frozen=True, eq=False)
class Costs:
    """The terms that depend on the flow. Arcs run along the last axis. No flow costs 0.

    A tariff is its last rate, which is part of ``linear``, plus Σ drop · min(flow, break).
    """

    linear: Floats
    quadratic: Floats
    sqrt: Floats
    fixed: Floats
    coefficient: Floats
    exponent: Floats
    breaks: Floats
    drops: Floats
    """By how much the rate falls at each break."""

    def __call__(self, flow: Floats) -> Floats:
        """Each arc's cost at a flow that is not negative."""
        cost = concave_cost(self._arrays()[:TARIFF], flow, bool(self.coefficient.any()))
        for limit, drop in zip(self.breaks, self.drops, strict=True):
            cost = cost + drop * np.minimum(flow, limit)
        return cost

    @property
    def has_roots(self) -> bool:
        return bool(self.sqrt.any() or self.coefficient.any())

    def are_bent(self) -> Bools:
        """The arcs whose cost is not linear."""
        terms = [self.quadratic, self.sqrt, self.fixed, self.coefficient, *self.drops]
        return np.logical_or.reduce([term != 0 for term in terms])

    def lowered(self) -> "Costs":
        """Concave costs whose computed values are never above the exact values of these."""
        share = TERM_ERROR + len(self.breaks) * EPSILON
        names = ("linear", "quadratic", "sqrt", "fixed", "coefficient", "drops")
        terms = {name: getattr(self, name) for name in names}
        return dataclasses.replace(self, **{k: v - share * abs(v) for k, v in terms.items()})

    def less(self, rates: Floats) -> "Costs":
        """The costs with so much taken off for each unit of flow."""
        return dataclasses.replace(self, linear=self.linear - rates)

    def magnitude(self, flow: Floats) -> Floats:
        """Each arc's cost if no term cancelled another."""
        return dataclasses.replace(self, linear=abs(self.linear), quadratic=-self.quadratic)(flow)

    def at(self, arcs: Any) -> "Costs":
        return Costs(*(term.take(arcs, axis=-1) for term in self._arrays()))

    def followed_by(self, other: "Costs") -> "Costs":
        """These arcs and then the other's. The shorter tariff is filled up with drops of 0."""
        parts = [self._arrays(), other._arrays()]
        most = max(len(self.breaks), len(other.breaks))
        for arrays in parts:
            missing = np.zeros((most - len(arrays[TARIFF]), arrays[LINEAR].size))
            arrays[TARIFF:] = (np.vstack([term, missing]) for term in arrays[TARIFF:])
        return Costs(*(np.concatenate(pair, axis=-1) for pair in zip(*parts, strict=True)))

    def per(self, unit: float) -> "Costs":
        """The same costs for flows that are counted in multiples of ``unit``."""
        return Costs(
            self.linear * unit,
            self.quadratic * unit**2,
            self.sqrt * unit**0.5,
            self.fixed,
            self.coefficient * unit**self.exponent,
            self.exponent,
            self.breaks / unit,
            self.drops * unit,
        )

    def table(self) -> Floats:
        """A row an arc, for compiled loops."""
        tariff = (column for pair in zip(self.breaks, self.drops, strict=True) for column in pair)
        return np.column_stack([*self._arrays()[:TARIFF], *tariff])

    def _arrays(self) -> list[Floats]:
        smooth = [self.linear, self.quadratic, self.sqrt, self.fixed, self.coefficient]
        return [*smooth, self.exponent, self.breaks, self.drops]
