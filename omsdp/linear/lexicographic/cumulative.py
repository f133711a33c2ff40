"""The later stages of ``lexicographic`` by the cumulative formulation, for any region.

Stage k minimises the sum of the k worst outcomes, with each smaller sum held at its optimum.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.model.layers import LayeredProgram, Layers, layered_program
from omsdp.search.highs import Ending, Solution, Solver

SLACKS = (0.0, 1e-9, 1e-7)
"""The earlier optima are loosened by these in turn if HiGHS cannot hold them exactly."""
SAME = 1e-7


def refine_cumulatively(incumbent: JudgedIncumbent) -> bool:
    """Whether every stage was finished. The model grows by a layer a stage."""
    model = incumbent.model
    for stage in range(1, model.size + 1):
        incumbent.clock.report(f"lexicographic, stage {stage:,} of {model.size:,}")
        ranks = np.arange(1, stage + 1)
        layers = Layers(0.0, 0 * ranks, ranks, np.ones(stage))
        if layers.program_bytes(model) > incumbent.memory:
            raise MemoryError
        built = layered_program(model, layers)
        sums = _sums(built)
        found = _minimise(incumbent, built, sums[:-1], sums[[-1]].toarray()[0])
        if found.ending != Ending.OPTIMAL or found.values is None:
            return False
        if not incumbent.prefer(found.values[: model.dimension]):
            return False
        incumbent.iterations += 1
        if stage.bit_count() == 1 and stage < model.size and _is_settled(incumbent, built, sums):
            break
    return True


def _sums(built: LayeredProgram) -> sparse.csr_array:
    """Row k − 1 is k rₖ + Σ dᵢₖ, which Theorem 1 minimises to the sum of the k worst."""
    columns = np.column_stack([built.levels, built.deviations])
    cost = built.program.cost
    starts = np.arange(0, columns.size + 1, columns.shape[1])
    return sparse.csr_array(
        (cost[columns].ravel(), columns.ravel(), starts), (len(columns), cost.size)
    )


def _minimise(
    incumbent: JudgedIncumbent, built: LayeredProgram, held: sparse.csr_array, cost: Floats
) -> Solution:
    """Minimise a cost, with the sums in ``held`` no worse than at the best point."""
    point, count = incumbent.point, held.shape[0]
    optima = np.cumsum(-np.sort(-incumbent.model.outcomes(point))[:count])
    for slack in SLACKS:
        solver = Solver(replace(built.program, cost=cost), incumbent.clock)
        solver.add_rows(held, -np.inf, optima + slack * (1 + abs(optima)))
        if incumbent.model.region.integer.any():
            solver.suggest(np.arange(point.size), point)
        found = solver.run()
        if found.ending not in (Ending.INFEASIBLE, Ending.FAILED):
            break
    return found


def _is_settled(incumbent: JudgedIncumbent, built: LayeredProgram, sums: sparse.csr_array) -> bool:
    """Whether a random combination of the outcomes is now constant, and so each outcome is."""
    outcomes = incumbent.model.outcomes(incumbent.point)
    combination = np.random.default_rng(0).normal(size=outcomes.size)
    for sign in (1, -1):
        cost = np.zeros(built.program.cost.size)
        cost[built.outcomes] = sign * combination
        found = _minimise(incumbent, built, sums, cost)
        if found.ending != Ending.OPTIMAL or found.bound < sign * combination @ outcomes - SAME:
            return False
    return True
