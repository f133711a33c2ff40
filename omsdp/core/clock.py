"""The time limit, the interrupt flag and the timed phases of one solve."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

CHECKS_POSTPONED = ContextVar("checks_postponed", default=False)
"""Set while a problem is read only to be solved. Its long checks wait for the solve's clock."""
COMPILING = "compiling, once after installation; the time limit waits"
MAX_COMPILE_SECONDS = 600.0
"""Compiling for longer than this counts against the time limit."""


@contextmanager
def checks_postponed() -> Iterator[None]:
    """A problem that is made inside leaves its slow checks to the solve, which has a clock."""
    token = CHECKS_POSTPONED.set(True)
    try:
        yield
    finally:
        CHECKS_POSTPONED.reset(token)


class OutOfTime(Exception):
    """Leaves a step that has nothing to show until it is complete. The driver catches it."""


class Clock:
    """Every long loop asks `stopped`, and ends with what it has."""

    def __init__(self, seconds: float = 1e9, parent: "Clock | None" = None) -> None:
        self._root: Clock = parent._root if parent else self
        self._started = _now()
        self._compilers = 0
        self._compiling: tuple[float, float | None] = (0.0, None)
        """The seconds of finished compiling, and when any that goes on began."""
        self._origin = self._counted()
        self._deadline = self._origin + min(seconds, parent.remaining if parent else seconds)
        self._phases: dict[str, tuple[float, float]] = {}
        self._in_phase = False
        self._interrupted_at: float | None = None
        self._activity = ""
        self._other_cpu = 0.0

    def within(self, seconds: float) -> "Clock":
        """A clock for one step. It stops after ``seconds``, or when this one does."""
        return Clock(seconds, self)

    @property
    def elapsed(self) -> float:
        """Without the time spent compiling."""
        return self._counted() - self._origin

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._deadline - self._counted())

    @property
    def interrupted(self) -> bool:
        return self._root._interrupted_at is not None

    @property
    def overtime(self) -> float:
        """The seconds since this clock's limit or the whole solve's, whichever came first."""
        return max(0.0, self._counted() - min(self._deadline, self._root._deadline))

    @property
    def since_interrupt(self) -> float:
        moment = self._root._interrupted_at
        return 0.0 if moment is None else time.perf_counter() - moment

    def interrupt(self) -> None:
        if not self.interrupted:
            self._root._interrupted_at = time.perf_counter()

    def stopped(self) -> bool:
        return self.remaining <= 0

    def check(self) -> None:
        if self.stopped():
            raise OutOfTime

    @property
    def activity(self) -> str:
        """A few words for the live line."""
        return COMPILING if self._root._compilers else self._root._activity

    def report(self, activity: str) -> None:
        self._root._activity = activity

    def add_cpu(self, seconds: float) -> None:
        """Count CPU time that a child process spent on this solve."""
        self._root._other_cpu += seconds

    @property
    def compile_seconds(self) -> float:
        """By how much the time limit has been put off."""
        before, since = self._root._compiling
        return min(before + (time.perf_counter() - since if since else 0.0), MAX_COMPILE_SECONDS)

    def add_compiler(self, change: int) -> None:
        """The clock stands still while anything compiles. Compilations nest."""
        root = self._root
        root._compilers += change
        root._compiling = self.compile_seconds, time.perf_counter() if root._compilers else None

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Add the time inside to the phase ``name``, or to the phase that is already open."""
        root = self._root
        if root._in_phase:
            yield
            return
        root._in_phase = True
        wall, cpu = root._spent()
        try:
            yield
        finally:
            root._in_phase = False
            before, now = root._phases.get(name, (0.0, 0.0)), root._spent()
            root._phases[name] = (before[0] + now[0] - wall, before[1] + now[1] - cpu)

    def times(self) -> dict[str, Any]:
        """The result's ``time``: wall and CPU seconds, in all and by phase."""
        root = self._root
        phases = {name: _seconds(*spent) for name, spent in root._phases.items()}
        return {**_seconds(*root._spent()), "phases": phases}

    def _counted(self) -> float:
        return time.perf_counter() - self.compile_seconds

    def _spent(self) -> tuple[float, float]:
        wall, cpu = _now()
        return wall - self._started[0], cpu - self._started[1] + self._other_cpu


def _now() -> tuple[float, float]:
    return time.perf_counter(), time.process_time()


def _seconds(wall: float, cpu: float) -> dict[str, float]:
    return {"wall": round(wall, 6), "cpu": round(cpu, 6)}
