"""A program as stacks of whole symmetric matrices, one stack after another in a flat vector.

An inequality is a block of side 1 and a second-order cone is an arrow matrix, so that the method
knows one kind of cone. The equalities come first, laid out as blocks of side 1 too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from omsdp.conic.arrows import with_arrows
from omsdp.conic.cones import packing, positions, semidefinite_stacks, side_of
from omsdp.conic.program import ConicProgram
from omsdp.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Layout:
    """Minimise ``cost · y`` with ``matrix @ y + constant`` zero at first, and then semidefinite."""

    cost: Floats
    matrix: sparse.csr_array
    constant: Floats
    equalities: int
    sides: Ints
    """Of every block, ascending."""
    lift: sparse.csr_array
    """From the program's rows to these. Its transpose takes the multipliers back."""

    @property
    def starts(self) -> Ints:
        """Where each block begins, and where the last ends."""
        return np.concatenate([[0], np.cumsum(self.sides**2)])

    @property
    def supports(self) -> sparse.csr_array:
        """Which variables each block mentions."""
        parts = (np.ones(self.matrix.nnz, bool), self.matrix.indices.copy())
        shape = (len(self.sides), len(self.cost))
        pattern = sparse.csr_array((*parts, self.matrix.indptr[self.starts]), shape)
        pattern.sum_duplicates()
        return pattern


def lay_out(program: ConicProgram) -> Layout:
    blocks, arrows = with_arrows(program)
    flat = program.cones.zero + program.cones.non_negative
    rows, factors = [np.arange(flat)], [np.ones(flat)]
    for stack in semidefinite_stacks(blocks.cones):
        side = side_of(stack.shape[1])
        places = positions(side).ravel()
        rows.append(stack[:, places].ravel())
        factors.append(np.tile(1 / packing(side)[2][places], len(stack)))
    lift = sparse.csr_array(
        sparse.diags_array(np.concatenate(factors)) @ arrows[np.concatenate(rows)]
    )
    sides = np.sort(np.array([1] * flat + list(blocks.cones.semidefinite), np.int64))
    matrix, constant = lift @ program.matrix, lift @ program.constant
    return Layout(program.cost, matrix, constant, program.cones.zero, sides, lift)
