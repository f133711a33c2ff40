"""The Nesterov–Todd scaling of every block, a stack of one side at a time.

For slack S and multiplier Z it is the G with G S Gᵀ = G⁻ᵀ Z G⁻¹ = Λ, a diagonal matrix. Near the
central path Λ is well conditioned however nearly singular S and Z are, so steps are taken there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.conic.cliquetree.kernels import longest_step, times_transposed
from omsdp.conic.cliquetree.layout import Layout
from omsdp.conic.cliquetree.team import Team
from omsdp.core.arrays import Floats

LARGEST_FOR_LOOPS = 10
"""Each call to BLAS takes a lock, for which threads with smaller matrices would queue."""
STACK_ENTRIES = 40_000
"""Stacks are cut to about this size, which keeps their arithmetic in the cache."""


@dataclass(eq=False)
class Stack:
    span: slice
    factors: Floats
    transposed: Floats
    eigenvalues: Floats

    def of(self, vector: Floats) -> Floats:
        """This stack's matrices in a flat vector, as a view."""
        return vector[self.span].reshape(self.factors.shape)

    def diagonal(self) -> Floats:
        return self.eigenvalues[:, :, None] * np.eye(self.eigenvalues.shape[1])


class Scaling:
    """It starts at S = Z = I. An equality has Λ = 0, and a weight in the place of W = GᵀG."""

    def __init__(self, layout: Layout, team: Team) -> None:
        self._team = team
        self._equalities, self._length = layout.equalities, len(layout.constant)
        self._shares = _share_out(layout, team.size)
        self.equality_weight = 1.0

    def centre(self) -> Floats:
        """Λ."""
        return self._map(lambda stack: stack.diagonal(), 0.0)

    def metrics(self) -> Floats:
        """W = GᵀG."""
        return self._map(
            lambda stack: self._times_transposed(stack.transposed, stack.transposed),
            self.equality_weight,
        )

    def scale_slack(self, slack: Floats) -> Floats:
        """G S Gᵀ."""
        equalities = self.equality_weight * slack[: self._equalities]
        return self._map(lambda stack: self._sandwich(stack.factors, stack.of(slack)), equalities)

    def unscale_multiplier(self, scaled: Floats) -> Floats:
        """Gᵀ Z̃ G."""
        equalities = self.equality_weight * scaled[: self._equalities]
        return self._map(
            lambda stack: self._sandwich(stack.transposed, stack.of(scaled)), equalities
        )

    def corrector(self, target: float, slack: Floats, multiplier: Floats) -> Floats:
        """The X with Λ ∘ X = target · I − S̃ ∘ Z̃, where A ∘ B = (AB + BA) / 2."""

        def divide(stack: Stack) -> Floats:
            values = stack.eigenvalues
            product = self._times_transposed(stack.of(slack), stack.of(multiplier))
            product = target * np.eye(values.shape[1]) - product
            return (product + product.mT) / (values[:, :, None] + values[:, None, :])

        return self._map(divide, 0.0)

    def longest_step(self, slack: Floats, multiplier: Floats, step: float) -> float:
        """How far Λ can move along both scaled directions, up to ``step``."""

        def shorten(stacks: list[Stack]) -> float:
            longest = step
            for stack in stacks:
                for direction in (slack, multiplier):
                    kernel = self._team.kernel(longest_step)
                    longest = kernel(stack.eigenvalues, stack.of(direction), longest)
            return longest

        return min(self._team.each(shorten, self._shares), default=step)

    def move_to(self, slack: Floats, multiplier: Floats) -> None:
        """The scaling of a new point, which is given in the present scaling.

        With Z̃ = L Lᵀ and Lᵀ S̃ L = U Λ² Uᵀ, the new G is Λ^(−1/2) Uᵀ Lᵀ G.
        """

        def move(stacks: list[Stack]) -> None:
            for stack in stacks:
                self._team.clock.check()
                root = np.asarray(np.linalg.cholesky(stack.of(multiplier)), np.float64)
                squares, vectors = np.linalg.eigh(self._sandwich(root.mT, stack.of(slack)))
                if not squares.min() > 0:
                    raise np.linalg.LinAlgError
                stack.eigenvalues = np.sqrt(squares)
                turn = self._times_transposed(vectors.mT / squares[:, :, None] ** 0.25, root)
                stack.factors = self._times_transposed(turn, stack.transposed)
                stack.transposed = stack.factors.mT.copy()

        self._team.each(move, self._shares)

    def _map(self, operation: Callable[[Stack], Floats], equalities: Any) -> Floats:
        result = np.empty(self._length)
        result[: self._equalities] = equalities

        def fill(stacks: list[Stack]) -> None:
            for stack in stacks:
                stack.of(result)[...] = operation(stack)

        self._team.each(fill, self._shares)
        return result

    def _sandwich(self, outer: Floats, symmetric: Floats) -> Floats:
        return self._times_transposed(self._times_transposed(outer, symmetric), outer)

    def _times_transposed(self, left: Floats, right: Floats) -> Floats:
        if left.shape[1] > LARGEST_FOR_LOOPS:
            return left @ right.mT
        product = np.empty(left.shape)
        self._team.kernel(times_transposed)(*map(np.ascontiguousarray, (left, right)), product)
        return product


def _share_out(layout: Layout, threads: int) -> list[list[Stack]]:
    """Each thread's stacks: a like part of the blocks of every side."""
    shares: list[list[Stack]] = [[] for _ in range(threads)]
    start, turn = layout.equalities, 0
    sides, counts = np.unique(layout.sides[layout.equalities :], return_counts=True)
    for side, count in zip(sides.tolist(), counts.tolist(), strict=True):
        pieces = min(count, threads * -(-count * side**2 // (threads * STACK_ENTRIES)))
        for blocks in map(len, np.array_split(np.arange(count), pieces)):
            span = slice(start, start + blocks * side**2)
            identity = np.tile(np.eye(side), (blocks, 1, 1))
            stack = Stack(span, identity, identity, np.ones((blocks, side)))
            shares[turn % threads].append(stack)
            start, turn = span.stop, turn + 1
    return [stacks for stacks in shares if stacks]
