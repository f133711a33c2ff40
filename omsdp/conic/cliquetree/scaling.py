"""The Nesterov–Todd scaling of every block, a stack of one side at a time.

For slack S and multiplier Z it is the G with G S Gᵀ = G⁻ᵀ Z G⁻¹ = Λ, a diagonal matrix. Near the
central path Λ is well conditioned however nearly singular S and Z are, so steps are taken there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.conic.cliquetree.kernels import longest_step
from omsdp.conic.cliquetree.layout import Layout
from omsdp.conic.cliquetree.team import Team
from omsdp.core.arrays import Floats

STACK_ENTRIES = 20_000
"""Stacks are cut to about this size, which keeps their arithmetic in the cache."""


@dataclass(eq=False)
class Stack:
    span: slice
    factors: Floats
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
        return self._map(lambda stack: stack.factors.mT @ stack.factors, self.equality_weight)

    def scale_slack(self, slack: Floats) -> Floats:
        """G S Gᵀ."""
        equalities = self.equality_weight * slack[: self._equalities]
        return self._map(lambda stack: _sandwich(stack.factors, stack.of(slack)), equalities)

    def unscale_multiplier(self, scaled: Floats) -> Floats:
        """Gᵀ Z̃ G."""
        equalities = self.equality_weight * scaled[: self._equalities]
        return self._map(lambda stack: _sandwich(stack.factors.mT, stack.of(scaled)), equalities)

    def corrector(self, target: float, slack: Floats, multiplier: Floats) -> Floats:
        """The X with Λ ∘ X = target · I − S̃ ∘ Z̃, where A ∘ B = (AB + BA) / 2."""

        def divide(stack: Stack) -> Floats:
            values = stack.eigenvalues
            product = target * np.eye(values.shape[1]) - stack.of(slack) @ stack.of(multiplier)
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
                root = np.linalg.cholesky(stack.of(multiplier))
                squares, vectors = np.linalg.eigh(_sandwich(root.mT, stack.of(slack)))
                if not squares.min() > 0:
                    raise np.linalg.LinAlgError
                stack.eigenvalues = np.sqrt(squares)
                turn = root @ (vectors / np.sqrt(stack.eigenvalues)[:, None, :])
                stack.factors = turn.mT @ stack.factors

        self._team.each(move, self._shares)

    def _map(self, operation: Callable[[Stack], Floats], equalities: Any) -> Floats:
        result = np.empty(self._length)
        result[: self._equalities] = equalities

        def fill(stacks: list[Stack]) -> None:
            for stack in stacks:
                stack.of(result)[...] = operation(stack)

        self._team.each(fill, self._shares)
        return result


def _sandwich(outer: Floats, inner: Floats) -> Floats:
    return outer @ inner @ outer.mT


def _share_out(layout: Layout, threads: int) -> list[list[Stack]]:
    """Each thread's stacks: a like part of the blocks of every side."""
    shares: list[list[Stack]] = [[] for _ in range(threads)]
    start, turn = layout.equalities, 0
    sides, counts = np.unique(layout.sides[layout.equalities :], return_counts=True)
    for side, count in zip(sides.tolist(), counts.tolist(), strict=True):
        pieces = min(count, threads * -(-count * side**2 // (threads * STACK_ENTRIES)))
        for blocks in map(len, np.array_split(np.arange(count), pieces)):
            span = slice(start, start + blocks * side**2)
            stack = Stack(span, np.tile(np.eye(side), (blocks, 1, 1)), np.ones((blocks, side)))
            shares[turn % threads].append(stack)
            start, turn = span.stop, turn + 1
    return [stacks for stacks in shares if stacks]
