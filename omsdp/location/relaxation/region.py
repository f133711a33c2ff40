"""The feasible region in a polynomial program, with a cone cut where a quadratic hides one."""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.errors import InputError
from omsdp.location.problem import LocationProblem
from omsdp.location.region.sides import sides_of
from omsdp.location.relaxation.frame import Frame
from omsdp.moment.program import Box, PolynomialProgram, Relation


def add_region(
    program: PolynomialProgram, problem: LocationProblem, frame: Frame, *, published: bool
) -> None:
    """The facility's variables, which come first, and the constraints on them."""
    region = problem.region
    for i, name in enumerate(problem.coordinates):
        bounded = np.isfinite([region.lows[i], region.highs[i]]).any()
        box = (Box.LINEAR if bounded else Box.IMPLIED) if published else Box.QUADRATIC
        program.variable(name, frame.low[i], frame.high[i], box)
    program.groups.append(tuple(range(frame.dimension)))
    for place, (slack, is_equality) in enumerate(constraints_of(problem)):
        relation = Relation.ZERO if is_equality else Relation.NON_NEGATIVE
        reason = ("constraint", place)
        program.require(frame.polynomial(slack), relation, everywhere=not published, reason=reason)
        if not published and (cone := _as_cone(slack, frame)):
            program.require_norm(cone.top, cone.entries, 2.0, cut=True, reason=("quadratic", place))


def constraints_of(problem: LocationProblem) -> list[tuple[Polynomial, bool]]:
    """Polygons that are not convex are left out, which only relaxes the region."""
    found = [(item.polynomial, item.is_equality) for item in problem.region.constraints]
    for border in problem.borders:
        with suppress(InputError):
            found += [(side, False) for side in sides_of(border)]
    return found


def may_be_convex(problem: LocationProblem, frame: Frame) -> bool:
    """False where a curved equality or a quadratic shows that the region need not be convex."""
    for slack, is_equality in constraints_of(problem):
        if is_equality and slack.degree > 1:
            return False
        if slack.degree == 2:
            curved = Polynomial(
                {term: value for term, value in slack.terms.items() if len(term) == 2}
            )
            cone = _as_cone(slack, frame)
            if any(weight > 0 for weight, _ in as_squares(curved)) and not (cone and cone.is_exact):
                return False
    return True


@dataclass(frozen=True)
class _Cone:
    top: Polynomial
    entries: list[Polynomial]
    is_exact: bool


def _as_cone(slack: Polynomial, frame: Frame) -> _Cone | None:
    """a² ≥ Σ bᵢ² means |a| ≥ ‖b‖. If ±a ≥ −η on the box, then ±a + 2η ≥ |a| ≥ ‖b‖.

    The lines are shifted exactly and rounded only by their factors, which row errors allow for.
    """
    if slack.degree != 2:
        return None
    squares = as_squares(slack)
    lines = [(frame.polynomial(line) * math.sqrt(abs(weight)), weight) for weight, line in squares]
    tops = [line for line, weight in lines if weight > 0]
    if len(tops) != 1 or not tops[0].degree or len(lines) == 1:
        return None
    slopes = np.array([tops[0].terms.get((i,), 0.0) for i in range(frame.dimension)])
    middle = tops[0]((frame.low + frame.high) / 2)
    reach = float(np.abs(slopes) @ (frame.high - frame.low)) / 2
    below = max(0.0, reach - abs(middle)) + 1e-14 * (reach + abs(middle))
    top = tops[0] * math.copysign(1, middle) + 2 * below
    return _Cone(top, [line for line, weight in lines if weight < 0], below <= 1e-12 * reach)


def as_squares(quadratic: Polynomial) -> list[tuple[Fraction, Polynomial]]:
    """An exact quadratic as Σ weight · line², by completing squares (Lagrange's method)."""
    squares = []
    for _ in range(len(quadratic.variables)):
        if quadratic.degree < 2:
            break
        terms = (term for term in quadratic.terms if len(term) == 2)
        first, second = term = min(terms, key=lambda pair: pair[0] != pair[1])
        weight = 1 / (4 * Fraction(quadratic.terms[term]))
        left, right = quadratic.derivative(first), quadratic.derivative(second)
        found = (
            [(weight, left)]
            if first == second
            else [(weight, left + right), (-weight, left - right)]
        )
        quadratic -= Polynomial.sum(line * line * factor for factor, line in found)
        squares += found
    if quadratic.degree == 1:
        return [*squares, (Fraction(1, 4), quadratic + 1), (Fraction(-1, 4), quadratic - 1)]
    constant = Fraction(quadratic.constant_term)
    return [*squares, (constant, Polynomial.constant(1))] if constant else squares
