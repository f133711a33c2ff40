"""Local minimisation of a smooth function in few variables, by sequential quadratic programming."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.search.local.descent import Function, descend, stop_callback
from omsdp.search.local.projection import restore
from omsdp.search.region import Region

MAX_STEPS = 100
MAX_RESTARTS = 4


@np.errstate(all="ignore")
def descend_smoothly(
    function: Function, region: Region, start: Floats, stopped: Callable[[], bool]
) -> Floats | None:
    """As `descend`, in a tenth of the evaluations. Where this fails, that takes over."""
    best = restore(region, start)
    if best is None or np.all(region.lows == region.highs):
        return best
    value = function(best)[0]
    for _ in range(MAX_RESTARTS):
        found = _quadratic_steps(function, region, best, stopped)
        gain = np.nan if found is None else value - function(found)[0]
        if found is None or not gain >= -1e-9 * abs(value):
            break
        best, value = found, value - gain
        # The stopping rule is relative to the start, so after a long way down it is applied anew.
        if gain <= 1e-3 * abs(value) or stopped():
            return best
    return descend(function, region, best, stopped)


def _quadratic_steps(
    function: Function, region: Region, origin: Floats, stopped: Callable[[], bool]
) -> Floats | None:
    from scipy.optimize import Bounds, minimize

    units = region.units
    value, gradient = function(origin)
    size = float(np.linalg.norm(gradient * units) + abs(value)) or 1.0
    sizes = np.linalg.norm(region.tape.linearise(origin)[1] * units, axis=1)
    sizes[sizes == 0] = 1.0

    def objective(steps: Floats) -> tuple[float, Floats]:
        value, gradient = function(origin + units * steps)
        return value / size, gradient * units / size

    def constraints(kind: str, rows: np.ndarray) -> dict[str, object]:
        tape, scales = region.tape, sizes[rows]
        return {
            "type": kind,
            "fun": lambda steps: tape.values((origin + units * steps)[None])[rows, 0] / scales,
            "jac": lambda steps: (
                tape.linearise(origin + units * steps)[1][rows] * units / scales[:, None]
            ),
        }

    kinds = (("eq", region.is_equality), ("ineq", ~region.is_equality))
    with warnings.catch_warnings(action="ignore"), suppress(StopIteration):
        found = minimize(
            objective,
            np.zeros(len(origin)),
            jac=True,
            method="SLSQP",
            bounds=Bounds((region.lows - origin) / units, (region.highs - origin) / units),
            constraints=[constraints(kind, rows) for kind, rows in kinds if rows.any()],
            options={"maxiter": MAX_STEPS, "ftol": 1e-15},
            callback=stop_callback(stopped),
        )
        # Modes 0 and 8 mean that no step gains any more; the others are failures.
        if found.status in (0, 8):
            point = origin + units * found.x
            for ends in (region.lows, region.highs):
                point = np.where(np.abs(point - ends) <= 1e-13 * units, ends, point)
            return restore(region, point)
    return None
