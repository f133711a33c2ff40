"""The public functions."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from omsdp.api.keywords import SolverKeywords, with_solver_keywords
from omsdp.core.errors import at_key
from omsdp.core.problem import Evaluation, Problem
from omsdp.core.result import Result
from omsdp.core.run import Run
from omsdp.driver import check_problem, execute, find_kind, located, resolve_options

if TYPE_CHECKING:
    import picos


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a YAML or JSON problem file. Raises InputError with the file, the line and the cause."""
    from omsdp.files.problem.file import read_problem

    return read_problem(Path(path), lambda name: find_kind(name).file_model)


@with_solver_keywords
def solve(
    problem: Problem,
    *,
    certificate: str | os.PathLike[str] | None = None,
    **options: Unpack[SolverKeywords],
) -> Result:
    """Find the best point, and a bound on how far from optimal it can be.

    An option wins over the problem's own ``solver`` settings, and None leaves it as it is there.
    ``time_limit`` is in seconds, and ``memory_limit`` is bytes or text such as ``"4GB"``.
    ``certificate`` is the file to write a proof to, which `verify` checks.
    """
    from omsdp.api.notebook import NotebookDisplay

    run = Run(problem, resolve_options(problem, options))
    result = execute(run) if certificate is None else _certified(run, certificate)
    result.attach(NotebookDisplay(problem))
    return result


def _certified(run: Run, given: object) -> Result:
    from omsdp.files.atomic import write_file
    from omsdp.files.certificates import check_certificate_target, remove_certificate
    from omsdp.files.targets import as_path, refuse_own_input

    with at_key("certificate"):
        path = as_path(given)
    refuse_own_input(run.problem, path)
    check_certificate_target(path)
    remove_certificate(path)
    run.certifying = True
    result = execute(run)
    if run.certificate is None:
        return result
    write_file(path, run.certificate)
    return replace(result, certificate=str(path))


@with_solver_keywords
def to_picos(
    problem: Problem,
    **options: Unpack[SolverKeywords],
) -> "picos.Problem":
    """The problem's relaxation (for ``linear``, its LP) as a PICOS problem in the user's units.

    The options are those of `solve`.
    """
    from omsdp.conic.picos_model import to_picos_problem

    resolved = resolve_options(problem, options)
    with located(problem):
        return to_picos_problem(find_kind(problem.kind).to_conic(problem, resolved))


def evaluate(problem: Problem, x: Any) -> Evaluation:
    """The ``objective`` at your own point, whether it is ``feasible``, and its ``violations``.

    ``x`` is numbers in the variables' order, a map by name, a Series or a frame, a result, or the
    path of a table. Labels are matched with the variables' names.
    """
    from omsdp.api.point import read_point

    check_problem(problem)
    with at_key("x"):
        return problem.evaluate(read_point(x, problem))
