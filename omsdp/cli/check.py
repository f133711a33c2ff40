"""``omsdp check``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from omsdp.cli import failures, options, streams
from omsdp.core.errors import InputError

if TYPE_CHECKING:
    from omsdp.report.sheet import Sheet


def check(
    files: options.Files,
    certificate: Annotated[
        bool, typer.Option("--certificate", help="Refuse a problem that can have no certificate.")
    ] = False,
    config: options.Config = None,
    method: options.Method = None,
    order: options.Order = None,
    formulation: options.Formulation = None,
    backend: options.Backend = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
) -> None:
    """Validate a problem, and say how it would be solved.

    FILE is a problem file, or a folder of them. Shows what was read from each table, which
    method would run, and how large it is.

    \b
    Examples:
      omsdp check towns.yaml
      omsdp check towns.yaml --method moment --order 2
    """
    from omsdp.batch.inputs import find_problems

    flags = options.solver_flags(
        method=method, order=order, formulation=formulation, backend=backend, gap=gap,
        time_limit=time_limit, memory_limit=memory_limit,
    )  # fmt: skip
    preset = options.preset_options(config)
    status = 0
    for file in find_problems(files):
        try:
            streams.show(_describe(file, flags, preset, certificate))
        except InputError as error:
            status = failures.report(error)
    raise typer.Exit(status)


def _describe(
    file: Path, flags: dict[str, Any], preset: dict[str, Any], certifying: bool
) -> "Sheet":
    from omsdp.api import load
    from omsdp.driver import find_kind, located, resolve_options
    from omsdp.report.sheet import Sheet, heading, listed, warning_rows

    problem = load(file)
    resolved = resolve_options(problem, flags, preset)
    streams.repeat_warnings(f"{file}: {warning}" for warning in problem.warnings)
    with located(problem):
        description = find_kind(problem.kind).describe(problem, resolved)
        if certifying:
            from omsdp.verifier.check import statement_of

            statement_of(problem)
            description = [*description, ("proof", "a certificate can be given")]
    rows = [
        *warning_rows(problem.warnings),
        ("kind", f"{problem.kind}, {problem.sense}"),
        *listed("read", problem.source.readings if problem.source else ()),
        *description,
        *(("note", note) for note in problem.notes),
    ]
    return Sheet(heading(str(file), "valid", "green"), rows)
