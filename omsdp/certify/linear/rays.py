"""An exactly feasible point and an exact ray, which show that the loss has no bound."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from omsdp.certify.linear import duals, equations, rationals
from omsdp.certify.linear.system import System
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import as_read
from omsdp.core.arrays import Bools, Floats
from omsdp.core.clock import Clock
from omsdp.core.errors import ProofError
from omsdp.linear.exact.program import Program
from omsdp.linear.exact.search import Search
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.verifier.exact import ONE, ZERO, Exact, exact, exacts
from omsdp.verifier.polynomials import Polynomial, add

ACTIVE = 1e-9
"""A row within this share of its terms is put exactly on its end."""
MAX_PIVOTS = 2000


def prove_unbounded(system: System, prover: Prover, direction: object) -> bool:
    assert isinstance(direction, np.ndarray)
    statement, clock = system.statement, Clock(prover.seconds / 2)
    duals.prepare(system, clock)
    points = map(as_read, _points(system, prover.run.best, clock))
    feasible = (x for x in points if all(miss.amount <= 0 for miss in statement.judge(x)[1]))
    if (point := next(feasible, None)) is None:
        return False
    for ray in _rays(system, direction, clock):
        try:
            statement.check_unbounded(point, proof := as_read([["ray", ray]]))
        except ProofError:
            continue
        return prover.offer_unbounded(point, proof)
    return False


def _points(system: System, best: Floats | None, clock: Clock) -> Iterator[list[Exact]]:
    count = system.problem.dimension
    if best is not None:
        yield exacts(best)
        fixed = (
            system.integer[:count] | (best == system.lows[:count]) | (best == system.highs[:count])
        )
        for column, centre, _ in system.statement.signs.values():
            fixed[column] |= best[column] == float(centre)
        lines = [fact.polynomial for fact in system.facts]
        yield _onto_rows(system, best, fixed, ONE, lines)
        if system.problem.ordered_limits:
            yield _onto_rows(system, best, fixed, ONE, lines + _limits_near(system, best, 1))
    if rationals.is_small(system):
        program = rationals.without_objective(rationals.exact_program(system, False))
        yield from _solved(system, program, system.region, clock)


def _rays(system: System, direction: Floats, clock: Clock) -> Iterator[list[Exact]]:
    problem, statement = system.problem, system.statement
    yield exacts(direction)
    lines = [fact.polynomial for fact in system.facts]
    if problem.is_lexicographic:
        lines += [add({}, statement.outcome(i), -problem.sign * ONE) for i in range(problem.size)]
    yield _onto_rows(system, direction, direction == 0, ZERO, lines)
    if problem.ordered_limits:
        lines += _limits_near(system, direction, 0)
        yield _onto_rows(system, direction, direction == 0, ZERO, lines)
    if not rationals.is_small(system):
        return
    cone = rationals.exact_program(system, False).recession()
    if problem.is_lexicographic:  # no outcome gets worse, and their sum falls
        limits = (*cone.limits, (cone.weights, Fraction(0)))
        cone = replace(cone, weights=[Fraction(1)] * problem.size, limits=limits)
    lows, highs = np.where(np.isfinite(system.ranges()), 0.0, [-system.sizes, system.sizes])
    yield from _solved(
        system, cone, replace(system.region.relaxed(), lows=lows, highs=highs), clock
    )


def _limits_near(system: System, start: Floats, unit: int) -> list[Polynomial]:
    """Lines that keep the outcomes in their order at ``start``, and the limits in that order."""
    problem, statement = system.problem, system.statement
    order = np.argsort(-problem.sign * (problem.outcomes @ start + unit * problem.offsets))
    losses = [add({}, statement.outcome(i), problem.sign * ONE) for i in system.part.timed(order)]
    lines = [add(dict(worse), better, -ONE) for worse, better in pairwise(losses)]
    for weights, end in statement.sums[1:]:
        lines.append(dict(end))
        for weight, loss in zip(weights, losses, strict=True):
            add(lines[-1], loss, -weight)
    return lines


def _solved(
    system: System, program: Program, region: Polyhedron, clock: Clock
) -> Iterator[list[Exact]]:
    if best := Search(program, region, system.sizes).run(clock, MAX_PIVOTS).best:
        yield [*map(exact, best[: system.problem.dimension])]


def _onto_rows(
    system: System, start: Floats, fixed: Bools, unit: Exact, lines: list[Polynomial]
) -> list[Exact]:
    """Move the variables that are not fixed, so that the lines that are nearly 0 are exactly so.

    Constants count ``unit`` times. An absolute value moves too, with the rows that hold it.
    """
    statement, values = system.statement, dict(enumerate(exacts(start)))

    def at(line: Polynomial) -> Exact:
        return sum((a * (values[key[0]] if key else unit) for key, a in line.items()), ZERO)

    for quantity, key in statement.magnitudes.items():
        values[quantity] = abs(at(statement.inside(*key)))
    for quantity, (column, centre, side) in statement.signs.items():
        values[quantity] = unit * int(side * (values[column] - centre) > 0)
    point = np.array([float(values[quantity]) for quantity in system.quantities])
    matrix, slacks = system.slopes(lines), [at(line) for line in system.part.timed(lines)]
    terms = abs(matrix) @ abs(point)
    active = np.flatnonzero((np.array([*map(float, slacks)]) <= ACTIVE * terms) & (terms > 0))
    free = np.flatnonzero(np.append(~fixed, ~system.integer[fixed.size :]))
    if equations.is_small(active.size, free.size):
        scaled = matrix[active][:, free].toarray() * abs(point[free]) / terms[active, None]
        rows, columns = equations.independent(scaled)
        moved = [system.quantities[column] for column in free[columns]]
        factors = [[lines[row].get((q,), ZERO) for q in moved] for row in active[rows]]
        changes = equations.solve(factors, [-slacks[row] for row in active[rows]])
        for quantity, change in zip(moved, changes, strict=True):
            values[quantity] += change
    return [values[column] for column in statement.variables]
