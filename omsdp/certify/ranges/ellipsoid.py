"""Limits from an inequality whose quadratic part is negative definite: an ellipsoid."""

from fractions import Fraction
from typing import Any

import numpy as np

from omsdp.certify.ranges.narrowing import Inequality, Narrowing
from omsdp.certify.ranges.powers import bound_by_powers
from omsdp.certify.ranges.propagation import narrow_by
from omsdp.core.arrays import Floats
from omsdp.search.presolve.box import negated_form

MAX_SIDE, MAX_TIGHT_SIDE = 300, 30
"""Up to the second, each variable gets its own sum of squares, and so its true range."""
KEPT_SHARES = 0.9, 1 - 1e-9


@np.errstate(all="ignore")
def bound_by_ellipsoid(narrowing: Narrowing, inequality: Inequality, free: set[int]) -> None:
    """Write it as k − uᵀQu ≥ 0 about its centre, and add uᵀ(Q − D)u ≥ 0 for a diagonal D.

    Rounding leaves small products, which `bound_by_powers` takes care of.
    """
    terms = inequality.polynomial.terms
    variables = sorted(term[0] for term in terms if len(term) == 2 and term[0] == term[1])
    place = {variable: index for index, variable in enumerate(variables)}
    inner = {t: v for t, v in terms.items() if 0 < len(t) <= 2 and place.keys() >= set(t)}
    if not 2 <= len(place) <= MAX_SIDE or max(map(abs, inner.values())) > 1e150:
        return
    matrix = negated_form(inner, place)
    diagonal = np.diag(matrix)
    if diagonal.min() < 1e-150 or np.count_nonzero(matrix) == len(place):
        return
    least = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(diagonal, diagonal)))[0]
    if not least > 1e-14:
        return
    inverse = np.linalg.inv(matrix)
    centre = inverse @ [float(inner.get((variable,), 0)) / 2 for variable in variables]
    if not np.isfinite(centre).all():
        return
    frame = [[variable, at, 1] for variable, at in zip(variables, centre, strict=True)]
    if squares := _squares(matrix - np.diag(KEPT_SHARES[0] * least * diagonal), variables):
        terms_about = [inequality.times(), squares]
        separated = narrowing.combination(terms_about, frame)
        centres = {variable: Fraction(at) for variable, at, _ in frame}
        bound_by_powers(narrowing, separated, free | set(variables), centres)
    for index in range(len(place)) if len(place) <= MAX_TIGHT_SIDE else ():
        kept = (np.arange(len(place)) == index) * KEPT_SHARES[1] / np.diag(inverse)
        if squares := _squares(matrix - np.diag(kept), variables):
            narrow_by(narrowing, [inequality.times(), squares], frame)


def _squares(matrix: Floats, variables: list[int]) -> list[Any]:
    try:
        rows = np.linalg.cholesky(matrix).T
    except np.linalg.LinAlgError:
        return []
    return [{"basis": [[variable] for variable in variables], "squares": rows}]
