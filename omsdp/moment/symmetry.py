"""Sign symmetries: flips of variables that leave a whole program as it is.

Averaging a measure over the flips keeps its cost and zeroes each moment that a flip negates. A
matrix then splits into a block for each class of monomials that the flips treat alike.
"""

from collections.abc import Iterable

from omsdp.algebra.polynomial import Monomial

Parity = frozenset[int]
"""The variables with an odd power: a vector over GF(2)."""


def parity(monomial: Monomial) -> Parity:
    return frozenset(index for index in monomial if monomial.count(index) % 2)


class SignClasses:
    """Parities modulo those that the program fixes."""

    def __init__(self, fixed: Iterable[Parity]) -> None:
        self._pivots: dict[int, Parity] = {}
        for row in sorted(set(fixed), key=len):
            if rest := self._reduce(row):
                self._pivots[max(rest)] = rest
        self._known: dict[Parity, Parity] = {}

    def of(self, monomial: Monomial) -> Parity:
        """The monomial's class. It is empty if no flip changes the monomial."""
        odd = parity(monomial)
        if odd not in self._known:
            self._known[odd] = self._reduce(odd)
        return self._known[odd]

    def _reduce(self, row: Parity) -> Parity:
        while pivots := [index for index in row if index in self._pivots]:
            row ^= self._pivots[max(pivots)]
        return row
