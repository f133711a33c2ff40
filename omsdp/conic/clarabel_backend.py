"""Clarabel, called directly."""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from omsdp.conic.program import Cones, ConicProgram, ConicSolution, Outcome
from omsdp.core.clock import Clock

OUTCOMES = {
    "Solved": Outcome.SOLVED,
    "AlmostSolved": Outcome.INACCURATE,
    "PrimalInfeasible": Outcome.INFEASIBLE,
    "AlmostPrimalInfeasible": Outcome.INFEASIBLE,
    "CallbackTerminated": Outcome.STOPPED,
}
"""Any other status is a stall."""


def solve(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.chordal_decomposition_enable = False  # moment matrices are dense
    count = len(program.cost)
    solver = clarabel.DefaultSolver(
        sparse.csc_array((count, count)),
        program.cost,
        -program.matrix.tocsc(),
        program.constant,
        _cones(program.cones),
        settings,
    )

    def should_stop(info: Any) -> bool:
        clock.report(f"clarabel: iteration {info.iterations}, gap {info.gap_rel:.0e}")
        return clock.stopped()

    solver.set_termination_callback(should_stop)
    found = solver.solve()
    outcome = OUTCOMES.get(str(found.status), Outcome.STALLED)
    primal, dual = np.array(found.x), np.array(found.z)
    return ConicSolution(outcome, "clarabel", primal, dual, found.iterations)


def _cones(cones: Cones) -> list[Any]:
    return [
        clarabel.ZeroConeT(cones.zero),
        clarabel.NonnegativeConeT(cones.non_negative),
        *map(clarabel.SecondOrderConeT, cones.second_order),
        *map(clarabel.PSDTriangleConeT, cones.semidefinite),
    ]
