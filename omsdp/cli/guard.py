"""Survives a crash in native code: the command goes on in a fork, and the first process waits.

The fork is made before any numerical library is loaded, so it copies no threads and costs about a
millisecond. It keeps the terminal and the streams, and prints its own progress and results.
"""

import json
import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import FrameType
from typing import Any

from omsdp.core.process import die_with_parent, ending


class Crash(Exception):
    """Raised in the waiting process, with all that the fork had told it."""

    def __init__(self, code: int, seconds: float, facts: dict[str, Any]) -> None:
        super().__init__(f"the solving process {ending(code)}")
        self.ending, self.seconds, self.facts = ending(code), seconds, facts


@dataclass(frozen=True)
class Guard:
    """The fork's line to the waiting process. Without a fork, nobody listens."""

    line: socket.socket | None = None

    def tell(self, **facts: object) -> None:
        if self.line:
            with suppress(OSError):
                self.line.sendall(json.dumps(facts).encode() + b"\n")


@contextmanager
def guarded(wanted: bool) -> Iterator[Guard]:
    """Run the block, and the rest of the program, in a fork where the system has them.

    The first process never enters the block: it exits with the fork's status, or raises `Crash`.
    """
    guard = _fork() if wanted and hasattr(os, "fork") else Guard()
    try:
        yield guard
    finally:
        guard.tell(finished=True)  # a library that calls exit() never gets here


def _fork() -> Guard:
    # A terminal sends Ctrl-C to both processes, and `kill` to the first alone. So that it counts
    # once either way, the fork keeps SIGINT blocked, and the first passes it on as SIGUSR1.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGUSR1})
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if it is ignored, the fork's status is lost
    waiting_end, working_end = socket.socketpair()
    try:
        child = os.fork()
    except OSError:  # no process to spare, so go on unguarded
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return Guard()
    if child:
        working_end.close()
        raise _wait(child, waiting_end, mask)
    waiting_end.close()
    die_with_parent()
    threading.Thread(target=_exit_when_closed, args=(working_end,), daemon=True).start()
    signal.signal(signal.SIGUSR1, _interrupt)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGUSR1})
    return Guard(working_end)


def _interrupt(_: int, frame: FrameType | None) -> None:
    if callable(handler := signal.getsignal(signal.SIGINT)):
        handler(signal.SIGINT, frame)


def _exit_when_closed(line: socket.socket) -> None:
    with suppress(OSError):
        line.recv(1)
    os._exit(1)


def _wait(child: int, line: socket.socket, mask: set[Any]) -> Crash:
    def pass_on(*_: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGUSR1)

    began = time.monotonic()
    before = signal.signal(signal.SIGINT, pass_on)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    facts: dict[str, Any] = {}
    with line, line.makefile("rb") as messages, suppress(OSError, ValueError):
        for message in messages:
            facts |= json.loads(message)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if facts.get("finished") and (code >= 0 or code == -signal.SIGUSR1):
        # A Ctrl-C that comes while Python shuts down finds no handler. Nor is there anything to
        # clean up here: the fork has done that.
        os._exit(code if code >= 0 else 130)
    signal.signal(signal.SIGINT, before)
    return Crash(code, time.monotonic() - began, facts)
