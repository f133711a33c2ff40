"""An ordered objective as written: its functions, which may be ordered objectives, and its λ."""

import decimal
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from omsdp.algebra.constants import Constants
from omsdp.algebra.expand import check_size, is_polynomial
from omsdp.algebra.expression import Expression, Number, Power, evaluate, to_text, walk
from omsdp.algebra.parser import parse_expression
from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, Key, at_key, shorten, suggest
from omsdp.core.objective import Objective, ObjectiveLike
from omsdp.core.ordering import Ordering

MAX_FUNCTIONS = 100_000
MAX_NESTING = 10
DIGITS = 60
"""The judge's precision, which leaves cancellation in a function no effect on its value."""


@dataclass(frozen=True, eq=False)
class Ordered:
    """Σ λₖ · (k-th worst member)."""

    members: "tuple[Expression | Ordered, ...]"
    objective: Objective
    weights: Ordering | tuple[Expression, ...]
    """Constants, or one polynomial a rank."""

    def functions(self, key: Key = ()) -> Iterator[tuple[Key, Expression]]:
        """The functions at every depth, each with its place in the problem."""
        for index, member in enumerate(self.members):
            if isinstance(member, Ordered):
                yield from member.functions((*key, "functions", index))
            else:
                yield (*key, "functions", index), member

    def expressions(self) -> Iterator[Expression]:
        """The functions and the polynomial weights, at every depth."""
        for member in self.members:
            yield from member.expressions() if isinstance(member, Ordered) else (member,)
        if not isinstance(self.weights, Ordering):
            yield from self.weights

    def warnings(self) -> Iterator[str]:
        """The objectives', at every depth."""
        yield from self.objective.warnings()
        for member in self.members:
            yield from member.warnings() if isinstance(member, Ordered) else ()

    def value(self, point: Mapping[str, float], sign: int) -> tuple[float, Floats]:
        """The objective and its members at a point. At a pole they are NaN."""
        with decimal.localcontext(decimal.Context(prec=DIGITS)):
            try:
                total, members = self._value({n: Decimal(v) for n, v in point.items()}, sign)
            except ArithmeticError:
                return np.nan, np.full(len(self.members), np.nan)
        return float(total), np.array([float(member) for member in members])

    def _value(self, point: Mapping[str, Decimal], sign: int) -> tuple[Decimal, list[Decimal]]:
        def of(node: Expression) -> Decimal:
            value: Decimal = evaluate(node, point, lambda c: Decimal(c.numerator) / c.denominator)
            return value + 0 * value  # a zero to a negative power is infinite, and raises only now

        members = [
            m._value(point, sign)[0] if isinstance(m, Ordered) else of(m) for m in self.members
        ]
        if isinstance(self.weights, Ordering):
            weights = [Decimal(weight) for weight in self.weights.dense()]
        else:
            weights = [of(weight) for weight in self.weights]
        pairs = zip(weights, sorted(members, reverse=sign > 0), strict=True)
        return sum((weight * member for weight, member in pairs), Decimal(0)), members


def read_ordered(
    functions: Any, objective: ObjectiveLike, names: Collection[str], constants: Constants
) -> Ordered:
    """Parse and check ``functions`` and ``objective``. Nothing is multiplied out."""
    return _Reader(names, constants).ordered(functions, objective, 0)


class _Reader:
    def __init__(self, names: Collection[str], constants: Constants) -> None:
        self.names, self.constants = names, constants
        self.count = 0

    def ordered(self, functions: Any, written: ObjectiveLike, depth: int) -> Ordered:
        with at_key("functions"):
            members = tuple(self._members(functions, depth))
        with at_key("objective"):
            objective = Objective.of(written, "rational")
            return Ordered(members, objective, self._weights(objective, len(members)))

    def _members(self, functions: Any, depth: int) -> Iterator[Expression | Ordered]:
        items = [functions] if isinstance(functions, str) else functions
        if not isinstance(items, list | tuple | np.ndarray) or not len(items):
            raise InputError(f"expected a list of one or more functions, got {shorten(functions)}")
        self.count += len(items)
        if self.count > MAX_FUNCTIONS:
            raise InputError(f"the number of functions is limited to {MAX_FUNCTIONS:,}")
        for index, item in enumerate(items):
            with at_key(index):
                yield self._nested(item, depth) if isinstance(item, Mapping) else self._ratio(item)

    def _nested(self, item: Mapping[str, Any], depth: int) -> Ordered:
        if depth >= MAX_NESTING:
            raise InputError(
                f"the nesting of ordered objectives is limited to {MAX_NESTING} levels"
            )
        for key in item.keys() - {"functions", "objective"}:
            raise InputError(
                f"unknown key; {suggest(key, ['functions', 'objective'])}", (str(key),)
            )
        if "functions" not in item:
            raise InputError("the key 'functions' is missing")
        return self.ordered(item["functions"], item.get("objective", "sum"), depth + 1)

    def _ratio(self, text: Any) -> Expression:
        expression = parse_expression(text, self.names, self.constants)
        for node in walk(expression):
            if isinstance(node, Power) and node.exponent.denominator > 1:
                raise InputError(
                    f"exponents must be whole numbers, unlike that of {shorten(to_text(node))}; "
                    "write a root as a new variable r, with a constraint such as r^2 == x"
                )
        check_size(expression)
        return expression

    def _weights(self, objective: Objective, size: int) -> Ordering | tuple[Expression, ...]:
        if not objective.has_expressions:
            return objective.ordering(size)
        weights = []
        for index, text in enumerate(objective.written_weights(size)):
            with at_key("lambda", index):
                weights.append(parse_expression(text, self.names, self.constants))
                check_size(weights[-1])
                if not is_polynomial(weights[-1]):
                    raise InputError(f"a weight must be a polynomial, and {shorten(text)} is not")
        constants = [float(weight.value) for weight in weights if isinstance(weight, Number)]
        return Ordering.from_weights(constants) if len(constants) == size else tuple(weights)
