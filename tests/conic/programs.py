"""Cone programs whose optimum is known without solving them."""

import numpy as np
from scipy import sparse

from omsdp.conic.program import Cones, ConicProgram


def packed(matrix):
    lines, columns = np.tril_indices(len(matrix))
    return matrix[lines, columns] * np.where(lines == columns, 1, np.sqrt(2))


def written(cost, rows, constant, cones):
    matrix = sparse.csr_array(np.array(rows, float).reshape(len(constant), len(cost)))
    return ConicProgram(np.array(cost, float), matrix, np.array(constant, float), cones)


def complementary_pair(random, cones):
    """A slack and a multiplier in the cones, with a product of zero."""
    active = random.random(cones.non_negative) < 0.5
    slacks = [np.zeros(cones.zero), ~active * random.uniform(0.5, 1, len(active))]
    multipliers = [random.normal(size=cones.zero), active * random.uniform(0.5, 1, len(active))]
    for length in cones.second_order:
        direction = random.normal(size=length - 1)
        direction /= np.linalg.norm(direction)
        slacks.append(np.r_[1, direction])
        multipliers.append(np.r_[1, -direction] * (length > 1))
    for side in cones.semidefinite:
        basis = np.linalg.qr(random.normal(size=(side, side)))[0]
        rank = (side + 1) // 2
        slacks.append(packed(basis[:, :rank] @ basis[:, :rank].T))
        multipliers.append(packed(basis[:, rank:] @ basis[:, rank:].T))
    return np.concatenate(slacks), np.concatenate(multipliers)


def planted(seed, cones, matrix):
    """A program with its optimal point and multipliers, built from the optimality conditions."""
    random = np.random.default_rng(seed)
    point = random.uniform(-0.9, 0.9, matrix.shape[1])
    slack, dual = complementary_pair(random, cones)
    program = ConicProgram(matrix.T @ dual, sparse.csr_array(matrix), slack - matrix @ point, cones)
    return program, point, dual


def mixed(seed=0, repeated_equality=False):
    """Every kind of cone, and unequal blocks."""
    cones = Cones(3, 5, (3, 1, 5, 2), (4, 2, 3, 4))
    matrix = np.random.default_rng([seed, 1]).normal(size=(cones.rows, 20))
    if repeated_equality:
        matrix[2] = matrix[0] - 2 * matrix[1]
    return planted(seed, cones, matrix)


def tree(seed, parents, side=4, own=4, shared=2, spanning=2):
    """A block a node, on its own variables and some of its parent's; equalities span them all."""
    random = np.random.default_rng([seed, 2])
    count, length = len(parents), side * (side + 1) // 2
    cones = Cones(spanning, 0, (), (side,) * count)
    matrix = sparse.lil_array((cones.rows, own * count))
    matrix[:spanning, ::own] = random.normal(size=(spanning, count))
    for node, parent in enumerate(parents):
        columns = np.union1d(own * node + np.arange(own), own * parent + np.arange(shared))
        rows = spanning + length * node + np.arange(length)
        matrix[np.ix_(rows, columns)] = random.normal(size=(length, len(columns)))
    return planted(seed, cones, matrix.tocsr())


def infeasible():
    """[[1, y], [y, 1/4]] ⪰ 0 keeps y under 1/2, and a row asks for 3/4."""
    return written([1], [1, 0, 2**0.5, 0], [-0.75, 1, 0, 0.25], Cones(0, 1, (), (2,)))


def without_interior():
    """[[y₀, y₁], [y₁, y₂]] ⪰ 0 with y₀ = 0 forces y₁ = 0; with y₂ ≥ 1/2, the least y₂ is 1/2."""
    rows = [[1, 0, 0], [0, 0, 1], [1, 0, 0], [0, 2**0.5, 0], [0, 0, 1]]
    return written([0, 0, 1], rows, [0, -0.5, 0, 0, 0], Cones(1, 1, (), (2,)))
