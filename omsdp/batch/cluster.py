"""Solves jobs on a Dask cluster that shares no files with this machine.

Each problem is read here and sent whole. There, a task hands it to a supervised process, as on
one machine, so that the limits hold and a crash does not take the Dask worker with it.
"""

import logging
import queue
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from omsdp.batch.job import Finished, Job, failure
from omsdp.batch.machine import environment
from omsdp.batch.protocol import Solve
from omsdp.batch.supervisor import POLL_SECONDS, Supervisor
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError, shorten
from omsdp.core.options import merge_options
from omsdp.core.result import Stop

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 600.0
"""How long a batch waits for a cluster that has no workers."""
_COUNT_SECONDS = 1.0
_on_this_thread = threading.local()


def solve_on_cluster(
    jobs: Sequence[Job], address: str, at_once: int | None, clock: Clock
) -> Generator[tuple[Job, Finished], None, None]:
    """Each job with its result, as they end. Dask runs a lost worker's jobs again elsewhere."""
    waiting = deque(jobs)
    running: dict[Future, Job] = {}
    ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
    memory, version = merge_options().memory_bytes(), environment()["versions"]["omsdp"]
    with _connect(address) as client, closing(Supervisor(threads=1)) as reader:
        capacity = _Capacity(client, address)
        while (waiting or running) and not clock.interrupted:
            # Two a thread keep the cluster busy, with few problems in memory at a time.
            threads = capacity.threads()
            if waiting and len(running) < (at_once or 2 * threads) and ended.empty():
                job = waiting.popleft()
                packed = reader.pack(job, memory, lambda: clock.interrupted)
                if isinstance(packed, Finished):
                    yield job, packed
                    continue
                key = f"omsdp-{uuid.uuid4().hex}"
                future = client.submit(_solve_there, job, packed, version, key, key=key)
                future.add_done_callback(ended.put)
                running[future] = job
                continue
            try:
                future = ended.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            job = running.pop(future)
            yield job, _outcome(job, future, address)


@contextmanager
def _connect(address: str) -> "Iterator[Client]":
    try:
        from distributed import Client
    except ImportError:
        raise InputError("needs Dask: pip install 'omsdp[cluster]'", ("--scheduler",)) from None
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # failures become our own errors
    if not address.strip():
        raise InputError("expected an address, such as tcp://host:8786", ("--scheduler",))
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = f"no Dask scheduler answers at {shorten(address)} ({error})"
        raise InputError(cause, ("--scheduler",)) from None
    with client:
        yield client


class _Capacity:
    """Follows the size of a cluster, and ends the batch if the cluster is gone."""

    def __init__(self, client: "Client", address: str) -> None:
        self._client, self._address = client, address
        self._threads = 0
        self._counted = -_COUNT_SECONDS
        self._last_worker = time.monotonic()

    def threads(self) -> int:
        """At least 1, so that a cluster that grows on demand sees some demand."""
        now = time.monotonic()
        if now >= self._counted + _COUNT_SECONDS:
            if self._client.status != "running":
                raise _lost(self._address)
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            except OSError:
                raise _lost(self._address) from None
        if self._threads:
            self._last_worker = now
        elif now > self._last_worker + NO_WORKER_SECONDS:
            raise OSError(
                0, f"the cluster had no worker for {NO_WORKER_SECONDS:g} s", self._address
            )
        return max(1, self._threads)


def _lost(address: str) -> OSError:
    return OSError(0, "the connection to the Dask scheduler was lost", address)


def _outcome(job: Job, future: "Future", address: str) -> Finished:
    if future.cancelled():
        raise _lost(address)
    try:
        finished: Finished = future.result()
    except Exception as error:  # such as KilledWorker, or omsdp missing there
        return failure(job, Stop.CRASHED, f"the cluster failed ({type(error).__name__}: {error})")
    return finished


def _solve_there(job: Job, packed: bytes, version: str, key: str) -> Finished:
    """The task that runs on a Dask worker."""
    from distributed import get_worker

    if (theirs := environment()["versions"]["omsdp"]) != version:
        return failure(job, Stop.CRASHED, f"the cluster has omsdp {theirs}, not {version}")
    worker: Any = get_worker()
    free = merge_options().memory_bytes()
    share = min(free, worker.memory_manager.memory_limit or free) // worker.state.nthreads

    def unwanted() -> bool:
        """Dask cannot stop a running task; it marks it when its client cancels it or is gone."""
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled"

    if not hasattr(_on_this_thread, "supervisor"):
        _on_this_thread.supervisor = Supervisor(threads=1)
    supervisor: Supervisor = _on_this_thread.supervisor
    return supervisor.solve(Solve(job, share, packed), unwanted)
