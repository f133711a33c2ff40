"""``omsdp bench``."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from omsdp.cli import options, streams
from omsdp.cli.live import live_line

if TYPE_CHECKING:
    from omsdp.batch.job import Finished
    from omsdp.batch.runner import Batch
    from omsdp.bench.table import Table

BAR_WIDTH = 24

Family = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="weber, center, kcentrum, range, trimmed, multi-weber, rational, owa, cctp-quadratic "
        "or cctp-sqrt.",
    ),
]
Dim = Annotated[int | None, Option(metavar="D", help="The dimension of the points (default: 2).")]
Sizes = Annotated[
    str | None,
    Option(metavar="LIST", help="Such as 10,100 or 5x80,5x100; 'paper' for the published ones."),
]
Runs = Annotated[int | None, Option(metavar="N", help="Instances for each row of the table.")]
Seed = Annotated[int | None, Option(metavar="S", help="The first instance's seed (default: 0).")]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Write CSV, Markdown, LaTeX, a plot and each run's record here."),
]
Config = Annotated[
    str | None,
    Option(metavar="FILE", help="A file or preset that lists tables, or that holds options."),
]
Method = Annotated[
    str | None, Option(metavar="NAME", help="The method to measure (default: the paper's).")
]


def bench(
    family: Family = None,
    dim: Dim = None,
    sizes: Sizes = None,
    runs: Runs = None,
    seed: Seed = None,
    out: Out = None,
    json: options.Json = False,
    config: Config = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    method: Method = None,
    order: options.Order = None,
    formulation: options.Formulation = None,
    products: options.Products = None,
    shrink: options.Shrink = None,
    backend: options.Backend = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
) -> None:
    """Make the papers' tables, with the published figures beside ours.

    \b
    Examples:
      omsdp bench --family weber --dim 2
      omsdp bench --family kcentrum --dim 3 --sizes paper --runs 1 --out tables
      omsdp bench --family cctp-sqrt --sizes 5x5,5x10 --formulation paper
      omsdp bench --config quick           a small table of every family
    """
    from omsdp.batch.runner import Batch
    from omsdp.batch.store import Store
    from omsdp.bench.presets import read_plans
    from omsdp.bench.table import make_table
    from omsdp.files.atomic import prepare_folder

    solver = options.solver_flags(
        method=method, order=order, formulation=formulation, backend=backend, gap=gap,
        time_limit=time_limit, memory_limit=memory_limit, products=products, shrink=shrink,
    )  # fmt: skip
    flags = {"family": family, "dim": dim, "sizes": sizes, "runs": runs, "seed": seed}
    plans = read_plans(config, flags, solver)
    if out:
        prepare_folder(out)
    status = 0
    for plan in plans:
        batch = Batch(plan.jobs(), jobs, scheduler, Store(out / "runs") if out else None)
        table = make_table(plan, _run(batch, plan.name))
        is_read = _report(table, json, out)
        status = max(status, batch.exit_status, int(any(row.failed for row in table.rows)))
        if batch.interrupted or not (is_read or out):
            break
    raise typer.Exit(status)


def _run(batch: "Batch", name: str) -> "dict[str, Finished]":
    """Each job's result by its name, under a progress bar."""

    def progress() -> str:
        bar = "#" * (BAR_WIDTH * batch.ended // len(batch.jobs))
        return f"{name} [{bar:.<{BAR_WIDTH}}] {batch.ended}/{len(batch.jobs)} solves"

    with live_line(progress), closing(batch.run()) as results:
        finished = {job.name: outcome for job, outcome in results}
    if reused := sum(outcome.reused for outcome in finished.values()):
        streams.tell(f"{name}: {reused} of {len(batch.jobs)} solves were saved by an earlier run")
    return finished


def _report(table: "Table", json: bool, out: Path | None) -> bool:
    """Print a table and write its files. False if standard output has no reader any more."""
    from omsdp.bench import formats
    from omsdp.bench.layout import lay_out

    if json:
        is_read = streams.emit("\n".join(formats.as_json_lines(table.row_records())))
        for error in table.errors():
            streams.complain(error)
    else:
        is_read = streams.emit(formats.as_text(lay_out(table)) + "\n")
    if out:
        suffixes = ",".join(path.suffix[1:] for path in formats.write_table(table, out))
        streams.tell(f"wrote {out / table.plan.name}.{{{suffixes}}}")
    return is_read
