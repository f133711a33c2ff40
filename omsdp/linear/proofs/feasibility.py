"""A first feasible point, or the proof that there is none."""

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.progress import Reported
from omsdp.linear.proofs.duality import Affine, affine_bound
from omsdp.search.highs import Ending, LinearProgram, Solver

MAX_NAMED = 8


def find_start(progress: Reported) -> None:
    """Offer a point of the region, or prove on the run that it is empty."""
    region, run = progress.model.region, progress.run
    for index in np.flatnonzero(region.lows > region.highs)[:1]:
        name = progress.problem.names[index]
        run.prove_infeasible(f"No whole number lies within the bounds of {name}.")
        return
    if np.isfinite(progress.offer(progress.point)):
        return
    found = Solver(_elastic_program(region), progress.clock).run()
    if found.values is not None:
        point = found.values[: region.lows.size]
        if np.isfinite(progress.offer(point)):
            return
        if found.row_duals is not None and _refutes(region, found.row_duals, point):
            run.prove_infeasible(_conflict(progress, found.row_duals))
            return
    if region.integer.any():
        _find_whole_point(progress)


def _elastic_program(region: Polyhedron) -> LinearProgram:
    """Miss the constraints by the least total. This always has an optimum, and so multipliers."""
    count = region.row_lows.size
    identity = sparse.eye_array(count)
    return LinearProgram(
        np.append(np.zeros(region.lows.size), np.ones(2 * count)),
        sparse.hstack([region.matrix, identity, -identity], format="csr"),
        region.row_lows,
        region.row_highs,
        np.append(region.lows, np.zeros(2 * count)),
        np.append(region.highs, np.full(2 * count, np.inf)),
    )


def _refutes(region: Polyhedron, multipliers: Floats, point: Floats) -> bool:
    """Farkas's lemma: multipliers that put the function 0 above 0 show that there is no point."""
    zero = Affine.exact(np.zeros(point.size))
    return affine_bound(zero, region, multipliers, point).tolerant > 0


def _conflict(progress: Reported, multipliers: Floats) -> str:
    rows = np.flatnonzero(multipliers)
    labels = [progress.problem.row_label(int(row)) for row in rows[:MAX_NAMED]]
    more = f"; and {rows.size - MAX_NAMED:,} more" if rows.size > MAX_NAMED else ""
    return f"No point within the bounds meets these constraints: {'; '.join(labels)}{more}."


def _find_whole_point(progress: Reported) -> None:
    model = progress.model
    found = Solver(model.region.program(np.zeros(model.dimension)), progress.clock).run()
    if found.ending == Ending.INFEASIBLE:
        progress.run.details["bound_rests_on"] = "tolerances"
        progress.run.prove_infeasible("No point with whole numbers meets the constraints.")
    elif found.values is not None:
        progress.offer(found.values)
