"""Narrows ranges by one inequality at a time."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.certify.ranges.narrowing import Inequality, Narrowing, fraction
from omsdp.certify.writing import Step, written
from omsdp.search.presolve.box import opened
from omsdp.search.presolve.propagation import (
    MAX_KEPT_SHARE,
    MAX_VISITS,
    End,
    Range,
    is_open,
    non_negative_hull,
    solve_for,
    term_range,
    total,
)

MARGINS = (1e-15, 1e-9, 1e-3)
"""A refuted side must not hold the limit itself, so it begins this share beyond it."""
TINY = 1e-30
Gain = Callable[[Range, Range], bool]
"""Whether a new range is worth a step, beside the old one."""


def is_gain(old: Range, new: Range) -> bool:
    low, high = max(old[0], new[0]), min(old[1], new[1])
    if low > high or is_open(old[0]) > is_open(low) or is_open(old[1]) > is_open(high):
        return True
    return not (is_open(low) or is_open(high)) and high - low < MAX_KEPT_SHARE * (old[1] - old[0])


def is_near_gain(old: Range, new: Range) -> bool:
    """An end that may stand for none must not creep inward, or no better limit would be sought."""
    closes = is_open(old[0]) > is_open(new[0]) or is_open(old[1]) > is_open(new[1])
    return closes or is_gain(*opened([old, new]))


def propagate(narrowing: Narrowing, inequalities: Sequence[Inequality], gain: Gain) -> None:
    holding = defaultdict(list)
    for place, inequality in enumerate(inequalities):
        for variable in inequality.polynomial.variables:
            holding[variable].append(place)
    queue, visits = deque(range(len(inequalities))), [0] * len(inequalities)
    waiting = set(queue)
    while queue:
        waiting.remove(place := queue.popleft())
        visits[place] += 1
        before = {v: narrowing.ranges[v] for v in inequalities[place].polynomial.variables}
        _use(narrowing, inequalities[place], gain)
        for variable in (v for v, old in before.items() if old != narrowing.ranges[v]):
            again = [p for p in holding[variable] if p not in waiting and visits[p] < MAX_VISITS]
            queue.extend(again)
            waiting.update(again)


def narrow_by(
    narrowing: Narrowing, terms: Sequence[Any], frame: Any = (), gain: Gain = is_gain
) -> None:
    """Take the step ``narrow`` if it gains anything."""
    outcome = narrowing.outcome(step := ["narrow", terms, frame])
    found = narrowing.ranges_in(outcome.cases[0])
    if any(gain(narrowing.ranges[variable], new) for variable, new in found.items()):
        narrowing.take(step, outcome)


def _use(narrowing: Narrowing, inequality: Inequality, gain: Gain) -> None:
    terms, ranges = inequality.polynomial.terms, narrowing.ranges
    holding: dict[int, list[Monomial]] = defaultdict(list)
    for term in terms:
        for variable in set(term):
            holding[variable].append(term)
    # About its vertex, a parabola is one term, whose range is exact.
    vertices = {
        v: -Fraction(terms[v,]) / (2 * terms[v, v])
        for v, own in holding.items()
        if set(own) == {(v,), (v, v)}
    }
    frame = [[variable, vertex, 1] for variable, vertex in vertices.items()]
    highs = {term: term_range(term, value, ranges)[1] for term, value in terms.items()}
    for v, vertex in vertices.items():
        about = [(ranges[v][0] - vertex, ranges[v][1] - vertex)]
        highs[v,], highs[v, v] = terms[v,] * vertex / 2, term_range((0, 0), terms[v, v], about)[1]
    if total(highs.values()) < 0:
        narrowing.close([["combine", [inequality.times()], frame]])
    narrow_by(narrowing, [inequality.times()], frame, gain)
    finite = sum(high for high in highs.values() if not is_open(high))
    endless = sum(map(is_open, highs.values()))
    for variable, own in holding.items():
        is_done = own == [(variable,)] or (own == [(variable, variable)] and terms[own[0]] < 0)
        if not is_done and sum(is_open(highs[term]) for term in own) == endless:
            rest = finite - sum(highs[term] for term in own if not is_open(highs[term]))
            reduced = {term: Fraction(terms[term]) for term in own} | {(): Fraction(rest)}
            others = [entry for entry in frame if entry[0] != variable]
            _Limits(narrowing, inequality, variable, reduced, others).prove(gain)


class _Limits:
    """One variable's ends. The inequality is at most ``reduced``, once ``frame`` is applied."""

    def __init__(
        self,
        narrowing: Narrowing,
        inequality: Inequality,
        variable: int,
        reduced: dict[Monomial, End],
        frame: list[Any],
    ) -> None:
        self.narrowing, self.inequality, self.variable = narrowing, inequality, variable
        self.reduced, self.frame = reduced, frame

    def prove(self, gain: Gain) -> None:
        narrowing, variable = self.narrowing, self.variable
        found = solve_for(variable, self.reduced, narrowing.ranges)
        if found[0] > found[1]:
            if steps := self._refutation():
                narrowing.close(steps)
        elif gain(narrowing.ranges[variable], found):
            for end in (0, 1):
                if found[end] != narrowing.ranges[variable][end] and abs(found[end]) < 1e300:
                    self._move(end, float(found[end]))

    def _move(self, end: int, limit: float) -> None:
        narrowing, variable = self.narrowing, self.variable
        for margin in MARGINS:
            at = limit + (2 * end - 1) * margin * (abs(limit) or TINY)
            if not narrowing.ranges[variable][0] < at < narrowing.ranges[variable][1]:
                return
            with narrowing.supposing(narrowing.outcome(["split", variable, at]).cases[end]):
                steps = self._refutation()
            if steps:
                narrowing.cut_off(variable, at, end, steps)
                return

    def _refutation(self) -> list[Step]:
        """For the range that the variable has now, on each side of 0 by itself; [] if it fails."""
        narrowing, variable = self.narrowing, self.variable
        low, high = narrowing.part.range(variable)
        if not low < 0 < high:
            return self._on_side(1 if low >= 0 else -1)
        steps = [split := ["split", variable, 0]]
        for side, case in zip((-1, 1), narrowing.outcome(split).cases, strict=True):
            with narrowing.supposing(case):
                found = self._on_side(side)
            if not found:
                return []
            steps += found
        return steps

    def _on_side(self, side: int) -> list[Step]:
        """With t = side · x ≥ 0, each coefficient of tᵏ is raised to its maximum.

        What is left is a polynomial in t. About a well chosen centre, no term of it is positive.
        """
        narrowing, variable = self.narrowing, self.variable
        coefficients: dict[int, dict[Monomial, End]] = defaultdict(dict)
        for term, value in self.reduced.items():
            power = term.count(variable)
            coefficients[power][tuple(v for v in term if v != variable)] = side**power * value
        steps: list[Step] = []
        terms, series = [self.inequality.times()], [Fraction(0)] * (max(coefficients) + 1)
        for power, own in coefficients.items():
            series[power] = total(term_range(t, v, narrowing.ranges)[1] for t, v in own.items())
            if is_open(series[power]):
                return []
            if own.keys() != {()}:
                signs = [["above" if side > 0 else "below", variable, 0]] * power
                terms.append([1, narrowing.part.known["facts"] + len(steps), *signs])
                steps.append(["derive", written((series[power] - Polynomial(own)).terms), []])
        for centre in self._centres(series, side):
            proof = [*steps, ["combine", terms, [*self.frame, [variable, centre, 1]]]]
            if narrowing.refutes(proof):
                return proof
        return []

    def _centres(self, series: list[End], side: int) -> Iterator[End]:
        ends = sorted(map(fraction, self.narrowing.part.range(self.variable)), key=abs)
        yield from (end for end in ends if abs(end) < math.inf)
        if len(series) == 3 and series[2]:
            yield -side * Fraction(series[1]) / (2 * series[2])
        yield from (side * end for end in non_negative_hull(series) if not is_open(end))
