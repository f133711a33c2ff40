"""``omsdp solve``."""

import os
from pathlib import Path
from typing import Annotated

import typer

from omsdp.cli import certificate_flag, options
from omsdp.core.errors import InputError


def solve(
    context: typer.Context,
    files: options.Files,
    json: options.Json = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            parser=options.path,
            help="Save each result here, as JSON and CSV. What is saved is not solved again.",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw one problem's result: a .png, .svg or .pdf file."),
    ] = None,
    certificate: Annotated[
        Path | None,
        typer.Option(
            metavar="[PROOF]",
            parser=options.path,
            help="Write a proof that 'omsdp verify' checks: to this file, and with --out beside "
            "each result.",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="Solve for each value of a key: 0.1,0.2 or 1..8, or 0:1:11 for 11 even values. "
            "Twice, a grid.",
        ),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    config: options.Config = None,
    method: options.Method = None,
    order: options.Order = None,
    formulation: options.Formulation = None,
    products: options.Products = None,
    shrink: options.Shrink = None,
    backend: options.Backend = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
) -> None:
    """Find the best point of each problem, with a proven bound.

    FILE is a YAML or JSON problem file, or a folder of them. A flag wins over the file's 'solver'
    map, which wins over --config. Ctrl-C ends a solve with the best point and bound so far.

    \b
    Examples:
      omsdp solve towns.yaml --plot map.png
      omsdp solve towns.yaml --method moment --time-limit 60 --json
      omsdp solve depot.yaml --certificate depot.proof.json
      omsdp solve problems/ --jobs 4 --out results
      omsdp solve towns.yaml --vary facilities=1..8 --plot cost.png

    \b
    Exit status:
      0 a point was found    1 no point, or a failure    2 bad input
      3 infeasible or unbounded                          130 interrupted
    """
    from omsdp.cli.guard import Crash, guarded

    is_one = not vary and len(files) == 1 and not os.path.isdir(files[0])
    try:
        with guarded(is_one and bool(context.obj and context.obj["may_fork"])) as guard:
            from omsdp.batch.inputs import find_problems
            from omsdp.batch.job import file_job
            from omsdp.batch.store import Store
            from omsdp.cli.solve_one import solve_one

            flags = options.solver_flags(
                method=method, order=order, formulation=formulation, backend=backend, gap=gap,
                time_limit=time_limit, memory_limit=memory_limit, products=products, shrink=shrink,
            )  # fmt: skip
            preset = options.preset_options(config)
            saves, certifying = out is not None, certificate is not None
            proof = certificate and certificate_flag.named_file(certificate, is_one, out)
            if vary:
                from omsdp.cli.solve_sweep import read_plan, solve_sweep

                plan = read_plan(files, vary, flags, preset, saves, plot is not None, certifying)
                work = plan.jobs
            else:
                paths = find_problems(files)
                work = [file_job(path, flags, preset, saves, certifying) for path in paths]
                if plot and not is_one:
                    raise InputError("--plot draws one problem; name one file")
            store = Store(out) if out else None  # first, since the picture may go into this folder
            if plot:
                _check_plot(plot)
            if proof:
                certificate_flag.check_target(proof, [plot, store.path(work[0]) if store else None])
            if is_one:
                raise typer.Exit(solve_one(work[0], store, scheduler, plot, proof, json, guard))
    except Crash as crash:
        from omsdp.cli.solve_one import report_crash

        raise typer.Exit(report_crash(crash, files[0], out, json)) from None

    from omsdp.batch.runner import Batch
    from omsdp.cli.solve_many import solve_many

    batch = Batch(work, jobs, scheduler, store)
    if vary:
        raise typer.Exit(solve_sweep(plan, batch, out, plot, json))
    raise typer.Exit(solve_many(batch, out, json))


def _check_plot(path: Path) -> None:
    from omsdp.files.targets import check_file_target
    from omsdp.report.plots import picture_format

    picture_format(path)
    check_file_target(path)
