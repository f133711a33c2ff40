"""The kind ``rational``: its methods, its description and its starter file."""

import math
from typing import TYPE_CHECKING

from omsdp.core.errors import InputError
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.kind import Kind
from omsdp.rational.file import RationalFile
from omsdp.rational.problem import RationalProblem

if TYPE_CHECKING:
    from omsdp.conic.program import ConicModel

STARTER = """\
# An ordered average of rational functions. Solve this file with: omsdp solve FILE
kind: rational

# [low, high] for each variable. A null bound is derived from the constraints or the objective.
variables:
  x: [-1, 1]
  y: [0, null]

# Ratios of polynomials, or sums of them. No denominator may reach 0 on the feasible set.
functions:
  - (1 + x^2) / (2 + y)
  - (1 - x)^2 + x * y
  - y / (1 + x^2) + 1 / (3 - x)
  # - {functions: [x, y], objective: worst}  # a function may itself be an ordered objective

# The functions' values are sorted worst first, and then combined: sum, worst, range, envy,
# {type: kcentrum, k: 2}, {type: trimmed, k1: 1, k2: 1}, {type: cvar, alpha: 0.5},
# {type: centdian, alpha: 0.3} or {type: owa, lambda: [2, "1 + x^2", 0]}.
objective: {type: kcentrum, k: 2}
sense: minimize

# Polynomial, each with one of <=, >= and ==.
constraints:
  - x^2 + y^2 <= 1
"""


def may_have_points(problem: RationalProblem, run: Run) -> bool:
    """Finish the checks on the run's clock, and report a proof that the region is empty."""
    problem.prove_signs(run.clock)
    if problem.emptiness:
        run.prove(math.inf, problem.emptiness)
    elif problem.growth:  # the run then reports no bound above the level for which the box holds
        run.offer(problem.growth.point)
    return not problem.is_empty


def _auto(problem: RationalProblem, run: Run) -> None:
    from omsdp.rational.auto import solve_automatically

    if may_have_points(problem, run):
        solve_automatically(problem, run)


def _moment(problem: RationalProblem, run: Run) -> None:
    from omsdp.rational.relaxation.method import solve_by_moments

    if may_have_points(problem, run):
        solve_by_moments(problem, run)


def _describe(problem: RationalProblem, options: Options) -> list[tuple[str, str]]:
    from omsdp.rational.description import describe

    return describe(problem, options)


def _to_conic(problem: RationalProblem, options: Options) -> "ConicModel":
    from omsdp.rational.relaxation.method import to_conic

    if problem.is_empty:
        raise InputError("no point meets the constraints, so there is no relaxation to write")
    return to_conic(problem, options)


KIND = Kind(RationalFile, {"auto": _auto, "moment": _moment}, _describe, _to_conic, STARTER)
