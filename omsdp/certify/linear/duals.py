"""Proofs without a tree: a method's dual weights, and LPs in the rows for the rest."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from omsdp.certify.linear.leaves import Combination, Cut, row_multipliers
from omsdp.certify.linear.shares import Permutahedron, falling
from omsdp.certify.linear.system import FAR, System
from omsdp.certify.ranges.narrowing import as_read
from omsdp.certify.writing import Step
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.linear.proofs.duality import Witness
from omsdp.search.highs import Ending, Solver
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, exact, exacts
from omsdp.verifier.polynomials import Polynomial

MAX_RANGED_ENTRIES = 1_000_000
"""The most outcomes times variables at which each outcome gets a range."""


class Rows:
    """Minimises linear functions on the system's rows."""

    def __init__(self, system: System, clock: Clock) -> None:
        self.system = system
        region, self._factors = system.scaled()
        self._solver = Solver(region.program(0 * system.sizes), clock, presolve="off")
        self.ranges = system.ranges()

    def least(self, slopes: Floats) -> dict[int, Exact]:
        """The multipliers that bound ``slopes · z``; none if the LP gives none."""
        system, cost = self.system, slopes * self.system.sizes
        if not system.facts or not 0 < (unit := abs(cost).max()) < math.inf:
            return {}
        self._solver.set_cost(cost / unit)
        found = self._solver.run()
        if found.ending == Ending.UNBOUNDED:  # perhaps only by the slopes' rounding
            bounds = np.array([system.lows, system.highs]) / system.sizes
            self._solver.set_bounds(np.arange(cost.size), *np.clip(bounds, -FAR, FAR))
            found = self._solver.run()
            self._solver.set_bounds(np.arange(cost.size), *bounds)
        if found.row_duals is None or found.ending not in (Ending.OPTIMAL, Ending.STOPPED):
            return {}
        return row_multipliers(system, found.row_duals * self._factors * unit)

    def limiting(self, line: Polynomial) -> list[Step]:
        """Terms that leave next to no slope when they are added to this polynomial."""
        rows = self.least(-self.system.slopes([line]).toarray()[0])
        return Combination(self.system, rows, beside=line).cancelled(*self.ranges).terms()


def prepare(system: System, clock: Clock) -> None:
    """Narrow the ranges, and tie the counted variables to their signs."""
    system.narrow()
    _bound_counted(system, clock)
    system.add_signs()


def _bound_counted(system: System, clock: Clock) -> None:
    """Prove the bounds of counted variables that take several rows together."""
    ends = {(column, side) for column, _, side in system.statement.signs.values()}
    far = [
        (column, side)
        for column, side in sorted(ends)
        if system.part.range(column).times(side).high > exact(FAR * float(system.sizes[column]))
    ]
    rows = Rows(system, clock) if far else None
    for column, side in system.part.timed(far):
        if rows and (terms := rows.limiting({(column,): side * ONE})):
            system.take(as_read(["narrow", terms]))


def by_dual_weights(system: System, witness: Witness | None, clock: Clock) -> list[Step] | None:
    """One leaf. Weights that rise are split into their non-increasing fit and a rest."""
    sums, size = system.statement.sums, system.problem.size
    given = witness.prices if witness else (1.0,)
    prices = [*exacts(np.array(given)), *[ZERO] * (len(sums) - len(given))]
    priced = [[u * w for w in weights] for u, (weights, _) in zip(prices, sums, strict=True) if u]
    weights = [sum(rest, first) for first, *rest in zip(*priced, strict=True)]
    rows, steps, rest = Rows(system, clock), list[Step](), None
    if (within := falling(weights)) is None:
        if not prices[0] or not (steps := _range_outcomes(rows, clock)):
            return None
        fit = isotonic_regression([float(w) for w in weights], increasing=False).x
        within = Permutahedron(0, exacts(np.minimum.accumulate(fit)))
        rest = [w - fitted for w, fitted in zip(weights, within.weights, strict=True)]
    estimates = witness.dual_weights() if witness else np.full(size, within.floats.mean())
    cut = Cut(prices, [(within, within.nearby(estimates, np.arange(size)))], rest)
    slopes = np.zeros(system.sizes.size)
    slopes[: system.problem.dimension] = system.problem.sign * (estimates @ system.problem.outcomes)
    found = Combination(system, rows.least(slopes), {cut: ONE}).cancelled(*rows.ranges)
    if not prices[0] and not found.is_contradiction(*rows.ranges):
        return None
    leaf = ["combine", found.terms()]
    if rest is None:
        return [leaf]
    # The ranks' ranges alone may give more than the fit does.
    alone = replace(cut, groups=[], rest=weights)
    return [*steps, ["narrow", [[1, alone.written()]]], ["narrow", leaf[1]], ["interval"]]


def _range_outcomes(rows: Rows, clock: Clock) -> list[Step]:
    """Steps that give each loss a range, by LPs while there is time and then by bounds; or none."""
    system = rows.system
    problem, statement, part = system.problem, system.statement, system.part
    if problem.outcomes.size > MAX_RANGED_ENTRIES:
        return []
    steps: list[Step] = []
    for outcome in part.timed(range(problem.size)):
        for side in (1, -1):
            line = {key: -side * problem.sign * a for key, a in statement.outcome(outcome).items()}
            terms = [] if clock.stopped() else rows.limiting(line)
            steps.append(["narrow", [[side, ["outcome", outcome]], *terms]])
    return steps if all(map(_is_bounded, system.after(as_read(steps), statement.losses))) else []


def _is_bounded(ends: tuple[Exact, Exact]) -> bool:
    return max(map(abs, ends)) is not INFINITY
