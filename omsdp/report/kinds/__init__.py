"""A folder a kind: ``view.py`` has its ``VIEW``, and ``plot.py`` its ``draw(problem, result)``."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from omsdp.core.arrays import Floats
from omsdp.core.options import Options
from omsdp.core.problem import Problem
from omsdp.core.result import Result
from omsdp.report.sheet import Row

Columns = dict[str, Any]
"""Arrays of numbers or sequences of text, by heading. The first labels the rows."""


@dataclass(frozen=True)
class View:
    """The callables take a problem of their own kind, and points in its working coordinates."""

    answer: Callable[[Any, Sequence[Floats], Mapping[str, Any]], list[Row]]
    """The summary's first rows, from one or more equally good points and the result's details."""
    measure: Callable[[Any], str]
    """What the objective measures, in words."""
    tables: Callable[[Any, Result, Floats], dict[str, Columns]]
    """By name: the CSV files that ``--out`` saves, and the frames of `Result.tables`."""
    other_files: Callable[[Any, Result, dict[str, Columns]], dict[str, str]] = lambda *_: {}
    """The text of any more files for ``--out``, by suffix, given those tables."""
    axes: Callable[[Any], dict[str, list[str]]] = lambda problem: {"variable": problem.names}
    """For ``--at``: the names along each axis of a point, by what one of them is called."""
    other_names: Callable[[Any], list[list[str]]] = lambda problem: []
    """For ``--at``: other lists of names for the variables, such as a table's headings."""
    entry: str = "value"
    """For ``--at``: what one number of a point is called."""
    omitted_are_zero: bool = False
    """For ``--at``: whether NAME=NUMBER pairs may leave variables out."""
    from_listing: Callable[[Any, Any, Any], Floats | None] = lambda problem, table, tables: None
    """For ``--at``: the point in a table with a row an entry; None if it is no such table."""
    details: Callable[[Any, Floats], dict[str, Any]] = lambda problem, point: {}
    """For ``evaluate --json``: the details that a result at this point would have."""
    mps: Callable[[Any, Options], Iterable[str]] | None = None
    export_notes: Callable[[Any], list[str]] = lambda problem: problem.notes


def view_of(problem: Problem) -> View:
    view: View = import_module(f"{__name__}.{problem.kind}.view").VIEW
    return view
