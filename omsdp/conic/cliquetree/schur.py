"""Forms and factors the Schur complement H = Aᵀ (W ⊗ W) A along the clique tree.

Each branch sums into its own copy of the root's front, so the threads share nothing that they
write. The border's rows B add BᵀB to the tree's part H₀, which is solved as

    ⎡ H₀  Bᵀ ⎤ ⎡ x ⎤   ⎡ r ⎤
    ⎣ B   −I ⎦ ⎣ t ⎦ = ⎣ 0 ⎦ .
"""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from omsdp.conic.cliquetree import kernels
from omsdp.conic.cliquetree.structure import Structure, branches, kernel_coefficients, kernel_nodes
from omsdp.conic.cliquetree.team import Team
from omsdp.core.arrays import Floats

FIRST_SHIFT = 3e-17
SHIFT_GROWTH = 8.0
LARGEST_SHIFT = 1e-10
"""Shares of H's diagonal that are added to it. Conjugate gradients make up for them."""


class SchurComplement:
    def __init__(self, structure: Structure, team: Team) -> None:
        self._team = team
        self._order, self._border = structure.tree.order, structure.border
        self._border_rows = structure.layout.matrix[self._border][:, self._order].T.tocsr()
        self._nodes, self._coefficients = kernel_nodes(structure), kernel_coefficients(structure)
        self._branches = branches(structure, team.size)
        self._root = len(structure.tree.parents) - 1
        sizes = np.diff(self._nodes.front_starts)
        self._root_size = sizes[-1]
        shape = (len(self._branches), self._nodes.slots.max() + 1, sizes.max() ** 2)
        self._workspaces = np.zeros(shape)
        self._factor = np.empty(self._nodes.factor_starts[-1])
        self._corner = np.empty((0, 0))
        self._shift = FIRST_SHIFT

    def factor(self, metrics: Floats) -> None:
        """``metrics`` holds each block's W. The shift grows for good when pivots are lost."""
        while self._try_to_factor(metrics) and self._shift < LARGEST_SHIFT:
            self._shift *= SHIFT_GROWTH

    def _try_to_factor(self, metrics: Floats) -> int:
        border = np.ascontiguousarray(self._border_rows.toarray() * metrics[self._border])
        diagonals = np.zeros((len(self._branches), len(self._order)))
        halt, blas = self._team.halt, kernels.blas()

        def factor_nodes(task: tuple[int, tuple[int, int]]) -> Any:
            branch, run = task
            inputs = (self._nodes, self._coefficients, metrics, self._shift, border)
            outputs = (self._workspaces[branch], diagonals[branch], self._factor)
            return self._team.kernel(kernels.factor_nodes)(*run, *inputs, *outputs, halt, blas)

        lost = self._team.watched(factor_nodes, list(enumerate(self._branches)))
        roots = self._workspaces[:, 0, : self._root_size**2]
        roots[0] += roots[1:].sum(axis=0)
        diagonals[0] = diagonals.sum(axis=0)
        lost += self._team.watched(factor_nodes, [(0, (self._root, self._root + 1))])
        if extra := len(self._border):
            corner = np.eye(extra) - roots[0].reshape(self._root_size, -1)[-extra:, -extra:]
            self._corner, failure = lapack.dpotrf(corner + self._shift * np.diag(corner.diagonal()))
            lost.append(failure)
        roots[:] = 0.0
        return sum(lost)

    def solve(self, right_side: Floats) -> Floats:
        """H⁻¹ r."""
        count, root = len(self._order), (self._root, self._root + 1)
        copies = np.zeros((len(self._branches), count + len(self._border)))
        starts = self._nodes.own_starts[[first for first, _ in self._branches]]
        ordered = right_side[self._order]
        for copy, start, stop in zip(copies, starts, [*starts[1:], count], strict=True):
            copy[start:stop] = ordered[start:stop]

        def substitute(run: tuple[int, int], backward: bool, vector: Floats) -> None:
            kernel = self._team.kernel(kernels.substitute)
            kernel(*run, backward, self._nodes, self._factor, vector)

        self._team.each(
            lambda branch: substitute(self._branches[branch], False, copies[branch]),
            range(len(copies)),
        )
        x = copies.sum(axis=0)
        substitute(root, False, x)
        if len(self._border):
            x[count:] = lapack.dpotrs(self._corner, -x[count:])[0]
        substitute(root, True, x)
        self._team.each(lambda run: substitute(run, True, x), self._branches)
        solution = np.empty(count)
        solution[self._order] = x[:count]
        return solution
