"""Solves a relaxation, and reads its bound and moments in the program's units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.conic.program import ConicSolution, Outcome
from omsdp.conic.solve import solve_conic
from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.moment.relax import Relaxation
from omsdp.moment.terms import Sparsity

_STOPS = {
    Outcome.SOLVED: Stop.ORDER_DONE,
    Outcome.INACCURATE: Stop.ORDER_DONE,
    Outcome.STOPPED: Stop.TIME_LIMIT,
}


@dataclass(frozen=True, eq=False)
class MomentSolution:
    relaxation: Relaxation
    conic: ConicSolution

    @cached_property
    def bound(self) -> float:
        """No feasible point has a lower objective. It is +inf if there is provably none."""
        relaxation = self.relaxation
        # A feasible point's moments y are feasible, so objective ≥ offset + scale · cost·y − error.
        # Each is at most 1 in size, which bounds cost·y even when the solver failed.
        trivial = -float(np.abs(relaxation.conic.cost).sum()) * (1 + 1e-9)
        part = relaxation.scale * max(self.conic.bound, trivial)
        if part == math.inf:
            return part
        rounding = 4 * EPSILON * (abs(part) + abs(relaxation.offset))
        return relaxation.offset + part - relaxation.error - rounding

    @cached_property
    def has_moments(self) -> bool:
        primal = self.conic.primal
        usable = primal is not None and bool(np.isfinite(primal).all()) and self._mass > 0
        return usable and self.conic.outcome != Outcome.INFEASIBLE

    @cached_property
    def value(self) -> float:
        """The objective at the solver's moments. It is no bound."""
        if not self.has_moments:
            return math.nan
        cost = self.relaxation.conic.cost @ np.asarray(self.conic.primal)
        return float(self.relaxation.offset + self.relaxation.scale * cost)

    @cached_property
    def mean(self) -> Floats:
        """The first moment of every variable; the centre of its range where there is none."""
        relaxation = self.relaxation
        scaled = [self.scaled_moment((index,)) for index in range(len(relaxation.centres))]
        return relaxation.centres + relaxation.half_widths * np.nan_to_num(scaled)

    def scaled_moment(self, monomial: Monomial) -> float:
        """A moment of the variables scaled to [−1, 1], for mass 1. NaN if there is none."""
        basis, columns = self.relaxation.basis, self.relaxation.columns
        if not self.has_moments or self.conic.primal is None:
            return math.nan
        if basis.vanishes(monomial):
            return 0.0
        total = 0.0
        for term, factor in basis.reduce(monomial).polynomial.terms.items():
            if term and term not in columns:
                return math.nan
            total += factor * (self.conic.primal[columns[term]] / self._mass if term else 1.0)
        return float(total)

    def moment(self, monomial: Monomial) -> float:
        """A moment in the program's own units."""
        relaxation = self.relaxation
        scaled = Polynomial({monomial: 1.0}).shifted(relaxation.centres, relaxation.half_widths)
        return sum(value * self.scaled_moment(term) for term, value in scaled.terms.items())

    @cached_property
    def _mass(self) -> float:
        column = self.relaxation.columns.get(())
        return 1.0 if column is None or self.conic.primal is None else self.conic.primal[column]

    def record(self, run: Run) -> None:
        """Tell the run which relaxation was solved and how that ended, but not the bound."""
        run.backend, run.order = self.conic.backend, self.relaxation.order
        run.stop = _STOPS.get(self.conic.outcome, Stop.STALLED)
        run.details["relaxation"] = self.relaxation.summary() | {
            "formulation": run.options.formulation,
            "outcome": str(self.conic.outcome),
            "iterations": self.conic.iterations,
        }
        if self.relaxation.sparsity != Sparsity.WHOLE:
            run.details["relaxation"]["sparsity"] = str(self.relaxation.sparsity)
        if self.relaxation.products:
            run.details["relaxation"]["products"] = len(self.relaxation.products)
        for note in self.conic.notes:
            run.note(note)


def solve_relaxation(
    relaxation: Relaxation, options: Options, clock: Clock | None = None
) -> MomentSolution:
    clock = clock or Clock()
    clock.report(f"solving the relaxation of order {relaxation.order}")
    solved = solve_conic(relaxation.conic, clock, options.backend, memory=options.memory_limit)
    return MomentSolution(relaxation, solved)
