"""The start of a proof, which leaves one case with narrower ranges. Each step is tried at once."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.certify.writing import Step, proof_text, written
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.errors import ProofError
from omsdp.search.presolve.propagation import End, Range
from omsdp.verifier.exact import INFINITY, ONE, Exact, exact, float_below
from omsdp.verifier.polynomials import affine, substitute
from omsdp.verifier.reading import apply
from omsdp.verifier.steps import Frame
from omsdp.verifier.tree import Case, Outcome, Part, follow


class Inequality(NamedTuple):
    """A polynomial that is at least 0: ``side`` times a fact, which is an equation if side < 0."""

    polynomial: Polynomial
    fact: Any
    side: int = 1

    def times(self, factor: Any = 1) -> list[Any]:
        """As a term of a combination."""
        return [self.side * factor, self.fact]


class Refuted(Exception):
    """The last step has left no case."""


def fraction(value: Exact) -> End:
    if abs(value) is INFINITY:
        return math.inf if value > 0 else -math.inf
    return Fraction(int(value.numerator), int(value.denominator))


def as_fractions(polynomial: dict[Monomial, Exact]) -> Polynomial:
    return Polynomial({term: fraction(value) for term, value in polynomial.items()})


def as_read(steps: Iterable[Step]) -> list[Any]:
    """The steps as the verifier gets them from a file."""
    return list(json.loads(proof_text(steps)))


class Narrowing:
    """`part` is the case that is left, and `ranges` are its variables'."""

    def __init__(self, part: Part, clock: Clock) -> None:
        self.part, self.clock = part, clock
        self.ranges: list[Range] = [(fraction(low), fraction(high)) for low, high in part.box]
        self.is_empty = False
        self._before: list[Step] = []
        self._after: list[list[Step]] = []

    def around(self, steps: Iterable[Step]) -> list[Step]:
        """The whole proof, with these steps for the case that is left."""
        later = [step for side in reversed(self._after) for step in side]
        return [*self._before, *(() if self.is_empty else steps), *later]

    @property
    def lows(self) -> Floats:
        return np.array([float_below(low) for low, _ in self.part.box])

    @property
    def highs(self) -> Floats:
        return np.array([-float_below(-high) for _, high in self.part.box])

    def inequality(self, fact: Any, side: int = 1) -> Inequality:
        found = as_fractions(self.part.fact(*as_read([fact])).polynomial)
        return Inequality(found if side > 0 else -found, fact, side)

    def outcome(self, step: Step) -> Outcome:
        self.clock.check()
        found: Outcome = apply(self.part.statement.steps, *as_read([step]), self.part)
        return found

    def ranges_in(self, case: Case) -> dict[int, Range]:
        return {
            key: (fraction(value.low), fraction(value.high))
            for key, value in case.items()
            if isinstance(key, int) and 0 <= key < len(self.ranges)
        }

    def take(self, step: Step, outcome: Outcome | None = None, case: int = 0) -> None:
        """Go on in one of the step's cases."""
        entered = (outcome or self.outcome(step)).cases[case]
        self._before.append(step)
        self.part.enter(entered)
        for variable, (low, high) in self.ranges_in(entered).items():
            self.ranges[variable] = low, high
            if low > high:
                self.close([["interval", variable]])

    def cut_off(self, quantity: int, at: Any, end: int, proof: Sequence[Step]) -> None:
        """Move the low (0) or the high (1) end of a range, given the steps for beyond it."""
        self.take(["split", quantity, at], case=1 - end)
        if end:
            self._after.append(list(proof))
        else:
            self._before += proof

    def derive(self, polynomial: Polynomial, terms: Sequence[Any], frame: Any = ()) -> Inequality:
        self.take(["derive", written(polynomial.terms), terms, frame])
        return Inequality(polynomial, self.part.known["facts"] - 1)

    def sum_of(self, terms: Sequence[Any], frame: Sequence[Any] = ()) -> dict[Monomial, Exact]:
        return Frame(self.part, as_read(frame)).total(as_read(terms)).polynomial

    def combination(self, terms: Sequence[Any], frame: Sequence[Any] = ()) -> Inequality:
        """The sum of the terms as a fact of its own. The frame's scales must be 1."""
        back = {variable: affine(-exact(at), [(variable, ONE)]) for variable, at, _ in frame}
        return self.derive(as_fractions(substitute(self.sum_of(terms, frame), back)), terms, frame)

    def refutes(self, steps: Sequence[Step]) -> bool:
        """Whether the steps show that the case has no point."""
        self.clock.check()
        with self.supposing({}):
            try:
                follow(self.part, as_read(steps), INFINITY)
            except ProofError:
                return False
        return True

    def close(self, steps: Sequence[Step]) -> None:
        self._before += steps
        self.is_empty = True
        raise Refuted

    @contextmanager
    def supposing(self, case: Case) -> Iterator[None]:
        length = len(self.part.trail)
        self.part.enter(case)
        try:
            yield
        finally:
            self.part.undo(length)

    @contextmanager
    def if_useful(self) -> Iterator[None]:
        """Take back the steps in the block, unless they narrow a range."""
        ranges, steps, length = list(self.ranges), len(self._before), len(self.part.trail)
        with suppress(ProofError):  # a limit of the verifier's, such as that on a degree
            yield
        if ranges == self.ranges:
            del self._before[steps:]
            self.part.undo(length)
