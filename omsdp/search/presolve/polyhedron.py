"""Ranges and emptiness from the linear parts of inequalities; see docs/methods/search.md.

HiGHS only suggests weights w ≥ 0 for the rows g ≥ 0. Each conclusion is drawn from Σ wᵢgᵢ ≥ 0 in
exact arithmetic, so it holds whatever the weights are.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import Floats
from omsdp.search.presolve.propagation import (
    EmptyRegion,
    Range,
    is_open,
    narrow,
    open_ends,
    term_range,
    total,
)

MAX_LINEAR_PROGRAMS = 400
WORK_FOR_AN_END, WORK_FOR_EMPTINESS = 1000, 100_000
"""The most exact operations spent on making terms cancel."""
LARGEST_LIMIT = Fraction(10**12)
"""HiGHS sees no larger right-hand side, as a multiple of the median one."""

Side = tuple[int, int]
"""A variable, and 0 for its lower end or 1 for its upper."""


def bound_by_linear_programs(inequalities: Sequence[Polynomial], ranges: list[Range]) -> None:
    """Push each open end as far as the linear parts allow, other terms being at their highest."""
    rows = [row for item in inequalities if (row := linear_part(item, ranges)) is not None]
    if not rows:
        return
    program = ScaledProgram(rows, ranges)
    ray = _combination(rows, program.loosen(), ranges, WORK_FOR_EMPTINESS)
    if total(term_range(term, value, ranges)[1] for term, value in ray.terms.items()) < 0:
        raise EmptyRegion(ray)
    excesses = {}
    for variable, end in open_ends(ranges)[:MAX_LINEAR_PROGRAMS]:
        found = _combination(rows, program.push(variable, end), ranges, WORK_FOR_AN_END)
        slope = found.terms.get((variable,), 0) * (1 - 2 * end)
        if slope > 0:
            excesses[variable, end] = found / slope - Polynomial.variable(variable) * (1 - 2 * end)
    around = _enclosing(excesses, ranges, list(map(Fraction, program.column_sizes)))
    for (variable, end), excess in excesses.items():
        most = total(term_range(term, value, around)[1] for term, value in excess.terms.items())
        narrow(ranges, variable, (-math.inf, most) if end else (-most, math.inf))


def linear_part(inequality: Polynomial, ranges: list[Range]) -> Polynomial | None:
    """An affine function above it, whose largest slope is 1 in size."""
    terms = inequality.terms.items()
    slopes = {term: Fraction(value) for term, value in terms if len(term) == 1}
    rest = total(term_range(term, value, ranges)[1] for term, value in terms if len(term) != 1)
    if not slopes or is_open(rest):
        return None
    return Polynomial(slopes | {(): rest}) / max(map(abs, slopes.values()))


class ScaledProgram:
    """``matrix @ y ≤ limits``: the rows in floats, scaled so that their numbers are near 1."""

    def __init__(self, rows: list[Polynomial], ranges: list[Range]) -> None:
        from scipy import sparse

        matrix = sparse.lil_array((len(rows), len(ranges)))
        for place, row in enumerate(rows):
            slopes = {term[0]: -float(value) for term, value in row.terms.items() if term}
            matrix[place, list(slopes)] = list(slopes.values())
        sizes = abs(matrix.tocsr()).max(axis=0).toarray().ravel()
        self.column_sizes = np.where(sizes > 1e-100, sizes, 1.0)
        self.matrix = matrix.tocsr() @ sparse.diags_array(1 / self.column_sizes)
        constants = sorted(abs(row.constant_term) for row in rows if row.constant_term) or [1]
        unit = Fraction(constants[(len(constants) - 1) // 2])

        def scaled(value: Fraction) -> float:
            return float(max(min(value / unit, LARGEST_LIMIT), -LARGEST_LIMIT))

        self.limits = np.array([scaled(row.constant_term) for row in rows])
        self.bounds = [
            [end if is_open(end) else scaled(end * Fraction(size)) for end in pair]
            for pair, size in zip(ranges, self.column_sizes, strict=True)
        ]

    def loosen(self) -> Floats:
        """Raise the limits until they leave a point. Returns the weights that made that needed."""
        from scipy import sparse
        from scipy.optimize import linprog

        matrix = sparse.hstack((self.matrix, -np.ones((len(self.limits), 1))))
        cost = np.append(np.zeros(len(self.bounds)), 1.0)
        found = linprog(cost, matrix, self.limits, bounds=[*self.bounds, (0, None)])
        self.limits += 1e-9 * np.abs(self.limits) + (2 * found.fun if found.success else 0.0)
        return -found.ineqlin.marginals if found.success else np.zeros(len(self.limits))

    def push(self, variable: int, end: int) -> Floats:
        """The weights that limit this end; 0 if none were found."""
        from scipy.optimize import linprog

        direction = np.zeros(len(self.bounds))
        direction[variable] = 1 - 2 * end
        found = linprog(direction, self.matrix, self.limits, bounds=self.bounds)
        return -found.ineqlin.marginals if found.success else np.zeros(len(self.limits))


def _combination(
    rows: list[Polynomial], weights: Floats, ranges: list[Range], work: int
) -> Polynomial:
    """Σ wᵢgᵢ with w ≥ 0. If it can be done, unbounded variables that nearly cancel do so fully."""
    used = sorted(np.flatnonzero(weights > 0).tolist(), key=lambda place: -weights[place])
    parts = [rows[place] * Fraction(weights[place]) for place in used]
    plain = Polynomial.sum(parts)
    sizes = Polynomial.sum(Polynomial({t: abs(v) for t, v in p.terms.items()}) for p in parts)
    cancelling = [
        term
        for term, size in sizes.terms.items()
        if term
        and any(map(is_open, ranges[term[0]]))
        and abs(plain.terms.get(term, 0)) < size / 10**7
    ]
    # Gaussian elimination. The variable −1 − i records how much of part i a row holds.
    left = [part + Polynomial.variable(-1 - place) for place, part in enumerate(parts)]
    for term in cancelling:
        holding = [place for place, row in enumerate(left) if term in row.terms]
        if not holding:
            continue
        pivot = left[holding[0]]
        work -= len(holding) * len(pivot.terms)
        if work < 0:
            return plain
        for place in holding:
            left[place] -= pivot * (left[place].terms[term] / pivot.terms[term])
    factors = Polynomial.sum(left).terms
    repaired = [part * max(factors.get((-1 - i,), 0), 0) for i, part in enumerate(parts)]
    return Polynomial.sum(repaired) if any(part.terms for part in repaired) else plain


def _enclosing(
    excesses: dict[Side, Polynomial], ranges: list[Range], sizes: list[Fraction]
) -> list[Range]:
    """Finite ranges for the variables whose open ends all have an inequality ±xᵥ ≤ excess(x).

    Let M be the largest sᵥ·|xᵥ| among them, for any sizes s > 0. If each sᵥ·excess is at most
    b + M/2, and b is at least each finite end's sᵥ·|end|, then M ≤ b + M/2, so M ≤ 2b.
    """
    group = {v for v, _ in excesses} - {
        v for v, end in open_ends(ranges) if (v, end) not in excesses
    }
    most = max([0, *(sizes[v] * abs(end) for v in group for end in ranges[v] if not is_open(end))])
    for (variable, _), excess in excesses.items():
        if variable in group:
            inner = {t: value for t, value in excess.terms.items() if t and t[0] in group}
            outer = total(
                term_range(t, v, ranges)[1] for t, v in excess.terms.items() if t not in inner
            )
            share = sizes[variable] * sum(abs(value) / sizes[t[0]] for t, value in inner.items())
            if is_open(outer) or 2 * share > 1:
                return list(ranges)
            most = max(most, sizes[variable] * outer)
    return [
        (max(low, -2 * most / size), min(high, 2 * most / size)) if v in group else (low, high)
        for v, ((low, high), size) in enumerate(zip(ranges, sizes, strict=True))
    ]
