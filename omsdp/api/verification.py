"""``omsdp.verify``: finds a problem and a certificate, and hands both to the verifier."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from omsdp.core.arrays import is_rounded
from omsdp.core.clock import checks_postponed
from omsdp.core.errors import InputError, ProofError, at_key, shorten
from omsdp.core.options import merge_options
from omsdp.core.problem import Problem
from omsdp.driver import check_problem, find_kind
from omsdp.files.problem.file import read_problem
from omsdp.files.problem.variation import read_axes
from omsdp.files.targets import as_path
from omsdp.verifier.check import Verdict, check
from omsdp.verifier.reading import Json, read_certificate

AS_DOUBLES = (
    "Numbers such as 0.1 are taken as their nearest doubles. The claim does not cover a point "
    "that meets a constraint only as it was typed."
)


def verify(
    problem: Problem | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    varied: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
) -> Verdict:
    """Check the certificate at ``path`` against a problem, or a problem file, exactly.

    Raises ProofError, with the step that fails, if it does not prove what it says; and InputError
    if it cannot be read, or checked within ``time_limit`` seconds (by default 600). For a result
    of `vary`, ``varied`` is its field of that name.
    """
    seconds = merge_options({"time_limit": time_limit}).time_limit
    with at_key("path"):
        file = as_path(path)
    certificate = read_certificate(file)
    return verdict_of(problem_to_verify(problem, varied), certificate, file, seconds)


def problem_to_verify(
    given: Problem | str | os.PathLike[str], varied: Mapping[str, Any] | None
) -> Problem:
    """A file is read without its slow checks, since nothing that they derive is relied on."""
    if not isinstance(given, str | os.PathLike):
        check_problem(given)
        if not varied:
            return given
        if given.source is None:
            raise InputError("needs a problem file", ("varied",))
        given = given.source.path
    with at_key("varied"):
        if varied and not isinstance(varied, Mapping):
            raise InputError(f"expected a map from keys to a value each, got {shorten(varied)}")
        axes = read_axes((key, [value]) for key, value in varied.items()) if varied else {}
    values = {key: value for key, (value,) in axes.items()}
    with checks_postponed():
        return read_problem(Path(given), lambda name: find_kind(name).file_model, values)


def verdict_of(
    problem: Problem, certificate: dict[str, Json], file: Path, seconds: float
) -> Verdict:
    """Each error names the certificate's file."""
    try:
        verdict = check(problem, certificate, seconds)
    except ProofError as error:
        raise ProofError(f"{file}: {error}") from None
    except InputError as error:
        error.file = error.file or str(file)
        raise
    except MemoryError:
        raise InputError("cannot be checked in the free memory", file=str(file)) from None
    if problem.kind == "linear" and _rounding_can_decide(problem, verdict.claim):
        verdict.notes.append(AS_DOUBLES)
    return verdict


def _rounding_can_decide(problem: Any, claim: str) -> bool:
    """As doubles, ``0.1*x <= 0.3`` rules out x = 3. With a whole x that is no small change."""
    region = problem.region
    if problem.nonlinear:  # such as `count`, whose numbers are not looked into
        return True
    numbers = [region.matrix.data, region.row_lows, region.row_highs, region.lows, region.highs]
    has_jumps = claim == "infeasible" or region.integer.any() or problem.least_sizes.any()
    return has_jumps and any(
        is_rounded(values[np.isfinite(values)]).any() for values in (*numbers, problem.least_sizes)
    )
