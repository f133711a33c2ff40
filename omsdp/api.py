"""The public functions."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omsdp.core.problem import Problem
from omsdp.core.result import Result
from omsdp.core.run import Run
from omsdp.driver import execute, find_kind, located, resolve_options

if TYPE_CHECKING:
    import picos


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a YAML or JSON problem file. Raises InputError with the file, the line and the cause."""
    from omsdp.files.problem.file import read_problem

    return read_problem(Path(path), lambda name: find_kind(name).file_model)


def solve(problem: Problem, **options: Any) -> Result:
    """Find the best point, and a bound on how far from optimal it can be.

    The options are ``method``, ``order``, ``formulation``, ``backend``, ``gap``, ``time_limit``
    and ``memory_limit``. They win over the problem's own ``solver`` settings.
    """
    return execute(Run(problem, resolve_options(problem, options)))


def to_picos(problem: Problem, **options: Any) -> "picos.Problem":
    """The problem's relaxation (for ``linear``, its LP) as a PICOS problem in the user's units."""
    from omsdp.conic.picos_model import to_picos_problem

    resolved = resolve_options(problem, options)
    with located(problem):
        return to_picos_problem(find_kind(problem.kind).to_conic(problem, resolved))
