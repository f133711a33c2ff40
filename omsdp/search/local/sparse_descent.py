"""Local minimisation in very many variables, each step in time linear in the problem's length."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Floats
from omsdp.search.local.descent import Function, stop_callback
from omsdp.search.local.projection import accepted, stepped
from omsdp.search.region import NEARNESS, Region

MAX_EVALUATIONS = 600
MAX_ROUNDS = 8
MAX_NEWTON_STEPS = 40


@np.errstate(all="ignore")
def descend_sparsely(
    function: Function, region: Region, start: Floats, stopped: Callable[[], bool]
) -> Floats | None:
    """A feasible point at least as good as ``start`` made feasible; None if none was reached.

    This is L-BFGS-B on an augmented Lagrangian, which converges where the function is smooth.
    """
    restored = restore_sparsely(region, start)
    point = np.clip(start, region.lows, region.highs) if restored is None else restored
    lagrangian = _Lagrangian(function, region, point)
    for _ in range(MAX_ROUNDS if region.constraints else 1):
        point = lagrangian.minimise(point, stopped)
        if lagrangian.update(point) < 1e-7 or stopped():
            break
    found = [item for item in (restore_sparsely(region, point), restored) if item is not None]
    return min(found, key=lambda item: np.nan_to_num(function(item)[0], nan=np.inf), default=None)


class _Lagrangian:
    """In units where each constraint has slope 1, and the function's steepest slope is about 1."""

    def __init__(self, function: Function, region: Region, point: Floats) -> None:
        self.function, self.region = function, region
        self.units = region.units
        value, gradient = function(point)
        self.size = float(np.abs(gradient * self.units).max() + abs(value) / len(point)) or 1.0
        self.row_sizes = _row_sizes(region.tape.sparse_jacobian(point) * self.units)
        self.multipliers, self.penalty = np.zeros(len(region.constraints)), 100.0

    def _next_multipliers(self, point: Floats) -> Floats:
        slacks = self.region.tape.values(point[None])[:, 0] / self.row_sizes
        updated = self.multipliers - self.penalty * slacks
        return np.where(self.region.is_equality, updated, np.maximum(updated, 0))

    def __call__(self, steps: Floats) -> tuple[float, Floats]:
        point = steps * self.units
        (value, gradient), updated = self.function(point), self._next_multipliers(point)
        term = float(updated @ updated - self.multipliers @ self.multipliers) / (2 * self.penalty)
        value = value / self.size + term
        gradient = gradient / self.size - self.region.tape.gradient(point, updated / self.row_sizes)
        return (value, gradient * self.units) if np.isfinite(value) else (1e100, 0 * point)

    def minimise(self, point: Floats, stopped: Callable[[], bool]) -> Floats:
        from scipy.optimize import Bounds, minimize

        bounds = Bounds(self.region.lows / self.units, self.region.highs / self.units)
        limits = {"maxfun": MAX_EVALUATIONS, "ftol": 1e-15, "gtol": 1e-10, "maxcor": 20}
        found = minimize(
            self,
            point / self.units,
            jac=True,
            bounds=bounds,
            method="L-BFGS-B",
            callback=stop_callback(stopped),
            options=limits,
        )
        return np.clip(found.x * self.units, self.region.lows, self.region.highs)

    def update(self, point: Floats) -> float:
        """Take the next multipliers. Returns how far the point is from fitting the last ones."""
        updated = self._next_multipliers(point)
        missed = float(np.abs(updated - self.multipliers).max(initial=0.0)) / self.penalty
        self.multipliers, self.penalty = updated, 3 * self.penalty
        return missed


def _row_sizes(slopes: sparse.sparray) -> Floats:
    sizes = np.sqrt((slopes * slopes).sum(axis=1))
    return np.where(sizes > 0, sizes, 1.0)


@np.errstate(all="ignore")
def restore_sparsely(region: Region, start: Floats) -> Floats | None:
    """A feasible point near ``start``, by Newton's method on the constraints that it breaks."""
    point = np.clip(start, region.lows, region.highs)
    held, free = region.is_equality.copy(), region.highs > region.lows
    for _ in range(MAX_NEWTON_STEPS):
        slacks = region.tape.values(point[None])[:, 0]
        if not np.isfinite(slacks).all():
            return None
        held |= slacks < 0
        wanted = np.where(region.is_equality, slacks, np.minimum(slacks, 0))
        if not wanted.any():
            break
        slopes = sparse.csr_array(region.tape.sparse_jacobian(point)[held] * (region.units * free))
        step = region.units * _least_step(slopes, -wanted[held])
        moved = stepped(point, step)
        point = np.clip(moved, region.lows, region.highs)
        free &= point == moved
        sizes = np.minimum(region.lengths, np.abs(point).max())
        if np.all(np.abs(step) <= 1e-3 * NEARNESS * sizes + 2 * EPSILON * np.abs(point)):
            break
    return accepted(region, point) if np.isfinite(point).all() else None


def _least_step(slopes: sparse.csr_array, changes: Floats) -> Floats:
    """The shortest step with these changes, damped so that dependent rows do no harm."""
    from scipy.sparse.linalg import spsolve

    sizes, (rows, columns) = _row_sizes(slopes), slopes.shape
    scaled = sparse.diags_array(1 / sizes) @ slopes
    blocks = [[sparse.eye_array(columns), scaled.T], [scaled, -1e-10 * sparse.eye_array(rows)]]
    right = np.concatenate((np.zeros(columns), changes / sizes))
    return spsolve(sparse.block_array(blocks, format="csc"), right)[:columns]
