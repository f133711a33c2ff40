"""The losses (outcomes, negated when maximising) as polynomials in lifted distances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from omsdp.algebra import expression as tree
from omsdp.algebra.expression import Expression, Name, Power, Product, Sum
from omsdp.algebra.interval import Interval, enclose
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.errors import at_key
from omsdp.core.ordering import Ordering
from omsdp.location.inputs import distance_names
from omsdp.location.problem import LocationProblem
from omsdp.location.relaxation.distances import Distance, Form, add_distance
from omsdp.location.relaxation.frame import Frame
from omsdp.moment.lifting import Bounded, Lifter
from omsdp.moment.program import PolynomialProgram

BISECTIONS = 14
NEAREST_POLE = 2.0**-40
"""The smallest disc around a pole that is tried, as a share of the distance's range."""


@dataclass(frozen=True)
class Losses:
    """Loss j is ``unit · values[j]``. It depends on the distances ``uses[j]``."""

    values: list[Bounded]
    uses: list[list[Distance]]
    unit: float


def add_losses(
    program: PolynomialProgram,
    problem: LocationProblem,
    frame: Frame,
    form: Form,
    chosen: Ints,
    upper: float,
) -> Losses:
    """The losses of the ``chosen`` points, or of all functions.

    Around a pole, places where the objective is provably above ``upper`` are left out.
    """
    near, far = frame.distance_ranges()
    if problem.is_plain:
        largest = float(np.abs(problem.weights).max()) or 1.0
        uses = [[add_distance(program, frame, i, near[i], far[i], form)] for i in chosen.tolist()]
        distances = [
            Bounded(use[0].value, near[i], far[i]) for i, use in zip(chosen, uses, strict=True)
        ]
        factors = (problem.sign * problem.weights[chosen] / largest).tolist()
        return Losses(list(map(_times, distances, factors)), uses, largest * frame.unit)
    near = clear_of_poles(problem, near * frame.unit, far * frame.unit, upper) / frame.unit
    lifter = _CostLifter(program, frame, form, near, far)
    if problem.functions:
        places = {name: i for i, name in enumerate(distance_names(problem.size))}
        with at_key("functions"):
            lifted = lifter.lift(problem.functions, places)
        factors = [problem.sign] * len(lifted)
    else:
        with at_key("cost"):
            lifted = [lifter.lift([_cost_of(problem, i)], {"d": i})[0] for i in chosen.tolist()]
        factors = (problem.sign * problem.weights[chosen]).tolist()
    sizes = (
        max(-part.low, part.high) * abs(f) for (part, _), f in zip(lifted, factors, strict=True)
    )
    unit = max(sizes) or 1.0
    values = [_times(part, f / unit) for (part, _), f in zip(lifted, factors, strict=True)]
    return Losses(values, [use for _, use in lifted], unit)


def _times(part: Bounded, factor: float) -> Bounded:
    low, high = sorted((part.low * factor, part.high * factor))
    return Bounded(part.value * factor, low - 1e-15 * abs(low), high + 1e-15 * abs(high))


def _cost_of(problem: LocationProblem, index: int) -> Expression:
    if not problem.weights[index]:
        return tree.ZERO
    values = problem.parameters.items()
    return _rewritten(
        problem.cost, {Name(name): tree.Number(Fraction(column[index])) for name, column in values}
    )


def _rewritten(node: Expression, replacements: Mapping[Expression, Expression]) -> Expression:
    if node in replacements:
        return replacements[node]
    match node:
        case Sum(terms):
            return tree.add(_rewritten(term, replacements) for term in terms)
        case Product(factors):
            return tree.multiply(_rewritten(factor, replacements) for factor in factors)
        case Power(base, exponent):
            return tree.power(_rewritten(base, replacements), exponent)
    return node


@dataclass
class _CostLifter:
    program: PolynomialProgram
    frame: Frame
    form: Form
    near: Floats
    far: Floats

    def lift(
        self, nodes: Sequence[Expression], places: Mapping[str, int]
    ) -> list[tuple[Bounded, list[Distance]]]:
        """Expressions in distances, each of which is named in ``places``."""
        values: dict[str, Polynomial] = {}
        ranges: dict[str, Interval] = {}
        distances: dict[str, Distance] = {}
        halved: dict[Expression, Expression] = {}
        for name in sorted(set().union(*map(tree.names_in, nodes)), key=places.__getitem__):
            i, unit = places[name], self.frame.unit
            ranges[name] = Interval(self.near[i], self.far[i]) * unit
            if powers := self._even_powers(nodes, name):
                halved |= {part: tree.power(part.base, part.exponent / 2) for part in powers}
                values[name], ranges[name] = self._square(i), ranges[name] ** 2
            else:
                distances[name] = add_distance(
                    self.program, self.frame, i, self.near[i], self.far[i], self.form
                )
                values[name] = distances[name].value * unit
        scope = {name: (places[name], 1 if name in distances else 2) for name in values}
        lifter = Lifter(self.program, values, lambda node: enclose(node, ranges), scope)
        return [
            (
                lifter.lift(_rewritten(node, halved)),
                [distances[name] for name in sorted(tree.names_in(node) & distances.keys())],
            )
            for node in nodes
        ]

    def _even_powers(self, nodes: Sequence[Expression], name: str) -> list[Power]:
        """The powers of a Euclidean distance, if all are even: its square needs no variable."""
        if self.frame.norm != 2 or self.form in (Form.PUBLISHED, Form.CORRECTED):
            return []
        parts = [part for node in nodes for part in tree.walk(node)]
        even = [
            p
            for p in parts
            if isinstance(p, Power) and p.base == Name(name) and p.exponent % 2 == 0
        ]
        return even if len(even) == parts.count(Name(name)) else []

    def _square(self, index: int) -> Polynomial:
        """Exact, since a cost such as d² − b may cancel most of its constant term."""
        square = Polynomial.sum(offset * offset for offset in self.frame.exact_offsets(index))
        if self.near[index] > 0:
            self.program.require(square - Fraction(self.near[index]) ** 2, reason=("square", index))
        return square * Fraction(self.frame.unit) ** 2


def clear_of_poles(problem: LocationProblem, near: Floats, far: Floats, upper: float) -> Floats:
    """Raise each least distance to an r at which some loss is above the cap on all of [near, r].

    No place with a shorter distance can then be as good as ``upper``.
    """
    cap = _largest_useful_loss(problem, near, far, upper)
    if cap == math.inf:
        return near
    cleared = near.copy()
    everything = [np.arange(problem.size)]
    for group in np.arange(problem.size)[:, None] if problem.functions else everything:
        low, high = np.full(len(group), math.log2(NEAREST_POLE)), np.zeros(len(group))
        for _ in range(BISECTIONS):
            middle, ends = (low + high) / 2, far.copy()
            ends[group] = np.maximum(near[group], far[group] * 2**middle)
            lows = _loss_ranges(problem, near, ends).low
            too_large = (lows.max() if problem.functions else lows) > cap
            cleared[group] = np.where(too_large, ends[group], cleared[group])
            low, high = np.where(too_large, middle, low), np.where(too_large, high, middle)
    return cleared * (1 - 1e-12)


def _largest_useful_loss(
    problem: LocationProblem, near: Floats, far: Floats, upper: float
) -> float:
    """A cap on every loss u at a place whose ordered sum S(u) is at most ``upper``.

    With λ ≥ 0 and u ≥ lows, S(u) ≥ S(lows) + λ₁ (max u − max lows), as no rank's value falls.
    """
    ordering = problem.ordering
    if problem.is_variance or not isinstance(ordering, Ordering) or not ordering.is_non_negative:
        return math.inf
    lows = _loss_ranges(problem, near, far).low
    if ordering.levels[0] <= 0 or not np.isfinite([upper, lows.sum()]).all():
        return math.inf
    rise = (upper - float(ordering.value(lows, 1, problem.counts))) / ordering.levels[0]
    # S(lows) is a sum of n products, and with counts its factors err with Σ λ too.
    size = (abs(upper) + ordering.absolute_sum * np.abs(lows).max()) / ordering.levels[0]
    return float(lows.max() + rise + 4 * (len(lows) + len(ordering.ends) + 8) * EPSILON * size)


@np.errstate(all="ignore")
def _loss_ranges(problem: LocationProblem, near: Floats, far: Floats) -> Interval:
    if problem.functions:
        ranges = dict(zip(distance_names(problem.size), map(Interval, near, far), strict=True))
        parts = [enclose(function, ranges) for function in problem.functions]
        outcomes = Interval(np.array([p.low for p in parts]), np.array([p.high for p in parts]))
        return outcomes * problem.sign
    costs = enclose(problem.cost, {**problem.parameters, "d": Interval(near, far)})
    present = 1 if problem.counts is None else problem.counts > 0
    return costs * (problem.sign * problem.weights * present)
