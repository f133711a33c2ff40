"""A sum of squares that leaves only pure powers of an inequality's terms of the highest weight."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from omsdp.algebra.polynomial import Monomial, times
from omsdp.conic.cones import packing, unpack
from omsdp.conic.program import Cones, ConicProgram
from omsdp.conic.solve import solve_conic
from omsdp.core.clock import Clock
from omsdp.rational.growth.powers import Leading, logarithm, weight_of

MAX_BASIS = 60


def squares_of_form(
    terms: dict[Monomial, Any], leading: dict[int, Leading], clock: Clock
) -> list[Any]:
    """As a term, F − μG for a μ > 0; or []. F is the terms of weight 1, and G the leading powers.

    It is the dual solution of: minimise F where G = 1, over semidefinite moment matrices.
    """
    if len(leading) > MAX_BASIS:
        return []
    basis = list(_monomials(sorted(leading), leading, Fraction(1, 2), [0]))
    logs = {variable: -logarithm(factor) / power for variable, (power, factor) in leading.items()}
    sizes = [sum(logs[variable] for variable in term) for term in basis]
    if not 2 <= len(basis) <= MAX_BASIS or max(map(abs, sizes)) > 300:
        return []
    lines, columns, factors = packing(len(basis))
    places: dict[Monomial, int] = {}
    entries = [
        places.setdefault(times(basis[i], basis[j]), len(places))
        for i, j in zip(lines, columns, strict=True)
    ]
    cost, powers = np.zeros((2, len(places)))
    for term, place in places.items():
        if value := Fraction(terms.get(term, 0)):
            log = logarithm(abs(value)) + sum(logs[variable] for variable in term)
            cost[place] = math.exp(min(log, 30)) * (1 if value > 0 else -1)
        powers[place] = len(set(term)) == 1
    moments = sparse.csr_array((factors, (np.arange(len(entries)), entries)))
    program = ConicProgram(
        cost,
        sparse.csr_array(sparse.vstack((sparse.csr_array(powers[None]), moments))),
        np.append(-1.0, np.zeros(len(entries))),
        Cones(zero=1, semidefinite=(len(basis),)),
    )
    dual = solve_conic(program, clock).dual
    if dual is None or not np.isfinite(dual).all() or dual[0] <= 0:
        return []
    values, vectors = np.linalg.eigh(unpack(dual[1:]))
    rows = (vectors * np.sqrt(np.fmax(values, 0.0))).T / np.exp(sizes)
    return [{"basis": basis, "squares": rows}]


def _monomials(
    variables: list[int], leading: dict[int, Leading], weight: Fraction, visits: list[int]
) -> Iterator[Monomial]:
    """Those of exactly this weight, or the first of them if the search for them is long."""
    visits[0] += 1
    if not weight:
        yield ()
    for place, variable in enumerate(variables if visits[0] < MAX_BASIS**2 else ()):
        if (left := weight - weight_of((variable,), leading)) >= 0:
            for rest in _monomials(variables[place:], leading, left, visits):
                yield (variable, *rest)
