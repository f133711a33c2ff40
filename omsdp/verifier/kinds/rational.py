"""``kind: rational``, within the bounds as written. Derived ones must be proven again."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from omsdp.algebra.expression import Expression
from omsdp.verifier.algebraic import (
    ALGEBRAIC_RULES,
    ALGEBRAIC_STEPS,
    Algebraic,
    Lambda,
    ordered_range,
    read_lambda,
)
from omsdp.verifier.exact import Range
from omsdp.verifier.polynomials import expression_range

if TYPE_CHECKING:
    from omsdp.rational.problem import RationalProblem


class OrderedSum(NamedTuple):
    """Its loss is the ordered sum of its members' losses. A function's is it times the sign."""

    members: "list[Expression | OrderedSum]"
    weights: Lambda


def _read(loaded: Any) -> OrderedSum:
    members = [item if isinstance(item, Expression) else _read(item) for item in loaded.members]
    return OrderedSum(members, read_lambda(loaded.objective, loaded.weights))


class Rational(Algebraic):
    steps = ALGEBRAIC_STEPS
    rules = ALGEBRAIC_RULES

    def __init__(self, problem: "RationalProblem") -> None:
        super().__init__(problem.written, problem.sign)
        self.top = _read(problem.top)

    def loss_range(self, box: Sequence[Range]) -> Range:
        return self.range_of(self.top, self.named(box))

    def range_of(self, member: Expression | OrderedSum, named: Mapping[str, Range]) -> Range:
        if not isinstance(member, OrderedSum):
            return expression_range(member, named).times(self.sign)
        outcomes = [self.range_of(item, named) for item in member.members]
        return ordered_range(member.weights, outcomes, named)
