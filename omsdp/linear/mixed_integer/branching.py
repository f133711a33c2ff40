"""The mixed-integer model by branching here: HiGHS solves LPs, and each leaf's bound is checked.

This is the method of Neumaier and Shcherbina, Mathematical Programming 99 (2004).
"""

import math
from dataclasses import replace

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.linear.incumbent import ModelIncumbent
from omsdp.linear.mixed_integer.big_m import Ranges, find_ranges
from omsdp.linear.mixed_integer.tree import Node, Relaxed, Tree
from omsdp.linear.model.layers import Layers, layered_program
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.proofs.duality import Affine, Bound, affine_bound, ordered_bound
from omsdp.search.highs import Ending, Solver

MAX_NODES = 1_000_000
BYTES_PER_NODE = 2000
RANGES_SHARE = 0.2


def solve_by_branching(incumbent: ModelIncumbent, ranges: Ranges | None = None) -> Tree | None:
    """Returns the tree, whose bound is inf if there is no point; None if it would not fit."""
    model, clock = incumbent.model, incumbent.clock
    layers = Layers.of(model.weights)
    if layers.program_bytes(model) > incumbent.memory:
        return None
    if ranges is None or not ranges.checked:
        ranges = find_ranges(model, clock.within(RANGES_SHARE * clock.remaining), strict=True)
    tree = Tree(model.region, layers.rises, model.size, dive=True)
    relaxation = _Relaxation(incumbent, layers, ranges, tree)
    numbers = 4 * tree.root.lows.size  # a node holds its box, and a solved one has two children
    limit = min(MAX_NODES, incumbent.memory // 2 // (BYTES_PER_NODE + 8 * numbers))
    tree.search(
        relaxation.solve,
        lambda: incumbent.cutoff if incumbent.best is not None else math.inf,
        incumbent.done,
        limit,
    )
    if (bound := float(tree.bound)) < math.inf:
        incumbent.prove_bound(Bound(bound, bound))
    return tree


class _Relaxation:
    """The layered program's LP, with a range for each column that keeps an optimum."""

    def __init__(
        self, incumbent: ModelIncumbent, layers: Layers, ranges: Ranges, tree: Tree
    ) -> None:
        self.incumbent, self.tree = incumbent, tree
        model = incumbent.model
        built = self.built = layered_program(model, layers, ranges)
        program = replace(built.program, integer=None)
        # Presolve would lose the rays that prove a node empty.
        self.solver = Solver(program, incumbent.clock, presolve="off")
        self.columns = np.append(np.arange(model.dimension), built.drops)
        self.waiting_rows, self.waiting_for = built.waiting(layers)

        lows, highs = built.column_ranges(layers, ranges)
        limits_ = (program.row_lows, program.row_highs, lows, highs)
        self.region = Polyhedron(program.matrix, *limits_, np.zeros(lows.size, np.bool_))
        # Each cost is two roundings from its true value, well within what `affine_bound` allows.
        sizes = abs(program.cost)
        sizes[built.outcomes] += model.weight_error / EPSILON
        self.objective = Affine(0.0, program.cost, 0.0, sizes, 1)

    def solve(self, node: Node) -> Relaxed:
        incumbent, region = self.incumbent, self._restrict(node)
        found = self.solver.run()
        incumbent.iterations += 1
        if found.ending == Ending.INFEASIBLE and (ray := self.solver.dual_ray()) is not None:
            zero = Affine.exact(np.zeros(region.lows.size))
            if affine_bound(zero, region, ray, zero.slopes).strict > 0:
                return Relaxed(math.inf)
        if found.ending != Ending.OPTIMAL or found.values is None or found.row_duals is None:
            return Relaxed()
        point = found.values[: incumbent.model.dimension]
        incumbent.offer(point)
        bound = affine_bound(self.objective, region, found.row_duals, found.values).strict
        if incumbent.model.is_convex and bound < min(found.bound, incumbent.cutoff):
            bound = max(bound, self._bound_in_x(node, found.row_duals, point))
        outcomes = found.values[self.built.outcomes]
        return Relaxed(bound, None, point.tolist(), outcomes.tolist())

    def _bound_in_x(self, node: Node, duals: Floats, point: Floats) -> float:
        """Without the columns y, r and d, whose ranges a prohibitive cost makes wide."""
        model = self.incumbent.model
        within = replace(model, region=replace(model.region, lows=node.lows, highs=node.highs))
        multipliers = duals[: model.region.row_lows.size]
        return ordered_bound(within, duals[self.built.outcome_rows], multipliers, point).strict

    def _restrict(self, node: Node) -> Polyhedron:
        """Put the node's limits into the solver, and return the same region for the check."""
        region = self.region
        lows, highs, row_lows = region.lows.copy(), region.highs.copy(), region.row_lows.copy()
        lows[self.columns], highs[self.columns] = node.lows, node.highs
        kept = self.tree.drops(node.highs)[self.waiting_for] == 0
        row_lows[self.waiting_rows[kept]] = 0.0
        self.solver.set_bounds(self.columns, node.lows, node.highs)
        self.solver.set_row_bounds(self.waiting_rows, row_lows[self.waiting_rows], np.inf)
        return replace(region, row_lows=row_lows, lows=lows, highs=highs)
