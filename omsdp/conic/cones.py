"""Where each cone's rows are, and the arithmetic on stacks of cones of one shape."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from omsdp.conic.program import Cones
from omsdp.core.arrays import EPSILON, Floats, Ints

UNDERFLOW = 1e-150
"""More than any sum of squares can lose to underflow, after its square root."""


def triangle(side: int) -> int:
    return side * (side + 1) // 2


def second_order_stacks(cones: Cones) -> Iterator[Ints]:
    """For each length of second-order cone, the rows of those cones: a cone a line."""
    yield from _stacks(cones.zero + cones.non_negative, np.array(cones.second_order, np.int64))


def semidefinite_stacks(cones: Cones) -> Iterator[Ints]:
    """For each side of semidefinite block, the rows of those blocks: a block a line."""
    sides = np.array(cones.semidefinite, np.int64)
    first = cones.zero + cones.non_negative + sum(cones.second_order)
    yield from _stacks(first, sides * (sides + 1) // 2)


def _stacks(first: int, lengths: Ints) -> Iterator[Ints]:
    starts = first + np.cumsum(lengths) - lengths
    for length in sorted(set(lengths.tolist())):
        yield starts[lengths == length, None] + np.arange(length)


def side_of(length: int) -> int:
    """The side of the block that takes ``length`` rows."""
    return math.isqrt(2 * length)


@lru_cache(maxsize=64)
def packing(side: int) -> tuple[Ints, Ints, Floats]:
    """For each row of a block: its line and column in the matrix, and its factor, 1 or √2."""
    lines, columns = np.tril_indices(side)
    return lines, columns, np.where(lines == columns, 1.0, math.sqrt(2))


@lru_cache(maxsize=64)
def positions(side: int) -> Ints:
    """For each entry of a symmetric matrix, the row of the block that holds it."""
    lines, columns, _ = packing(side)
    table = np.empty((side, side), np.int64)
    table[lines, columns] = table[columns, lines] = np.arange(len(lines))
    return table


def unpack(packed: Floats) -> Floats:
    """Symmetric matrices from blocks of rows, which lie along the last axis."""
    side = side_of(packed.shape[-1])
    return np.take(packed / packing(side)[2], positions(side), axis=-1)


def pack(matrices: Floats) -> Floats:
    """Blocks of rows from the lower triangles of symmetric matrices."""
    lines, columns, factors = packing(matrices.shape[-1])
    return matrices[..., lines, columns] * factors


def into_dual_cone(cones: Cones, vector: Floats) -> Floats:
    """A point near ``vector`` that lies in the dual cone exactly, in spite of rounding."""
    point = vector.copy()
    signed = point[cones.zero : cones.zero + cones.non_negative]
    np.maximum(signed, 0.0, out=signed)
    for rows in second_order_stacks(cones):
        point[rows] = _second_order_near(point[rows])
    for rows in semidefinite_stacks(cones):
        point[rows] = pack(_semidefinite_near(unpack(point[rows])))
    return point


def _second_order_near(vectors: Floats) -> Floats:
    """The projection of each (t, u), with t then raised past the rounding in ‖u‖."""
    tops, rest = vectors[:, 0], vectors[:, 1:]
    norms = np.linalg.norm(rest, axis=1) + UNDERFLOW
    rest = rest * np.clip((tops + norms) / (2 * norms), 0.0, 1.0)[:, None]
    least = np.linalg.norm(rest, axis=1) * (1 + (vectors.shape[1] + 2) * EPSILON) + UNDERFLOW
    return np.column_stack([np.maximum(tops, least), rest])


def _semidefinite_near(matrices: Floats) -> Floats:
    """F Fᵀ is semidefinite whatever F is, so the eigenvectors need not be accurate.

    Rounding in the product and in `pack` moves an eigenvalue by less than (side + 4) ε · trace,
    which is added to the diagonal.
    """
    side = matrices.shape[-1]
    values, vectors = np.linalg.eigh(matrices)
    factors = vectors * np.sqrt(np.maximum(values, 0.0))[:, None, :]
    products = factors @ factors.mT
    margin = (side + 4) * EPSILON * np.trace(products, axis1=1, axis2=2) + UNDERFLOW
    return products + margin[:, None, None] * np.eye(side)
