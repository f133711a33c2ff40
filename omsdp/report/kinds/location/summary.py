"""A place in the user's terms: its coordinates, its nearest named point and its distances."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.location.problem import LocationProblem
from omsdp.location.record import as_solved, in_own_system
from omsdp.location.service import Service
from omsdp.location.several.siting import FEWEST
from omsdp.report import numbers
from omsdp.report.kinds.location import several
from omsdp.report.kinds.location.wording import SAME_PLACE, coordinates, length, names_and_unit
from omsdp.report.points import coordinate_rows, objective_in_words
from omsdp.report.sheet import Row, listed


def answer(
    problem: LocationProblem, points: Sequence[Floats], details: Mapping[str, Any]
) -> list[Row]:
    problem = as_solved(problem, details)
    if problem.is_several:
        return _several(Service.of(problem, points[0], details))
    names, unit = names_and_unit(problem)
    rows = coordinate_rows("place", names, points, lambda x: coordinates(problem, x, unit))
    if (own := in_own_system(problem, points[0])) is not None:
        digits = 6 if problem.crs and problem.crs.is_geographic else 2
        place = ", ".join(f"{name} = {x:.{digits}f}" for name, x in zip("xy", own[1], strict=True))
        rows.append(("crs", f"{place} in {own[0]}"))
    if len(points) > 1:
        return rows
    service = Service.of(problem, points[0])
    rows += _region(problem, points[0], unit) + _nearest(service, unit) + _distances(service, unit)
    return rows if problem.coverage is None else rows + several.coverage_rows(service)


def _several(service: Service) -> list[Row]:
    if not len(service.sites):
        return [("facility", "none")]
    return [
        *several.facility_rows(service),
        *_distances(service, names_and_unit(service.problem)[1]),
        *several.coverage_rows(service),
        *several.saving_rows(service),
    ]


def measure(problem: LocationProblem) -> str:
    siting = problem.siting
    if siting and siting.facilities == FEWEST:
        return "the number of new facilities"
    if problem.functions:
        return objective_in_words(problem.objective, problem.clients, "function")
    outcome = (names_and_unit(problem)[1] or "distance") if problem.is_plain else "cost"
    if np.any(problem.weights != 1):
        outcome = f"{problem.headings.get('weights', 'weight')} × {outcome}"
    noun = "point" if problem.counts is None else "client"
    words = f"{outcome}: {objective_in_words(problem.objective, problem.clients, noun)}"
    if siting and siting.facility_cost:
        each = numbers.number(siting.facility_cost)
        words += f", {'plus' if problem.sign > 0 else 'less'} {each} for each new facility"
    return words


def other_names(problem: LocationProblem) -> list[list[str]]:
    """The coordinates as the summary shows them, and as their table has them."""
    headings = [problem.headings.get(name, name) for name in problem.coordinates]
    if problem.is_geographic:  # whose x1 and x2 are km, not degrees
        return [["lon", "lat"], *[headings] * ("x1" in problem.headings)]
    return [names_and_unit(problem)[0], headings]


def _region(problem: LocationProblem, point: Floats, unit: str) -> list[Row]:
    """How far an allowed place is from the nearest boundary, which says if that held it back."""
    found = [(border.distance(point), border.key) for border in problem.borders]
    if not found or min(found)[0] == np.inf or problem.region.violations(point):
        return []
    distance, key = min(found)
    if distance <= 1e-7 * problem.region.units[0]:
        return [("region", f"on the boundary of `{key}`")]
    return [("region", f"{length(distance, unit)} from the boundary of `{key}`")]


def _nearest(service: Service, unit: str) -> list[Row]:
    if (nearest := service.nearest_point(0)) is None:
        return []
    name, least = nearest
    is_at = least <= SAME_PLACE * service.problem.extent
    return [("at", name) if is_at else ("nearest", f"{name}, {length(least, unit)} away")]


def _distances(service: Service, unit: str) -> list[Row]:
    """The mean and the largest distance to the points that have any demand."""
    problem, distances, demand = service.problem, service.distances, service.demand
    if not demand.any():
        return []
    weights, names = problem.weights, problem.point_names
    factors = ["counts"] * (problem.counts is not None)
    factors += ["weights"] * bool(np.ptp(weights) and not weights.min() < 0 < weights.max())
    by = " × ".join(problem.headings.get(key, f"the {key}") for key in factors)
    mean = length(np.average(distances, weights=demand / demand.max()), unit)
    far = np.where(demand > 0, distances, -1).argmax()
    largest = f"largest {length(distances[far], unit)}" + (f", to {names[far]}" if names else "")
    return listed("distance", [f"mean {mean}" + (by and f", weighted by {by}"), largest])
