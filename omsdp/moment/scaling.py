"""Centring and scaling into [−1, 1], with a bound on what rounding does on the way."""

import math
from collections.abc import Sequence

from omsdp.algebra.interval import UNDERFLOW
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import EPSILON
from omsdp.core.errors import InputError
from omsdp.moment.program import Variable

CANCELLATION = 100.0
"""An exact polynomial is shifted in exact arithmetic once floats would lose this factor."""


class Scaled:
    """A polynomial in the scaled variables, within ``error`` of the true one on the unit box."""

    __slots__ = ("error", "polynomial", "size")

    def __init__(self, polynomial: Polynomial, error: float = 0.0) -> None:
        self.polynomial = polynomial
        self.error = error
        self.size: float = sum(map(abs, polynomial.terms.values())) + error
        """No value on the unit box is larger."""

    def __add__(self, other: "Scaled") -> "Scaled":
        rounding = EPSILON * (self.size + other.size)
        return Scaled(self.polynomial + other.polynomial, self.error + other.error + rounding)

    def __mul__(self, factor: float) -> "Scaled":
        return Scaled(self.polynomial * factor, abs(factor) * (self.error + EPSILON * self.size))

    def __matmul__(self, other: "Scaled") -> "Scaled":
        """The product. No coefficient sums more products than the shorter factor has terms."""
        count = min(len(self.polynomial.terms), len(other.polynomial.terms))
        rounding = (count + 2) * EPSILON * self.size * other.size + UNDERFLOW
        carried = self.error * other.size + self.size * other.error
        return Scaled(self.polynomial * other.polynomial, carried + rounding)

    def __sub__(self, other: "Scaled") -> "Scaled":
        return self + Scaled(-other.polynomial, other.error)


class Scaling:
    """Variable i is ``centres[i] + half_widths[i] · yᵢ``. One with no width is a constant."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.centres: list[float] = []
        self.half_widths: list[float] = []
        for variable in variables:
            if not -math.inf < variable.low <= variable.high < math.inf:
                raise InputError(f"the moment method needs a finite range for {variable.name}")
            centre = variable.low / 2 + variable.high / 2
            half = max(variable.high - centre, centre - variable.low)
            self.centres.append(centre)
            self.half_widths.append(math.nextafter(half, math.inf) if half else 0.0)
        self._reach = [abs(c) + h for c, h in zip(self.centres, self.half_widths, strict=True)]

    def apply(self, polynomial: Polynomial) -> Scaled:
        """Float coefficients are taken to carry a few roundings each from their construction."""
        try:
            shifted, magnitude = self._shift(polynomial)
        except OverflowError:
            magnitude = math.inf
        if not magnitude < 1e300:
            raise InputError("a polynomial's values pass 1e300 on the box; rescale the problem")
        roundings = 16 + 2 * polynomial.degree + len(polynomial.terms)
        scaled = Scaled(shifted, roundings * EPSILON * magnitude)
        if magnitude > CANCELLATION * scaled.size and polynomial.is_exact:
            shifted = polynomial.shifted(self.centres, self.half_widths).to_float()
            return Scaled(shifted, 2 * EPSILON * Scaled(shifted).size + UNDERFLOW)
        return scaled

    def _shift(self, polynomial: Polynomial) -> tuple[Polynomial, float]:
        """The polynomial shifted in floats, and the sum of its terms' largest sizes on the box.

        Each size includes what later factors can make of an underflow.
        """
        if polynomial.degree > 1:
            rounded = polynomial.to_float()
            magnitude = sum(
                abs(value) * math.prod([self._reach[index] for index in term])
                for term, value in rounded.terms.items()
            )
            for term in polynomial.terms:
                magnitude += math.prod([1 + self._reach[index] for index in term], start=UNDERFLOW)
            return rounded.shifted(self.centres, self.half_widths), magnitude
        # Most rows of a large program are linear, and this is several times as fast for them.
        terms, constant = {}, float(polynomial.constant_term)
        magnitude = abs(constant) + UNDERFLOW if polynomial.terms else 0.0
        for term, value in polynomial.terms.items():
            if term:
                factor, index = float(value), term[0]
                terms[term] = factor * self.half_widths[index]
                constant += factor * self.centres[index]
                magnitude += (abs(factor) + UNDERFLOW) * self._reach[index]
        terms[()] = constant
        return Polynomial(terms), magnitude


def normalised(entries: Sequence[Scaled]) -> tuple[Scaled, ...]:
    """The entries over a common power of two, so that none is above 1 in size. This is exact."""
    largest = max([entry.size for entry in entries])
    if 0.25 <= largest <= 1:
        return tuple(entries)
    factor = 2.0 ** -math.ceil(math.log2(largest)) if largest > 1e-300 else 1.0
    return tuple(Scaled(entry.polynomial * factor, entry.error * factor) for entry in entries)
