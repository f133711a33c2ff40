"""CVXOPT, through the PICOS model."""

from dataclasses import replace
from typing import Any

import cvxopt
import cvxopt.misc
import numpy as np
import scipy.linalg
from picos.solvers import CVXOPTSolver

from omsdp.conic.bound import safe_bound
from omsdp.conic.picos_model import PicosModel
from omsdp.conic.program import ConicProgram, ConicSolution, Outcome
from omsdp.core.arrays import Floats, Ints
from omsdp.core.clock import Clock

OUTCOMES = {"optimal": Outcome.SOLVED, "primal infeasible": Outcome.INFEASIBLE}
"""Any other status is a stall, unless the last iterate is nearly optimal."""

MAX_ITERATIONS = 100
FINEST_TOLERANCE = 1e-8
"""Asked for more, CVXOPT tends to pass its best iterate and drift away."""
NEARLY_OPTIMAL = 1e-5
RANK_TOLERANCE = 1e-11


def solve(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    rows, columns = _full_rank(program)
    dropped = len(program.constant) - len(rows)
    if dropped and safe_bound(program, ray := _contradiction(program)) == np.inf:
        return ConicSolution(Outcome.INFEASIBLE, "cvxopt", None, ray)
    reduced = ConicProgram(
        program.cost[columns],
        program.matrix[rows][:, columns],
        program.constant[rows],
        replace(program.cones, zero=program.cones.zero - dropped),
    )
    model = PicosModel(reduced)
    for option in ("rel_prim_fsb_tol", "rel_dual_fsb_tol", "abs_ipm_opt_tol", "rel_ipm_opt_tol"):
        model.problem.options[option] = max(tolerance, FINEST_TOLERANCE)
    model.problem.options.update(solver="cvxopt", max_iterations=MAX_ITERATIONS, verbosity=-1)
    found = _WatchedSolver(model.problem, clock).execute()
    report = found.info["cvxopt_sol"]
    primal = _spread(model.primal(found.primals), columns, len(program.cost))
    dual = _spread(model.dual(found.duals), rows, len(program.constant))
    return ConicSolution(_outcome(report, clock), "cvxopt", primal, dual, report["iterations"])


class _WatchedSolver(CVXOPTSolver):
    """CVXOPT has no time limit, but returns its last iterate when a factorisation fails."""

    def __init__(self, problem: Any, clock: Clock) -> None:
        super().__init__(problem)
        self._clock = clock

    def _solve(self) -> Any:
        data = self.int
        sizes = {
            "l": data["Gl"].size[0],
            "q": [cone.size[0] for cone in data["Gq"]],
            "s": [round(block.size[0] ** 0.5) for block in data["Gs"]],
        }
        inequalities = cvxopt.sparse([data["Gl"], *data["Gq"], *data["Gs"]])
        factorise = cvxopt.misc.kkt_qr(inequalities, sizes, data["A"])
        calls = 0

        def watched(scaling: Any) -> Any:
            nonlocal calls
            calls += 1
            # The first two calls find the starting point, before which there is no iterate.
            if calls > 2 and self._clock.stopped():
                raise ArithmeticError
            return factorise(scaling)

        self.ext.options.cvxopt_kktsolver = watched
        return super()._solve()


def _outcome(report: dict[str, Any], clock: Clock) -> Outcome:
    if report["status"] in OUTCOMES:
        return OUTCOMES[report["status"]]
    if clock.stopped():
        return Outcome.STOPPED
    errors = [report[name] for name in ("gap", "primal infeasibility", "dual infeasibility")]
    close = all(error is not None and error <= NEARLY_OPTIMAL for error in errors)
    return Outcome.INACCURATE if close else Outcome.STALLED


def _full_rank(program: ConicProgram) -> tuple[Ints, Ints]:
    """The rows and columns to keep: CVXOPT needs independent equalities and independent columns."""
    zero = program.cones.zero
    equalities = _independent(program.matrix[:zero].T.toarray())
    rows = np.concatenate([equalities, np.arange(zero, len(program.constant))])
    return rows, _independent(program.matrix.toarray())


def _contradiction(program: ConicProgram) -> Floats:
    """Where dependent equalities disagree, their least-squares residual is a ray."""
    zero = program.cones.zero
    matrix, constant = program.matrix[:zero].toarray(), program.constant[:zero]
    ray = np.zeros(len(program.constant))
    ray[:zero] = matrix @ np.linalg.lstsq(matrix, constant)[0] - constant
    return ray


def _independent(matrix: Floats) -> Ints:
    if not matrix.size:
        return np.zeros(0, np.int64)
    triangular, order = scipy.linalg.qr(matrix, mode="r", pivoting=True, overwrite_a=True)
    pivots = np.abs(triangular.diagonal())
    return np.sort(order[: np.count_nonzero(pivots > RANK_TOLERANCE * pivots[0])])


def _spread(values: Floats | None, places: Ints, length: int) -> Floats | None:
    if values is None:
        return None
    whole = np.zeros(length)
    whole[places] = values
    return whole
