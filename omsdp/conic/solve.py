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
from omsdp.core.options import merge_options

WORTH_CLIQUETREE = 120_000
"""With fewer entries from its blocks, Clarabel is done in about the time numba takes to load."""
LARGE = 400_000
"""With this many entries in its linear system, a step takes about as long as starting a process."""
ENTRIES_PER_PICOS_CONE = 1000
"""PICOS takes as long over one cone as a solver does over this many entries."""


def solve_conic(
    program: ConicProgram,
    clock: Clock,
    backend: str = "auto",
    tolerance: float = 1e-9,
    memory: int | None = None,
) -> ConicSolution:
    """The best iterate, with its safe bound. A back end that fails gives a note, not an error.

    Clarabel takes over when cliquetree or auto's choice gets stuck, if it fits in ``memory``
    bytes (by default, in what is free).
    """
    require(backend)
    name = _choose(program) if backend == "auto" else backend
    first = _attempt(name, program, clock, tolerance)
    stuck = first.outcome in (Outcome.STALLED, Outcome.FAILED) and not clock.stopped()
    if stuck and name != "clarabel" and backend in ("auto", "cliquetree"):
        return _fall_back(first, program, clock, tolerance, memory)
    return first


def estimate_bytes(size: ConicSize, backend: str) -> float:
    """The memory that the back end needs. For auto, that of the one it takes without a licence."""
    if backend == "auto":
        backend = "cliquetree" if _suits_cliquetree(size.blocks) else "clarabel"
    return BACKENDS[backend].memory(size)


def _choose(program: ConicProgram) -> str:
    if program.cones.semidefinite and not obstacle("mosek"):
        return "mosek"
    if _suits_cliquetree(program.size.blocks) and not obstacle("cliquetree"):
        return "cliquetree"
    return "clarabel"


def _suits_cliquetree(blocks: tuple[tuple[int, int], ...]) -> bool:
    return _block_entries(blocks) >= WORTH_CLIQUETREE


def _block_entries(blocks: tuple[tuple[int, int], ...]) -> int:
    """What the blocks put into Clarabel's linear system."""
    return sum(count * triangle(triangle(side)) for side, count in blocks)


def _fall_back(
    first: ConicSolution, program: ConicProgram, clock: Clock, tolerance: float, memory: int | None
) -> ConicSolution:
    """Whichever of the two answers proves more, with a note of what happened."""
    notes = first.notes or (f"The back end {first.backend} stalled.",)
    if (
        estimate_bytes(program.size, "clarabel")
        > merge_options({"memory_limit": memory}).memory_bytes()
    ):
        return replace(first, notes=(*notes, "Clarabel would need too much memory to take over."))
    second = _attempt("clarabel", program, clock, tolerance)
    if second.bound >= first.bound:
        return replace(second, notes=(*notes, "Clarabel took over.", *second.notes))
    return replace(first, notes=(*notes, "Clarabel took over, and proved no more.", *second.notes))


def _attempt(name: str, program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    with clock.phase("solve"):
        if clock.stopped():
            solution = ConicSolution(Outcome.STOPPED, name, None, None)
        elif not program.matrix.nnz:
            solution = _without_variables(name, program)
        elif name != "cliquetree" and _is_large(name, program):  # cliquetree stops within a step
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
    entries = program.matrix.nnz + _block_entries(program.size.blocks)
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
    if bound > np.abs(program.cost).sum() * (1 + 1e-9):  # more than any y within ±1 can cost
        bound = math.inf
        return replace(solution, outcome=Outcome.INFEASIBLE, primal=None, bound=bound)
    if solution.outcome == Outcome.INFEASIBLE:
        return replace(solution, outcome=Outcome.STALLED, primal=None, bound=bound)
    return replace(solution, bound=bound)
