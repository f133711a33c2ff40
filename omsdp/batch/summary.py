"""``summary.csv``: one line for each problem of a batch, and a last column for each varied key."""

from collections.abc import Sequence
from pathlib import Path

from omsdp.batch.job import Job
from omsdp.batch.store import Store
from omsdp.core.result import Result
from omsdp.files.atomic import write_file
from omsdp.files.problem.variation import written
from omsdp.report.text import csv_text

_FIELDS = ("name", "status", "stop", "objective", "bound", "gap", "method", "error")
_HEADER = ("file", "result_file", *_FIELDS, "seconds")

SummaryRow = tuple[object, ...]


def summary_row(result: Result) -> SummaryRow:
    """The little that is kept of a result, so that a long batch does not fill the memory."""
    return (*(getattr(result, field) for field in _FIELDS), result.time["wall"])


def write_summary(store: Store, rows: Sequence[tuple[Job, SummaryRow | None]]) -> None:
    """A job without a row is listed as not run. A user's own ``summary.csv`` is left alone."""
    lines = [
        (str(job.path), store.path(job).name, *row)
        if row
        else (str(job.path), None, job.name, "not run", *[None] * (len(_HEADER) - 4))
        for job, row in rows
    ]
    varied = [job.varied or {} for job, _ in rows]
    text = csv_text(
        (*_HEADER, *(varied[0] if varied else ())),
        [
            (*line, *map(written, values.values()))
            for line, values in zip(lines, varied, strict=True)
        ],
    )
    path = store.folder / "summary.csv"
    write_file(path if _is_ours(path) else path.with_stem("omsdp-summary"), text)


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return not path.exists()
    with path.open("rb") as stream:
        return ",".join(_HEADER).encode() in stream.readline(1000)
