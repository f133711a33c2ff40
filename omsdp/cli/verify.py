"""``omsdp verify``."""

import json as json_module
import os
import shlex
import signal
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from omsdp.cli import options, streams
from omsdp.cli.guard import Crash, guarded
from omsdp.cli.live import erase, live_line
from omsdp.core.errors import InputError, ProofError

OVERTIME_SECONDS = 10
"""The process is ended this long after the time limit."""
SPARE_BYTES, WATCH_SECONDS = 32_000_000, 0.02
"""A check ends this far below the limit on memory, which is looked at this often."""


def verify(
    context: typer.Context,
    file: options.File,
    proof: Annotated[Path, typer.Argument(metavar="PROOF", parser=options.path, hidden=True)],
    json: options.Json = False,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="The value of a key that 'solve --vary' changed."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the check (default: 600).")
    ] = None,
) -> None:
    """Check a certificate in exact arithmetic, without any solver.

    FILE is the problem, and PROOF is what 'omsdp solve --certificate' wrote.

    \b
    Examples:
      omsdp solve depot.yaml --certificate depot.proof.json
      omsdp verify depot.yaml depot.proof.json
      omsdp verify depot.yaml results/depot-norm=3.proof.json --vary norm=3

    \b
    Exit status:
      0 it holds    1 it does not    2 it cannot be read, or checked within the limits
    """
    is_alone = bool(context.obj and context.obj["may_fork"])
    try:
        with guarded(is_alone):
            from omsdp.batch.machine import thread_settings

            if is_alone:  # each thread of a numerical library reserves memory, and none is used
                os.environ.update(thread_settings(1))
            raise typer.Exit(_verify(file, proof, vary or [], time_limit, json, is_alone))
    except Crash as crash:
        erase()
        cause = f"cannot be checked within the time and memory: the process {crash.ending}"
        raise InputError(cause, file=str(proof)) from None


def _verify(
    file: Path, proof: Path, vary: list[str], limit: float | None, as_json: bool, is_alone: bool
) -> int:
    from omsdp.verifier.reading import read_certificate

    certificate = read_certificate(proof)  # first, so that a damaged one is refused at once

    from omsdp.api.verification import problem_to_verify, verdict_of
    from omsdp.core.options import merge_options
    from omsdp.report.verdict import verdict_record, verdict_sheet

    seconds = merge_options(options.solver_flags(time_limit=limit)).time_limit
    try:
        with streams.stdout_reserved(), live_line(lambda: f"checking {proof}"):
            problem = problem_to_verify(file, _values(vary))
            with _process_limits(seconds) if is_alone and os.name == "posix" else nullcontext():
                verdict = verdict_of(problem, certificate, proof, seconds)
    except ProofError as error:
        streams.complain(error)
        if not vary and (flags := _flags_of_its_result(proof)):
            streams.tell(f"The result beside it is of a varied problem; to check that, add {flags}")
        if as_json:
            streams.emit(json_module.dumps({"verified": False, "error": str(error)}))
        return 1
    streams.repeat_warnings(problem.warnings, shown=not as_json)
    if as_json:
        streams.emit(json_module.dumps({"verified": True, **verdict_record(problem, verdict)}))
    else:
        streams.show(verdict_sheet(problem, verdict))
    return 0


@contextmanager
def _process_limits(seconds: float) -> Iterator[None]:
    """One operation on huge numbers asks no clock, and could take the machine's memory."""
    import resource

    import psutil

    from omsdp.core.options import merge_options

    signal.alarm(int(seconds) + OVERTIME_SECONDS)
    process = psutil.Process()
    most = process.memory_info().vms + merge_options().memory_bytes()
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    if soft == resource.RLIM_INFINITY:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (most, hard))
    else:
        most = soft

    def watch(*_: object) -> None:
        """With no byte left, Python can hang as it tries to raise its own MemoryError."""
        if process.memory_info().vms > most - SPARE_BYTES:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise MemoryError

    signal.signal(signal.SIGVTALRM, watch)
    signal.setitimer(signal.ITIMER_VIRTUAL, WATCH_SECONDS, WATCH_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _values(vary: list[str]) -> dict[str, Any]:
    axes = options.varied_axes(vary) if vary else {}
    if any(len(values) > 1 for values in axes.values()):
        raise InputError("a certificate is about one problem; give each key one value", ("--vary",))
    return {key: values[0] for key, values in axes.items()}


def _flags_of_its_result(proof: Path) -> str:
    from omsdp.batch.store import is_result
    from omsdp.files.certificates import SUFFIX
    from omsdp.files.formats.text import MAX_TEXT_BYTES, read_bytes
    from omsdp.files.problem.variation import written

    record = proof.with_name(proof.name.removesuffix(SUFFIX) + ".json")
    with suppress(ValueError, KeyError, AttributeError, RecursionError, MemoryError):
        if is_result(record):
            varied = json_module.loads(read_bytes(record, MAX_TEXT_BYTES))["varied"]
            pairs = (f"{key}={written(value)}" for key, value in varied.items())
            return " ".join(f"--vary {shlex.quote(pair)}" for pair in pairs)
    return ""
