"""Facts about Euclidean norms: the cone that a quadratic hides, and a vector's direction."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from omsdp.algebra.polynomial import Polynomial
from omsdp.certify.moment.lifting import Lifting
from omsdp.certify.ranges.narrowing import as_read
from omsdp.certify.writing import written
from omsdp.location.relaxation.region import as_squares
from omsdp.verifier.definitions import length, of, ratio
from omsdp.verifier.exact import ONE, ZERO, Exact, exact
from omsdp.verifier.polynomials import add, affine, multiply

MARGIN = ONE / 2**60
"""Makes a contradiction strict, as a share of a range."""


def hidden_cone(lifting: Lifting, position: int, slack: Polynomial) -> tuple[int, int]:
    """Quantities N = ‖b‖ and D = ±a − N, where the range of D begins at about −η.

    From a² ≥ ‖b‖² and ±a ≥ −η / 2 on the box it follows that ±a + η ≥ ‖b‖. The slack is
    Σ weight · L² over lines L, and the weights' roots are rounded to the safe side.
    """
    narrowing, part = lifting.narrowing, lifting.part
    lines, rules, total = [], [], dict[tuple[int, ...], Exact]()
    for weight, line in sorted(as_squares(slack), key=lambda square: square[0] < 0):
        q = lifting.define({term: exact(value) for term, value in line.terms.items()})
        lines.append((q, _root(weight)))
        rules.append((["defined", q], (q,)))
        total[q, q] = total.get((q, q), ZERO) + exact(weight)
    quadratic = lifting.derive(total, [[1, ["constraint", position]]], rules)
    (a, top), entries = lines[0], [add({}, of(q), factor) for q, factor in lines[1:]]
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


class Direction(NamedTuple):
    """n = e / z for z = ‖e‖₂ + ε. The facts say that z ≥ 0, z nᵢ = eᵢ and z − n · e ≥ 0."""

    top: Any
    units: list[int]
    gap: Any


def direction(lifting: Lifting, norm: int) -> Direction:
    """For a Euclidean norm whose equation is defined."""
    narrowing, part, entries = lifting.narrowing, lifting.part, lifting.known("norm", norm)[0]
    margin = MARGIN * (part.range(norm).high or ONE)
    z, top = affine(margin, [(norm, ONE)]), as_read([["above", norm, -margin]])[0]
    units, gap, equations = [], dict(z), [[1, ["defined", norm]]]
    for axis, entry in enumerate(entries):
        narrowing.take(["define", "ratio", written(entry), written(z)])
        units.append(unit := ratio(part, entry, z))
        for end, side in enumerate((-1, 1)):  # z (±n − 1) = ±e − z is negative
            if abs(part.range(unit)[end]) > 1:
                face = ["hoelder", norm, 1, [-side * (i == axis) for i in range(len(entries))]]
                terms = [[1, ["above" if end else "below", unit, side], top], [1, face]]
                refutation = ["combine", [*terms, [-side, ["defined", unit]]]]
                narrowing.cut_off(unit, side, end, [refutation])
        add(gap, multiply(entry, of(unit)), -ONE)
        equations.append([written(add({}, entry, -ONE)), ["defined", unit]])
    # z (n · e − z) = ‖e‖² − z² is negative too.
    g = lifting.define(gap)
    terms = [[1, ["below", g, 0], top], [1, ["defined", g], top], *equations]
    narrowing.cut_off(g, 0, 0, [["combine", terms]])
    return Direction(top, units, ["above", g, 0])
