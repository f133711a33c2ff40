"""The LP of a node, in floats. Its duals become a leaf only if the proof needs one there.

Each ordered sum is a stack of non-increasing weights, each on the outcomes that are known not to
be among some number of the worst. So no row has a big M from the outcomes. Weights with few falls
get the deviational model, and those with many get cuts.
"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from omsdp.certify.linear.branching import PseudoCosts, choose_drop
from omsdp.certify.linear.leaves import Combination, Cut, row_multipliers
from omsdp.certify.linear.shares import Permutahedron
from omsdp.certify.linear.system import FAR, System
from omsdp.certify.writing import Step
from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.run import Run
from omsdp.linear.mixed_integer.tree import Node, Relaxed, Tree
from omsdp.linear.model.layers import Block, stack_rows
from omsdp.linear.model.repair import repair
from omsdp.search.highs import TOLERANCE, Ending, LinearProgram, Solution, Solver
from omsdp.verifier.exact import ONE, ZERO, exact

FEW_FALLS = 4
SMALL_MODEL = 400
"""In deviations."""
MAX_ENTRIES = 10_000_000
MAX_CUTS = 20_000
SPARE_CUTS = 100
STABLE_STEP = 0.2
WHOLE = 1e-9


@dataclass(eq=False)
class _Group:
    """Non-increasing weights of one ordered sum, in a unit near the sum's largest weight."""

    which: int
    within: Permutahedron
    unit: float
    base: float = 0.0
    rows: Ints = field(default_factory=lambda: np.empty((0, 0), np.int64))
    """Of the deviations, fall by outcome."""
    level: int | None = None
    """The column that cuts hold up, if it has those."""

    @property
    def weights(self) -> Floats:
        return self.within.floats / self.unit

    def falls(self) -> tuple[Ints, Floats]:
        """The weights less `base`, as sums of the k worst: each k, and its height."""
        heights = self.weights - np.append(self.weights[1:], self.base)
        places = np.flatnonzero(heights > 1e-14)
        return places + 1, heights[places]

    def sorted_like(self, outcomes: Floats) -> Floats:
        shares = np.empty(outcomes.size)
        shares[np.argsort(-outcomes)] = self.weights
        return shares


class Relaxation:
    """``stacks`` are the objective's and then each limit's."""

    def __init__(self, system: System, stacks: list[list[Permutahedron]], run: Run) -> None:
        self.system, self.run, problem = system, run, system.problem
        self.count, self.size = system.sizes.size, problem.size
        self.ranges = system.ranges()
        self.region, self.factors = system.scaled()
        self.unit = 2.0 ** round(
            math.log2(problem.units.outcome(system.sizes[: problem.dimension]))
        )
        centre = float(np.median(problem.sign * problem.offsets))
        self.losses = sparse.csr_array(system.losses * (system.sizes / self.unit))
        self.offsets = (problem.sign * problem.offsets - centre) / self.unit
        self.units = [_unit(stack) for stack in stacks]
        self.shifts = [centre * sum(math.fsum(w.floats) for w in stack) for stack in stacks]
        self.groups = [
            _Group(which, within, self.units[which])
            for which, stack in enumerate(stacks)
            for within in stack
        ]
        for group in self.groups:
            group.base = 0.0 if group.within.first else float(group.weights[-1])
        rises = sorted({group.within.first for group in self.groups} - {0})
        self.tree = Tree(system.region, np.array(rises, np.int64), self.size, dive=True)
        self.layers = [
            (group.within.first, group.weights[: group.within.needs])
            for group in self.groups
            if group.within.first
        ]
        self.costs = PseudoCosts(self.count)
        self.solved = self.rows_used = 0
        """The nodes so far, and the constraints with a dual in all of them."""
        self.cuts: list[tuple[_Group, Floats]] = []
        """Each with the point at which it sorts the outcomes."""
        self.idle = np.empty(0)
        self.signs = np.array([system.columns[q] for q in system.statement.signs], np.int64)
        self._signed = np.reshape([*system.statement.signs.values()], (-1, 3)).astype(float).T

    def _takes_cuts(self, group: _Group) -> bool:
        falls = group.falls()[0].size
        is_large = falls > FEW_FALLS and falls * self.size > SMALL_MODEL
        return not group.within.first and (is_large or falls * self.losses.nnz > MAX_ENTRIES / 10)

    @property
    def fits(self) -> bool:
        falls = sum(g.falls()[0].size for g in self.groups if not self._takes_cuts(g))
        return falls * (self.losses.nnz + 10 * self.size) <= MAX_ENTRIES

    def build(self) -> None:
        """A sum of the k worst is the least k r + Σ dᵢ with dᵢ ≥ yᵢ − r and dᵢ ≥ 0."""
        size, region = self.size, self.region
        costs = [np.zeros((len(self.units), self.count))]
        constants, lows, highs = np.zeros(len(self.units)), [region.lows], [region.highs]
        deviations, first_row = [], region.row_lows.size
        for group in self.groups:
            owner = np.eye(len(self.units))[:, [group.which]]
            if self._takes_cuts(group):
                group.level = sum(ends.size for ends in lows)
                costs, lows, highs = [*costs, owner], [*lows, -_INFINITE], [*highs, _INFINITE]
                deviations.append(sparse.csr_array((0, 1)))
                continue
            costs[0][group.which] += group.base * self.losses.sum(axis=0)
            constants[group.which] += group.base * self.offsets.sum()
            counts, heights = group.falls()
            group.rows = first_row + np.arange(counts.size * size).reshape(-1, size)
            first_row += group.rows.size
            for count, height in zip(counts, heights, strict=True):
                own = sparse.hstack([np.ones((size, 1)), sparse.eye_array(size)], format="csr")
                deviations.append(own[:, : 1 + size * (count > 1)])
                width = deviations[-1].shape[1]
                costs.append(owner * height * np.append(count, np.ones(width - 1)))
                lows.append(np.append(-np.inf, np.zeros(width - 1)))
                highs.append(np.full(width, np.inf))
        cost, layers = np.hstack(costs), (first_row - region.row_lows.size) // size
        self.width, self.constant = cost.shape[1], constants[0]
        own_rows = region.matrix.copy()
        own_rows.resize(region.row_lows.size, self.width)
        blocks: list[Block] = [(own_rows, region.row_lows, region.row_highs)]
        if layers:
            table = [sparse.vstack([-self.losses] * layers), sparse.block_diag(deviations)]
            blocks.append((sparse.hstack(table), np.tile(self.offsets, layers), np.inf))
        limits = [float(end[()]) for _, end in self.system.statement.sums[1:]]
        ends = (np.array(limits) - self.shifts[1:]) / self.units[1:] / self.unit - constants[1:]
        blocks.append((-cost[1:], -ends, np.inf))
        self.first_limit, self.first_cut = first_row, first_row + ends.size
        bounds = np.concatenate(lows), np.concatenate(highs)
        program = LinearProgram(cost[0], *stack_rows(blocks), *bounds)
        # Presolve would lose the rays that prove a node empty.
        self.solver = Solver(program, self.run.clock, presolve="off")
        self.active = np.ones((self.tree.rises.size, size), np.bool_)
        self.cutting = [group for group in self.groups if group.level is not None]
        self._add_cuts([(group, self._best()) for group in self.cutting])

    def _best(self) -> Floats:
        point = np.clip(0.0, self.system.lows, self.system.highs)
        if self.run.best is not None:
            point[: self.run.best.size] = self.run.best
        return point / self.system.sizes

    def _outcomes(self, point: Floats) -> Floats:
        return self.losses @ point + self.offsets

    def _in_units(self, value: float) -> float:
        return (value + self.constant) * self.unit * self.units[0] + self.shifts[0]

    def _kept(self, node: Node, group: _Group) -> Bools:
        if not (first := group.within.first):
            return np.ones(self.size, np.bool_)
        return self.tree.drops(node.highs)[np.searchsorted(self.tree.rises, first)] == 0

    def _restrict(self, node: Node) -> set[int]:
        """Put the node into the solver. Returns the sums for which too few outcomes are kept."""
        bounds = np.array([node.lows, node.highs])[:, : self.count]
        self.solver.set_bounds(np.arange(self.count), *self._scaled(bounds, slice(None)))
        lacking, before = set(), self.active
        self.active = self.tree.drops(node.highs) == 0
        for group in self.groups:
            if group.within.first:
                rise = np.searchsorted(self.tree.rises, group.within.first)
                kept = self.active[rise]
                changed = np.flatnonzero(kept != before[rise])
                ends = np.where(kept, self.offsets, -np.inf)[changed]
                rows = group.rows[:, changed].ravel()
                self.solver.set_row_bounds(rows, np.tile(ends, len(group.rows)), np.inf)
                lacking |= {group.which} if kept.sum() < group.within.needs else set()
        return lacking

    def solve(self, node: Node) -> Relaxed:
        self.solved += 1
        outcomes = self._outcomes(self._best())
        unsolved = Relaxed(outcomes=outcomes.tolist())
        if 0 in (lacking := self._restrict(node)):
            return Relaxed(split=choose_drop(self.tree, node, outcomes, self.layers))
        found = self._solve_with_cuts()
        if found.ending == Ending.INFEASIBLE and (ray := self.solver.dual_ray()) is not None:
            ranges = self._ranges(node)
            proof = self._combination(node, lacking, 0.0, *self._nonzero(ray)).cancelled(*ranges)
            if proof.is_contradiction(*ranges):
                return Relaxed(math.inf, lambda: ["combine", proof.terms()])
        if found.ending != Ending.OPTIMAL or found.values is None or found.row_duals is None:
            return unsolved
        point, bound = found.values[: self.count], self._in_units(found.bound)
        self.rows_used += int(np.count_nonzero(found.row_duals[: self.factors.size]))
        self.costs.learn(node, min(bound, self.system.cutoff()))
        leaf = partial(self._leaf, node, lacking, *self._nonzero(found.row_duals))
        if bound >= self.system.cutoff():
            return Relaxed(bound, leaf)
        outcomes = self._outcomes(point)
        point, trial = self._try(point, outcomes), partial(self._trial, node, bound)
        if bound >= self.system.cutoff():
            return Relaxed(bound, leaf)
        split = self.costs.choose(
            node, point * self.system.integer, bound, self.system.cutoff(), trial
        )
        split = split or choose_drop(self.tree, node, outcomes, self.layers)
        return Relaxed(bound, leaf, None, outcomes.tolist(), split)

    def _trial(self, node: Node, bound: float, column: int, low: float, high: float) -> float:
        self.solver.set_bounds(column, *self._scaled(np.array([low, high]), column))
        found = self.solver.run()
        ends = np.array([node.lows[column], node.highs[column]])
        self.solver.set_bounds(column, *self._scaled(ends, column))
        if found.ending == Ending.INFEASIBLE:
            return math.inf
        return self._in_units(found.bound) if found.ending == Ending.OPTIMAL else bound

    def _scaled(self, ends: Floats, columns: int | slice) -> Floats:
        ends = ends / self.system.sizes[columns]
        return np.clip(ends, -FAR, FAR) if self.cutting else ends  # cuts alone bound nothing

    def _solve_with_cuts(self) -> Solution:
        if (stale := np.flatnonzero(self.idle > 2 * self.count + SPARE_CUTS)).size > SPARE_CUTS:
            self.solver.delete_rows(self.first_cut + stale)
            self.cuts = [self.cuts[k] for k in np.delete(np.arange(self.idle.size), stale)]
            self.idle = np.delete(self.idle, stale)
        found, last = self.solver.run(), np.empty(0)
        for _ in range(MAX_CUTS if self.cutting else 0):
            if found.ending != Ending.OPTIMAL or found.values is None or found.row_duals is None:
                break
            self.idle = np.where(found.row_duals[self.first_cut :] > 0, 0, self.idle + 1)
            if self._in_units(found.bound) >= self.system.cutoff() or np.array_equal(
                found.values, last
            ):
                break
            last, point = found.values, found.values[: self.count]
            ranked = -np.sort(-self._outcomes(point))
            broken = [g for g in self.cutting if g.weights @ ranked > last[g.level] + TOLERANCE]
            if not broken:
                break
            near = self._best() + STABLE_STEP * (point - self._best())
            self._add_cuts([(group, at) for group in broken for at in (point, near)])
            found = self.solver.run()
        return found

    def _add_cuts(self, cuts: list[tuple[_Group, Floats]]) -> None:
        rows, ends = np.zeros((len(cuts), self.width)), np.zeros(len(cuts))
        for k, (group, point) in enumerate(cuts):
            shares = group.sorted_like(self._outcomes(point))
            rows[k, : self.count], rows[k, group.level] = -(shares @ self.losses), 1.0
            ends[k] = shares @ self.offsets
        if cuts:
            self.solver.add_rows(rows, ends, np.inf)
        self.cuts, self.idle = self.cuts + cuts, np.append(self.idle, np.zeros(len(cuts)))

    def _try(self, scaled: Floats, outcomes: Floats) -> Floats:
        """Offer the point if it may be better. Returns it, fractional only where that matters."""
        system, region = self.system, self.region
        point = scaled * system.sizes
        point = np.where(
            system.integer & (abs(point - point.round()) < WHOLE), point.round(), point
        )
        if self.signs.size:
            columns, centres, sides = self._signed
            columns = columns.astype(np.int64)
            at_centre = abs(point[columns] - centres) <= WHOLE * system.sizes[columns]
            point[columns[at_centre]] = centres[at_centre]
            signed = point.copy()
            signed[self.signs] = sides * (point[columns] - centres) > 0
            broken = abs(region.misses(signed / system.sizes)) > 10 * TOLERANCE
            point = np.where(broken @ region.absolute > 0, point, signed)
        if not np.any(point[system.integer] % 1):
            problem = system.problem
            value = problem.ordering.dense() @ -np.sort(-outcomes) * self.unit + self.shifts[0]
            own = np.clip(point, system.lows, system.highs)[: problem.dimension]
            if value < self.system.cutoff() and self.run.offer(own) == math.inf:
                self.run.offer(repair(problem.region, own))
        return point

    def _nonzero(self, duals: Floats) -> tuple[Ints, Floats, list[tuple[_Group, Floats]]]:
        """The rows that have duals, those duals, and the cuts among these rows."""
        rows = np.flatnonzero(duals)
        return (
            rows,
            duals[rows],
            [self.cuts[k] for k in rows[rows >= self.first_cut] - self.first_cut],
        )

    def _ranges(self, node: Node) -> tuple[Floats, Floats]:
        lows, highs = self.ranges
        return np.maximum(lows, node.lows[: self.count]), np.minimum(
            highs, node.highs[: self.count]
        )

    def _leaf(self, node: Node, lacking: set[int], *duals: object) -> Step:
        found = self._combination(node, lacking, 1.0, *duals)  # type: ignore[arg-type]
        return ["combine", found.cancelled(*self._ranges(node)).terms()]

    def _combination(
        self,
        node: Node,
        lacking: set[int],
        price: float,
        rows: Ints,
        values: Floats,
        cuts: list[tuple[_Group, Floats]],
    ) -> Combination:
        """``price`` is the objective's: 1, or 0 for a ray that shows the node to be empty."""
        duals, is_cut = np.zeros(self.first_cut), rows >= self.first_cut
        duals[rows[~is_cut]] = values[~is_cut]
        multipliers = duals[: self.factors.size] * self.factors * self.unit
        found = Combination(self.system, row_multipliers(self.system, multipliers))
        for which, share in enumerate([price, *duals[self.first_limit :].tolist()]):
            if share <= 0 or which in lacking:
                continue
            cut = Cut([ONE if k == which else ZERO for k in range(len(self.units))], [])
            for group in self.groups:
                if group.which == which and group.within.needs:
                    estimates = (
                        group.base + duals[group.rows].sum(axis=0) / share
                        if group.level is None
                        else np.zeros(self.size)
                    )
                    for dual, (owner, point) in zip(values[is_cut], cuts, strict=True):
                        if owner is group:
                            estimates += dual / share * group.sorted_like(self._outcomes(point))
                    kept = np.flatnonzero(self._kept(node, group))
                    shares = group.within.nearby(estimates[kept] * group.unit, kept)
                    cut.groups.append((group.within, shares))
            found.cuts[cut] = exact(share / self.units[which])
        return found


_INFINITE = np.array([np.inf])


def _unit(stack: list[Permutahedron]) -> float:
    return 2.0 ** round(math.log2(max(abs(within.floats).max() for within in stack) or 1.0))
