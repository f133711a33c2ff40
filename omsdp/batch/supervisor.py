"""Runs jobs in a worker process, and turns whatever befalls that process into a result."""

import dataclasses
import math
import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import psutil

from omsdp.batch import protocol
from omsdp.batch.job import Finished, Job, failure
from omsdp.batch.machine import thread_settings
from omsdp.core.options import format_bytes
from omsdp.core.process import ending
from omsdp.core.result import Stop

POLL_SECONDS = 0.1
READ_SECONDS = 600.0
"""The limit on starting a worker and reading one problem."""
INTERRUPT_SECONDS = 3.0
"""How long an interrupted method has to report its best point."""
COMPILING_SECONDS = 1.0
"""How long after it last said so a worker counts as compiling."""
LIBRARY_BYTES = 200_000_000
"""Allowed beyond the memory limit, for the libraries that a method loads."""
RETIRE_BYTES = 1_000_000_000
"""A worker that holds this much between jobs is replaced, to give the memory back."""


class _Process:
    """One worker process and its pipes. On Linux it dies with the thread that started it."""

    def __init__(self, threads: int) -> None:
        # -P and PYTHONPATH: the worker imports what this process would, wherever it is started.
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-m", "omsdp.batch.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("OMSDP_DEBUG") else subprocess.PIPE,
            env={**os.environ, **thread_settings(threads), "PYTHONPATH": paths},
        )
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        """The worker's messages, then None when it has died."""
        self.stderr_tail: deque[str] = deque(maxlen=3)
        pipes = {self._read_replies: self._popen.stdout, self._read_stderr: self._popen.stderr}
        self._readers = [
            threading.Thread(target=read, args=(pipe,), daemon=True)
            for read, pipe in pipes.items()
            if pipe
        ]
        for reader in self._readers:
            reader.start()

    def _read_replies(self, pipe: IO[bytes]) -> None:
        try:
            with pipe:
                for message in protocol.receive(pipe):
                    self.replies.put(message)
        finally:
            self.replies.put(None)

    def _read_stderr(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(300):
                if line.strip():
                    self.stderr_tail.append(line.decode(errors="replace").strip())

    def send(self, message: object) -> None:
        assert self._popen.stdin
        with suppress(OSError):  # its death is read from the other pipe
            protocol.send(self._popen.stdin, message)

    def alive(self) -> bool:
        return self._popen.poll() is None

    def _process_tree(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            if self.alive():
                worker = psutil.Process(self._popen.pid)
                return [worker, *worker.children(recursive=True)]
        return []

    def memory(self) -> int:
        """The resident bytes of the worker and of any process that it started."""
        total = 0
        for process in self._process_tree():
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def kill(self) -> None:
        for process in self._process_tree():
            with suppress(psutil.Error):
                process.kill()
        self._popen.wait()
        assert self._popen.stdin
        with suppress(OSError):
            self._popen.stdin.close()

    def cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(1)
        self.kill()
        for reader in self._readers:
            reader.join(1)
        how = ending(self._popen.returncode)
        return ": ".join(filter(None, [f"the worker process {how}", " / ".join(self.stderr_tail)]))


class _Watchdog:
    """The limits on one request, and what the worker has said about it so far."""

    def __init__(self, job: Job, memory: int) -> None:
        self.job = job
        self.began = time.monotonic()
        self.deadline = self.began + READ_SECONDS
        self.memory_limit = memory
        self.baseline = LIBRARY_BYTES
        self.started: protocol.Started | None = None
        self.overdue: Finished | None = None
        self.interrupted = False

    def start(self, started: protocol.Started, resident: int) -> None:
        self.started, self.memory_limit, self.baseline = started, started.memory, resident
        if not self.interrupted:
            overtime = protocol.grace(started.seconds) + started.proving
            self.deadline = time.monotonic() + started.seconds + overtime

    def put_off(self, seconds: float) -> None:
        if not self.interrupted:
            self.deadline += seconds

    def interrupt(self) -> None:
        """A worker that is still reading has nothing to report, and is not waited for."""
        self.interrupted = True
        wait = INTERRUPT_SECONDS + self.started.proving_if_interrupted if self.started else 0.0
        self.deadline = min(self.deadline, time.monotonic() + wait)

    def breach(self, resident: int) -> Finished | None:
        """The record of a worker that must be killed now; None if it may go on."""
        if resident > self.baseline + self.memory_limit + LIBRARY_BYTES:
            limit = format_bytes(self.memory_limit)
            return self.fail(Stop.MEMORY_LIMIT, f"stopped for passing the memory limit of {limit}")
        if time.monotonic() < self.deadline:
            return None
        if self.started is None:
            return self.fail(Stop.TIME_LIMIT, f"not read within {READ_SECONDS:g} s")
        if self.overdue and self.overdue.result.x is not None:
            return self.overdue
        cause = f"stopped for passing the time limit of {self.started.seconds:g} s"
        return self.fail(Stop.TIME_LIMIT, cause)

    def fail(self, stop: Stop, cause: str) -> Finished:
        if self.interrupted:
            stop, cause = Stop.INTERRUPTED, "interrupted before it had a result"
        return self.complete(failure(self.job, stop, cause))

    def complete(self, finished: Finished) -> Finished:
        """Add to an error record what is known of its problem and of the time that it took."""
        result = finished.result
        if result.error is None:
            return finished
        known: dict[str, Any] = {
            "time": {**result.time, "wall": round(time.monotonic() - self.began, 6)}
        }
        if self.started:
            known |= {key: getattr(self.started, key) for key in ("name", "kind", "sense")}
        return dataclasses.replace(finished, result=dataclasses.replace(result, **known))


class Supervisor:
    """Keeps one worker for job after job, and replaces it when it is lost.

    One thread gives it work; any thread may close it.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._process: _Process | None = None
        self._compiled_at = -math.inf

    @property
    def compiling(self) -> bool:
        return time.monotonic() - self._compiled_at < COMPILING_SECONDS

    def solve(self, request: protocol.Solve, interrupted: Callable[[], bool]) -> Finished:
        answer = self._ask(request, request.memory_share, interrupted)
        assert isinstance(answer, Finished)
        return answer

    def pack(self, job: Job, memory: int, interrupted: Callable[[], bool]) -> Finished | bytes:
        """The job with its files read, to be solved elsewhere; or why it could not be read."""
        return self._ask(protocol.Pack(job), memory, interrupted)

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()

    def _ask(
        self, request: protocol.Pack | protocol.Solve, memory: int, interrupted: Callable[[], bool]
    ) -> Finished | bytes:
        watchdog = _Watchdog(request.job, memory)
        if self._process and not (self._process.alive() and self._process.memory() < RETIRE_BYTES):
            self.close()
        try:
            process = self._process = self._process or _Process(self._threads)
        except OSError as error:
            return watchdog.fail(Stop.CRASHED, f"no worker process could start ({error.strerror})")
        process.stderr_tail.clear()
        process.send(request)
        return self._wait(process, watchdog, interrupted)

    def _wait(
        self, process: _Process, watchdog: _Watchdog, interrupted: Callable[[], bool]
    ) -> Finished | bytes:
        while True:  # until the watchdog's deadline at most
            if interrupted() and not watchdog.interrupted:
                watchdog.interrupt()
                process.send(protocol.INTERRUPT)
            try:
                reply = process.replies.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if breach := watchdog.breach(process.memory()):
                    self.close()
                    return breach
                continue
            match reply:
                case protocol.Started():
                    watchdog.start(reply, process.memory())
                case protocol.Compiling():
                    watchdog.put_off(reply.seconds)
                    self._compiled_at = time.monotonic()
                case protocol.Overdue():
                    watchdog.overdue = reply.finished
                case Finished():
                    return watchdog.complete(reply)
                case bytes():
                    return reply
                case _:
                    self._process = None
                    return watchdog.fail(Stop.CRASHED, process.cause_of_death())
