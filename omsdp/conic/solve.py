"""Solves a cone program on one of the back ends, and proves what the answer is worth."""

from dataclasses import replace

from omsdp.conic import clarabel_backend
from omsdp.conic.bound import safe_bound
from omsdp.conic.cones import triangle
from omsdp.conic.program import ConicProgram, ConicSize, ConicSolution
from omsdp.core.clock import Clock


def solve_conic(
    program: ConicProgram, clock: Clock, backend: str = "auto", tolerance: float = 1e-9
) -> ConicSolution:
    """The last iterate, with its safe bound."""
    with clock.phase("solve"):
        solution = clarabel_backend.solve(program, clock, tolerance)
    with clock.phase("bound"):
        return replace(solution, bound=safe_bound(program, solution.dual))


def estimate_bytes(size: ConicSize, backend: str) -> float:
    """The memory that the back end needs."""
    dense = sum(count * triangle(side) ** 2 for side, count in size.blocks)
    return 60.0 * dense + 200.0 * size.nonzeros + 500.0 * (size.rows + size.variables)
