"""Several problems, each in a worker process, with a row printed as each one ends."""

from collections import Counter
from contextlib import closing
from pathlib import Path

from omsdp.batch.job import Job
from omsdp.batch.runner import Batch
from omsdp.cli import failures, streams
from omsdp.cli.live import live_line
from omsdp.core.clock import Clock
from omsdp.core.result import Status
from omsdp.report import numbers
from omsdp.report.batch_table import BatchTable


def solve_many(batch: Batch, out: Path | None, as_json: bool) -> int:
    """Run the batch and report on it. Returns the exit status."""
    clock = Clock()
    labels = _labels(list(batch.jobs))
    table = BatchTable([[label] for label in labels.values()], ["problem"])
    with closing(batch.run()) as results, live_line(lambda: batch_progress(batch, clock)):
        for job, finished in results:
            result = finished.result
            for warning in finished.warnings:
                streams.warn(f"{job.path}: {warning}")
            if result.status == Status.ERROR:
                streams.complain(failures.of_result(result))
            if as_json:
                is_read = streams.emit(result.to_json())
            else:
                is_read = streams.show(table.add([labels[job.path]], result, finished.reused))
            if not is_read and out is None:
                break  # nobody would see the rest
    if not as_json:
        streams.show(table.totals(clock.elapsed))
    return finish_batch(batch, out)


def batch_progress(batch: Batch, clock: Clock) -> str:
    state = "stopping; " if batch.interrupted else ""
    done = f"{state}{batch.ended:,} of {len(batch.jobs):,} done"
    return f"{done}  {numbers.seconds(clock.elapsed)}  {batch.activity}".rstrip()


def finish_batch(batch: Batch, out: Path | None) -> int:
    """Save the summary and say where. Returns the exit status."""
    batch.save_summary()
    if out and batch.ended:
        streams.tell(f"The results are in {out}")
    return batch.exit_status


def _labels(jobs: list[Job]) -> dict[Path | None, str]:
    """Each file's stem, or its path where two have the same stem."""
    uses = Counter(job.name for job in jobs)
    return {job.path: job.name if uses[job.name] == 1 else str(job.path) for job in jobs}
