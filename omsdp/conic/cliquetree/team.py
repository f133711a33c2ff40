"""The threads of one solve."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from omsdp.conic.cliquetree.kernels import HELPERS
from omsdp.core.arrays import Bools
from omsdp.core.clock import Clock
from omsdp.core.compiled import compiled

POLL_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class Team:
    size: int
    clock: Clock
    pool: ThreadPoolExecutor
    halt: Bools = field(default_factory=lambda: np.zeros(1, bool))
    """Set when the clock stops, for compiled loops to see."""

    def each(self, task: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
        """Do a short task on every part, side by side."""
        others = [self.pool.submit(task, part) for part in parts[1:]]
        return [*map(task, parts[:1]), *(future.result() for future in others)]

    def watched(self, task: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
        """Do a long task on every part, while this thread watches the clock."""
        futures = [self.pool.submit(task, part) for part in parts]
        while wait(futures, POLL_SECONDS).not_done:
            self.clock.check()
        return [future.result() for future in futures]

    def kernel(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return compiled(function, HELPERS, self.clock, reorder=True)


@contextmanager
def team_of(size: int, clock: Clock) -> Iterator[Team]:
    """Meanwhile BLAS has one thread: the matrices are small, and the team fills the cores."""
    quiet = partial(np.seterr, all="ignore")  # the method itself notices what is not finite
    with (
        _libraries().limit(limits=1, user_api="blas"),
        np.errstate(all="ignore"),
        ThreadPoolExecutor(size, initializer=quiet) as pool,
    ):
        team = Team(size, clock, pool)
        try:
            yield team
        finally:
            team.halt[0] = True


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()
