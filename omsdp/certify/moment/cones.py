"""The cone that a quadratic constraint hides: from a² ≥ Σ bᵢ², that ±a + η ≥ ‖b‖ on the box."""

import math
from fractions import Fraction

from omsdp.algebra.polynomial import Polynomial
from omsdp.certify.moment.lifting import Lifting
from omsdp.certify.writing import written
from omsdp.location.relaxation.region import as_squares
from omsdp.verifier.definitions import length
from omsdp.verifier.exact import ONE, ZERO, Exact, exact
from omsdp.verifier.polynomials import affine

MARGIN = ONE / 2**60
"""Makes the contradiction strict, as a share of the range of a."""


def hidden_cone(lifting: Lifting, position: int, slack: Polynomial) -> tuple[int, int]:
    """Quantities N = ‖b‖ and D = ±a − N, where the range of D begins at about −η.

    The slack is Σ weight · L² over lines L, and the weights' roots are rounded to the safe side.
    """
    narrowing, part = lifting.narrowing, lifting.part
    lines, rules, total = [], [], dict[tuple[int, ...], Exact]()
    for weight, line in sorted(as_squares(slack), key=lambda square: square[0] < 0):
        q = lifting.define({term: exact(value) for term, value in line.terms.items()})
        lines.append((q, _root(weight)))
        rules.append((["defined", q], (q,)))
        total[q, q] = total.get((q, q), ZERO) + exact(weight)
    quadratic = lifting.derive(total, [[1, ["constraint", position]]], rules)
    (a, top), entries = lines[0], [{(q,): factor} for q, factor in lines[1:]]
    narrowing.take(["define", "norm", [*map(written, entries)]])
    narrowing.take(["define", "unfold", norm := length(part, entries, 2 * ONE)])
    side = 1 if sum(part.range(a)) >= 0 else -1
    low, high = part.range(a).times(side * top)
    shift = 2 * max(-low, ZERO) + MARGIN * (high + 1)
    gap = lifting.define(affine(ZERO, [(a, side * top), (norm, -ONE)]))
    # Otherwise p = N − T ≥ 0, where T = ±a + shift ≥ 0. Then p (p + 2 T) = N² − T² < 0.
    p = affine(-shift, [(a, -side * top), (norm, ONE)])
    beyond = part.known["facts"]
    positive = ["above" if side > 0 else "below", a, -side * shift / top]
    terms = [[1, beyond, beyond], [2 * top, beyond, positive], [1, quadratic]]
    refutation = [
        ["derive", written(p), [[1, ["below", gap, -shift]], [1, ["defined", gap]]]],
        ["combine", [*terms, [-1, ["defined", norm]]]],
    ]
    narrowing.cut_off(gap, -shift, 0, refutation)
    return norm, gap


def _root(weight: Fraction) -> Exact:
    """At least the root of a positive weight, and at most that of a negative one's size."""
    return exact(math.sqrt(abs(weight)) * (1 + math.copysign(5e-16, weight)))
