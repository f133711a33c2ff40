"""One problem, solved in this process so that its progress can be watched."""

from functools import partial
from pathlib import Path

from omsdp.batch.job import Finished, Job, Loaded, failure, load_job
from omsdp.batch.store import Store
from omsdp.cli import failures, streams
from omsdp.cli.live import live_line
from omsdp.core.errors import InputError
from omsdp.core.problem import Problem
from omsdp.core.result import Result, Status, Stop, exit_status
from omsdp.core.run import Run
from omsdp.driver import execute


def solve_one(
    job: Job, store: Store | None, scheduler: str | None, plot: Path | None, as_json: bool
) -> int:
    """Solve, print, save and draw, in that order: a later failure cannot lose the result."""
    try:
        with live_line(lambda: f"reading {job.path}"):
            loaded = load_job(job)
        for warning in loaded.problem.warnings:
            streams.warn(warning)
        saved = store.saved(job) if store else None
        result = saved.result if saved else _solve(loaded, scheduler)
    except Exception as error:
        failures.trace(error)
        stop = Stop.BAD_INPUT if isinstance(error, InputError) else Stop.CRASHED
        return _fail(job, failure(job, stop, failures.explain(error)), store, as_json)
    if result.status == Status.ERROR:
        return _fail(job, Finished(result), store, as_json)
    try:
        _print(loaded.problem, result, as_json)
    finally:
        if store and not saved:
            store.save(job, loaded.finish(result))
    if store:
        _tell_where(store.path(job), saved is not None)
    drawn = plot is None or _draw(loaded.problem, result, plot)
    return exit_status(result) or (0 if drawn else 1)


def _solve(loaded: Loaded, scheduler: str | None) -> Result:
    if scheduler is not None:
        from omsdp.batch.runner import Batch

        with live_line(lambda: f"solving on {scheduler}"):
            for _, finished in list(Batch([loaded.job], scheduler=scheduler).run()):
                return finished.result
        raise KeyboardInterrupt  # only Ctrl-C ends a batch without a result

    from omsdp.report.progress import progress

    run = Run(loaded.problem, loaded.options)
    with streams.stdout_reserved(), live_line(partial(progress, run)):
        return execute(run)


def _fail(job: Job, finished: Finished, store: Store | None, as_json: bool) -> int:
    streams.complain(failures.of_result(finished.result))
    if as_json:
        streams.emit(finished.result.to_json())
    if store:
        store.save(job, finished)
    return exit_status(finished.result)


def _print(problem: Problem, result: Result, as_json: bool) -> None:
    if as_json:
        streams.emit(result.to_json())
    else:
        from omsdp.report.summary import summary

        streams.show(summary(problem, result))


def _tell_where(record: Path, reused: bool) -> None:
    if reused:
        streams.tell(f"Nothing has changed, so this is the result saved in {record}")
    else:
        streams.tell(f"Saved {record}")


def _draw(problem: Problem, result: Result, path: Path) -> bool:
    from omsdp.files.atomic import write_file
    from omsdp.report.plots import picture, picture_format

    try:
        with live_line(lambda: f"drawing {path}"):
            write_file(path, picture(problem, result, picture_format(path)))
    except Exception as error:
        failures.trace(error)
        streams.complain(f"no picture was drawn: {failures.explain(error)}")
        return False
    streams.tell(f"Drew {path}")
    return True
