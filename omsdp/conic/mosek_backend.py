"""MOSEK, through the PICOS model of the dual."""

from typing import Any

import mosek
import numpy as np
from picos.solvers import MOSEKSolver

from omsdp.conic.bound import safe_bound
from omsdp.conic.cones import packing
from omsdp.conic.picos_dual import PicosDual
from omsdp.conic.program import ConicProgram, ConicSolution, Outcome
from omsdp.conic.threads import thread_count
from omsdp.core.clock import Clock

FINEST_TOLERANCE = 1e-9
"""The least that MOSEK takes for every parameter that PICOS sets from it."""
NEARLY_OPTIMAL = 5e-5


def solve(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    model = PicosDual(program)
    for option in ("abs_prim_fsb_tol", "abs_dual_fsb_tol", "rel_ipm_opt_tol"):
        model.problem.options[option] = max(tolerance, FINEST_TOLERANCE)
    threads = {"MSK_IPAR_NUM_THREADS": thread_count()}
    model.problem.options.update(solver="mosek", verbosity=-1, mosek_params=threads)
    clock.check()
    solver = TaskSolver(model.problem, clock)
    try:
        found = solver.execute()
    except mosek.Error as error:
        # PICOS reads the solution without asking whether MOSEK got as far as having one.
        if error.errno != mosek.rescode.err_undef_solution:
            raise
        return ConicSolution(_unfinished(clock), "mosek", None, None)
    task = solver.internal_problem()
    status = task.getsolsta(mosek.soltype.itr)
    iterations = task.getintinf(mosek.iinfitem.intpnt_iter)
    moments, multipliers = model.moments(found.duals), model.multipliers(found.primals)
    # The task's dual is our program, so a proof that its dual is infeasible is a ray z.
    if status == mosek.solsta.dual_infeas_cer:
        return ConicSolution(Outcome.INFEASIBLE, "mosek", None, multipliers, iterations)
    if status not in (mosek.solsta.optimal, mosek.solsta.unknown) or not np.isfinite(moments).all():
        return ConicSolution(_unfinished(clock), "mosek", None, multipliers, iterations)
    outcome = Outcome.SOLVED if status == mosek.solsta.optimal else _unfinished(clock)
    if outcome == Outcome.STALLED:  # MOSEK often stalls at the optimum
        value = float(program.cost @ moments)
        gap = abs(value - safe_bound(program, multipliers)) / max(1.0, abs(value))
        if max(gap, task.getdouinf(mosek.dinfitem.intpnt_dual_feas)) <= NEARLY_OPTIMAL:
            outcome = Outcome.INACCURATE
    return ConicSolution(outcome, "mosek", moments, multipliers, iterations)


def _unfinished(clock: Clock) -> Outcome:
    return Outcome.STOPPED if clock.stopped() else Outcome.STALLED


class TaskSolver(MOSEKSolver):
    """PICOS's interface, made to stop on request and to load a `PicosDual` in linear time.

    PICOS itself visits every pair of an equation and a block, and every pair of cones.
    """

    def __init__(self, problem: Any, clock: Clock) -> None:
        super().__init__(problem)
        self._clock = clock

    def _solve(self) -> Any:
        # MOSEK ends with its last iterate when this returns anything but zero.
        self.int.set_Progress(lambda _: int(self._clock.stopped()))
        return super()._solve()

    def _import_linear_constraint(self, equations: Any) -> None:
        """The one such constraint: an expression without a constant equals a constant."""
        task, count = self.int, len(equations)
        scalars, blocks = [], []
        for variable, matrix in equations.lhs._sparse_linear_coefs.items():
            rows, places, values = (np.ravel(part) for part in (matrix.I, matrix.J, matrix.V))
            if variable in self._mosekBarVarIndex:
                lines, columns, factors = (part[places] for part in packing(variable.shape[0]))
                block = np.full(len(rows), self._mosekBarVarIndex[variable])
                blocks.append((rows, block, lines, columns, values / factors))
            else:
                scalars.append((rows, self._mosekVarOffset[variable] + places, values))
        task.appendcons(count)
        for put, parts in ((task.putaijlist, scalars), (task.putbarablocktriplet, blocks)):
            if parts:
                *indices, entries = map(np.concatenate, zip(*parts, strict=True))
                put(*(index.astype(np.int32) for index in indices), entries)
        sides = np.ravel(equations.rhs.np).astype(float)
        task.putconboundslice(0, count, [mosek.boundkey.fx] * count, sides, sides)
        self._mosekLinConOffset[equations] = 0

    def _import_quad_conic_constraint(self, cone: Any) -> None:
        """Its radius and its vector are variables that lie in no other cone."""
        start = self._mosekVarOffset[cone.ne]
        members = [self._mosekVarOffset[cone.ub], *range(start, start + cone.ne.dim)]
        self._mosekCone[cone] = (self.int.getnumcone(), members, [None] * len(members))
        self.int.appendcone(mosek.conetype.quad, 0.0, members)
