"""Limits and emptiness from the linear parts of inequalities. HiGHS suggests the multipliers."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq_mat

from omsdp.algebra.polynomial import Polynomial
from omsdp.certify.ranges.narrowing import Inequality, Narrowing
from omsdp.certify.ranges.propagation import narrow_by
from omsdp.core.arrays import Floats
from omsdp.search.presolve.box import opened
from omsdp.search.presolve.polyhedron import MAX_LINEAR_PROGRAMS, ScaledProgram, linear_part
from omsdp.search.presolve.propagation import open_ends
from omsdp.verifier.exact import exact

MAX_CANCELLED = 150
CANCELS = 1e-7


def bound_by_linear_programs(narrowing: Narrowing, inequalities: Sequence[Inequality]) -> None:
    ranges = opened(narrowing.ranges)
    pairs = [(item, linear_part(item.polynomial, ranges)) for item in inequalities]
    kept = [(item, row) for item, row in pairs if row is not None]
    if not kept:
        return
    program = ScaledProgram([row for _, row in kept], ranges)
    if narrowing.refutes(leaf := [["combine", _terms(narrowing, kept, program.loosen())]]):
        narrowing.close(leaf)
    for variable, end in open_ends(ranges)[:MAX_LINEAR_PROGRAMS]:
        narrowing.clock.check()
        if terms := _terms(narrowing, kept, program.push(variable, end)):
            narrow_by(narrowing, terms)


def _terms(
    narrowing: Narrowing, rows: Sequence[tuple[Inequality, Polynomial]], weights: Floats
) -> list[Any]:
    """The rows with weights near these, for which what nearly cancels does so exactly."""
    used = sorted(np.flatnonzero(weights > 0).tolist(), key=lambda place: -weights[place])
    factors = [exact(weights[place]) for place in used]
    columns: dict[int, dict[int, Fraction]] = {}
    for position, place in enumerate(used):
        for term, value in rows[place][1].terms.items():
            if term:
                columns.setdefault(term[0], {})[position] = value
    far = {variable for variable, _ in open_ends(opened(narrowing.ranges))}
    cancelling = []
    for variable in far & columns.keys():
        parts = [float(value) * weights[used[k]] for k, value in columns[variable].items()]
        if abs(sum(parts)) < CANCELS * sum(map(abs, parts)):
            cancelling.append([exact(columns[variable].get(k, 0)) for k in range(len(used))])
    if 0 < len(cancelling) <= MAX_CANCELLED:
        reduced, rank = fmpq_mat(cancelling).rref()
        for line in reduced.tolist()[:rank]:  # the largest weights make up for the rounding
            pivot = next(position for position, value in enumerate(line) if value)
            factors[pivot] -= sum(value * w for value, w in zip(line, factors, strict=True))
    terms = []
    for place, factor in zip(used, factors, strict=True):
        inequality, row = rows[place]
        slope = next(term for term in row.terms if term)
        if factor > 0:
            unit = Fraction(row.terms[slope]) / inequality.polynomial.terms[slope]
            terms.append(inequality.times(factor * exact(unit)))
    return terms
