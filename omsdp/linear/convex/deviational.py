"""The deviational model (30)–(34) and its dual (35), with a block only where the weights fall."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats
from omsdp.linear.incumbent import ModelIncumbent
from omsdp.linear.mixed_integer.milp import solve_by_milp
from omsdp.linear.model.layers import Block, Layers, layered_program, stack_rows
from omsdp.linear.model.scaled import Model
from omsdp.search.highs import LinearProgram, Solver

LARGEST_END = 1e15
"""A limit beyond this would be a cost that HiGHS cannot take; leaving it out is a relaxation."""
SMALL_FALL = 1e-6
OBJECTIVE_SCALE = 2.0**13


def solve_deviational(incumbent: ModelIncumbent) -> None:
    model = incumbent.model
    if model.region.integer.any():
        solve_by_milp(incumbent)
        return
    scaled, factor = _scaled_up(model)
    built = layered_program(scaled, Layers.of(scaled.weights))
    found = Solver(built.program, incumbent.clock).run()
    if found.values is not None:
        incumbent.offer(found.values[: model.dimension])
    if found.row_duals is not None:
        duals = found.row_duals / factor
        incumbent.certify(duals[built.outcome_rows], duals[: model.region.row_lows.size])


def solve_deviational_dual(incumbent: ModelIncumbent) -> None:
    """x is the multiplier of the dual's first rows."""
    model, region = incumbent.model, incumbent.model.region
    limits, ends = _limits(model)
    scaled, factor = _scaled_up(model)
    found = Solver(_dual_program(scaled, limits, ends), incumbent.clock).run()
    if found.row_duals is not None:
        incumbent.offer(found.row_duals[: model.dimension])
    if found.values is not None:
        values = found.values / factor
        dual_weights, multipliers, _ = np.split(values, [model.size, model.size + ends.size])
        incumbent.certify(dual_weights, (multipliers @ limits)[: region.row_lows.size])


def _scaled_up(model: Model) -> tuple[Model, float]:
    """Small falls in λ would be lost in HiGHS's tolerance. Otherwise this only costs pivots."""
    falls = -np.diff(model.weights)
    factor = OBJECTIVE_SCALE if np.any((falls > 0) & (falls < SMALL_FALL)) else 1.0
    return replace(model, weights=factor * model.weights, cost=factor * model.cost), factor


def _limits(model: Model) -> tuple[sparse.csr_array, Floats]:
    """The region as ``limits @ (Ax, x) ≥ ends``, with a row for each finite end."""
    region = model.region
    ends = np.concatenate([region.row_lows, region.lows, -region.row_highs, -region.highs])
    identity = sparse.eye_array(ends.size // 2)
    finite = ends > -LARGEST_END
    return sparse.vstack([identity, -identity], format="csr")[finite], ends[finite]


def _dual_program(model: Model, limits: sparse.csr_array, ends: Floats) -> LinearProgram:
    """The columns are the dual weights v, the limits' multipliers u, and each layer's flows q."""
    size, layers = model.size, Layers.of(model.weights)
    rows = limits @ sparse.vstack([model.region.matrix, sparse.eye_array(model.dimension)])
    identity, flows = sparse.eye_array(size), len(layers) * size
    by_outcome = sparse.kron(np.ones((1, len(layers))), identity)
    by_layer = sparse.kron(sparse.eye_array(len(layers)), np.ones((1, size)))

    def beside(*parts: object) -> sparse.csr_array:
        return sparse.hstack([sparse.csr_array(part) for part in parts], format="csr")

    totals = layers.ends * layers.heights
    blocks: list[Block] = [
        (beside(model.losses.T, -rows.T, (model.dimension, flows)), -model.cost, -model.cost),
        (beside(identity, (size, ends.size), -by_outcome), layers.base, layers.base),
        (beside((len(layers), size + ends.size), by_layer), totals, totals),
    ]
    return LinearProgram(
        np.concatenate([-model.offsets, -ends, np.zeros(flows)]),
        *stack_rows(blocks),
        np.concatenate([np.full(size, -np.inf), np.zeros(ends.size + flows)]),
        np.concatenate([np.full(size + ends.size, np.inf), np.repeat(layers.heights, size)]),
    )
