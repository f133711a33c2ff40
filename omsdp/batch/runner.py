"""Runs a batch: skips what is saved, solves the rest, and saves each result as it ends."""

from collections.abc import Generator, Sequence
from contextlib import closing

from omsdp.batch.job import Finished, Job
from omsdp.batch.pool import solve_locally
from omsdp.batch.store import Store
from omsdp.batch.summary import SummaryRow, summary_row, write_summary
from omsdp.core.clock import Clock
from omsdp.core.result import Result, exit_status
from omsdp.driver import interrupts_stop


class Batch:
    """Many jobs, each in a worker process under its own limits.

    The first Ctrl-C starts no more jobs, and ends those in progress with what they have. The
    second raises KeyboardInterrupt.
    """

    def __init__(
        self,
        jobs: Sequence[Job],
        workers: int | None = None,
        scheduler: str | None = None,
        store: Store | None = None,
    ) -> None:
        self.jobs = jobs
        self._workers, self._scheduler, self._store = workers, scheduler, store
        self._clock = Clock()
        self._statuses: set[int] = set()
        self._summary: dict[int, SummaryRow] = {}

    @property
    def ended(self) -> int:
        return len(self._summary)

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted

    @property
    def activity(self) -> str:
        return self._clock.activity

    @property
    def exit_status(self) -> int:
        """0 only if every job ended with 0. Bad input outranks failure, and failure a proof."""
        if self.interrupted:
            return 130
        unfinished = {1} if self.ended < len(self.jobs) else set()
        return next((code for code in (130, 2, 1, 3) if code in self._statuses | unfinished), 0)

    def run(self) -> Generator[tuple[Job, Finished], None, None]:
        """Each job with its result: the saved ones first, then the others as they end.

        Closing the generator stops the workers. If a result cannot be saved, it is still given,
        and then the OSError ends the batch.
        """
        with interrupts_stop(self._clock):
            unsolved = []
            for job in self.jobs:
                if self.interrupted:
                    return
                if saved := self._store and self._store.saved(job):
                    self._count(job, saved.result)
                    yield job, saved
                else:
                    unsolved.append(job)
            if unsolved:
                yield from self._solve(unsolved)

    def save_summary(self) -> None:
        """Write a table of all the jobs, in their order, beside the saved results."""
        if self._store and self.ended:
            write_summary(self._store, [(job, self._summary.get(id(job))) for job in self.jobs])

    def _solve(self, jobs: Sequence[Job]) -> Generator[tuple[Job, Finished], None, None]:
        if self._scheduler is None:
            results = solve_locally(jobs, self._workers, self._clock)
        else:
            from omsdp.batch.cluster import solve_on_cluster

            results = solve_on_cluster(jobs, self._scheduler, self._workers, self._clock)
        with closing(results):
            for job, finished in results:
                self._count(job, finished.result)
                try:
                    if self._store:
                        finished = self._store.save(job, finished)
                except OSError:
                    yield job, finished
                    raise
                yield job, finished

    def _count(self, job: Job, result: Result) -> None:
        self._summary[id(job)] = summary_row(result)
        self._statuses.add(exit_status(result))
