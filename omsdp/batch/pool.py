"""Solves jobs side by side on this machine."""

import queue
import threading
from collections.abc import Generator, Sequence

from omsdp.batch.job import Finished, Job
from omsdp.batch.machine import cores
from omsdp.batch.protocol import Solve
from omsdp.batch.supervisor import POLL_SECONDS, Supervisor
from omsdp.core.clock import COMPILING, Clock
from omsdp.core.options import merge_options

MAX_WORKERS_PER_CORE = 4
"""More would only fill the memory."""


def solve_locally(
    jobs: Sequence[Job], at_once: int | None, clock: Clock
) -> Generator[tuple[Job, Finished], None, None]:
    """Each job with its result, as they end. Once ``clock`` is interrupted, no more start.

    ``at_once`` workers use a core each; without that number, one worker may use every core.
    """
    workers = min(at_once or 1, len(jobs), MAX_WORKERS_PER_CORE * cores())
    threads = 1 if at_once or any(job.timed for job in jobs) else cores()
    memory_share = merge_options().memory_bytes() // workers
    waiting: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
    for item in [*jobs, *[None] * workers]:
        waiting.put(item)
    ended: queue.SimpleQueue[tuple[Job, Finished] | Exception | None] = queue.SimpleQueue()
    abandoned = threading.Event()

    def stopping() -> bool:
        return clock.interrupted or abandoned.is_set()

    def poll() -> bool:
        clock.report(COMPILING if any(one.compiling for one in supervisors) else "")
        return stopping()

    def supervise(supervisor: Supervisor) -> None:
        try:
            while not stopping() and (job := waiting.get()):
                ended.put((job, supervisor.solve(Solve(job, memory_share), poll)))
        except Exception as error:
            ended.put(error)
        finally:
            supervisor.close()
            ended.put(None)

    supervisors = [Supervisor(threads) for _ in range(workers)]
    monitors = [threading.Thread(target=supervise, args=(one,), daemon=True) for one in supervisors]
    try:
        for monitor in monitors:
            monitor.start()
        yield from _collect(ended, workers)
    finally:
        abandoned.set()
        for supervisor in supervisors:
            supervisor.close()
        for monitor in monitors:
            monitor.join()


def _collect(
    ended: "queue.SimpleQueue[tuple[Job, Finished] | Exception | None]", workers: int
) -> Generator[tuple[Job, Finished], None, None]:
    """What the threads report, until each has said with None that it has ended."""
    while workers:
        try:
            report = ended.get(timeout=POLL_SECONDS)  # a wait without end would not see Ctrl-C
        except queue.Empty:
            continue
        if isinstance(report, Exception):
            raise report
        if report is None:
            workers -= 1
        else:
            yield report
