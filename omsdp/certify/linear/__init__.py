"""Proofs for ``kind: linear``: the method finds the point, and these ways to a bound take turns."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from omsdp.certify.linear import duals, rationals
from omsdp.certify.linear.rays import prove_unbounded
from omsdp.certify.linear.relaxation import Relaxation
from omsdp.certify.linear.shares import stack
from omsdp.certify.linear.system import System
from omsdp.certify.linear.trees import level_within, proof_of
from omsdp.certify.prover import Prover
from omsdp.certify.writing import Step
from omsdp.core.clock import Clock
from omsdp.core.display import counted
from omsdp.core.errors import InputError
from omsdp.core.result import Status, Stop
from omsdp.core.run import Claims
from omsdp.linear.exact.search import Search
from omsdp.linear.exact.simplex import Vector
from omsdp.linear.exact.solve import LITTLE_WORK, TINY_ENTRIES, WORK, as_point
from omsdp.linear.mixed_integer.tree import Node, Number, Tree
from omsdp.linear.model.scaled import without_noise
from omsdp.linear.problem import LinearProblem
from omsdp.linear.proofs.duality import Witness
from omsdp.linear.proofs.feasibility import indivisible_row
from omsdp.verifier.reading import MAX_BYTES, MAX_PIECES

METHOD_SHARE = 0.5
"""Of the time, where a tree may have to follow the method."""
SECONDS_PER_LEAF, SECONDS_PER_NUMBER = 2e-3, 4e-6
"""To write a leaf and to check it, with room for a busy machine."""
FEWER_LEAVES = 20
BYTES_PER_NODE = 2000


def prove(problem: LinearProblem, prover: Prover) -> None:
    weights = [problem.ordering.dense(), *(item.loss_weights for item in problem.ordered_limits)]
    rises = any(np.any(np.diff(without_noise(row)) > 0) for row in weights)
    statement = prover.statement
    has_integers = bool(statement.signs) or bool(problem.region.integer.any())
    is_mixed = rises or has_integers
    claims = prover.solve(METHOD_SHARE if is_mixed else 1.0)
    run = prover.run
    run.clock.report("writing the certificate")
    run.details.pop("bound_rests_on", None)
    has_ray = False
    try:
        if claims.status == Status.UNBOUNDED:
            has_ray = prove_unbounded(System(problem, prover), prover, claims.evidence.witness)
        else:
            _Attempts(problem, prover, claims).make(rises, has_integers)
    except InputError:
        run.note("There was no time left to finish a proof.")
    finally:
        if has_ray or prover.bound > -math.inf:
            run.details["bound_rests_on"] = "multipliers"


class _Attempts:
    def __init__(self, problem: LinearProblem, prover: Prover, claims: Claims) -> None:
        self.problem, self.prover, self.run, self.claims = problem, prover, prover.run, claims
        self.system = System(problem, prover)

    def make(self, rises: bool, has_integers: bool) -> None:
        system, run, witness = self.system, self.run, self.claims.evidence.witness
        if self._refute_whole_numbers():
            return
        duals.prepare(system, self._briefly())
        assert witness is None or isinstance(witness, Witness)
        by_weights = partial(self._by_dual_weights, witness)
        attempts: list[Callable[[], None]] = [self._in_floats]
        if rationals.is_small(system):
            attempts.append(partial(self._exactly, WORK))
        is_priced = witness is not None and len(witness.prices) == len(system.statement.sums)
        is_leaf = is_priced and (not (rises or has_integers) or self.claims.evidence.checked)
        attempts.insert(0 if is_leaf else len(attempts), by_weights)
        if rationals.entries(system) <= TINY_ENTRIES and (has_integers or not rises):
            attempts.insert(0, partial(self._exactly, LITTLE_WORK))
        for attempt in attempts:
            if self.prover.bound < math.inf and not run.upper - self.prover.bound <= run.tolerance:
                attempt()
        free = int(np.isinf(system.ranges())[:, : self.problem.dimension].any(axis=0).sum())
        if free and self.prover.bound == -math.inf < self.claims.lower and not run.clock.stopped():
            run.note(
                f"The constraints give no finite range to {counted(free, 'variable')}. With "
                "`bounds`, even wide ones, a certificate is far easier to find."
            )

    def _briefly(self) -> Clock:
        """For LPs that a proof needs even after the time limit."""
        return Clock(self.prover.seconds / 4)

    def _offer(self, steps: Any) -> float:
        return self.prover.offer(chain(self.system.steps, steps))

    def _refute_whole_numbers(self) -> bool:
        """A range without a whole number, or an equation whose right side lacks a divisor."""
        if self.claims.status != Status.INFEASIBLE:
            return False
        for column in np.flatnonzero(self.system.lows > self.system.highs)[:1]:
            self._offer([["interval", column]])
            return True
        if (row := indivisible_row(self.problem.region)) is not None:
            self._offer([["combine", [[1, ["round", ["row", row, side]]] for side in (1, -1)]]])
        return row is not None

    def _by_dual_weights(self, witness: Witness | None) -> None:
        if steps := duals.by_dual_weights(self.system, witness, self._briefly()):
            self._offer(steps)

    def _in_floats(self) -> None:
        stacks = [stack(weights) for weights, _ in self.system.statement.sums]
        if self.run.clock.stopped() or not all(stacks):
            return
        relaxation = Relaxation(self.system, [*filter(None, stacks)], self.run)
        if not relaxation.fits:
            return
        relaxation.build()
        tree, system = relaxation.tree, self.system
        shares = sum(
            min(group.within.needs + system.sizes.size, system.problem.size)
            for group in relaxation.groups
            if group.within.needs
        )

        def most_leaves() -> int:
            return self._most_leaves(shares, relaxation.rows_used / max(relaxation.solved, 1))

        def stopped() -> bool:
            return self.run.clock.stopped() or relaxation.solved > 2 * most_leaves()

        numbers = 4 * tree.root.lows.size + 2 * shares + 2 * system.sizes.size
        nodes = self.run.options.memory_bytes() // 2 // (BYTES_PER_NODE + 8 * numbers)
        tree.search(relaxation.solve, system.cutoff, stopped, nodes)
        if tree.has_open_below(system.cutoff()):
            self.run.stop = Stop.ITERATION_LIMIT
        self._offer_tree(tree, most_leaves(), lambda node: node.reason())  # type: ignore[operator]

    def _most_leaves(self, shares: int, rows: float) -> int:
        """By the time that is left and by the size of a file, with so many of each in a leaf."""
        system, size = self.system, self.problem.size
        entries = shares * self.problem.outcomes.size / size + 2 * size
        entries += rows * (10 + system.matrix.nnz / max(len(system.facts), 1))
        seconds = SECONDS_PER_LEAF + SECONDS_PER_NUMBER * entries
        pieces, length = 80 + 4 * shares + 12 * rows, 200 + 50 * (shares + rows)
        room = min(MAX_PIECES / pieces, MAX_BYTES / length)
        return max(1, int(min(room, self.prover.seconds / seconds)))

    def _offer_tree(
        self, tree: Tree, leaves: int, leaf: Callable[[Node], Step], capped: bool = False
    ) -> None:
        """Long fractions can make the leaves larger than expected. Then far fewer are tried."""
        for count in (leaves, leaves // FEWER_LEAVES):
            if (level := level_within(tree, count)) <= self.prover.bound:
                return
            if self._offer(proof_of(self.system, tree, level, leaf, capped)) > -math.inf:
                return
            if level == level_within(tree, leaves // FEWER_LEAVES):
                return

    def _exactly(self, work: int) -> None:
        """The rows are widened by their rounding, and the proof claims only what holds for those.

        As floats, a user's decimals may cut off points that meet the decimals.
        """
        run, system = self.run, self.system
        program = rationals.exact_program(system, widened=True)
        pivots = work // (
            (system.sizes.size + 1) * (system.sizes.size + len(program.offsets) + len(program.rows))
        )

        def on_point(point: Vector, value: Fraction) -> Number:
            if (floats := as_point(self.problem, run, point, value)) is not None:
                run.offer(floats)
            return value if value < system.cutoff() else system.cutoff()

        if self.claims.status == Status.INFEASIBLE:
            search = Search(rationals.without_objective(program), system.region, system.sizes)
        else:
            search = Search(program, system.region, system.sizes, on_point)
            search.cutoff = system.cutoff()
        tree = search.run(run.clock.within(run.clock.remaining / 2), pivots).tree
        if tree.bound == math.inf or self.claims.status != Status.INFEASIBLE:
            leaves = self._most_leaves(self.problem.size, min(len(system.facts), system.sizes.size))
            self._offer_tree(tree, leaves, partial(rationals.exact_leaf, system), True)
