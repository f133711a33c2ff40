"""The three operations of a tape. A stage does one of them for many nodes at once.

Each reads a table with a row a node, and gives the rows of its error nodes: their values, their
partial derivatives (one for each of its ``sources``), their ranges, or their affine forms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from omsdp.algebra.interval import UNDERFLOW, Interval
from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.search.arithmetic.enclosure import Enclosure, proportions

Form = tuple[Floats, Floats, Floats]
"""The centres, slopes and errors of an `Enclosure`."""


@dataclass(frozen=True, eq=False)
class Stage:
    nodes: Ints
    sources: Ints
    """The operands of all the nodes, one node after another."""
    starts: Ints
    """Where each node's operands start in ``sources``."""

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.starts, append=len(self.sources))


@dataclass(frozen=True, eq=False)
class Sums(Stage):
    """A constant plus multiples of other nodes."""

    matrix: sparse.csr_array
    constants: Floats

    @cached_property
    def _by_sign(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """The positive entries, the sizes of the negative ones, and the sizes of all."""
        return self.matrix.maximum(0), (-self.matrix).maximum(0), abs(self.matrix)

    @cached_property
    def _rounding(self) -> Floats:
        """A sum of k products errs by less than this share of the sum of their sizes."""
        return np.asarray((self.counts[:, None] + 3) * EPSILON)

    @cached_property
    def _least_size(self) -> float:
        """An operand counts as this large, so that its term's rounding covers underflow too."""
        multiples = np.abs(self.matrix.data)
        return UNDERFLOW / float(multiples[multiples > 0].min(initial=1.0))

    def values(self, table: Floats) -> Floats:
        return self.matrix @ table + self.constants

    def partials(self, table: Floats) -> Floats:
        return self.matrix.data

    def ranges(self, low: Floats, high: Floats) -> Interval:
        # Each end's rounding depends on that end's error terms, so a sum of squares stays above 0.
        rising, falling, _ = self._by_sign
        ends = []
        least, constants = self._least_size, np.abs(self.constants)
        tables, sizes = (low, high), [_size(low, least), _size(high, least)]
        for side in (-1, 1):
            (first, second), (first_size, second_size) = tables[::-side], sizes[::-side]
            size = rising @ first_size + falling @ second_size + constants
            end = rising @ first - falling @ second + self.constants + side * self._rounding * size
            ends.append(np.where(np.isnan(end), side * np.inf, end))
        return Interval(*ends)

    def forms(self, table: Enclosure) -> Form:
        sizes = self._by_sign[2]
        nodes, variables, boxes = table.slopes.shape
        slopes = (self.matrix @ table.slopes.reshape(nodes, -1)).reshape(-1, variables, boxes)
        errors = (sizes @ table.errors.reshape(nodes, -1)).reshape(slopes.shape)
        # The error is Σ |multiple| · error, plus rounding in terms no larger than range + error.
        terms = sizes @ np.maximum(-table.low, table.high) + np.abs(self.constants)
        errors *= 1 + self._rounding[:, None]
        errors += (self._rounding * terms / variables)[:, None]
        return self.values(table.centre), slopes, errors


@dataclass(frozen=True, eq=False)
class Products(Stage):
    """The product of two nodes."""

    def values(self, table: Floats) -> Floats:
        return table[self.sources[::2]] * table[self.sources[1::2]]

    def partials(self, table: Floats) -> Floats:
        return table[self.sources].reshape(-1, 2)[:, ::-1].ravel()

    def ranges(self, low: Floats, high: Floats) -> Interval:
        left, right = self.sources[::2], self.sources[1::2]
        return Interval(low[left], high[left]) * Interval(low[right], high[right])

    def forms(self, table: Enclosure) -> Form:
        left, right = table[self.sources[::2]], table[self.sources[1::2]]
        slopes, errors = np.zeros(()), np.zeros(())
        for first, second in ((left, right), (right, left)):
            # (a + u)(b + v) = ab + av + bu + uv. |uv| is at most either factor's radius times the
            # other's deviations, and so at most the mean of these two bounds.
            radius = np.maximum(first.high - first.centre, first.centre - first.low)[:, None]
            term = first.centre[:, None] * second.slopes
            errors = errors + np.abs(first.centre)[:, None] * second.errors
            errors = errors + radius / 2 * second.deviations + 2 * EPSILON * np.abs(term)
            slopes = slopes + term
        return left.centre * right.centre, slopes, errors


@dataclass(frozen=True, eq=False)
class Powers(Stage):
    """A node to a fixed power. A fractional power needs a base that is not negative."""

    exponent: float

    def values(self, table: Floats) -> Floats:
        return _raised(table[self.sources], self.exponent)

    def partials(self, table: Floats) -> Floats:
        return self.exponent * _raised(table[self.sources, 0], self.exponent - 1)

    def ranges(self, low: Floats, high: Floats) -> Interval:
        return Interval(low[self.sources], high[self.sources]) ** self.exponent

    def forms(self, table: Enclosure) -> Form:
        """The tangent at the middle of the base's range, shifted to centre its remainder."""
        base, power = table[self.sources], self.exponent
        middle = (base.low + base.high) / 2
        value, slope = _raised(middle, power), power * _raised(middle, power - 1)
        # The remainder tᵖ − tangent(t) is extreme at the ends or where its derivative is 0: at the
        # middle, where it is 0, and for odd p at minus the middle.
        places = [base.low, base.high]
        if power > 0 and power % 2 == 1:
            places.append(np.clip(-middle, base.low, base.high))
        reached = np.array([_raised(place, power) for place in places])
        remainders = reached - value - slope * (np.array(places) - middle)
        least, most = np.minimum(remainders.min(axis=0), 0), np.maximum(remainders.max(axis=0), 0)
        size = np.abs(reached).max(axis=0) + np.abs(slope) * (np.abs(base.centre) + np.abs(middle))
        # A fractional exponent is itself rounded, which moves xᵖ by up to 750 units.
        units = abs(power) + 8 if power == int(power) else 760
        # `tightened` allows for the rounding that is relative to the error itself.
        error = (most - least) / 2 + units * EPSILON * size
        error += UNDERFLOW * (base.high - base.low)  # for a slope that underflows
        if power < 0:
            error[(base.low <= 0) & (base.high >= 0)] = np.inf
        errors = np.abs(slope)[:, None] * base.errors + error[:, None] * proportions(
            base.deviations
        )
        centre = value + slope * (base.centre - middle) + (most + least) / 2
        return centre, slope[:, None] * base.slopes, errors


def _size(values: Floats, least: float) -> Floats:
    return np.abs(values) + least * (values != 0)


def _raised(base: Floats, exponent: float) -> Floats:
    """NumPy's power is slow beyond squares, and slower still for a negative base."""
    if exponent != int(exponent) or 0 <= exponent <= 2:
        return base**exponent
    if exponent < 0:
        return 1 / _raised(base, -exponent)
    square = _raised(base, exponent // 2) ** 2
    return square * base if exponent % 2 else square
