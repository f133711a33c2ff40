"""A quadratic problem in matrices, scaled to [−1, 1]ⁿ, and the same on a part of that box."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.expression import Expression, Name, Power, Product, Sum
from omsdp.algebra.polynomial import Polynomial
from omsdp.conic.bound import WIDE_EPSILON
from omsdp.conic.cones import packing, triangle
from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.core.ordering import Ordering
from omsdp.rational.model import Model
from omsdp.rational.ordered import Ordered
from omsdp.rational.quadratic.forms import Forms, products, stacked
from omsdp.search.region import Constraint

MAX_VARIABLES, MAX_CONSTRAINTS = 300, 5000


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``cost`` on [−1, 1]ⁿ where ``inequalities`` and ``linear`` are at least 0."""

    cost: Floats
    """A dense quadratic form."""
    inequalities: Forms
    """The quadratic constraints. An equation gives two."""
    linear: Forms
    equations: Forms
    """Linear forms that are 0."""
    at_ends: Bools
    """The variables that may be taken to be −1 or 1: some optimum has all of them there."""
    cost_error: float = EPSILON
    """How far the cost may be from the true one, anywhere on the box."""
    error: float = EPSILON
    """The same for each constraint. All forms have sizes of at most 1."""

    @property
    def side(self) -> int:
        """Of the moment matrix."""
        return len(self.at_ends) + 1

    @property
    def is_constrained(self) -> bool:
        return any(forms.shape[0] for forms in (self.inequalities, self.linear, self.equations))

    @property
    def seems_convex(self) -> bool:
        """In floating point: this picks a method, and proves nothing."""
        lines, columns, _ = packing(self.side)
        curved = stacked(Forms(self.cost[None]), -self.inequalities)
        for first, end in pairwise(curved.indptr):
            places, values = curved.indices[first:end], curved.data[first:end]
            places, values = places[columns[places] > 0], values[columns[places] > 0]
            used, pairs = np.unique(np.append(lines[places], columns[places]), return_inverse=True)
            half = np.zeros((len(used), len(used)))
            half[pairs[: len(places)], pairs[len(places) :]] = values
            if np.linalg.eigvalsh(half + half.T).min(initial=0.0) < -1e-9 * np.abs(values).sum():
                return False
        return True

    def on(self, lows: Floats, highs: Floats) -> "Program":
        """The program on a part of the box, scaled to [−1, 1] again, less the fixed variables.

        The ends must be multiples of 2⁻⁵⁰, which makes the centres and half-widths exact.
        """
        change = substitution(lows, highs)
        squared = products(change, *packing(self.side)[:2])
        cost, cost_error = _composed(Forms(self.cost[None]), squared)
        inequalities, curved_error = _composed(self.inequalities, squared)
        linear, linear_error = _composed(self.linear, change)
        equations, equation_error = _composed(self.equations, change)
        return Program(
            cost.toarray()[0],
            inequalities,
            linear,
            equations,
            self.at_ends[highs > lows],
            self.cost_error + cost_error,
            self.error + max(curved_error, linear_error, equation_error),
        )


def substitution(lows: Floats, highs: Floats) -> Forms:
    """Each of (1, y) as a linear form in the scaled free variables of a part of the box."""
    lines = np.diag(np.append(1.0, (highs - lows) / 2))
    lines[1:, 0] = (lows + highs) / 2
    return Forms(lines[:, np.append(True, highs > lows)])


def _composed(forms: Forms, change: Forms) -> tuple[Forms, float]:
    """The forms after a substitution, and a bound on the rounding in each.

    The forms and the rows of ``change`` have sizes of at most 1, so all the terms of a result have
    too. A term passes through at most as many wide operations as its form has terms, and one more.
    Two roundings in ``change`` and the one back to floats cost ε/2 each.
    """
    wide = forms.astype(np.longdouble) @ change.astype(np.longdouble)
    operations = int(np.diff(forms.indptr).max(initial=0)) + 1
    return Forms(wide.astype(np.float64)), 2 * EPSILON + operations * WIDE_EPSILON


@dataclass(frozen=True, eq=False)
class Quadratic:
    """A problem's `Program`. Its loss is ``unit · cost``, at x = centres + half_widths · y."""

    program: Program
    unit: float
    centres: tuple[Fraction, ...]
    half_widths: tuple[Fraction, ...]
    """For each of the problem's variables; 0 for a fixed one."""
    free: Ints
    """The problem's variable for each y."""
    two_valued: Bools
    """The y that a constraint of their own confines to −1 and 1."""
    constraints: tuple[Constraint, ...]
    """The problem's other constraints."""
    sources: tuple[tuple[Constraint, Fraction], ...]
    """Each of the program's inequalities, linear rows and equations is a constraint times this."""


def is_quadratic(model: Model) -> bool:
    """Whether the objective and the constraints are few enough, and their highest degree is 2."""
    constraints, (lows, highs) = model.region.constraints, model.box
    if np.count_nonzero(highs > lows) > MAX_VARIABLES or len(constraints) > MAX_CONSTRAINTS:
        return False
    degrees = (item.polynomial.degree for item in constraints)
    return max((_degree(model.top), *degrees)) == 2


def _degree(part: Expression | Ordered) -> float:
    """Infinite for what is no polynomial."""
    match part:
        case Ordered(members, _, weights):
            is_sum = isinstance(weights, Ordering) and weights.is_constant
            return max(map(_degree, members)) if is_sum else math.inf
        case Sum(terms):
            return max(map(_degree, terms))
        case Product(factors):
            return sum(map(_degree, factors))
        case Power(base, exponent):
            return _degree(base) * int(exponent) if exponent > 0 else math.inf
    return int(isinstance(part, Name))


def _expanded(part: Expression | Ordered, indices: dict[str, int], clock: Clock) -> Polynomial:
    clock.check()
    if not isinstance(part, Ordered):
        return to_polynomial(part, indices)
    assert isinstance(part.weights, Ordering)
    total = Polynomial.sum(_expanded(member, indices, clock) for member in part.members)
    weight = Fraction(part.weights.levels[0])
    return total if weight == 1 else total * weight


def scaled(model: Model, clock: Clock) -> Quadratic | None:
    """Scale a problem that `is_quadratic`, in exact arithmetic. None if its values are extreme."""
    lows, highs = model.box
    pairs, constraints = set[int](), []
    for item in model.region.constraints:
        if allows_only_ends(item, lows, highs):
            pairs |= item.polynomial.variables
        else:
            constraints.append(item)
    free = np.flatnonzero(highs > lows)
    centres, widths = zip(*_ranges(lows, highs, pairs), strict=True)
    columns = {variable: place + 1 for place, variable in enumerate(free.tolist())}

    sources = []

    def forms(rows: Sequence[tuple[Constraint, int]], degree: int) -> Forms:
        shifted = []
        for item, side in rows:
            clock.check()
            polynomial, size = _normalised(item.polynomial.shifted(centres, widths))
            shifted.append(polynomial if side > 0 else -polynomial)
            sources.append((item, side / size))
        return _forms(shifted, columns, degree)

    indices = {name: index for index, name in enumerate(model.names)}
    loss, unit = _normalised(_expanded(model.top, indices, clock).shifted(centres, widths))
    if not 1e-200 < unit < 1e200:
        return None
    cost = model.sign * _forms([loss], columns, 2).toarray()[0]
    curved = [item for item in constraints if item.polynomial.degree == 2]
    flat = [item for item in constraints if item.polynomial.degree < 2]
    both = [(item, 1) for item in curved] + [(item, -1) for item in curved if item.is_equality]

    # Along a variable that is in no constraint, a concave loss is least at an end.
    constrained = frozenset().union(*(item.polynomial.variables for item in constraints))
    concave = [
        i not in constrained and model.sign * loss.terms.get((i, i), 0) <= 0 for i in columns
    ]
    two_valued = np.isin(free, list(pairs))
    program = Program(
        cost,
        forms(both, 2),
        forms([(item, 1) for item in flat if not item.is_equality], 1),
        forms([(item, 1) for item in flat if item.is_equality], 1),
        two_valued | np.array(concave, dtype=bool),
    )
    return Quadratic(
        program, float(unit), centres, widths, free, two_valued, tuple(constraints), tuple(sources)
    )


def has_two_valued(model: Model) -> bool:
    return any(allows_only_ends(item, *model.box) for item in model.region.constraints)


def allows_only_ends(constraint: Constraint, lows: Floats, highs: Floats) -> bool:
    """Whether it is (x − low)(x − high) = 0, up to a factor."""
    polynomial = constraint.polynomial
    if not constraint.is_equality or polynomial.degree != 2 or len(polynomial.variables) != 1:
        return False
    (index,) = polynomial.variables
    x = Polynomial.variable(index)
    ends = (x - _decimal(lows[index])) * (x - _decimal(highs[index]))
    return polynomial == ends * polynomial.terms[index, index]


def _decimal(value: float) -> Fraction:
    return Fraction(repr(float(value)))


def _ranges(lows: Floats, highs: Floats, exact: set[int]) -> Iterator[tuple[Fraction, Fraction]]:
    """Centres and half-widths. Equal ends, and those in ``exact``, stand for their decimals.

    Any other end may have been rounded inwards, so the range is widened by the last place.
    """
    for index, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        if low == high or index in exact:
            ends, margin = (_decimal(low), _decimal(high)), Fraction(0)
        else:
            ends, margin = (Fraction(low), Fraction(high)), Fraction(math.ulp(max(-low, high)))
        yield (ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2 + margin


def _normalised(polynomial: Polynomial) -> tuple[Polynomial, Fraction]:
    """The polynomial over a power of two, which brings its size to at most 1; and that power."""
    size = Fraction(sum(map(abs, polynomial.terms.values())) or 1)
    unit = Fraction(2) ** (size.numerator.bit_length() - size.denominator.bit_length() + 1)
    return polynomial / unit, unit


def _forms(polynomials: Sequence[Polynomial], columns: dict[int, int], degree: int) -> Forms:
    rows, places, values = [], [], []
    for row, polynomial in enumerate(polynomials):
        for term, value in polynomial.terms.items():
            *_, low, high = 0, 0, *(columns[index] for index in term)
            rows.append(row)
            places.append(high if degree == 1 else triangle(high) + low)
            values.append(float(value))
    width = len(columns) + 1 if degree == 1 else triangle(len(columns) + 1)
    return Forms((values, (rows, places)), shape=(len(polynomials), width), dtype=np.float64)
