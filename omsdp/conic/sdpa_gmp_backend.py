"""SDPA in multiple precision. The data go in as doubles, and the iterate comes back as doubles.

It cannot be stopped, prints, and ends the process on an error, so it always runs in a child.
"""

import numpy as np
import sdpap
from scipy import sparse
from sdpap.sdpacall import sdpacall

from omsdp.conic.arrows import with_arrows
from omsdp.conic.cones import packing, positions
from omsdp.conic.program import Cones, ConicProgram, ConicSolution, Outcome
from omsdp.core.clock import Clock

SETTINGS = {
    "mpfPrecision": 400,
    "epsilonStar": 1e-30,
    "epsilonDash": 1e-30,
    "maxIteration": 300,
    "numThreads": 1,
    "print": "no",
}
WIDENING = 2.0**-46
"""Each cone is widened by this. Rounding in the data can leave a program without interior, or
infeasible by 1e-16, and the multipliers that follow are too large to prove anything as doubles."""
REACH = 1e4
"""Each |yᵢ| is held below this, far from the moments of any point. That makes the columns
independent and gives the dual an interior, both of which SDPA needs."""
NEARLY_OPTIMAL = 1e-8


def solve(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    """It aims at 1e-30 whatever the tolerance."""
    clock.report("sdpa-gmp: solving in multiple precision")
    clock.check()
    blocks, arrows = with_arrows(program)
    cones, count = blocks.cones, len(program.cost)
    spread, flat = _spread(cones), 2 * cones.zero + cones.non_negative
    identity = np.concatenate([np.ones(flat), *(np.eye(s).ravel() for s in cones.semidefinite)])
    limits = sparse.eye_array(count) / REACH
    matrix = sparse.vstack([limits, -limits, spread @ blocks.matrix])
    constant = np.append(np.ones(2 * count), spread @ blocks.constant + WIDENING * identity)
    # SeDuMi's dual form, in which c − Aᵀy lies in the cones and b · y is maximised.
    multipliers, moments, _, report = sdpacall.solve_sdpa(
        sparse.csc_matrix(-matrix.T),
        sparse.csc_matrix(-program.cost[:, None]),
        sparse.csc_matrix(constant[:, None]),
        sdpap.SymCone(l=2 * count + flat, s=cones.semidefinite),
        sdpap.param(dict(SETTINGS), gmp_backend=True),
    )
    primal = moments.toarray().ravel()
    dual = arrows.T @ (spread.T @ multipliers.toarray().ravel()[2 * count :])
    outcome, gap = Outcome.SOLVED, report["dualityGap"]
    if report["phasevalue"] != "pdOPT":  # whether a ray proves infeasibility is seen later
        close = max(gap, report["primalError"], report["dualError"]) <= NEARLY_OPTIMAL
        outcome = Outcome.INACCURATE if close else Outcome.STALLED
    return ConicSolution(outcome, "sdpa-gmp", primal, dual, report["iteration"], duality_gap=gap)


def _spread(cones: Cones) -> sparse.csr_array:
    """From our rows to SDPA's: an equality is two inequalities, and a block has all its entries.

    The transpose takes the multipliers back.
    """
    flat = cones.zero + cones.non_negative
    parts = [sparse.vstack([sparse.eye_array(flat), -sparse.eye_array(cones.zero, flat)])]
    for side in cones.semidefinite:
        rows = positions(side).ravel()
        parts.append(sparse.coo_array((1 / packing(side)[2][rows], (np.arange(side**2), rows))))
    return sparse.csr_array(sparse.block_diag(parts))
