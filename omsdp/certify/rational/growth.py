"""A box from the objective's growth: outside it, the loss is above that of a known point."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.polynomial import Polynomial
from omsdp.certify.ranges.derived import constraints_of, narrow_ranges
from omsdp.certify.ranges.narrowing import Inequality, Narrowing
from omsdp.certify.writing import written
from omsdp.rational.growth.level import even_root_above, minorants
from omsdp.rational.problem import RationalProblem
from omsdp.rational.squares import as_square, summands
from omsdp.search.presolve.propagation import is_open, term_range, total
from omsdp.verifier.tree import LOSS

MAX_ROUNDS = 3
WIDER = 1.25
"""The work ends once no side is more than this many times that of the problem's own box."""


class _Power(NamedTuple):
    """``weight · base^exponent``, for an even exponent."""

    weight: Fraction
    base: Polynomial
    exponent: int

    @property
    def polynomial(self) -> Polynomial:
        return self.base**self.exponent * self.weight

    @property
    def term(self) -> list[Any]:
        """For p = q + 1, the rule gives p² / 2 + 1 / 2 − p, which is q² / 2."""
        root = self.base ** (self.exponent // 2)
        return [2 * self.weight, ["young", [[-1]], [[written((root + 1).terms), 1, 2]]]]


def narrow_by_growth(narrowing: Narrowing, problem: RationalProblem) -> None:
    assert problem.growth is not None
    narrowing.cut_off(LOSS, problem.growth.level, 1, [["interval"]])
    indices = {name: index for index, name in enumerate(problem.names)}
    minorant = next(minorants(problem.top, problem.sign))
    whole = narrowing.combination([[1, ["below", LOSS]], [1, ["objective"]]])
    powers = [
        _Power(square.weight, to_polynomial(square.base, indices), square.exponent)
        for square in filter(None, map(as_square, summands(minorant)))
    ]
    known = [*constraints_of(narrowing), whole]
    if mixing := [power for power in powers if len(power.base.variables) > 1]:
        known.append(narrowing.combination([whole.times(), *(power.term for power in mixing)]))
    for _ in range(MAX_ROUNDS):
        before = list(narrowing.ranges)
        narrow_ranges(narrowing, [*_by_squares(narrowing, whole, powers), *known])
        widths = narrowing.highs - narrowing.lows
        if before == narrowing.ranges or np.all(widths <= WIDER * np.subtract(*problem.box[::-1])):
            break


def _by_squares(
    narrowing: Narrowing, whole: Inequality, powers: Sequence[_Power]
) -> Iterator[Inequality]:
    """No power exceeds what the other terms leave of the level, and that limits its base."""
    expanded = [power.polynomial for power in powers]
    rest = Polynomial.sum([whole.polynomial, *expanded]).terms
    room = total(term_range(term, value, narrowing.ranges)[1] for term, value in rest.items())
    # Dropping half of the powers at a time keeps the proof's length near that of the objective.
    waiting = [([whole.times()], range(len(powers)))] if powers and not is_open(room) else []
    while waiting:
        terms, kept = waiting.pop()
        found = narrowing.derive(room - Polynomial.sum(expanded[k] for k in kept), terms)
        if len(kept) > 1:
            halves = kept[: len(kept) // 2], kept[len(kept) // 2 :]
            for own, others in (halves, halves[::-1]):
                waiting.append(([found.times(), *(powers[k].term for k in others)], own))
            continue
        weight, base, exponent = powers[kept[0]]
        if room > 0:
            reach = Fraction(1.000001 * float(even_root_above(room / weight, exponent)))
            for signed in (base, -base):
                mean = ["young", [[-1]], [[written((signed / reach).terms), 1, exponent]]]
                share = 1 / (weight * exponent * reach ** (exponent - 1))
                yield narrowing.derive(reach - signed, [found.times(share), [reach, mean]])
