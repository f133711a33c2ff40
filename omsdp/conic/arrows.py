"""Second-order cones as semidefinite blocks, for solvers and formats that have only those.

t ≥ ‖(u, v)‖   ⇔   ⎡ t + u      vᵀ     ⎤ ⪰ 0,   for a number u and a vector v.
                   ⎣   v    (t − u) · I ⎦
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from omsdp.conic.cones import positions, triangle
from omsdp.conic.program import ConicProgram


def with_arrows(program: ConicProgram) -> tuple[ConicProgram, sparse.csr_array]:
    """The same program without second-order cones, and the map from its old rows to the new.

    The map's transpose takes the new multipliers back.
    """
    cones = program.cones
    flat = cones.zero + cones.non_negative
    parts = [
        sparse.eye_array(flat),
        *map(_arrow, cones.second_order),
        sparse.eye_array(cones.rows - flat - sum(cones.second_order)),
    ]
    lift = sparse.csr_array(sparse.block_diag(parts))
    sides = (*map(_side, cones.second_order), *cones.semidefinite)
    blocks = replace(cones, second_order=(), semidefinite=sides)
    return ConicProgram(program.cost, lift @ program.matrix, lift @ program.constant, blocks), lift


def _side(length: int) -> int:
    return length - 1 if length > 2 else length


@lru_cache(maxsize=64)
def _arrow(length: int) -> sparse.coo_array:
    side = _side(length)
    rows = positions(side)
    arrow = sparse.dok_array((triangle(side), length))
    arrow[rows.diagonal(), 0] = 1.0
    if length > 1:
        arrow[rows.diagonal(), 1] = np.where(np.arange(side), -1.0, 1.0)
    for entry in range(2, length):
        arrow[rows[0, entry - 1], entry] = math.sqrt(2)
    return arrow.tocoo()
