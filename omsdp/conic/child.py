"""Runs a back end in a process of its own, which can be ended at any moment and may crash alone.

The child is a new interpreter that imports only this package, so it works in daemonic workers and
in scripts without a ``__main__`` guard. It reads one job, and then asks the parent at every
iteration whether to stop. If the parent is gone, that question fails and ends the child.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from omsdp.conic.program import ConicProgram, ConicSolution, Outcome
from omsdp.core.clock import Clock
from omsdp.core.process import die_with_parent

Solver = Callable[[ConicProgram, Clock, float], ConicSolution]

GRACE_SECONDS = 1.5
"""How long a stopped back end has to finish its iteration and hand over the iterate."""
POLL_SECONDS = 0.05


def solve_in_child(
    name: str, solver: Solver, program: ConicProgram, clock: Clock, tolerance: float
) -> ConicSolution:
    """``solver(program, clock, tolerance)``, which must pickle, for the back end of that name."""
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )
    assert child.stdin and child.stdout
    answers: list[ConicSolution] = []
    job = (solver, program, time.time() + clock.remaining, tolerance)
    arguments = (child.stdin, child.stdout, job, clock, answers)
    talk = threading.Thread(target=_converse, args=arguments, daemon=True)
    try:
        talk.start()
        while talk.is_alive() and not clock.stopped():
            talk.join(POLL_SECONDS)
        talk.join(GRACE_SECONDS)
    finally:
        before = _children_cpu()
        child.kill()
        child.wait()
        clock.add_cpu(_children_cpu() - before)
        talk.join()
        child.stdout.close()
        with suppress(OSError):
            child.stdin.close()
    if answers:
        return answers[0]
    if clock.stopped():
        return ConicSolution(Outcome.STOPPED, name, None, None)
    note = f"The back end {name} crashed (exit status {child.returncode})."
    return ConicSolution(Outcome.FAILED, name, None, None, notes=(note,))


def _children_cpu() -> float:
    """The CPU seconds of the child processes that have been waited for."""
    times = os.times()
    return times.children_user + times.children_system


def _converse(
    requests: IO[bytes], replies: IO[bytes], job: Any, clock: Clock, answers: list[ConicSolution]
) -> None:
    """Send the job; then take in progress, and answer each piece with whether to stop."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        _send(requests, job)
        while not answers:
            message = pickle.load(replies)
            if isinstance(message, ConicSolution):
                answers.append(message)
            else:
                clock.report(message or clock.activity)
                _send(requests, clock.stopped())


def _send(stream: IO[bytes], message: Any) -> None:
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


class _ChildClock(Clock):
    """Asks the parent. It also stops when one more step like the last would pass the deadline."""

    def __init__(self, deadline: float, replies: IO[bytes]) -> None:
        super().__init__(deadline - time.time())
        self._replies = replies
        self._asked: float | None = None

    def stopped(self) -> bool:
        last_step = 0.0 if self._asked is None else self.elapsed - self._asked
        self._asked = self.elapsed
        _send(self._replies, self.activity)
        if pickle.load(sys.stdin.buffer) or last_step > self.remaining + GRACE_SECONDS / 3:
            self.interrupt()
        return super().stopped()


def serve() -> None:
    """The child's main function."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    die_with_parent()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not reach the parent's pipe
    solver, program, deadline, tolerance = pickle.load(sys.stdin.buffer)
    solution = solver(program, _ChildClock(deadline, replies), tolerance)
    _send(replies, solution)
