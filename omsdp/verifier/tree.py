"""A proof is a tree of steps, listed depth first. Each step is about a part of the feasible set.

A step gives a bound and some cases, such that each feasible point of its part has a loss of at
least the bound, or there is a feasible point in one of the cases whose loss is no higher. So the
least bound of all steps holds for the whole problem, once no case is left.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from omsdp.core.errors import InputError, ProofError, shorten
from omsdp.verifier.exact import (
    EVERYTHING,
    INFINITY,
    MINUS_INFINITY,
    Exact,
    Range,
    float_below,
)
from omsdp.verifier.polynomials import MAX_DEGREE, Monomial, Polynomial
from omsdp.verifier.reading import Json, apply, index, listed, number, require

LOSS = -1
"""The quantity that is minimised: the objective, negated if that is maximised."""
Case = Mapping[Hashable, Any]
"""What is known in a case beyond what was known before: for a quantity's number, its range."""


class Outcome(NamedTuple):
    bound: Exact = INFINITY
    cases: Sequence[Case] = ()


class Fact(NamedTuple):
    """At each feasible point of a part, the polynomial is at least 0, or is 0."""

    polynomial: Polynomial
    is_equation: bool = False


class Miss(NamedTuple):
    """By how much a point misses a constraint, and how much of that rounding could explain."""

    label: str
    amount: Exact
    allowed: Exact


class Statement(ABC):
    """A problem, exactly. The tables hold functions of a `Part` and the written arguments."""

    steps: ClassVar[Mapping[str, Any]]
    """Each gives an `Outcome`."""
    rules: ClassVar[Mapping[str, Any]]
    """Each gives a `Fact`."""
    ranges: Sequence[Range]
    """Of the variables, which are the first quantities."""
    integers: frozenset[int] = frozenset()
    """The variables that take whole values."""
    notes: Sequence[str] = ()
    """What a reader must know about the problem that the claim is about."""

    @abstractmethod
    def judge(self, point: Json) -> tuple[Range, Iterable[Miss]]:
        """The loss at a point, and the constraints that it may miss."""

    def check_unbounded(self, point: Json, proof: list[Json]) -> None:
        raise ProofError("no rule shows that a problem of this kind is unbounded")


class Part:
    """What is known at a node of the tree. Changes are kept on a trail, and undone from it."""

    def __init__(self, statement: Statement, is_late: Callable[[], bool] = lambda: False) -> None:
        self.statement: Any = statement
        self.is_late = is_late
        self.known: dict[Hashable, Any] = {LOSS: EVERYTHING, **dict(enumerate(statement.ranges))}
        self.known |= {"quantities": len(statement.ranges), "facts": 0}
        self.trail: list[tuple[Hashable, Any]] = []

    def enter(self, case: Case) -> None:
        self.trail += [(key, self.known.get(key)) for key in case]
        self.known.update(case)

    def undo(self, length: int) -> None:
        while len(self.trail) > length:
            key, value = self.trail.pop()
            self.known[key] = value

    def check_time(self) -> None:
        if self.is_late():
            raise InputError("cannot be checked within the time limit")

    def timed(self, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            self.check_time()
            yield item

    def range(self, quantity: int) -> Range:
        return self.known[quantity]

    @property
    def box(self) -> "list[Range]":
        return [self.known[variable] for variable in range(len(self.statement.ranges))]

    @property
    def is_box(self) -> bool:
        """Whether a feasible point stays in it when it moves within `box`, to no higher loss."""
        is_lifted = self.known["quantities"] > len(self.statement.ranges)
        return not (self.known.get("cut") or is_lifted or self.range(LOSS).low > MINUS_INFINITY)

    def quantity(self, written: Json) -> int:
        return index(written, self.known["quantities"], LOSS)

    def monomial(self, written: Json) -> Monomial:
        require(len(listed(written)) <= MAX_DEGREE, f"a degree is over {MAX_DEGREE}")
        return tuple(sorted(map(self.quantity, written)))

    def polynomial(self, written: Json) -> Polynomial:
        """From ``[[coefficient, quantity, …], …]``."""
        found: Polynomial = {}
        for term in listed(written):
            coefficient, *quantities = listed(term) or [None]
            monomial = self.monomial(quantities)
            found[monomial] = found.get(monomial, 0) + number(coefficient)
        return found

    def fact(self, written: Json) -> Fact:
        """One that an earlier step added, by its number, or ``[rule, argument, …]``."""
        if isinstance(written, list):
            return apply(self.statement.rules, written, self)
        return self.known["fact", index(written, self.known["facts"])]

    def adding(self, *facts: Fact) -> dict[Hashable, Any]:
        """A case with further facts, which take the next numbers."""
        count = self.known["facts"]
        numbered: dict[Hashable, Any] = {("fact", count + k): item for k, item in enumerate(facts)}
        return numbered | {"facts": count + len(facts)}


def follow(part: Part, proof: Json, claim: Exact = MINUS_INFINITY) -> Exact:
    """The bound that a proof gives on a part. Raises ProofError at a step that misses ``claim``."""
    least, start = INFINITY, len(part.trail)
    waiting: list[tuple[int, Case]] = [(start, {})]
    for position, step in enumerate(listed(proof), 1):
        part.check_time()
        try:
            require(waiting, "the steps before it have left no case")
            length, case = waiting.pop()
            part.undo(length)
            part.enter(case)
            bound, cases = apply(part.statement.steps, step, part)
            if bound < claim:
                raise ProofError(_shortfall(bound, claim))
        except (ProofError, ArithmeticError, RecursionError) as error:
            name = shorten(step[0] if isinstance(step, list) and step else step, 20)
            raise ProofError(f"step {position:,} ({name}): {error}") from None
        least = min(least, bound)
        waiting += [(len(part.trail), case) for case in reversed(cases)]
    require(not waiting, f"a leaf is missing: {len(waiting):,} of the cases have no step")
    part.undo(start)
    return least


def _shortfall(bound: Exact, claim: Exact) -> str:
    if claim is INFINITY:
        return "it does not show that no point is feasible there"
    return f"it bounds the loss by {float_below(bound)!r}, and {float_below(claim)!r} is claimed"
