"""Coordinates and lengths under the user's own headings, and in the unit that they state."""

import re

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.location.problem import LocationProblem
from omsdp.report import numbers

_WITH_UNIT = re.compile(r"(.*?[^\s_])[\s_(\[]+(km|m|mi|miles|ft)[)\]]?")
"""A heading that states a unit of length, such as ``east_km`` or ``X (m)``."""
SAME_PLACE = 1e-7
"""As a share of the points' extent."""


def names_and_unit(problem: LocationProblem) -> tuple[list[str], str]:
    """The coordinates' names, and the unit of distance if all their headings state the same."""
    if problem.is_geographic:
        return problem.names, "km"
    names = [problem.headings.get(name, name) for name in problem.names]
    stated = [found for name in names if (found := _WITH_UNIT.fullmatch(name))]
    if len(stated) == len(names) and len({found[2] for found in stated}) == 1:
        return [found[1] for found in stated], stated[0][2]
    return names, ""


def coordinates(problem: LocationProblem, point: Floats, unit: str) -> list[str]:
    shown = problem.to_user(point)
    if problem.is_geographic:
        return [f"{degrees + 0:.6f}" for degrees in shown.round(6)]  # about 0.1 m
    size = min(problem.extent, np.abs(shown).max())  # they share a unit, and so a last digit
    texts = (numbers.coordinate(value * (abs(value) > 1e-8 * size), size) for value in shown)
    return [f"{text} {unit}".rstrip() for text in texts]


def length(value: float, unit: str, digits: int = 4) -> str:
    return f"{numbers.number(value, digits)} {unit}".rstrip()
