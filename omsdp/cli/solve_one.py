"""One problem, solved in this process so that its progress can be watched."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from omsdp.batch.job import Finished, Job, Loaded, failure, file_job, load_job
from omsdp.batch.store import Store
from omsdp.cli import failures, streams
from omsdp.cli.guard import Crash, Guard
from omsdp.cli.live import erase, live_line
from omsdp.core.errors import InputError
from omsdp.core.problem import Problem
from omsdp.core.result import Result, Status, Stop, exit_status
from omsdp.core.run import Run
from omsdp.driver import execute
from omsdp.files import certificates
from omsdp.files.atomic import write_file
from omsdp.files.targets import refuse_own_input
from omsdp.report import plots


def solve_one(
    job: Job,
    store: Store | None,
    scheduler: str | None,
    plot: Path | None,
    proof: Path | None,
    as_json: bool,
    guard: Guard,
) -> int:
    """Solve, print, save and draw, in that order: a later failure cannot lose the result.

    A certificate is written before the result that names it, and a failure there is only told.
    """
    try:
        saved = store.saved(job) if store else None
        certificate = store.certificate(job).read_text() if store and saved and proof else None
        if proof and not saved:
            certificates.remove_certificate(proof)
        with streams.stdout_reserved(), live_line(lambda: f"reading {job.path}"):
            loaded = load_job(job)
        problem = loaded.problem
        guard.tell(problem={"name": problem.name, "kind": problem.kind, "sense": problem.sense})
        if proof:
            refuse_own_input(problem, proof)
        result, certificate = (saved.result, certificate) if saved else _solve(loaded, scheduler)
    except Exception as error:
        failures.trace(error)
        stop = Stop.BAD_INPUT if isinstance(error, InputError) else Stop.CRASHED
        return _fail(job, failure(job, stop, failures.explain(error)), store, as_json)
    if result.status == Status.ERROR:
        return _fail(job, Finished(result), store, as_json)
    is_written = not (certificate and proof) or _save_certificate(certificate, proof)
    if certificate and (
        place := proof if proof and is_written else store and store.certificate(job)
    ):
        result = replace(result, certificate=str(place))
    try:
        _print(problem, result, as_json)
        guard.tell(printed=True)
    finally:
        if store and not saved:
            with streams.stdout_reserved():
                store.save(job, loaded.finish(result, certificate))
    if store:
        _tell_where(store.path(job), saved is not None)
    drawn = plot is None or save_picture(partial(plots.picture, problem, result), plot)
    return exit_status(result) or (0 if drawn and is_written else 1)


def report_crash(crash: Crash, path: Path, out: Path | None, as_json: bool) -> int:
    """Give the ``error`` result that a batch would. A result that was given already stands."""
    erase()
    if crash.facts.get("printed") or crash.facts.get("finished"):
        streams.complain(f"{path}: after giving its result, {crash}")
        return 1
    job = file_job(path, {}, {})
    finished = failure(job, Stop.CRASHED, str(crash))
    time = {**finished.result.time, "wall": round(crash.seconds, 6)}
    result = replace(finished.result, time=time, **crash.facts.get("problem", {}))
    return _fail(job, replace(finished, result=result), Store(out) if out else None, as_json)


def _solve(loaded: Loaded, scheduler: str | None) -> tuple[Result, str | None]:
    """The result, and the text of its certificate."""
    if scheduler is not None:
        from omsdp.batch.runner import Batch

        with live_line(lambda: f"solving on {scheduler}"):
            for _, finished in list(Batch([loaded.job], scheduler=scheduler).run()):
                return finished.result, finished.files.get(certificates.SUFFIX)
        raise KeyboardInterrupt  # only Ctrl-C ends a batch without a result

    from omsdp.report.progress import progress

    run = Run(loaded.problem, loaded.options)
    run.certifying = loaded.job.certifying
    with streams.stdout_reserved(), live_line(partial(progress, run)):
        return execute(run), run.certificate


def _save_certificate(text: str, path: Path) -> bool:
    try:
        write_file(path, text)
    except OSError as error:
        streams.complain(failures.explain(error))
        return False
    return True


def _fail(job: Job, finished: Finished, store: Store | None, as_json: bool) -> int:
    streams.complain(failures.of_result(finished.result))
    if as_json:
        streams.emit(finished.result.to_json())
    if store:
        store.save(job, finished)
    return exit_status(finished.result)


def _print(problem: Problem, result: Result, as_json: bool) -> None:
    from omsdp.report.summary import summary, warnings_of

    streams.repeat_warnings(warnings_of(problem, result), shown=not as_json)
    if as_json:
        streams.emit(result.to_json())
    else:
        streams.show(summary(problem, result))


def _tell_where(record: Path, reused: bool) -> None:
    if reused:
        streams.tell(f"Nothing has changed, so this is the result saved in {record}")
    else:
        streams.tell(f"Saved {record}")


def save_picture(content: Callable[[str], bytes], path: Path) -> bool:
    """``content`` takes the format. Returns whether it was drawn; a failure is told, not raised."""
    try:
        with streams.stdout_reserved(), live_line(lambda: f"drawing {path}"):
            write_file(path, content(plots.picture_format(path)))
    except Exception as error:
        failures.trace(error)
        streams.complain(f"no picture was drawn: {failures.explain(error)}")
        return False
    streams.tell(f"Drew {path}")
    return True
