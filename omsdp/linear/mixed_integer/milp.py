"""The mixed-integer model, for any weights, on HiGHS's word where it is well scaled.

Where an outcome has no limit there is no big M. Such a row is left out until its binary is
branched on here, outside HiGHS. If every M is finite, the tree is its root alone.

Leaving rows out is a relaxation, and the leaves cover every choice of the binaries. So the least of
HiGHS's bounds on the open and the finished leaves is a bound on the model.
"""

import math

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.linear.incumbent import ModelIncumbent
from omsdp.linear.mixed_integer.big_m import Ranges
from omsdp.linear.mixed_integer.branching import solve_by_branching
from omsdp.linear.model.layers import Layers, layered_program
from omsdp.search.highs import TOLERANCE, Ending, Solution, Solver, Watcher

MAX_NODES = 1_000_000
UNDECIDED = -1


def solve_by_milp(incumbent: ModelIncumbent, ranges: Ranges | None = None) -> None:
    """``ranges`` are needed unless the weights are non-increasing."""
    if not incumbent.model.trusts_highs:
        solve_by_branching(incumbent, ranges)
        return
    tree = _Tree(incumbent, ranges)
    stack = [(-math.inf, tree.root)]
    finished = math.inf
    for _ in range(MAX_NODES):
        if not stack or incumbent.done():
            return
        inherited, choices = stack.pop()
        others = min([finished, *(bound for bound, _ in stack)])
        found = tree.solve(choices, others)
        empty = found.ending == Ending.INFEASIBLE and choices is not tree.root
        bound = math.inf if empty else max(inherited, found.bound)
        pruned = bound >= incumbent.upper - incumbent.tolerance / 2
        children = [] if pruned else tree.split(choices, found)
        stack += [(bound, child) for child in children]
        finished = finished if children else min(finished, bound)
        if min(others, bound) < math.inf:
            incumbent.prove(min(others, bound))


class _Tree:
    """A node is a table of choices, rise by outcome: 1 for dropped, 0 for kept, or undecided."""

    def __init__(self, incumbent: ModelIncumbent, ranges: Ranges | None) -> None:
        self.incumbent = incumbent
        layers = Layers.of(incumbent.model.weights)
        self.rises = layers.rises
        built = self.built = layered_program(incumbent.model, layers, ranges)
        self.solver = Solver(built.program, incumbent.clock)
        self.root = np.full(built.drops.shape, UNDECIDED)
        self.waiting_rows, self.waiting_for = built.waiting(layers)

    def solve(self, choices: Ints, others: float) -> Solution:
        """``others`` is the least bound of the rest of the tree."""
        incumbent, solver = self.incumbent, self.solver
        count = incumbent.model.dimension
        solver.set_bounds(self.built.drops.ravel(), (choices == 1).ravel(), (choices != 0).ravel())
        kept = choices[self.waiting_for] == 0
        solver.set_row_bounds(self.waiting_rows, np.where(kept, 0.0, -np.inf), np.inf)
        if choices is self.root and incumbent.best is not None:
            self._suggest(incumbent.best)
        found = solver.run(
            Watcher(
                on_point=lambda values: incumbent.offer(values[:count]),
                on_bound=lambda bound: incumbent.prove(min(bound, others)),
                done=incumbent.done,
            )
        )
        incumbent.iterations += 1
        if found.values is not None:
            incumbent.offer(found.values[:count])
        return found

    def split(self, choices: Ints, found: Solution) -> list[Ints]:
        """Branch on the waiting row that is broken most; the child that drops it is taken first."""
        if found.values is None or found.ending != Ending.OPTIMAL:
            outcomes = self.incumbent.model.outcomes(self.incumbent.point)
            misses = 1 + (outcomes - outcomes.min())[self.waiting_for[1]]
        else:
            misses = -(self.built.program.matrix[self.waiting_rows] @ found.values)
        misses[choices[self.waiting_for] != UNDECIDED] = 0.0
        if not np.any(misses > TOLERANCE):
            return []
        rise, outcome = (places[np.argmax(misses)] for places in self.waiting_for)
        keep, drop = choices.copy(), choices.copy()
        keep[: rise + 1, outcome], drop[rise:, outcome] = 0, 1
        full = (drop == 1).sum(axis=1) >= self.rises
        drop[full[:, None] & (drop == UNDECIDED)] = 0
        return [keep, drop]

    def _suggest(self, point: Floats) -> None:
        ranks = np.argsort(np.argsort(-self.incumbent.model.outcomes(point)))
        columns = np.append(np.arange(point.size), self.built.drops)
        self.solver.suggest(columns, np.append(point, ranks < self.rises[:, None]))
