"""A point in words, as suits its kind: coordinates, non-zero variables, or routes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.problem import Problem
from omsdp.core.result import Result
from omsdp.location.geography import GeographicProblem
from omsdp.location.problem import LocationProblem
from omsdp.report import numbers
from omsdp.report.sheet import Row, aligned, listed
from omsdp.report.text import clipped, counted, printable

if TYPE_CHECKING:
    from omsdp.rational.problem import RationalProblem

MAX_LINES = 20
MAX_INLINE = 4
MAX_OPTIMA = 8
_NAME_WIDTH = 40


def reported_points(result: Result) -> list[list[Any]]:
    """Every optimum, or else the best point if there is one, in the user's coordinates."""
    return result.minimizers or ([] if result.x is None else [result.x])


def point_rows(problem: Problem, points: Sequence[Floats]) -> list[Row]:
    """The rows for one point, or for several equally good ones, in working coordinates."""
    if problem.kind == "transport":
        return _routes(problem, points[0])
    if problem.kind == "linear":
        return _non_zero(problem, points[0])
    if len(points) > 1:
        return _optima(problem, points)
    pairs = list(zip(_names(problem.names), _coordinates(problem, points[0]), strict=True))
    if len(pairs) <= MAX_INLINE:
        rows = [("point", ", ".join(f"{name} = {value}" for name, value in pairs))]
    else:
        rows = listed("point", _first_of(pairs[:MAX_LINES], len(pairs)))
    return rows + _nearest(problem, points[0])


def _coordinates(problem: Problem, point: Floats) -> list[str]:
    """A location or rational point in the user's units, to the digits that matter."""
    shown = problem.to_user(point)
    if isinstance(problem, GeographicProblem):
        return [f"{degrees + 0:.6f}" for degrees in shown.round(6)]  # about 0.1 m
    largest = np.abs(shown).max()
    if isinstance(problem, LocationProblem):
        size = min(problem.extent, largest)  # the coordinates share a unit, and so a last digit
        return [numbers.coordinate(value * (abs(value) > 1e-8 * size), size) for value in shown]
    lows, highs = cast("RationalProblem", problem).box
    sizes = np.minimum(highs - lows, largest)
    return list(map(numbers.coordinate, shown, sizes))


def _names(names: Sequence[str]) -> list[str]:
    return [clipped(name, _NAME_WIDTH) for name in names]


def _first_of(table: Sequence[Sequence[str]], total: int) -> list[str]:
    more = total - len(table)
    return aligned(table) + [f"and {more:,} more (--json or --out gives all)"] * (more > 0)


def _optima(problem: Problem, points: Sequence[Floats]) -> list[Row]:
    table = [_names(problem.names), *(_coordinates(problem, x) for x in points[:MAX_OPTIMA])]
    if len(problem.names) > MAX_INLINE + 1:
        table = [[*row[:MAX_INLINE], "…"] for row in table]
    lines = aligned(table)
    if len(points) > MAX_OPTIMA:
        lines.append(f"and {len(points) - MAX_OPTIMA:,} more (--json gives all)")
    return listed(f"{len(points)} optima", lines)


def _nearest(problem: Problem, point: Floats) -> list[Row]:
    """A named place says more than coordinates do."""
    if not isinstance(problem, LocationProblem) or problem.point_names is None:
        return []
    distances = problem.distances(point)
    name, distance = printable(problem.point_names[distances.argmin()]), distances.min()
    if distance <= 1e-7 * problem.extent:
        return [("at", name)]
    unit = " km" if isinstance(problem, GeographicProblem) else ""
    return [("nearest", f"{name}, {numbers.number(distance, 4)}{unit} away")]


def _non_zero(problem: Problem, point: Floats) -> list[Row]:
    """The largest first, so that a long list loses only what matters least."""
    used = int(np.count_nonzero(point))
    names = problem.names
    table = [
        (clipped(names[index], _NAME_WIDTH), numbers.amount(point[index]))
        for index in np.argsort(-np.abs(point), kind="stable")[: min(used, MAX_LINES)]
    ]
    lines = _first_of(table, used)
    if used < point.size:
        lines.append(f"({counted(point.size - used, 'variable')} at 0)")
    return listed("point", lines)


def _routes(problem: Problem, flow: Floats) -> list[Row]:
    used = np.flatnonzero(flow)
    largest = np.sort(used[np.argsort(-flow.ravel()[used], kind="stable")[:MAX_LINES]])
    names = problem.names
    table = [
        (
            clipped(names["suppliers"][supplier], _NAME_WIDTH),
            "→ " + clipped(names["customers"][customer], _NAME_WIDTH),
            numbers.amount(flow[supplier, customer]),
        )
        for supplier, customer in zip(*np.unravel_index(largest, flow.shape), strict=True)
    ]
    return listed("routes", _first_of(table, used.size) or [numbers.NONE])
