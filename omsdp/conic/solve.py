"""Solves a cone program on one of the back ends, and proves what the answer is worth."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from omsdp.conic.backends import BACKENDS, obstacle, require
from omsdp.conic.bound import safe_bound
from omsdp.conic.child import solve_in_child
from omsdp.conic.cones import into_dual_cone, semidefinite_stacks, triangle
from omsdp.conic.program import ConicProgram, ConicSize, ConicSolution, Outcome
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import shorten
from omsdp.core.options import merge_options

WORTH_CLIQUETREE = 120_000
"""With fewer entries from its blocks, Clarabel is done in about the time numba takes to load."""
LARGE = 400_000
"""With this many entries in its linear system, a step takes about as long as starting a process."""
ENTRIES_PER_PICOS_CONE = 200
"""PICOS takes as long over one cone as Clarabel's whole solve does over this many entries."""
PICOS_WEIGHT = 5
"""Building in PICOS cannot be stopped part way, so `LARGE` counts it this many times."""


def solve_conic(
    program: ConicProgram,
    clock: Clock,
    backend: str = "auto",
    tolerance: float = 1e-9,
    memory: int | None = None,
) -> ConicSolution:
    """The best iterate, with its safe bound. A back end that fails gives a note, not an error.

    Under auto or cliquetree, one that gets stuck is followed by the next of MOSEK, cliquetree and
    Clarabel that fits in ``memory`` bytes (by default, in what is free).
    """
    require(backend)
    names = _in_turn(program, backend, memory)
    last = best = _attempt(next(names), program, clock, tolerance)
    notes, why = list(last.notes), _why_stuck(last)
    while _is_stuck(last) and not clock.stopped() and (name := next(names, None)):
        notes, why = notes + why, []
        title = "Clarabel" if name == "clarabel" else f"The back end {name}"
        if not _fits(program, name, memory):
            notes.append(f"{title} would need too much memory to take over.")
            continue
        last = _attempt(name, program, clock, tolerance)
        best, why = (last if last.bound >= best.bound else best), _why_stuck(last)
        gain = "" if best is last else ", and proved no more"
        notes += [f"{title} took over{gain}.", *last.notes]
    return replace(best, notes=tuple(notes))


def _is_stuck(solution: ConicSolution) -> bool:
    return solution.outcome in (Outcome.STALLED, Outcome.FAILED)


def _why_stuck(solution: ConicSolution) -> list[str]:
    """A note for a back end that left none itself."""
    return [] if solution.notes else [f"The back end {solution.backend} stalled."]


def estimate_bytes(size: ConicSize, backend: str) -> float:
    """The memory that the back end needs. Auto takes MOSEK only if it fits, so that is left out."""
    if backend == "auto":
        backend = "cliquetree" if _suits_cliquetree(size.blocks) else "clarabel"
    return BACKENDS[backend].memory(size)


def _in_turn(program: ConicProgram, backend: str, memory: int | None) -> Iterator[str]:
    """The back ends to try. A library is loaded, and a licence looked for, only in its turn."""
    if backend != "auto":
        yield backend
    elif _suits_cliquetree(blocks := program.size.blocks):
        worth_building = _block_entries(blocks) >= _picos_entries(program)
        if worth_building and not obstacle("mosek") and _fits(program, "mosek", memory):
            yield "mosek"
        if not obstacle("cliquetree"):
            yield "cliquetree"
    if backend in ("auto", "cliquetree"):
        yield "clarabel"


def _fits(program: ConicProgram, name: str, memory: int | None) -> bool:
    """A built program does not know its cliques, so the moments of each block count as one."""
    starts, columns = program.matrix.indptr, program.matrix.indices
    groups = Counter(
        len(np.unique(columns[starts[rows[0]] : starts[rows[-1] + 1]]))
        for stack in semidefinite_stacks(program.cones)
        for rows in stack
    )
    size = replace(program.size, groups=tuple(groups.items()))
    return estimate_bytes(size, name) <= merge_options({"memory_limit": memory}).memory_bytes()


def _picos_entries(program: ConicProgram) -> int:
    cones = program.cones
    return ENTRIES_PER_PICOS_CONE * (len(cones.second_order) + len(cones.semidefinite))


def _suits_cliquetree(blocks: tuple[tuple[int, int], ...]) -> bool:
    return _block_entries(blocks) >= WORTH_CLIQUETREE


def _block_entries(blocks: tuple[tuple[int, int], ...]) -> int:
    """What the blocks put into Clarabel's linear system."""
    return sum(count * triangle(triangle(side)) for side, count in blocks)


def _attempt(name: str, program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    with clock.phase("solve"):
        if clock.stopped():
            solution = ConicSolution(Outcome.STOPPED, name, None, None)
        elif not program.matrix.nnz:
            solution = _without_variables(name, program)
        elif _needs_child(name, program):
            solution = solve_in_child(name, partial(_guarded, name), program, clock, tolerance)
        else:
            solution = _guarded(name, program, clock, tolerance)
    with clock.phase("bound"):
        return _judged(program, solution)


def _without_variables(name: str, program: ConicProgram) -> ConicSolution:
    """The rows are constants. Those outside their cones give the ray that shows it."""
    ray = into_dual_cone(program.cones, -program.constant)
    return ConicSolution(Outcome.SOLVED, name, -np.sign(program.cost), ray)


def _needs_child(name: str, program: ConicProgram) -> bool:
    """Whether one step could take so long that only a child process can be stopped in time."""
    if name in ("cliquetree", "sdpa-gmp"):  # the one stops within a step, and the other never
        return name == "sdpa-gmp"
    rows, columns = program.matrix.shape
    entries = program.matrix.nnz + _block_entries(program.size.blocks)
    if name != "clarabel":
        entries += PICOS_WEIGHT * _picos_entries(program)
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
