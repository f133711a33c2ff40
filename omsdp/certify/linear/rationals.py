"""The exact method on the verifier's own facts, whose multipliers need no repair."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from omsdp.certify.linear.shares import falling
from omsdp.certify.linear.system import System
from omsdp.certify.writing import Step
from omsdp.core.arrays import EPSILON, is_rounded
from omsdp.linear.exact.program import Program, widening
from omsdp.linear.exact.simplex import ZERO, Row, Vector
from omsdp.linear.exact.solve import MAX_ENTRIES, MAX_VARIABLES
from omsdp.linear.mixed_integer.tree import Node
from omsdp.verifier.exact import Exact
from omsdp.verifier.polynomials import Polynomial


def entries(system: System) -> int:
    return (system.problem.size + len(system.facts)) * system.sizes.size


def is_small(system: System) -> bool:
    """As for the exact method, with room for the second sign of each counted variable."""
    return system.sizes.size <= 1.5 * MAX_VARIABLES and entries(system) <= 2 * MAX_ENTRIES


def _fraction(value: Exact) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _slopes(system: System, line: Polynomial, sign: int) -> Vector:
    return [sign * _fraction(line.get((quantity,), ZERO)) for quantity in system.quantities]


def exact_program(system: System, widened: bool) -> Program:
    """``widened`` allows for the rounding of numbers such as 0.1, as the exact method does."""
    statement, rows = system.statement, []
    for number, (fact, floats) in enumerate(
        zip(system.facts, system.matrix.toarray(), strict=True)
    ):
        constant = _fraction(fact.polynomial.get((), ZERO))
        room = widening(floats, float(constant), system.sizes) if widened else ZERO
        for sign in (1, -1)[: 1 + fact.is_equation]:
            factors = _slopes(system, fact.polynomial, sign)
            rows.append(Row(factors, -sign * constant - room, ("row", number, sign)))
    lines = [statement.outcome(outcome) for outcome in range(statement.size)]
    smoothed = [(falling(weights), weights) for weights, _ in statement.sums]
    sums = [[*map(_fraction, only.weights if only else weights)] for only, weights in smoothed]
    limits = [_fraction(end[()]) for _, end in statement.sums[1:]]
    if widened and limits:
        problem = system.problem
        terms = np.max(abs(system.losses) @ system.sizes + abs(problem.offsets))
        numbers = np.append(system.losses.data, problem.offsets)
        for k, weights in enumerate(np.array(sums[1:], np.float64)):
            if is_rounded(np.concatenate([numbers, weights, [float(limits[k])]])).any():
                limits[k] += Fraction(4 * EPSILON * abs(weights).sum() * terms)
    return Program(
        [_slopes(system, line, statement.sign) for line in lines],
        [statement.sign * _fraction(line[()]) for line in lines],
        sums[0],
        rows,
        tuple(zip(sums[1:], limits, strict=True)),
    )


def without_objective(program: Program) -> Program:
    return replace(program, weights=[ZERO] * len(program.weights))


def exact_leaf(system: System, node: Node) -> Step:
    """The bounds take no term, since `combine` applies them to the residual."""
    terms: list[Step] = []
    reason: Any = node.reason
    for multiplier, row in reason:
        kind, which, detail = row.origin
        if kind == "row":
            terms.append([detail * multiplier, system.written[which]])
        elif kind == "cut" and (which or node.bound < math.inf):
            groups = [
                [first, [i for i, share in enumerate(shares) if share], [*filter(None, shares)]]
                for first, shares in detail.items()
                if any(shares)
            ]
            prices = [int(k == which) for k in range(len(system.statement.sums))]
            terms.append([multiplier, ["ordered", prices, groups]])
    return ["combine", terms]
