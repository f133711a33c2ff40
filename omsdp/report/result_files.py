"""The files that users take onward from a result."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from omsdp.core.problem import Problem
from omsdp.core.result import Result
from omsdp.report.kinds import Columns, view_of
from omsdp.report.ranking import Ranking
from omsdp.report.text import csv_text

_PIECE = 10_000


def onward_tables(problem: Problem, result: Result) -> dict[str, Columns]:
    """Each table, by its name. A result without a point has none."""
    if result.x is None:
        return {}
    return view_of(problem).tables(problem, result, problem.from_user(np.array(result.x)))


def onward_files(problem: Problem, result: Result) -> dict[str, str]:
    """The text of each file, by its suffix."""
    tables = onward_tables(problem, result)
    files = {f".{name}.csv": csv_of(columns) for name, columns in tables.items()}
    return files and files | view_of(problem).other_files(problem, result, tables)


def labels(names: Sequence[str] | None, count: int) -> Any:
    return np.arange(1, count + 1) if names is None else names


def ranked_columns(ranking: Ranking, heading: str) -> Columns:
    columns: Columns = {heading: ranking.outcomes, "rank": ranking.ranks}
    return columns if ranking.weights is None else columns | {"lambda": ranking.weights}


def csv_of(columns: Columns) -> str:
    return csv_text(list(columns), zip(*map(_cells, columns.values()), strict=True))


def _cells(column: Any) -> Iterator[Any]:
    """Python's own numbers, made a piece at a time, since they take far more room than an array."""
    for start in range(0, len(column), _PIECE):
        piece = column[start : start + _PIECE]
        yield from (piece + 0).tolist() if isinstance(piece, np.ndarray) else piece  # no -0.0
