"""Stands in for the one call that needs a licence, ``Task.optimize``.

It reads the real task through MOSEK's API, solves it with Clarabel, and puts the answer into the
task with the signs of MOSEK's manual: for min c·x with A x = b, the slack c − Aᵀy is in the cone.
"""

import warnings

import clarabel
import mosek
import numpy as np
from scipy import sparse

from omsdp.conic import backends, solve

INTERIOR = mosek.soltype.itr
STATUSES = {
    "Solved": mosek.solsta.optimal,
    "AlmostSolved": mosek.solsta.optimal,
    "DualInfeasible": mosek.solsta.dual_infeas_cer,
    "PrimalInfeasible": mosek.solsta.prim_infeas_cer,
}


def install(monkeypatch, iterations=200, status=None):
    """With a working licence, and a solve that ends after so many iterations or with a status."""
    real, callbacks, counts = backends.obstacle, [], []

    def optimize(task):
        if callbacks[-1](mosek.callbackcode.begin_optimizer):
            return  # stopped before there is a solution
        counts.append(_solve(task, callbacks[-1], iterations, status))

    warnings.filterwarnings("ignore", module="picos")  # of its own deprecated calls
    for module in (backends, solve):
        monkeypatch.setattr(
            module, "obstacle", lambda name: None if name == "mosek" else real(name)
        )
    monkeypatch.setattr(solve, "LARGE", np.inf)  # a child process would have the real call
    monkeypatch.setattr(mosek.Task, "set_Progress", lambda _, callback: callbacks.append(callback))
    monkeypatch.setattr(mosek.Task, "getintinf", lambda *_: counts[-1])
    monkeypatch.setattr(mosek.Task, "optimize", optimize)


def _solve(task, progress, iterations, status):
    assert task.getobjsense() == mosek.objsense.minimize
    count, scalars = task.getnumcon(), task.getnumvar()
    sides = [task.getdimbarvarj(block) for block in range(task.getnumbarvar())]
    starts = np.cumsum([scalars, *(side * (side + 1) // 2 for side in sides)])

    def entry(block, line, column):
        """Its place in Clarabel's vector, and the factor that it has there."""
        assert line >= column
        return starts[block] + line * (line + 1) // 2 + column, 1 if line == column else 2**0.5

    matrix, cost = sparse.lil_array((count, starts[-1])), np.zeros(starts[-1])
    cost[:scalars] = task.getc()
    for row in range(count):
        for column, value in zip(*task.getarow(row)[1:], strict=True):
            matrix[row, column] = value
    length, *triplets = task.getbarablocktriplet()
    for row, *where, value in list(zip(*triplets, strict=True))[:length]:
        place, factor = entry(*where)
        matrix[row, place] += factor * value
    length, *triplets = task.getbarcblocktriplet()
    for *where, value in list(zip(*triplets, strict=True))[:length]:
        place, factor = entry(*where)
        cost[place] += factor * value
    keys, right, _ = task.getconboundslice(0, count)
    assert all(key == mosek.boundkey.fx for key in keys)

    bounds = [tuple(task.getvarbound(column)[:2]) for column in range(scalars)]
    members = [column for column in range(scalars) if bounds[column][0] != mosek.boundkey.fr]
    assert all(bounds[column] == (mosek.boundkey.lo, 0) for column in members)
    cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(members))]
    for number in range(task.getnumcone()):
        kind, _, length, own = task.getcone(number)
        assert kind == mosek.conetype.quad
        members += list(own)
        cones.append(clarabel.SecondOrderConeT(length))
    members += range(scalars, starts[-1])
    cones += map(clarabel.PSDTriangleConeT, sides)

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, iterations
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    rows = sparse.vstack([matrix, -sparse.eye(starts[-1], format="csr")[members]], format="csc")
    constant, square = np.r_[right, np.zeros(len(members))], sparse.csc_array((starts[-1],) * 2)
    solver = clarabel.DefaultSolver(square, cost, rows, constant, cones, settings)
    solver.set_termination_callback(lambda _: bool(progress(mosek.callbackcode.intpnt)))
    found = solver.solve()

    x, y = np.array(found.x), -np.array(found.z[:count])
    task.putxx(INTERIOR, x[:scalars])
    task.putxcslice(INTERIOR, 0, count, right)
    task.puty(INTERIOR, y)
    for block, side in enumerate(sides):
        entries = [entry(block, line, at) for at in range(side) for line in range(at, side)]
        task.putbarxj(INTERIOR, block, [x[place] / factor for place, factor in entries])
    ended = STATUSES.get(str(found.status), mosek.solsta.unknown) if status is None else status
    task.getsolsta = lambda _: ended
    return found.iterations
