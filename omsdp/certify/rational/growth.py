"""A box from the objective's growth: outside it, the loss is above that of a known point."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.certify.ranges.derived import constraints_of, narrow_ranges
from omsdp.certify.ranges.narrowing import Inequality, Narrowing, fraction
from omsdp.certify.rational.elimination import divisor_of, written_out
from omsdp.core.arrays import Floats
from omsdp.core.errors import ProofError
from omsdp.rational.growth.level import MAX_MEMBERS
from omsdp.rational.problem import RationalProblem
from omsdp.rational.quadratic.program import is_quadratic
from omsdp.verifier.exact import INFINITY, ONE, exact
from omsdp.verifier.ordered import Weights
from omsdp.verifier.polynomials import enclose
from omsdp.verifier.tree import LOSS

MAX_ROUNDS = 3
WIDER = 1.25
"""The work ends once no side is more than this many times that of the problem's own box."""


def narrow_by_growth(narrowing: Narrowing, problem: RationalProblem) -> None:
    assert problem.growth is not None
    lows, highs = problem.box

    def is_near() -> bool:
        return bool(np.all(narrowing.highs - narrowing.lows <= WIDER * (highs - lows)))

    narrowing.cut_off(LOSS, problem.growth.level, 1, [["interval"]])
    constraints = constraints_of(narrowing)
    with suppress(ProofError):  # unless the objective is a polynomial
        level = narrowing.combination([[1, ["below", LOSS]], [1, ["objective"]]])
        narrow_ranges(narrowing, [*constraints, level])
    # The quadratic search needs a part without further quantities.
    if is_near() or (is_quadratic(problem) and np.isfinite(narrowing.highs - narrowing.lows).all()):
        return
    lifted = _Lifted(narrowing)
    minorants = list(lifted.minorants())
    try:
        for _ in range(MAX_ROUNDS):
            before = narrowing.highs - narrowing.lows
            found = [item for minorant in minorants for item in lifted.implied(minorant)]
            narrow_ranges(narrowing, [*found, *constraints])
            if is_near() or not _has_gained(before, narrowing.highs - narrowing.lows):
                break
            lifted.refresh()
    finally:
        if not narrowing.is_empty:
            lifted.refresh()


def _has_gained(before: Floats, after: Floats) -> bool:
    """An end of an infinite side may have been closed, so such a side always counts."""
    return bool(np.isinf(before).any() or np.any(WIDER * after < before))


class _Lifted:
    """The loss as the verifier defines it, with a quantity for each sum, ratio and ordered sum."""

    def __init__(self, narrowing: Narrowing) -> None:
        self.narrowing, self.part, self.size = narrowing, narrowing.part, len(narrowing.ranges)
        narrowing.take(["define", "loss"])
        self.quantities = range(self.size, self.part.known["quantities"])
        self.sums = [q for q in self.quantities if self.part.known.get(("sum", q))]
        for v in self.sums:
            narrowing.take(["define", "steps", v])

    def refresh(self) -> None:
        self.narrowing.take(["refresh", list(range(self.size, self.part.known["quantities"]))])

    def minorants(self) -> Iterator[Inequality]:
        """Level − f ≥ 0, for f as in `omsdp.rational.growth.level.minorants`."""
        members, weights, _ = self.part.known["sum", self.sums[-1]]
        first, second = weights.total(1), weights.total(min(2, weights.size)) - weights.total(1)
        is_plain = first * weights.size == weights.total(weights.size)
        has_firsts = not is_plain and (not second or len(members) <= MAX_MEMBERS)
        for ahead in [None, *(range(len(members)) if has_firsts else ())]:
            terms = [[1, ["below", LOSS]], [1, ["defined", LOSS]]]
            found = self.narrowing.sum_of(terms)
            for q in reversed(self.quantities):  # those that stand alone are written out
                if factor := -found.get((q,), 0):
                    more = self._below(q, factor, ahead if q == self.sums[-1] else None)
                    for term, value in self.narrowing.sum_of(more).items():
                        found[term] = found.get(term, 0) + value
                    terms += more
            yield self.narrowing.combination(terms)

    def _below(self, q: int, factor: Any, ahead: int | None) -> list[Any]:
        """Terms that add up to factor · (q − a minorant of it).

        The sum of the k largest is at least Σ θⱼ fⱼ, for shares θⱼ in [0, 1] that add up to k.
        """
        if q not in self.sums:
            return [[factor, ["defined", q]]] if divisor_of(self.part, q)[0] == () else []
        members, weights, _ = self.part.known["sum", q]
        assert isinstance(weights, Weights)
        terms, dense, count = [[factor, ["defined", q]]], weights.dense(), len(members)
        for k in (k for k in range(1, count) if dense[k - 1] != dense[k]):
            drop = factor * (dense[k - 1] - dense[k])
            for j in range(count):
                share = ONE * k / count
                if ahead is not None:
                    share = ONE if j == ahead else ONE * (k - 1) / (count - 1)
                if share:
                    terms.append([drop * share, ["defined", q, "slack", k, j]])
                if (excess := self.part.known.get(("excess", q, k, j))) and share < 1:
                    terms.append([drop * (1 - share), ["above", excess, 0]])
        return terms

    def implied(self, minorant: Inequality) -> Iterator[Inequality]:
        """Inequalities in the variables: a limit on each square's base, and the whole."""
        narrowing = self.narrowing
        narrowing.take(["narrow", [minorant.times()]])
        terms = [term for term in minorant.polynomial.terms if term and term[-1] >= self.size]
        powers = [term for term in terms if len(term) > 1 and len(set(term)) == 1]
        for q in (term[0] for term in powers):
            if abs(self.part.range(q)).high is not INFINITY:
                for side in ("above", "below"):
                    yield from written_out(narrowing, narrowing.inequality([side, q]))
        ratios = [term for term in terms if any(self._is_ratio(q) for q in term)]
        mixing = [term for term in powers if len(self._variables(term[0])) > 1]
        for dropped in dict.fromkeys(map(frozenset, ([], ratios, [*ratios, *mixing]))):
            if dropped or len(ratios) <= 1:
                yield from written_out(narrowing, self._without(minorant, dropped))

    def _parts(self, q: int) -> set[int]:
        return {other for term in self.part.known["defined", q].polynomial for other in term} - {q}

    def _is_ratio(self, q: int) -> bool:
        return q >= self.size and (
            bool(divisor_of(self.part, q)[0]) or any(map(self._is_ratio, self._parts(q)))
        )

    def _variables(self, q: int) -> set[int]:
        return {q} if q < self.size else set[int]().union(*map(self._variables, self._parts(q)))

    def _without(self, inequality: Inequality, terms: frozenset[Monomial]) -> Inequality:
        """With these terms at their highest, where that is finite."""
        kept = dict(inequality.polynomial.terms)
        for term in terms:
            high = enclose({term: exact(kept[term])}, self.part.range).high
            if high is not INFINITY:
                del kept[term]
                kept[()] = kept.get((), 0) + fraction(high)
        return self.narrowing.derive(Polynomial(kept), [inequality.times()])
