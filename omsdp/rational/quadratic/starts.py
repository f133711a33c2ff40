"""Good points of a quadratic problem: coordinate descent from many starts, and then a polish."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from omsdp.conic.cones import packing
from omsdp.core.arrays import Floats
from omsdp.core.compiled import compiled
from omsdp.core.run import MAX_MINIMIZERS, Run
from omsdp.rational.model import Model
from omsdp.rational.quadratic import loops
from omsdp.rational.quadratic.forms import Forms, as_matrix, lifted, stacked
from omsdp.rational.quadratic.program import Quadratic
from omsdp.search.local.smooth_descent import descend_smoothly

BOX_STARTS, CONSTRAINED_STARTS = 48, 12
BOX_SWEEPS = 500
PENALTIES = (0.3, 3.0, 30.0)
"""The starts take these in turn. A low one lets a point travel, and a high one keeps it near."""
ROUNDS, SWEEPS = 12, 12
NEARLY_FEASIBLE = 1e-2
"""Distance from each constraint, in the box scaled to [−1, 1]ⁿ."""
MAX_POLISHED = 2
"""Of the ends of one batch of starts."""
TIE_WORK = 20_000
"""About this many points over the tape's size are offered that only tie with the best."""
CELL = 1 / 16
"""Ends that round to the same multiples of this are followed up once."""


class Starts:
    """Offers points to a run. Here a point is v = (1, y), in the scaled box."""

    def __init__(self, model: Model, quadratic: Quadratic, run: Run) -> None:
        self.model, self.quadratic, self.run = model, quadratic, run
        program = quadratic.program
        self._random = np.random.default_rng(0)
        self._count = CONSTRAINED_STARTS if program.is_constrained else BOX_STARTS
        self._cost = as_matrix(program.cost)
        self._slope = float(np.linalg.norm(self._cost[1:], axis=1).mean()) or 1.0
        self._seen: set[bytes] = set()
        self._ties = 0
        """How many points were offered since the last that was better."""
        self._max_ties = min(MAX_MINIMIZERS, TIE_WORK // model.loss.tape.size)
        lines, columns, _ = packing(program.side)
        flat = stacked(program.linear, program.equations, -program.equations)
        rows = stacked(program.inequalities, lifted(flat))
        norms = np.sqrt((rows * rows) @ np.sign(lines))
        self._rows = Forms(sparse.diags_array(1 / np.where(norms > 0, norms, 1.0)) @ rows)
        # Each term is listed under both of its variables.
        terms = self._rows.tocoo()
        first, second = lines[terms.col], columns[terms.col]
        again = first != second
        owners, others = np.append(first, second[again]), np.append(second, first[again])
        places = np.append(terms.row, terms.row[again]).astype(np.int64)
        order = np.lexsort((places, owners))
        self._terms = (
            np.searchsorted(owners[order], np.arange(program.side + 1)),
            places[order],
            others[order],
            np.append(terms.data, terms.data[again])[order],
        )

    def at_random(self) -> None:
        """Start from the middle, from random points, and from random corners."""
        starts = self._random.uniform(-1, 1, (2 * self._count, len(self._cost)))
        starts[0], starts[1::2] = 0.0, np.sign(starts[1::2])
        self._follow(starts)

    def from_moments(self, moments: Floats, change: Forms) -> None:
        """Start from the mean, from normal samples with these moments, and from roundings.

        The roundings are Goemans and Williamson's: by the side of a random hyperplane. ``change``
        leads from the variables of the moments to those of the whole box.
        """
        mean = moments[0] / max(moments[0, 0], 1e-9)
        normal = self._random.standard_normal((self._count, len(mean)))
        starts = mean + normal @ _root(moments - np.outer(mean, mean))
        sides = normal[1::2] @ _root(moments)
        starts[0], starts[1::2] = mean, np.sign(sides * sides[:, :1])
        starts[:, 0] = 1.0
        self._follow(np.clip(starts, -1, 1) @ change.T)

    def _follow(self, starts: Floats) -> None:
        run, program = self.run, self.quadratic.program
        points = np.ascontiguousarray(starts)
        points[:, 0] = 1.0
        points[:, 1:] = np.where(program.at_ends, np.copysign(1.0, points[:, 1:]), points[:, 1:])
        with run.clock.phase("polish"):
            misses = np.array([self._descend(point, turn) for turn, point in enumerate(points)])
            values = self.quadratic.unit * np.einsum("ki,ki->k", points @ self._cost, points)
            far = np.where(misses > NEARLY_FEASIBLE, misses, 0.0)
            polished = 0
            for index in np.lexsort((values, far)):
                wanted = run.upper + run.tolerance if self._ties < self._max_ties else run.cutoff
                if values[index] >= wanted:
                    continue
                if run.clock.stopped() or polished >= MAX_POLISHED:
                    break
                if far[index] and run.best is not None:
                    break
                cell = np.rint(points[index] / CELL).astype(np.int8).tobytes()
                if cell in self._seen and (misses[index] or values[index] >= run.cutoff):
                    continue
                self._seen.add(cell)
                polished += program.is_constrained
                self._offer(points[index, 1:])

    def _descend(self, point: Floats, turn: int) -> float:
        """Move the point, and return by how much it then misses a constraint."""
        program = self.quadratic.program
        lines, columns, _ = packing(program.side)
        slacks = (
            self._rows @ (point[lines] * point[columns]) if program.is_constrained else point[:0]
        )
        compiled(loops.descend, (), self.run.clock)(
            point,
            self._cost,
            program.at_ends,
            *self._terms,
            slacks,
            np.zeros(len(slacks)),
            self._slope * PENALTIES[turn % len(PENALTIES)],
            *((ROUNDS, SWEEPS) if program.is_constrained else (1, BOX_SWEEPS)),
        )
        return -float(slacks.min(initial=0.0))

    def _offer(self, scaled: Floats) -> None:
        model, quadratic, run = self.model, self.quadratic, self.run
        lows, highs = model.box
        shares = np.zeros(len(lows))
        shares[quadratic.free] = (1 + scaled) / 2
        start = np.clip((1 - shares) * lows + shares * highs, lows, highs)
        point: Floats | None = start
        if quadratic.program.is_constrained:
            held = np.isin(np.arange(len(lows)), quadratic.free[quadratic.two_valued])
            region = replace(
                model.region,
                lows=np.where(held, start, lows),
                highs=np.where(held, start, highs),
                constraints=quadratic.constraints,
            )
            point = descend_smoothly(model.loss.with_gradient, region, start, run.clock.stopped)
        if point is not None:
            cutoff = run.cutoff
            self._ties = 0 if run.offer(point, local_optimum=True) < cutoff else self._ties + 1


def _root(matrix: Floats) -> Floats:
    """R with RᵀR the semidefinite part of the matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0.0))).T)
