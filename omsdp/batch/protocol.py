"""The messages between a worker process and its supervisor, as pickles on two private pipes."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from omsdp.batch.job import Finished, Job

INTERRUPT = "interrupt"
"""Asks the worker to end its solve with the best point and bound so far."""


@dataclass(frozen=True)
class Pack:
    """Asks for a job to be read. The answer is its `Loaded` form as bytes, or a failure."""

    job: Job


@dataclass(frozen=True)
class Solve:
    """Asks for a job's `Finished`."""

    job: Job
    memory_share: int
    """The memory limit of a job that names none."""
    packed: bytes | None = None
    """The answer to `Pack`, where the job's files are on another machine."""


@dataclass(frozen=True)
class Started:
    """The problem is read, and a solve under these limits begins."""

    seconds: float
    memory: int
    name: str
    kind: str
    sense: str
    proving: float = 0.0
    """How much longer a certificate may take."""
    proving_if_interrupted: float = 0.0


@dataclass(frozen=True)
class Compiling:
    """The solve has spent so many more seconds compiling, which put its time limit off."""

    seconds: float


@dataclass(frozen=True)
class Overdue:
    """What is known of a solve that has passed its time limit, in case it must be killed."""

    finished: Finished


def grace(seconds: float) -> float:
    """How long a method has after its time limit to finish its step and report."""
    return 4.0 + 0.1 * seconds


def send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def receive(stream: IO[bytes]) -> Iterator[Any]:
    """The messages on a pipe, until the other end closes it or dies in the middle of one."""
    try:
        while True:
            yield pickle.load(stream)
    except (EOFError, pickle.UnpicklingError, OSError):
        return
