"""What a geographic result says beside its point: its distances, and the user's own coordinates."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from omsdp.core.run import Run
from omsdp.location import crs
from omsdp.location.problem import LocationProblem


@contextmanager
def recording_the_earth(problem: LocationProblem, run: Run) -> Iterator[None]:
    """Also if the method inside is cut short."""
    try:
        yield
    finally:
        if problem.is_geographic:
            _record(problem, run)


def _record(problem: LocationProblem, run: Run) -> None:
    run.details["distance"] = problem.distance
    if run.best is None:
        return
    if problem.crs is not None and not crs.is_wgs84(problem.crs):
        run.details["crs"] = crs.label(problem.crs)
        run.details["x_crs"] = crs.from_degrees(problem.to_user(run.best), problem.crs)
    if not problem.is_geodesic:
        true = problem.measured("geodesic").evaluate(run.best).objective
        if math.isfinite(true):
            run.details["geodesic_objective"] = true
            run.note(
                "The objective and the bound hold on the map. With distances over the ellipsoid, "
                f"the answer's objective is {true:,.10g}."
            )
