"""Solves a cone program on one of the back ends, and proves what the answer is worth."""

import math
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from omsdp.conic.backends import BACKENDS, obstacle, require
from omsdp.conic.bound import safe_bound
from omsdp.conic.child import solve_in_child
from omsdp.conic.cones import into_dual_cone, triangle
from omsdp.conic.program import ConicProgram, ConicSize, ConicSolution, Outcome
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import shorten

LARGE = 400_000
"""With this many entries in its linear system, a step takes about as long as starting a process."""
ENTRIES_PER_PICOS_CONE = 1000
"""PICOS takes as long over one cone as a solver does over this many entries."""


def solve_conic(
    program: ConicProgram, clock: Clock, backend: str = "auto", tolerance: float = 1e-9
) -> ConicSolution:
    """The last iterate, with its safe bound. A back end that fails gives a note, not an error."""
    require(backend)
    name = _choose(program) if backend == "auto" else backend
    solution = _attempt(name, program, clock, tolerance)
    if backend == "auto" and name != "clarabel" and solution.outcome == Outcome.FAILED:
        second = _attempt("clarabel", program, clock, tolerance)
        return replace(second, notes=solution.notes + second.notes)
    return solution


def estimate_bytes(size: ConicSize, backend: str) -> float:
    """The memory that the back end needs."""
    return BACKENDS["clarabel" if backend == "auto" else backend].memory(size)


def _choose(program: ConicProgram) -> str:
    return "mosek" if program.cones.semidefinite and not obstacle("mosek") else "clarabel"


def _attempt(name: str, program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    with clock.phase("solve"):
        if clock.stopped():
            solution = ConicSolution(Outcome.STOPPED, name, None, None)
        elif not program.matrix.nnz:
            solution = _without_variables(name, program)
        elif _is_large(name, program):
            solution = solve_in_child(name, partial(_guarded, name), program, clock, tolerance)
        else:
            solution = _guarded(name, program, clock, tolerance)
    with clock.phase("bound"):
        return _judged(program, solution)


def _without_variables(name: str, program: ConicProgram) -> ConicSolution:
    """The rows are constants. Those outside their cones give the ray that shows it."""
    ray = into_dual_cone(program.cones, -program.constant)
    return ConicSolution(Outcome.SOLVED, name, -np.sign(program.cost), ray)


def _is_large(name: str, program: ConicProgram) -> bool:
    """Whether one step could take so long that only a child process can be stopped in time."""
    cones, (rows, columns) = program.cones, program.matrix.shape
    entries = program.matrix.nnz + sum(triangle(triangle(side)) for side in cones.semidefinite)
    if name != "clarabel":
        entries += ENTRIES_PER_PICOS_CONE * (len(cones.second_order) + len(cones.semidefinite))
    return max(entries, rows * columns if name == "cvxopt" else 0) > LARGE


def _guarded(name: str, program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    try:
        module = import_module(f"omsdp.conic.{BACKENDS[name].module}")
        solution: ConicSolution = module.solve(program, clock, tolerance)
        return solution
    except OutOfTime:
        return ConicSolution(Outcome.STOPPED, name, None, None)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        note = f"The back end {name} failed: {type(error).__name__} {shorten(str(error), 120)}."
        return ConicSolution(Outcome.FAILED, name, None, None, notes=(note,))


def _judged(program: ConicProgram, solution: ConicSolution) -> ConicSolution:
    """With the safe bound. It is infeasible if, and only if, the multipliers prove that."""
    bound = safe_bound(program, solution.dual)
    if bound == math.inf:
        return replace(solution, outcome=Outcome.INFEASIBLE, primal=None, bound=bound)
    if solution.outcome == Outcome.INFEASIBLE:
        return replace(solution, outcome=Outcome.STALLED, primal=None, bound=bound)
    return replace(solution, bound=bound)
