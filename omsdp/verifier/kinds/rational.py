"""``kind: rational``, within the bounds as written. Derived ones must be proven again."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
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
from omsdp.verifier.exact import ONE, Range
from omsdp.verifier.forms import Cell, Form
from omsdp.verifier.ordered import Weights
from omsdp.verifier.planes import PLANE_RULES, Ranked, lambda_form
from omsdp.verifier.polynomials import Polynomial, add, expand, expression_range, multiply
from omsdp.verifier.reading import Json, index, listed, require
from omsdp.verifier.steps import above, below
from omsdp.verifier.tree import LOSS, Fact, Outcome, Part

if TYPE_CHECKING:
    from omsdp.rational.problem import RationalProblem


class OrderedSum(NamedTuple):
    """Its loss is the ordered sum of its members' losses. A function's is it times the sign."""

    members: "list[Expression | OrderedSum]"
    weights: Lambda


def _read(loaded: Any) -> OrderedSum:
    members = [item if isinstance(item, Expression) else _read(item) for item in loaded.members]
    return OrderedSum(members, read_lambda(loaded.objective, loaded.weights))


def objective(part: Part) -> Fact:
    """loss − f = 0, if the loss is a polynomial f."""
    return Fact(add({(LOSS,): ONE}, part.statement.polynomial, -ONE), True)


def ends(part: Part, variables: Json) -> Outcome:
    """One case, with the equation (x − low)(high − x) = 0 for each of the variables.

    Along x, which is in no constraint, the loss is concave, so it is least at an end.
    """
    statement, facts = part.statement, []
    require(part.is_box, "the part is no box")
    barred = {
        q for k in range(len(statement.constraints)) for t in statement.constraint(k)[0] for q in t
    }
    for term, value in statement.polynomial.items():
        if value > 0 or len(term) > 2:
            barred.update(q for q in term if term.count(q) > 1)
    for x in {index(item, len(statement.ranges)): None for item in listed(variables)}:
        require(x not in barred, f"variable {x} may lie inside")
        facts.append(Fact(multiply(above(part, x).polynomial, below(part, x).polynomial), True))
    return Outcome(cases=[part.adding(*facts) | {"cut": True}])


class Rational(Algebraic):
    steps = ALGEBRAIC_STEPS | {"ends": ends}
    rules = ALGEBRAIC_RULES | PLANE_RULES | {"objective": objective}

    def __init__(self, problem: "RationalProblem") -> None:
        super().__init__(problem.written, problem.sign)
        self.top = _read(problem.top)
        self.entries = 4 * (len(self.names) + 4) * sum(1 for _ in problem.top.expressions())

    @cached_property
    def polynomial(self) -> Polynomial:
        return self._expand(self.top)

    def _expand(self, member: Expression | OrderedSum) -> Polynomial:
        if not isinstance(member, OrderedSum):
            return add({}, expand(member, self.variable), self.sign)
        weights = set(member.weights.dense()) if isinstance(member.weights, Weights) else set()
        require(len(weights) == 1, "the objective is no plain sum")
        return add({}, reduce(add, map(self._expand, member.members)), *weights)

    def loss_range(self, box: Sequence[Range]) -> Range:
        return self.range_of(self.top, self.named(box))

    def loss_form(self, cell: Cell) -> Form | Ranked:
        named = dict(zip(self.names, cell.variables, strict=True))

        def of(member: Expression | OrderedSum) -> Form | Ranked:
            if not isinstance(member, OrderedSum):
                return cell.whole(member, named).times(self.sign)
            return Ranked([*map(of, member.members)], lambda_form(cell, member.weights, self.names))

        return of(self.top)

    def range_of(self, member: Expression | OrderedSum, named: Mapping[str, Range]) -> Range:
        if not isinstance(member, OrderedSum):
            return expression_range(member, named).times(self.sign)
        outcomes = [self.range_of(item, named) for item in member.members]
        return ordered_range(member.weights, outcomes, named)
