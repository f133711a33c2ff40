"""The nearest point of a polyhedron, and from it a nearby point of a region."""

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.search.region import NEARNESS, Region

MAX_STEPS = 80
MAX_SETTLED = 8
"""Steps too short to count that are still taken, for coordinates far below the region's lengths."""
MAX_ZEROINGS = 3
EMPTY = 1e-14


def nearest_point(slacks: Floats, slopes: Floats) -> tuple[Floats | None, Floats]:
    """The shortest step with ``slacks + slopes @ step ≥ 0``, and the rows' multipliers.

    Without such a step, the multipliers combine the rows to a negative constant. This is Lawson and
    Hanson's reduction of least distance to non-negative least squares.
    """
    from scipy.optimize import nnls

    sizes = np.linalg.norm(slopes, axis=1)
    sizes = np.where(sizes > 0, sizes, np.where(slacks != 0, np.abs(slacks), 1.0))
    unit = float(np.max(-slacks / sizes, initial=0.0))
    if unit <= 0:
        return np.zeros(slopes.shape[1]), np.zeros(len(slacks))
    target = np.append(np.zeros(slopes.shape[1]), 1.0)
    # The step is accurate when it is about one unit long. The largest violation is a first guess.
    for _ in range(3):
        scales = np.hypot(sizes, slacks / unit)
        matrix = np.vstack((slopes.T, -slacks / unit)) / scales
        try:
            weights = nnls(matrix, target, maxiter=20 * sum(matrix.shape))[0]
        except (RuntimeError, ValueError):  # its iteration limit, or numbers that overflowed
            return None, np.zeros(len(slacks))
        residual = matrix @ weights - target
        distance = float(np.linalg.norm(residual))
        if distance > 1e-3:
            return unit * residual[:-1] / distance**2, weights / scales
        if distance <= EMPTY * weights.sum():
            break
        unit /= distance
    return None, weights / scales


@np.errstate(all="ignore")
def restore(region: Region, start: Floats) -> Floats | None:
    """A feasible point near ``start``, by Newton's method on the constraints; None if it fails."""
    point = np.clip(start, region.lows, region.highs)
    if not region.is_constrained:
        return point
    units, settled, found = region.units, 0, None
    for attempt in range(MAX_STEPS):
        slacks, slopes = region.linearise(point)
        if not (np.isfinite(slacks).all() and np.isfinite(slopes).all()):
            return None
        broken = np.where(region.is_equality, slacks != 0, slacks < 0)
        if not broken.any():
            break
        step = _newton_step(region, point, slacks, slopes * units, units)
        if step is None:
            # No slope to follow, as in the middle of a forbidden disc: any direction will do.
            step = 1e-3 * np.random.default_rng(attempt).standard_normal(len(point))
        # Where a slope is small, a full step overshoots. The limit grows, to reach far regions.
        step *= min(1.0, 3.0**attempt / np.abs(step).max())
        point = np.clip(stepped(point, units * step), region.lows, region.highs)
        if np.all(np.abs(step) * units <= 1e-3 * NEARNESS * units + 2 * EPSILON * np.abs(point)):
            settled += 1
            if settled > MAX_SETTLED or (found := accepted(region, point)) is not None:
                break
    return accepted(region, point) if found is None else found


def stepped(point: Floats, step: Floats) -> Floats:
    """A coordinate that the step cancels to within rounding becomes 0."""
    moved = point + step
    return np.where(np.abs(moved) <= 4 * EPSILON * np.abs(point), 0.0, moved)


def accepted(region: Region, point: Floats) -> Floats | None:
    """The point if it is feasible, or else with its smallest coordinates at 0 if that is.

    Terms that vanish leave no tolerance, and Newton's method only comes close to 0.
    """
    if not region.violations(point):
        return point
    tiny = (point != 0) & (np.abs(point) <= NEARNESS * region.units)
    for size in np.unique(np.abs(point[tiny]))[::-1][:MAX_ZEROINGS]:
        zeroed = np.where(tiny & (np.abs(point) <= size), 0.0, point)
        if not region.violations(zeroed):
            return zeroed
    return None


def _newton_step(
    region: Region, point: Floats, slacks: Floats, slopes: Floats, units: Floats
) -> Floats | None:
    """The least step that meets the linearised constraints, or else that misses them least."""
    equal, sides = region.is_equality, np.eye(len(point))
    room = np.concatenate(
        (slacks, -slacks[equal], (point - region.lows) / units, (region.highs - point) / units)
    )
    rows, finite = np.vstack((slopes, -slopes[equal], sides, -sides)), np.isfinite(room)
    step, _ = nearest_point(room[finite], rows[finite])
    if step is not None:
        return step
    sizes = np.linalg.norm(slopes, axis=1)
    used = (equal | (slacks < 0)) & (sizes > 0)
    if not np.any(slacks[used]):
        return None
    scaled = slopes[used] / sizes[used, None]
    return np.linalg.lstsq(scaled, -slacks[used] / sizes[used], rcond=1e-10)[0]
