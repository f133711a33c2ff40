"""What a result says beside its point: who is served, its distances, and the user's coordinates."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from omsdp.core.arrays import Floats
from omsdp.core.run import Run
from omsdp.location import crs
from omsdp.location.problem import LocationProblem
from omsdp.location.service import service_details
from omsdp.location.several.siting import FEWEST


@contextmanager
def recording(problem: LocationProblem, run: Run) -> Iterator[None]:
    """Also if the method inside is cut short."""
    try:
        yield
    finally:
        if run.best is not None:
            run.details |= service_details(problem, run.best)
        if problem.is_geographic:
            _record_the_earth(problem, run)


def as_solved(problem: LocationProblem, details: Mapping[str, Any]) -> LocationProblem:
    """With the distances that a result's figures are in."""
    is_flattened = problem.is_geodesic and details.get("distance") == "map"
    return problem.measured("map") if is_flattened else problem


def in_own_system(problem: LocationProblem, point: Floats) -> tuple[str, Floats] | None:
    """The points' system and the answer in it, unless that is degrees on WGS 84 anyway."""
    if not problem.is_geographic or problem.crs is None or crs.is_wgs84(problem.crs):
        return None
    return crs.label(problem.crs), crs.from_degrees(problem.to_user(point), problem.crs)


def _record_the_earth(problem: LocationProblem, run: Run) -> None:
    run.details["distance"] = problem.distance
    if run.best is None:
        return
    if (own := in_own_system(problem, run.best)) is not None:
        run.details["crs"], run.details["x_crs"] = own
    is_count = problem.siting is not None and problem.siting.facilities == FEWEST
    if not problem.is_geodesic and not is_count:
        true = problem.measured("geodesic").evaluate(run.best).objective
        if math.isfinite(true):
            run.details["geodesic_objective"] = true
            run.note(
                "The objective and the bound hold on the map. With distances over the ellipsoid, "
                f"the answer's objective is {true:,.10g}."
            )
