"""A place in the user's terms: its coordinates, its nearest named point and its distances."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.location.problem import LocationProblem
from omsdp.location.record import as_solved, in_own_system
from omsdp.report import numbers
from omsdp.report.points import coordinate_rows, objective_in_words
from omsdp.report.sheet import Row, listed

_WITH_UNIT = re.compile(r"(.*?[^\s_])[\s_(\[]+(km|m|mi|miles|ft)[)\]]?")
"""A heading that states a unit of length, such as ``east_km`` or ``X (m)``."""


def answer(
    problem: LocationProblem, points: Sequence[Floats], details: Mapping[str, Any]
) -> list[Row]:
    problem = as_solved(problem, details)
    names, unit = _names_and_unit(problem)
    rows = coordinate_rows("place", names, points, lambda x: _coordinates(problem, x, unit))
    if (own := in_own_system(problem, points[0])) is not None:
        digits = 6 if problem.crs and problem.crs.is_geographic else 2
        place = ", ".join(f"{name} = {x:.{digits}f}" for name, x in zip("xy", own[1], strict=True))
        rows.append(("crs", f"{place} in {own[0]}"))
    if len(points) > 1:
        return rows
    return rows + _region(problem, points[0], unit) + _distances(problem, points[0], unit)


def measure(problem: LocationProblem) -> str:
    if problem.functions:
        return objective_in_words(problem.objective, problem.clients, "function")
    outcome = (_names_and_unit(problem)[1] or "distance") if problem.is_plain else "cost"
    if np.any(problem.weights != 1):
        outcome = f"{problem.headings.get('weights', 'weight')} × {outcome}"
    noun = "point" if problem.counts is None else "client"
    return f"{outcome}: {objective_in_words(problem.objective, problem.clients, noun)}"


def other_names(problem: LocationProblem) -> list[list[str]]:
    """The coordinates as the summary shows them, and as their table has them."""
    headings = [problem.headings.get(name, name) for name in problem.coordinates]
    if problem.is_geographic:  # whose x1 and x2 are km, not degrees
        return [["lon", "lat"], *[headings] * ("x1" in problem.headings)]
    return [_names_and_unit(problem)[0], headings]


def _names_and_unit(problem: LocationProblem) -> tuple[list[str], str]:
    """The coordinates' names, and the unit of distance if all their headings state the same."""
    if problem.is_geographic:
        return problem.names, "km"
    names = [problem.headings.get(name, name) for name in problem.names]
    stated = [found for name in names if (found := _WITH_UNIT.fullmatch(name))]
    if len(stated) == len(names) and len({found[2] for found in stated}) == 1:
        return [found[1] for found in stated], stated[0][2]
    return names, ""


def _coordinates(problem: LocationProblem, point: Floats, unit: str) -> list[str]:
    shown = problem.to_user(point)
    if problem.is_geographic:
        return [f"{degrees + 0:.6f}" for degrees in shown.round(6)]  # about 0.1 m
    size = min(problem.extent, np.abs(shown).max())  # they share a unit, and so a last digit
    texts = (numbers.coordinate(value * (abs(value) > 1e-8 * size), size) for value in shown)
    return [f"{text} {unit}".rstrip() for text in texts]


def _region(problem: LocationProblem, point: Floats, unit: str) -> list[Row]:
    """How far an allowed place is from the nearest boundary, which says if that held it back."""
    found = [(border.distance(point), border.key) for border in problem.borders]
    if not found or min(found)[0] == np.inf or problem.region.violations(point):
        return []
    distance, key = min(found)
    if distance <= 1e-7 * problem.region.units[0]:
        return [("region", f"on the boundary of `{key}`")]
    length = f"{numbers.number(distance, 4)} {unit}".rstrip()
    return [("region", f"{length} from the boundary of `{key}`")]


def _distances(problem: LocationProblem, point: Floats, unit: str) -> list[Row]:
    """The nearest named point, and then the mean and the largest distance to those that count."""

    def length(value: float) -> str:
        return f"{numbers.number(value, 4)} {unit}".rstrip()

    distances, names, rows = problem.distances(point), problem.point_names, []
    if names is not None:
        name, least = names[distances.argmin()], distances.min()
        is_at = least <= 1e-7 * problem.extent
        rows.append(("at", name) if is_at else ("nearest", f"{name}, {length(least)} away"))
    factors = {} if problem.counts is None else {"counts": problem.counts.astype(float)}
    if problem.weights.min() >= 0 and np.ptp(problem.weights):  # mixed signs give no mean
        factors["weights"] = problem.weights / problem.weights.max()
    shares = np.prod([np.ones(problem.size), *factors.values()], axis=0)
    if not shares.any():
        return rows
    by = " × ".join(problem.headings.get(key, f"the {key}") for key in factors)
    mean = f"mean {length(np.average(distances, weights=shares))}" + (by and f", weighted by {by}")
    far = np.where(shares > 0, distances, -1).argmax()
    largest = f"largest {length(distances[far])}" + (f", to {names[far]}" if names else "")
    return rows + listed("distance", [mean, largest])
