"""HiGHS for linear and mixed-integer programs: quiet, warm-started, and stopped by the clock."""

import math
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from omsdp.core.arrays import Bools, Floats
from omsdp.core.clock import Clock

TOLERANCE = 1e-9
"""Absolute, so a program should be scaled to have values near 1."""

LARGEST_PRESOLVED = 1e5
"""With a coefficient of 1e8, rounding exceeds `TOLERANCE`, and HiGHS's mixed-integer presolve
then cuts off optima. It is switched off well before that."""
GRACE_SECONDS = 0.5

Event = highspy.cb.HighsCallbackType
_LP_EVENTS = (Event.kCallbackSimplexInterrupt, Event.kCallbackIpmInterrupt)
_MIXED_EVENTS = (Event.kCallbackMipInterrupt, Event.kCallbackMipImprovingSolution)

_DEFAULTS = {
    "output_flag": False,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "mip_feasibility_tolerance": TOLERANCE,
    "mip_abs_gap": 0.0,
    "mip_rel_gap": 0.0,
    "small_matrix_value": 1e-12,
}


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise ``cost · x`` with ``row_lows ≤ matrix @ x ≤ row_highs`` and ``lows ≤ x ≤ highs``."""

    cost: Floats
    matrix: sparse.csr_array
    row_lows: Floats
    row_highs: Floats
    lows: Floats
    highs: Floats
    integer: Bools | None = None


class Ending(StrEnum):
    """How HiGHS says that it ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    """Or, for all that HiGHS has checked, infeasible."""
    STOPPED = "stopped"
    FAILED = "failed"


_ENDINGS = {
    "kOptimal": Ending.OPTIMAL,
    "kInfeasible": Ending.INFEASIBLE,
    "kUnbounded": Ending.UNBOUNDED,
    "kUnboundedOrInfeasible": Ending.UNBOUNDED,
    "kTimeLimit": Ending.STOPPED,
    "kInterrupt": Ending.STOPPED,
    "kIterationLimit": Ending.STOPPED,
    "kSolutionLimit": Ending.STOPPED,
}


@dataclass(frozen=True, eq=False)
class Solution:
    """The last iterate, which need not be feasible unless the ending is optimal."""

    ending: Ending
    values: Floats | None = None
    row_duals: Floats | None = None
    """Positive on a row at its low end, negative at its high end. None with integer variables."""
    column_duals: Floats | None = None
    """``cost − matrixᵀ @ row_duals``."""
    bound: float = -math.inf
    """The lower bound that HiGHS claims, within its tolerances."""


@dataclass(frozen=True)
class Watcher:
    """Follows a mixed-integer solve as it goes."""

    on_point: Callable[[Floats], object] = lambda values: None
    on_bound: Callable[[float], object] = lambda bound: None
    done: Callable[[], bool] = lambda: False


@dataclass
class _Listener:
    """The callback of one run. Signal handlers also run in it, which is how Ctrl-C stops an LP."""

    clock: Clock
    watcher: Watcher
    left: bool = False
    error: BaseException | None = None
    """Kept to be raised after the run, since HiGHS would swallow it."""

    def respond(self, event: int, _message: str, news: Any, reply: Any, _data: None) -> None:
        try:
            stop = self.left or self.error is not None or self._hear(event, news)
        except BaseException as error:
            self.error, stop = error, True
        if event != Event.kCallbackMipImprovingSolution:
            reply.user_interrupt = stop

    def _hear(self, event: int, news: Any) -> bool:
        if event == Event.kCallbackMipImprovingSolution:
            self.watcher.on_point(np.array(news.mip_solution))
        elif event == Event.kCallbackMipInterrupt and math.isfinite(news.mip_dual_bound):
            self.watcher.on_bound(news.mip_dual_bound)
        return self.clock.stopped() or self.watcher.done()


class Solver:
    """One program. After a change, the next `run` starts from the last basis.

    ``options`` are HiGHS's own. A program that HiGHS refuses to load ends every run as failed.
    """

    def __init__(self, program: LinearProgram, clock: Clock, **options: Any) -> None:
        self._clock = clock
        self._highs: Any = highspy.Highs()
        self._highs.disableCallbacks()  # they refer to the instance, which would delay its release
        self.set_options(**_DEFAULTS | {"threads": _thread_count()} | options)
        columns = program.cost.size
        integer = np.zeros(columns, np.bool_) if program.integer is None else program.integer
        self._mixed = bool(integer.any())
        self._loaded = True
        self._guard(program.matrix)
        model: list[Any] = [columns, program.matrix.shape[0], program.matrix.nnz]
        model += [highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0]
        model += [program.cost, program.lows, program.highs, program.row_lows, program.row_highs]
        model += [*_by_rows(program.matrix), integer.astype(np.int32)]
        self._check(self._highs.passModel(*model))

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS refuses the option {name} = {value!r}")

    def add_rows(self, matrix: Any, lows: ArrayLike, highs: ArrayLike) -> None:
        """Append rows, given as a dense or a sparse matrix."""
        rows = sparse.csr_array(matrix)
        self._guard(rows)
        count = rows.shape[0]
        ends = _filled(count, lows, highs)
        self._check(self._highs.addRows(count, *ends, rows.nnz, *_by_rows(rows)))

    def delete_rows(self, rows: ArrayLike) -> None:
        self._check(self._highs.deleteRows(*_counted(rows)))

    def set_cost(self, cost: Floats) -> None:
        self._check(self._highs.changeColsCost(*_counted(np.arange(cost.size)), cost))

    def set_bounds(self, columns: ArrayLike, lows: ArrayLike, highs: ArrayLike) -> None:
        count, indices = _counted(columns)
        self._check(self._highs.changeColsBounds(count, indices, *_filled(count, lows, highs)))

    def set_row_bounds(self, rows: ArrayLike, lows: ArrayLike, highs: ArrayLike) -> None:
        count, indices = _counted(rows)
        for row, low, high in zip(indices, *_filled(count, lows, highs), strict=True):
            self._check(self._highs.changeRowBounds(row, low, high))

    def suggest(self, columns: ArrayLike, values: Floats) -> None:
        """Start a mixed-integer solve from these values; HiGHS fills in the other columns."""
        self._highs.setSolution(*_counted(columns), np.asarray(values, dtype=np.float64))

    def run(self, watcher: Watcher | None = None) -> Solution:
        """Solve until the end, or until the clock or the watcher says stop."""
        if self._clock.stopped():
            return Solution(Ending.STOPPED)
        if not self._loaded:
            return Solution(Ending.FAILED)
        highs, listener = self._highs, _Listener(self._clock, watcher or Watcher())
        highs.setCallback(listener.respond, None)
        for event in _MIXED_EVENTS if self._mixed else _LP_EVENTS:
            highs.startCallback(event)
        # The limit of an LP counts the time of the earlier runs too.
        spent = 0.0 if self._mixed else highs.getRunTime()
        self.set_options(time_limit=spent + self._clock.remaining)
        if not self._mixed:
            _solve(highs)
        elif not _solve_in_thread(highs, listener):
            self._highs = highspy.Highs()  # the other one is still in use
            return Solution(Ending.STOPPED)
        if listener.error:
            raise listener.error
        return self._solution()

    def dual_ray(self) -> Floats | None:
        """After an infeasible LP without presolve: row multipliers that may prove it."""
        _, found, ray = self._highs.getDualRay()
        return np.array(ray) if found else None

    def _solution(self) -> Solution:
        status = self._highs.getModelStatus()
        if status == highspy.HighsModelStatus.kMemoryLimit:
            raise MemoryError
        ending = _ENDINGS.get(status.name, Ending.FAILED)
        found = self._highs.getSolution()
        values = np.array(found.col_value) if found.value_valid else None
        if self._mixed:
            trusted = ending in (Ending.OPTIMAL, Ending.STOPPED)
            bound = self._highs.getInfo().mip_dual_bound if trusted else -math.inf
            return Solution(ending, values, bound=bound if math.isfinite(bound) else -math.inf)
        if not found.dual_valid:
            return Solution(ending, values)
        bound = self._highs.getObjectiveValue() if ending == Ending.OPTIMAL else -math.inf
        return Solution(ending, values, np.array(found.row_dual), np.array(found.col_dual), bound)

    def _guard(self, rows: sparse.csr_array) -> None:
        if self._mixed and abs(rows.data).max(initial=0.0) > LARGEST_PRESOLVED:
            self.set_options(presolve="off")

    def _check(self, status: Any) -> None:
        self._loaded &= status != highspy.HighsStatus.kError


def _solve(highs: Any) -> None:
    if highs.run() == highspy.HighsStatus.kError:
        # Either the old basis was singular, or another user of HiGHS fixed the thread count.
        highs.setOptionValue("threads", 0)
        highs.clearSolver()
        highs.run()


def _solve_in_thread(highs: Any, listener: _Listener) -> bool:
    """False if the solve was left behind after Ctrl-C; it then ends at its next callback.

    The LPs within a mixed-integer solve make no callback, and the first can take minutes.
    """

    def work() -> None:
        try:
            _solve(highs)
        except Exception as error:
            listener.error = error
        highs.resetGlobalScheduler(False)  # ends this thread's own workers

    thread = threading.Thread(target=work, daemon=True)
    try:
        thread.start()
        while thread.is_alive() and not listener.clock.interrupted:
            thread.join(0.05)
        thread.join(GRACE_SECONDS)
    finally:
        listener.left = True
    return not thread.is_alive()


def _thread_count() -> int:
    """What a batch gave this process, or 0 for HiGHS's own choice."""
    written = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(written), os.cpu_count() or 1) if written.isdecimal() else 0


def _by_rows(matrix: sparse.csr_array) -> tuple[Any, Any, Floats]:
    return matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def _counted(indices: ArrayLike) -> tuple[int, Any]:
    array = np.atleast_1d(np.asarray(indices, dtype=np.int32))
    return array.size, array


def _filled(count: int, *values: ArrayLike) -> list[Floats]:
    return [np.full(count, value, dtype=np.float64) for value in values]
