"""MOSEK, through the PICOS model."""

from typing import Any

import mosek
from picos.solvers import MOSEKSolver

from omsdp.conic.picos_model import PicosModel
from omsdp.conic.program import ConicProgram, ConicSolution, Outcome
from omsdp.conic.threads import thread_count
from omsdp.core.clock import Clock

OUTCOMES = {"optimal": Outcome.SOLVED, "infeasible": Outcome.INFEASIBLE}
"""By the status of the primal solution. Any other is a stall."""


def solve(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    model = PicosModel(program)
    for option in ("abs_prim_fsb_tol", "abs_dual_fsb_tol", "rel_ipm_opt_tol"):
        model.problem.options[option] = max(tolerance, 1e-9)  # the least that MOSEK takes
    threads = {"MSK_IPAR_NUM_THREADS": thread_count()}
    model.problem.options.update(solver="mosek", verbosity=-1, mosek_params=threads)
    solver = _WatchedSolver(model.problem, clock)
    found = solver.execute()
    unfinished = Outcome.STOPPED if clock.stopped() else Outcome.STALLED
    return ConicSolution(
        OUTCOMES.get(found.primalStatus, unfinished),
        "mosek",
        model.primal(found.primals),
        model.dual(found.duals),
        solver.internal_problem().getintinf(mosek.iinfitem.intpnt_iter),
    )


class _WatchedSolver(MOSEKSolver):
    """MOSEK ends with its last iterate when the progress callback returns anything but zero."""

    def __init__(self, problem: Any, clock: Clock) -> None:
        super().__init__(problem)
        self._clock = clock

    def _solve(self) -> Any:
        self.int.set_Progress(lambda _: int(self._clock.stopped()))
        return super()._solve()
