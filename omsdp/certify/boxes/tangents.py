"""One leaf for a convex problem: tangents around its best point, mixed by a linear program.

A tangent a share t of the way from a minimiser to any place is, by convexity, at least the minimum
at that place. And for small t it is nearly tight at the minimiser. So few of them are needed.
"""

from typing import Any

import numpy as np
from scipy import sparse

from omsdp.certify.boxes.planes import Planes, combination, scatter
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.search.highs import Ending, LinearProgram, Solver
from omsdp.verifier.forms import MAX_ENTRIES

FIRST_SHARE, LEAST_SHARE, FACTOR = 3e-4, 1e-12, 3.0
ROUNDS, ROUNDS_A_VARIABLE = 60, 60
TIME_SHARE = 0.4
OFF_A_TIE = 1e-2
"""A tangent is moved aside by this share of its way from the best point."""


@np.errstate(all="ignore")
def prove_by_tangents(prover: Prover, narrowing: Narrowing) -> None:
    run, lows, highs = prover.run, narrowing.lows, narrowing.highs
    if run.best is None or narrowing.is_empty or not np.isfinite(highs - lows).all():
        return
    if prover.statement.entries > MAX_ENTRIES or not run.size:
        return
    size, halves = len(lows), (highs - lows) / 2
    best = np.clip(np.where(halves > 0, (run.best - (lows + halves)) / halves, 0.0), -1, 1)
    program = _Program(size, run.upper, run.size, Clock(TIME_SHARE * prover.seconds))
    vertex, share, bound = scatter(size), FIRST_SHARE, -np.inf
    with run.clock.phase("prove"):
        for turn in range(ROUNDS + ROUNDS_A_VARIABLE * size):
            way = vertex - best
            y = best + share * (way + OFF_A_TIE * np.abs(way).max() * scatter(size, turn))
            touch = lows + halves * (1 + y)
            planes = Planes(prover.statement, lows[None], highs[None], touch[None])
            cut, rows = planes.below_loss(y[None])[0], planes.above_slacks()[0]
            program.add(cut, ["plane", touch, y], is_cut=True)
            missed = np.flatnonzero(rows[:, 0] + rows[:, 1:] @ vertex < 0)
            for row in missed:
                program.add(rows[row], ["slack", *planes.inequalities[row], touch], is_cut=False)
            separates = len(missed) or cut[0] + cut[1:] @ vertex >= run.cutoff
            is_tight = cut[0] + cut[1:] @ best >= run.upper - 0.3 * run.tolerance
            share *= FACTOR if not separates else 1 / FACTOR if not is_tight else 1
            if not program.solve() or not LEAST_SHARE < share < FACTOR**3:
                break
            vertex, bound = program.vertex, program.bound
            if bound >= run.cutoff:
                break
    if bound > prover.bound:
        prover.offer(narrowing.around(program.leaf()), is_draft=True)


class _Program:
    """Minimise t above the cuts, where the loss is ``offset + unit · t`` and y is in [−1, 1]ⁿ."""

    def __init__(self, size: int, offset: float, unit: float, clock: Clock) -> None:
        ends, none = np.append(np.ones(size), np.inf), np.zeros(0)
        cost, matrix = np.append(np.zeros(size), 1.0), sparse.csr_array((0, size + 1))
        self._solver = Solver(LinearProgram(cost, matrix, none, none, -ends, ends), clock)
        self._solver.set_options(presolve="off")
        self._offset, self._unit = offset, unit
        self._facts: list[Any] = []
        self._scales: list[float] = []
        self._duals: Floats = none
        self.vertex, self.bound = np.zeros(size), -np.inf

    def add(self, plane: Floats, fact: Any, is_cut: bool) -> None:
        """A plane below the loss, or one that is at least 0."""
        if not np.isfinite(plane).all():
            return
        scale = self._unit if is_cut else float(np.abs(plane).max()) / 100
        row = np.append(-plane if is_cut else plane, self._unit * is_cut) / scale
        self._solver.add_rows(row[None, 1:], -row[0] - is_cut * self._offset / scale, np.inf)
        self._facts.append(fact)
        self._scales.append(scale)

    def solve(self) -> bool:
        found = self._solver.run()
        if found.ending != Ending.OPTIMAL or found.values is None or found.row_duals is None:
            return False
        self.vertex, self._duals = found.values[:-1], found.row_duals
        self.bound = self._offset + self._unit * found.values[-1]
        return True

    def leaf(self) -> list[Any]:
        used = np.flatnonzero(self._duals > 0)
        weights = self._duals[used] * self._unit / np.array(self._scales)[used]
        return combination(weights, [self._facts[row] for row in used])
