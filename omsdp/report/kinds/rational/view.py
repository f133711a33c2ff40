"""The rational kind's view: each optimum's coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.rational.problem import RationalProblem
from omsdp.report import numbers
from omsdp.report.kinds import View
from omsdp.report.points import coordinate_rows, objective_in_words
from omsdp.report.sheet import Row


def _answer(problem: RationalProblem, points: Sequence[Floats], _: Mapping[str, Any]) -> list[Row]:
    lows, highs = problem.box

    def coordinates(point: Floats) -> list[str]:
        return list(map(numbers.coordinate, point, np.minimum(highs - lows, np.abs(point).max())))

    return coordinate_rows("point", problem.names, points, coordinates)


def _measure(problem: RationalProblem) -> str:
    objective, count = problem.top.objective, len(problem.top.members)
    if count == 1 and objective.type == "sum":
        return "the function's value"
    return objective_in_words(objective, count, "function")


VIEW = View(
    _answer,
    _measure,
    lambda problem, _, point: {"point": {"variable": problem.names, "value": point}},
)
