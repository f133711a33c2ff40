"""Finds a problem's kind and method, and runs it under the clock."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import InputError, at_key, choose, shorten
from omsdp.core.options import Options, merge_options
from omsdp.core.problem import Problem
from omsdp.core.result import Result, Stop
from omsdp.core.run import Run
from omsdp.kind import KINDS, Kind


def find_kind(name: object) -> Kind:
    """The kind of that name, imported now."""
    kind: Kind = import_module(f"omsdp.{choose(name, KINDS, 'kind')}.kind").KIND
    return kind


@contextmanager
def located(problem: Problem) -> Iterator[None]:
    """Give any InputError raised inside the problem's file and line."""
    try:
        yield
    except InputError as error:
        if problem.source:
            problem.source.locate(error)
        raise


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem, as from omsdp.load(path), got {shorten(problem)}")


def resolve_options(
    problem: Problem, flags: Mapping[str, Any], preset: Mapping[str, Any] | None = None
) -> Options:
    """Flags win over the problem's ``solver``, which wins over the preset."""
    check_problem(problem)
    options = merge_options(preset or {}, problem.solver, flags)
    in_file = flags.get("method") is None and "method" in problem.solver
    with located(problem), at_key(*(("solver", "method") if in_file else ())):
        method = choose(options.method, find_kind(problem.kind).methods, f"{problem.kind} method")
    return options.model_copy(update={"method": method})


def execute(run: Run) -> Result:
    """Run the method that the options name. Ctrl-C ends it with the best point and bound so far."""
    problem = run.problem
    if run.options.backend != "auto":
        from omsdp.conic.backends import require

        require(run.options.backend)
    if run.options.products and (reason := _why_no_products(run)):
        run.note(f"The option `products` has no effect: {reason}.")
    if run.options.shrink and not _shrinks(run):
        run.note(
            "The option `shrink` has no effect: it is for location problems, by the method "
            "moment with the formulation tight."
        )
    method = find_kind(problem.kind).methods[run.options.method]
    with located(problem), interrupts_stop(run.clock):
        if not run.certifying:
            _to_its_end(partial(method, problem, run), run)
        else:
            from omsdp.certify.prover import Prover

            prover = Prover(run, method, _to_its_end)
            _to_its_end(prover.prove, run)
    if not run.certifying:
        return run.result()
    result, run.certificate = prover.result()
    return result


def _to_its_end(work: Callable[[], None], run: Run) -> None:
    try:
        work()
    except OutOfTime as unfinished:
        run.stop = Stop.TIME_LIMIT
        if reason := str(unfinished):
            run.note(reason)
    except KeyboardInterrupt:
        run.clock.interrupt()
    except MemoryError:
        run.stop = Stop.MEMORY_LIMIT
        run.note("The method ran out of memory.")


def _shrinks(run: Run) -> bool:
    chosen = run.problem.kind, run.options.method, run.options.formulation
    return chosen == ("location", "moment", "tight")


def _why_no_products(run: Run) -> str | None:
    if run.problem.kind not in ("location", "rational"):
        return f"no rounds of products are made for {run.problem.kind} problems"
    if run.options.formulation == "paper":
        return "the paper's formulation is solved as it was published"
    return None


@contextmanager
def interrupts_stop(clock: Clock) -> Iterator[None]:
    """The first Ctrl-C asks the method to finish its step; the second breaks into it."""

    def handle(*_: object) -> None:
        if clock.interrupted:
            raise KeyboardInterrupt
        clock.interrupt()

    if threading.current_thread() is not threading.main_thread() or (
        signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
