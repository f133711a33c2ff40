"""Branch and bound on the moment bounds of a quadratic problem. Each box starts from its parent."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from omsdp.conic.program import Outcome
from omsdp.core.arrays import Floats
from omsdp.core.evidence import checked
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.rational.model import Model
from omsdp.rational.quadratic.bound import Dual, Lagrangian
from omsdp.rational.quadratic.forms import as_matrix
from omsdp.rational.quadratic.program import Quadratic, substitution
from omsdp.rational.quadratic.splitting import STEPS, Splitting, Start
from omsdp.rational.quadratic.starts import Starts
from omsdp.rational.relaxation.method import list_order

MAX_ROUNDS = 150
WINDOW, PROGRESS = 4, 0.15
"""A box is split once this many rounds close less than this share of its gap."""
ROOT_WINDOW, UNSOLVED_WINDOW = 2, 4
"""The window's factors for the whole box, and while the solver has not converged."""
MAX_LEAP_SIDE, MAX_LEAPS = 36, 3
"""If it does not converge, an interior-point method takes over on small blocks, this often."""
GRID, NARROWEST = 2.0**-50, 2.0**-30
"""Splits are at multiples of the first. No side of the scaled box under the second is split."""
ROUNDING = 1e-15
"""Times the side of the moment matrix: about what the allowances take from a scaled bound."""
MAX_UNSPLIT = 100
FLAT = 1e-3
"""Moments count as those of one point if the other eigenvalues add to this share of the first."""
PATIENCE = 8
"""After this many boxes that gave no better point, one more is skipped between two tries."""


@dataclass(eq=False)
class Node:
    """A part of the scaled box. Its bound is from its own multipliers, or from its parent's."""

    lows: Floats
    highs: Floats
    bound: float
    """On the scaled cost."""
    dual: Dual | None = None
    parts: "tuple[Node, ...]" = field(default=(), repr=False)
    """Two halves; or, for a variable that may be taken at its ends, the two faces."""


@dataclass(frozen=True, eq=False)
class Tree:
    """The witness of the search's bound, which is ``quadratic.unit`` times the leaves' least."""

    quadratic: Quadratic
    root: Node


def seconds_per_round(side: int) -> float:
    """A rough time from the size alone, so that runs are repeatable."""
    return 2e-3 + STEPS * side**2 * (1e-7 + 1e-10 * side)


def _seconds_per_leap(side: int) -> float:
    """The same for an interior-point method."""
    return 0.01 + 2e-10 * side**6


class QuadraticSearch:
    """The box with the lowest bound is next. The leaves always hold an optimum, if there is one."""

    def __init__(self, model: Model, quadratic: Quadratic, run: Run, memory: float) -> None:
        self.run, self.quadratic = run, quadratic
        self._starts = Starts(model, quadratic, run)
        ones = np.ones(len(quadratic.free))
        self.tree = Tree(quadratic, Node(-ones, ones, -math.inf))
        self._open: list[tuple[float, int, Node, Start | None]] = []
        self._open.append((-math.inf, 0, self.tree.root, None))
        self._set_aside = math.inf
        """The lowest bound of the leaves that are no longer open."""
        self._room = memory - 500 * quadratic.program.side**2
        self._unsplit = self._fruitless = 0
        self.count = 0
        """How many boxes have been bounded."""
        self.seconds = 0.0
        """Estimated, for all of them."""

    def search(self, seconds: float) -> Stop:
        """Go on for about this long, and to the end of a box."""
        end = self.seconds + seconds
        # The matrices are too small for threads to pay.
        with threadpool_limits(1, "blas"):
            while self._open and not self.run.done() and self._unsplit < MAX_UNSPLIT:
                if self._room < 0:
                    return Stop.MEMORY_LIMIT
                if self.seconds >= end:
                    return Stop.ITERATION_LIMIT
                _, _, node, start = heapq.heappop(self._open)
                self._room += start.bytes if start else 0
                self._visit(node, start)
                self._report(math.inf)
        return Stop.STALLED

    @property
    def _cutoff(self) -> float:
        unit, side = self.quadratic.unit, self.quadratic.program.side
        return min(self.run.cutoff / unit, self.run.upper / unit - ROUNDING * side)

    def _report(self, current: float) -> None:
        """The unit is a power of two, so the product is exact."""
        least = min(current, self._set_aside, self._open[0][0] if self._open else math.inf)
        self.run.prove(self.quadratic.unit * least, checked(self.tree))

    def _visit(self, node: Node, start: Start | None) -> None:
        if start is None:
            self._starts.at_random()
        if node.bound < self._cutoff:
            lagrangian = Lagrangian(self.quadratic.program.on(node.lows, node.highs))
            widths = (node.highs - node.lows)[node.highs > node.lows] / 2
            solver = Splitting(lagrangian, start or Start.cold(lagrangian), widths, self.run.clock)
            self.count += 1
            self._bound(node, solver)
            if start is None:
                self._record(solver)
            self._room -= node.dual.bytes if node.dual else 0
            if node.bound < self._cutoff:
                self._split(node, solver)
        if not node.parts:
            self._set_aside = min(self._set_aside, node.bound)

    def _bound(self, node: Node, solver: Splitting) -> None:
        """Solve and add cuts by turns, until the box is pruned or its bound rises too slowly."""
        lagrangian, is_root = solver.lagrangian, node is self.tree.root
        change = substitution(node.lows, node.highs)
        ceiling = lagrangian.program.cost[0] + 1.01 * lagrangian.reach
        estimates, best, side = [-math.inf], solver.dual, lagrangian.program.side
        leaps, is_stuck = 0, False
        for turn in range(1, 1 if lagrangian.is_inconsistent else MAX_ROUNDS):
            if is_stuck:
                solver.leap()
                leaps += 1
                self.seconds += _seconds_per_leap(side)
            else:
                solver.advance()
                self.seconds += seconds_per_round(side)
            estimate = solver.estimate()
            if estimate > estimates[-1]:
                best = solver.dual
            estimates.append(max(estimate, estimates[-1]))
            if is_root and turn >= 4 and turn.bit_count() == 1 and estimate < self._cutoff:
                self._starts.from_moments(solver.moments, change)
                self._take(node, lagrangian, best)
                self._report(node.bound)
            gap = min(self._cutoff, ceiling) - estimates[-1]
            if gap < 0 or self.run.clock.stopped():
                break
            window = WINDOW * (ROOT_WINDOW if is_root else 1)
            if abs(solver.value - estimates[-1]) <= gap / 2:  # the relaxation is as good as solved
                if _is_slow(estimates, window, gap):
                    break
                is_stuck = False
            else:
                is_stuck = _is_slow(estimates, window * UNSOLVED_WINDOW, gap)
                if is_stuck and (side > MAX_LEAP_SIDE or leaps == MAX_LEAPS):
                    break
            solver.add_cuts()
        self._take(node, lagrangian, best)
        if node.bound < self._cutoff and self.count % (1 + self._fruitless // PATIENCE) == 0:
            cutoff = self.run.cutoff
            self._starts.from_moments(solver.moments, change)
            self._fruitless = 0 if self.run.upper < cutoff else self._fruitless + 1

    def _record(self, solver: Splitting) -> None:
        """Describe the relaxation of the whole box as the hierarchy describes its own."""
        run, root, dual = self.run, self.tree.root, solver.dual
        values = np.linalg.eigvalsh(solver.moments)
        is_closed = root.bound >= self._cutoff
        held = bool(is_closed and root.bound < math.inf and values[:-1].sum() < FLAT * values[-1])
        products = int(np.count_nonzero(dual.cuts[:, 2] == 0))
        run.backend, run.order = "admm", 1
        run.details["relaxation"] = solver.lagrangian.completed(dual)[0].summary() | {
            "cliques": 1,
            "largest_clique": len(self.quadratic.free),
            "formulation": run.options.formulation,
            "outcome": str(Outcome.SOLVED if is_closed else Outcome.INACCURATE),
            "iterations": solver.iterations,
        }
        run.details["cuts"] = {"products": products, "triangles": len(dual.cuts) - products}
        run.details["rank_test"] = {"held": held, "atoms": int(held)}
        list_order(run, 1, self.quadratic.unit * root.bound, held)

    def _take(self, node: Node, lagrangian: Lagrangian, dual: Dual) -> None:
        if (bound := lagrangian.proven(dual)) > node.bound:
            node.bound, node.dual = bound, dual

    def _split(self, node: Node, solver: Splitting) -> None:
        free, ending = np.flatnonzero(node.highs > node.lows), solver.ending()
        program = solver.lagrangian.program
        scores = np.where((node.highs - node.lows)[free] > NARROWEST, _scores(solver, ending), -1)
        if scores.max(initial=-1) < 0:
            self._unsplit += 1
            return
        index = int(scores.argmax())
        axis = free[index]
        low, high = node.lows[axis], node.highs[axis]
        if program.at_ends[index]:
            sides = [(low, low), (high, high)]
        else:
            share = (1 + np.clip(ending.moments[0, index + 1], -0.5, 0.5)) / 2
            place = GRID * round((low + share * (high - low)) / GRID)
            sides = [(low, place), (place, high)]
        for side in sides:
            part = Node(node.lows.copy(), node.highs.copy(), node.bound)
            part.lows[axis], part.highs[axis] = side
            start = ending.narrowed(index + 1, *(2 * (np.array(side) - low) / (high - low) - 1))
            self._room -= start.bytes
            heapq.heappush(self._open, (node.bound, 2 * self.count + len(node.parts), part, start))
            node.parts += (part,)


def _is_slow(estimates: list[float], rounds: int, gap: float) -> bool:
    return len(estimates) > rounds and estimates[-1] - estimates[-1 - rounds] <= PROGRESS * gap


def _scores(solver: Splitting, ending: Start) -> Floats:
    """Each variable's share in what the moments gain by not being those of one point."""
    program, moments = solver.lagrangian.program, ending.moments
    curved = program.inequalities
    weights = np.abs(program.cost) + ending.given[: curved.shape[0]] @ abs(curved)
    weights += 1e-3 * weights[1:].sum() * np.ones(curved.shape[0]) @ abs(curved)
    spread = np.abs(moments - np.outer(moments[0], moments[0]))
    # With no spread at all, a variable of large effect goes first.
    shares = (as_matrix(weights) * (spread + 1e-6))[1:].sum(axis=1)
    return np.asarray(shares * (1 + program.at_ends))
