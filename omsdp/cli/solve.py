"""``omsdp solve``."""

import typer

from omsdp.cli import options, streams


def solve(
    file: options.File,
    json: options.Json = False,
    config: options.Config = None,
    method: options.Method = None,
    order: options.Order = None,
    formulation: options.Formulation = None,
    backend: options.Backend = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
) -> None:
    """Find the best point of each problem, with a proven bound."""
    from omsdp.api import load
    from omsdp.core.result import exit_status
    from omsdp.core.run import Run
    from omsdp.driver import execute, resolve_options

    flags = options.solver_flags(
        method=method, order=order, formulation=formulation, backend=backend, gap=gap,
        time_limit=time_limit, memory_limit=memory_limit,
    )  # fmt: skip
    preset = options.preset_options(config)
    problem = load(file)
    run = Run(problem, resolve_options(problem, flags, preset))
    for warning in problem.warnings:
        streams.warn(warning)
    with streams.stdout_reserved():
        result = execute(run)
    streams.emit(result.to_json())
    raise typer.Exit(exit_status(result))
