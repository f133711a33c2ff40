"""The distance to one point, as a polynomial in lifted variables."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.errors import TooLargeError
from omsdp.core.options import MAX_ORDER
from omsdp.location.relaxation.frame import Frame
from omsdp.moment.program import Box, PolynomialProgram, Relation

_WIDER = 1 + 1e-12
"""Covers the rounding of a root or a power in a variable's range."""


class Form(Enum):
    CONE = auto()
    """z ≥ ‖x − a‖ on first moments: all that a convex problem needs."""
    EPIGRAPH = auto()
    """z ≥ ‖x − a‖, with z in a clique: enough where a larger distance never helps."""
    EXACT = auto()
    """z = ‖x − a‖ by equations, and the cone as a cut."""
    PUBLISHED = auto()
    """The paper's (10) and (11), which bound z from below only when the norm's numerator is odd."""
    CORRECTED = auto()
    """The same with an exact absolute value."""


@dataclass
class Distance:
    row: int
    value: Polynomial
    offsets: list[Polynomial]
    """The coordinates of x − a."""
    lifted: list[Polynomial] = field(default_factory=list)


def exact_degree(norm: Fraction | float) -> int:
    """The degree of the equations in `Form.EXACT`."""
    if not isinstance(norm, Fraction):
        return 3
    return max(norm.numerator, 2 * norm.denominator * (norm.numerator % 2))


def add_distance(
    program: PolynomialProgram, frame: Frame, index: int, low: float, high: float, form: Form
) -> Distance:
    """The distance to point ``index``, which lies between ``low`` and ``high``."""
    if form not in (Form.CONE, Form.EPIGRAPH) and exact_degree(frame.norm) > 2 * MAX_ORDER:
        raise TooLargeError(
            f"the norm {frame.norm} needs degree {exact_degree(frame.norm):,}, and "
            f"relaxations end at degree {2 * MAX_ORDER}; use a simpler norm, or the method auto"
        )
    builder = _Builder(program, frame, index, form)
    distance = builder.distance
    if form in (Form.CONE, Form.EPIGRAPH):
        distance.value = builder.variable("z", low, high, "distance")
    elif not isinstance(frame.norm, Fraction):
        distance.value = builder.largest(low, high)
    elif form == Form.EXACT or frame.norm == 2:
        distance.value = builder.by_roots(frame.norm, low, high)
    else:
        distance.value = builder.as_published(frame.norm, low, high)
    if not builder.published:
        cut, reason = form == Form.EXACT, ("distance", index)
        program.require_norm(distance.value, distance.offsets, frame.norm, cut=cut, reason=reason)
    if form != Form.CONE:
        program.groups.append((*range(frame.dimension), *(v.index for v in distance.lifted)))
    return distance


class _Builder:
    def __init__(self, program: PolynomialProgram, frame: Frame, index: int, form: Form) -> None:
        self.program, self.index, self.form = program, index, form
        self.published = form in (Form.PUBLISHED, Form.CORRECTED)
        point = frame.points[index]
        self.distance = Distance(index, Polynomial(), frame.offsets(index))
        self.spans = list(
            zip((frame.low - point).tolist(), (frame.high - point).tolist(), strict=True)
        )

    def variable(self, letter: str, low: float, high: float, word: str, *axis: int) -> Polynomial:
        """The paper has no box, just signs and a ball. A cone needs neither."""
        implied = self.published or self.form == Form.CONE
        variable = self.program.variable(
            f"{letter}{self.index + 1}",
            low / _WIDER if low > 0 else low * _WIDER,
            high * _WIDER if high > 0 else high / _WIDER,
            Box.IMPLIED if implied else Box.QUADRATIC,
            linear=self.form == Form.CONE,
            meaning=(word, self.index, *axis),
        )
        if self.published:
            self.program.require(variable)
        self.distance.lifted.append(variable)
        return variable

    def by_roots(self, norm: Fraction, low: float, high: float) -> Polynomial:
        """For p = r/s: z = ζˢ and ζʳ = Σ ηʳ, where each η is the s-th root of an offset's size."""
        power, degree = norm.numerator, norm.denominator
        roots = [
            self._signed_root(axis, offset, self.spans[axis], degree)
            if power % 2 == 0
            else self._root(axis, degree)
            for axis, offset in enumerate(self.distance.offsets)
        ]
        total = Polynomial.sum(root**power for root in roots)
        if power == 1:
            return total
        root = self.variable("z", low ** (1 / degree), high ** (1 / degree), "distance_root")
        self.program.equate(root, power, total)
        return root**degree

    def _signed_root(
        self, axis: int, offset: Polynomial, span: tuple[float, float], degree: int
    ) -> Polynomial:
        """An odd root, whose sign an even power then removes."""
        if degree == 1:
            return offset
        low, high = (math.copysign(abs(end) ** (1 / degree), end) for end in span)
        root = self.variable("y", low, high, "offset_root", axis)
        self.program.equate(root, degree, offset)
        return root

    def _root(self, axis: int, degree: int) -> Polynomial:
        """|offset|^(1/degree). Where the box decides the offset's sign, no square is needed."""
        offset, (low, high) = self.distance.offsets[axis], self.spans[axis]
        least, most = sorted((abs(low), abs(high)))
        if (low >= 0 or high <= 0) and not self.published:
            size = offset if low >= 0 else -offset
            return self._signed_root(axis, size, (least, most), degree)
        word = "offset_root" if degree > 1 else "offset_size"
        root = self.variable("y", 0.0, most ** (1 / degree), word, axis)
        self.program.equate(root, 2 * degree, offset * offset)
        if not self.published:
            for side in (-1, 1):
                reason = ("offset", self.index, axis, side, 1)
                self.program.require(root**degree + offset * side, cut=True, reason=reason)
        return root

    def as_published(self, norm: Fraction, low: float, high: float) -> Polynomial:
        """For p = r/s: vˢ against (x − a)ʳ in each coordinate, and zʳ = (Σ v)ˢ."""
        power, degree = norm.numerator, norm.denominator
        parts = []
        for axis, (offset, span) in enumerate(zip(self.distance.offsets, self.spans, strict=True)):
            exact = power % 2 == 0 or self.form == Form.CORRECTED
            size = self._root(axis, 1) if exact and power % 2 else offset
            part = self.variable("v", 0.0, max(map(abs, span)) ** float(norm), "offset_power", axis)
            if exact:
                self.program.equate(part, degree, size**power)
            else:
                for side in (-1, 1):
                    reason = ("offset", self.index, axis, side, power)
                    self.program.require(part**degree + size**power * side, reason=reason)
            parts.append(part)
        value = self.variable("z", low, high, "distance")
        self.program.equate(value, power, Polynomial.sum(parts) ** degree)
        return value

    def largest(self, low: float, high: float) -> Polynomial:
        """ℓ∞: z is above each offset's size, and equals that of one which has a share."""
        offsets = self.distance.offsets
        value = self.variable("z", low, high, "distance")
        for axis, offset in enumerate(offsets):
            for side in (-1, 1):
                self.program.require(value + offset * side, reason=("face", self.index, axis, side))
        if self.form != Form.PUBLISHED:
            shares = [
                self.variable("b", 0.0, 1.0, "share", axis) for axis in range(len(offsets) - 1)
            ]
            shares.append(1 - Polynomial.sum(shares))
            self.program.require(shares[-1], reason=("last_share", self.index))
            for axis, (share, offset) in enumerate(zip(shares, offsets, strict=True)):
                gap, reason = value * value - offset * offset, ("shared", self.index, axis)
                self.program.require(share * gap, Relation.ZERO, reason=reason)
        return value
