"""A first feasible point, or the proof that there is none."""

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.proofs.duality import Affine, affine_bound
from omsdp.search.highs import Ending, LinearProgram, Solver

MAX_NAMED = 8


def find_start(incumbent: JudgedIncumbent) -> None:
    """Offer a point of the region, or prove on the run that it is empty."""
    region, run = incumbent.model.region, incumbent.run
    for index in np.flatnonzero(region.lows > region.highs)[:1]:
        name = incumbent.problem.names[index]
        run.prove_infeasible(f"No whole number lies within the bounds of {name}.")
        return
    if np.isfinite(incumbent.offer(incumbent.point)):
        return
    found = Solver(_elastic_program(region), incumbent.clock).run()
    if found.values is not None:
        point = found.values[: region.lows.size]
        if np.isfinite(incumbent.offer(point)):
            return
        if found.row_duals is not None and _refutes(region, found.row_duals, point):
            run.prove_infeasible(_conflict(incumbent, found.row_duals))
            return
    if region.integer.any():
        _find_whole_point(incumbent)


def _elastic_program(region: Polyhedron) -> LinearProgram:
    """Miss the constraints by the least total. This always has an optimum, and so multipliers."""
    identity = sparse.eye_array(region.row_lows.size)
    return region.relaxed().with_columns(sparse.hstack([identity, -identity]), 0.0)


def _refutes(region: Polyhedron, multipliers: Floats, point: Floats) -> bool:
    """Farkas's lemma: a positive lower bound on the function 0 shows that there is no point."""
    zero = Affine.exact(np.zeros(point.size))
    return affine_bound(zero, region, multipliers, point).tolerant > 0


def _conflict(incumbent: JudgedIncumbent, multipliers: Floats) -> str:
    rows = np.flatnonzero(multipliers)
    labels = [incumbent.problem.row_label(int(row)) for row in rows[:MAX_NAMED]]
    more = f"; and {rows.size - MAX_NAMED:,} more" if rows.size > MAX_NAMED else ""
    return f"No point within the bounds meets these constraints: {'; '.join(labels)}{more}."


def _find_whole_point(incumbent: JudgedIncumbent) -> None:
    model = incumbent.model
    found = Solver(model.region.program(np.zeros(model.dimension)), incumbent.clock).run()
    if found.ending == Ending.INFEASIBLE:
        incumbent.run.details["bound_rests_on"] = "tolerances"
        incumbent.run.prove_infeasible("No point with whole numbers meets the constraints.")
    elif found.values is not None:
        incumbent.offer(found.values)
