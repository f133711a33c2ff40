"""The concave cost of each arc, and the checks on what a user gives for it."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats, as_floats
from omsdp.core.errors import InputError, Key, at_key, shorten, suggest

TERMS = ("linear", "quadratic", "sqrt", "fixed", "constant", "power")
POWER_KEYS = ("coefficient", "exponent")
LINEAR, QUADRATIC, SQRT, FIXED, COEFFICIENT, EXPONENT = range(6)
"""The fields of `Costs`, as the last index of `Network.terms`."""
TERM_ERROR = 16 * EPSILON
"""Of an arc's magnitude. `concave_cost` errs by under 4ε of it, which leaves room for taking a
secant's slope and a price off it."""


def concave_cost(terms: Sequence[Any], flow: Any, has_power: bool) -> Any:
    """The cost in every method: of one arc in compiled loops, and of arrays of arcs elsewhere."""
    linear, quadratic, sqrt, fixed, coefficient, exponent = terms
    cost = (linear + quadratic * flow) * flow + (sqrt * np.sqrt(flow) + fixed * (flow > 0))
    return cost + coefficient * flow**exponent if has_power else cost


def arc_cost(terms: Floats, row: int, column: int, flow: float, noise: float) -> float:
    """One arc's cost, from `Network.terms`. A flow of at most ``noise`` counts as none."""
    if flow <= noise:
        return 0.0
    own = (
        terms[row, column, LINEAR],
        terms[row, column, QUADRATIC],
        terms[row, column, SQRT],
        terms[row, column, FIXED],
        terms[row, column, COEFFICIENT],
        terms[row, column, EXPONENT],
    )
    return concave_cost(own, flow, own[COEFFICIENT] != 0)


@dataclass(frozen=True, eq=False)
class Costs:
    """The terms that depend on the flow, as arrays of one shape. The cost of no flow is 0."""

    linear: Floats
    quadratic: Floats
    sqrt: Floats
    fixed: Floats
    coefficient: Floats
    exponent: Floats

    def __call__(self, flow: Floats) -> Floats:
        """Each arc's cost at a flow that is not negative."""
        return concave_cost(self.arrays(), flow, bool(self.coefficient.any()))

    def lowered(self) -> "Costs":
        """Concave costs whose computed values are never above the exact values of these."""
        terms = (term - TERM_ERROR * abs(term) for term in self.arrays()[:EXPONENT])
        return Costs(*terms, self.exponent)  # type: ignore[call-arg]

    def less(self, rates: Floats) -> "Costs":
        """The costs with so much taken off for each unit of flow."""
        return dataclasses.replace(self, linear=self.linear - rates)

    def magnitude(self, flow: Floats) -> Floats:
        """Each arc's cost if no term cancelled another."""
        return dataclasses.replace(self, linear=abs(self.linear), quadratic=-self.quadratic)(flow)

    def arrays(self) -> list[Floats]:
        return [self.linear, self.quadratic, self.sqrt, self.fixed, self.coefficient, self.exponent]

    def rearranged(self, change: Callable[[Floats], Floats]) -> "Costs":
        """The costs with every array selected from, padded or transposed alike."""
        return Costs(*map(change, self.arrays()))

    def at(self, arcs: Any) -> "Costs":
        """The costs of some arcs, which are numbered row by row."""
        return self.rearranged(lambda term: term.ravel()[arcs])

    def per(self, unit: float) -> "Costs":
        """The same costs for flows that are counted in multiples of ``unit``."""
        return Costs(
            self.linear * unit,
            self.quadratic * unit**2,
            self.sqrt * unit**0.5,
            self.fixed,
            self.coefficient * unit**self.exponent,
            self.exponent,
        )


def read_costs(
    cost: Mapping[str, Any], suppliers: Sequence[str], customers: Sequence[str]
) -> tuple[Costs, Floats]:
    """The terms that depend on the flow, and the constants. A term must be concave on its own."""
    given = given_terms(cost)

    def term(
        key: Key, is_concave: Callable[[Floats], Bools] = np.isfinite, rule: str = ""
    ) -> Floats:
        with at_key(*key):
            value = given.get(key, 0.5 if key[-1] == "exponent" else 0.0)
            matrix = _arc_matrix(value, (len(suppliers), len(customers)))
            wrong = np.argwhere(~is_concave(matrix))
            if wrong.size:
                row, column = wrong[0].tolist()
                raise InputError(
                    f"{matrix[row, column]:g} on the arc from {shorten(suppliers[row])} to "
                    f"{shorten(customers[column])}: for a concave cost it must be {rule}",
                    (row, column) if np.ndim(value) else (),
                )
        return matrix

    costs = Costs(
        term(("linear",)),
        term(("quadratic",), lambda value: value <= 0, "0 or less"),
        term(("sqrt",), lambda value: value >= 0, "0 or more"),
        term(("fixed",), lambda value: value >= 0, "0 or more"),
        term(("power", "coefficient"), lambda value: value >= 0, "0 or more"),
        term(("power", "exponent"), lambda value: (value > 0) & (value < 1), "above 0 and below 1"),
    )
    return costs, term(("constant",))


def given_terms(cost: Mapping[str, Any]) -> dict[Key, Any]:
    terms = _known_keys(cost, TERMS)
    if not terms:
        raise InputError("give at least one of the terms " + ", ".join(TERMS))
    given: dict[Key, Any] = {(key,): value for key, value in terms.items() if key != "power"}
    if "power" in terms:
        with at_key("power"):
            power = _known_keys(terms["power"], POWER_KEYS)
            for key in POWER_KEYS:
                if key not in power:
                    raise InputError(f"the key '{key}' is missing")
                given["power", key] = power[key]
    return given


def _known_keys(values: Any, keys: Sequence[str]) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"expected a map with the keys {', '.join(keys)}, got {shorten(values)}")
    for key in values:
        if key not in keys:
            raise InputError(f"unknown key; {suggest(key, keys)}", (str(key),))
    return {key: value for key, value in values.items() if value is not None}


def _arc_matrix(value: Any, shape: tuple[int, int]) -> Floats:
    if np.isscalar(value) or getattr(value, "ndim", None) == 0:
        return np.full(shape, as_floats(value, 0))
    matrix = as_floats(value, 2)
    if matrix.shape != shape:
        hint = "; it seems to be transposed" if matrix.shape == shape[::-1] else ""
        raise InputError(
            f"expected {shape[0]} × {shape[1]} (a row a supplier, a column a customer), "
            f"got {matrix.shape[0]} × {matrix.shape[1]}{hint}"
        )
    return matrix
