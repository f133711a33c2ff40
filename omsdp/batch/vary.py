"""``omsdp.vary``: what ``--vary`` does, for Python."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from omsdp.api.notebook import NotebookDisplay, frame_of
from omsdp.batch.job import Job, failure
from omsdp.batch.runner import Batch
from omsdp.batch.store import Store
from omsdp.batch.sweep import Plan, forget_tables, in_order, plan_sweep
from omsdp.core.display import as_html
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.options import merge_options
from omsdp.core.problem import Problem
from omsdp.core.result import Result, Stop
from omsdp.core.run import Run
from omsdp.driver import execute, resolve_options
from omsdp.files.problem.variation import read_axes
from omsdp.report.sweep_table import SweepTable, sweep_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep(Sequence[Result]):
    """The results of `vary`, in the order of the values."""

    def __init__(self, plan: Plan, results: list[Result]) -> None:
        self._axes, self._samples, self._results = plan.axes, plan.samples, results

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def table(self, library: Literal["pandas", "polars"] | None = None) -> Any:
        """A frame with a row a result: the varied keys, the status, the figures and the point."""
        return frame_of(sweep_columns(self._axes, self._results), library, list(self._axes))

    def plot(self) -> "Figure":
        """The picture that ``--plot`` draws, as a matplotlib figure."""
        from omsdp.report.plots.sweep import draw_sweep

        return draw_sweep(self._axes, self._results, self._samples)

    def __repr__(self) -> str:
        table = SweepTable(self._axes)
        rows = "\n".join(table.add_result(result, False).plain for result in self._results)
        return "\n".join([*table.warnings(), *map(str.rstrip, rows.split("\n"))])

    def _repr_html_(self) -> str:
        return as_html(self._samples[0].name, [("", line) for line in repr(self).split("\n")])


def vary(
    problem: Problem | str | os.PathLike[str],
    values: Mapping[str, Iterable[Any]],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    certificate: bool = False,
    **options: Any,
) -> Sweep:
    """Solve a problem, or a problem file, for each value of a key. Several keys make a grid.

    ``values`` is a map such as ``{"objective.alpha": [0.05, 0.1]}`` or ``{"facilities": "1..8"}``.
    The ``options`` are those of `solve`. With ``jobs``, ``scheduler`` or ``out``, which are the
    flags of a batch, worker processes do the solving. With ``certificate``, each result's proof is
    saved beside it under ``out``.
    """
    with at_key("values"):
        if not isinstance(values, Mapping):
            raise InputError(f"expected a map from keys to their values, got {shorten(values)}")
        axes = read_axes(values.items())
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"expected a whole number from 1, got {shorten(jobs)}", ("jobs",))
    base = Path(problem) if isinstance(problem, str | os.PathLike) else problem
    if isinstance(base, Problem) and base.source:
        base = base.source.path
    if out is not None and not isinstance(base, Path):
        raise InputError("needs a problem file, to tell whether a saved result holds", ("out",))
    if certificate and out is None:
        raise InputError("the proofs go beside the results; give `out` too", ("certificate",))
    flags = merge_options(options).given()
    plan = plan_sweep(base, axes, flags, {}, out is not None, bool(certificate))
    if jobs is None and scheduler is None and out is None:
        ended = list(_solve_here(plan.jobs))
    else:
        batch = Batch(plan.jobs, jobs, scheduler, None if out is None else Store(Path(out)))
        with closing(batch.run()) as running:
            ended = [(job, finished.result) for job, finished in in_order(plan.jobs, running)]
        batch.save_summary()
    for job, result in ended:
        if result.error is None:
            result.attach(_OnDemand(job))
    return Sweep(plan, [result for _, result in ended])


def _solve_here(jobs: list[Job]) -> Iterator[tuple[Job, Result]]:
    """Ctrl-C ends the solve in progress with what it has, and starts no more."""
    try:
        for job in jobs:
            try:
                problem = job.make()
                result = job.labelled(execute(Run(problem, resolve_options(problem, job.flags))))
            except InputError as error:
                result = failure(job, Stop.BAD_INPUT, str(error)).result
            yield job, result
            if result.stop == Stop.INTERRUPTED:
                return
    except KeyboardInterrupt:
        return
    finally:
        forget_tables()


@dataclass(frozen=True)
class _OnDemand:
    """A `Display` that makes its problem again, since keeping them all could fill the memory."""

    job: Job

    def _display(self) -> NotebookDisplay:
        try:
            return NotebookDisplay(self.job.make())
        finally:
            forget_tables()

    def rows(self, result: Result) -> list[tuple[str, str]]:
        return self._display().rows(result)

    def figure(self, result: Result) -> "Figure":
        return self._display().figure(result)

    def frames(self, result: Result, library: str | None) -> dict[str, Any]:
        return self._display().frames(result, library)
