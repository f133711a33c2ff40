"""A user's own point, lined up with the problem's variables by its labels."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.labels import Labels
from omsdp.core.problem import Problem
from omsdp.core.result import Result
from omsdp.files.problem.arguments import bare
from omsdp.files.problem.fields import is_table
from omsdp.files.problem.tables import Tables
from omsdp.report.kinds import view_of

SAME_SITE = 1e-9
"""As a share of the points' extent."""


def read_point(given: Any, problem: Problem) -> Floats:
    """The point in the problem's working coordinates."""
    if is_table(bare(given)) and (not isinstance(given, Mapping) or _is_reference(given)):
        point = view_of(problem).from_listing(problem, given, Tables(Path()))
        if point is not None:
            return point
    return problem.from_user(_in_order(given, problem))


def _in_order(given: Any, problem: Problem) -> Floats:
    if isinstance(given, Result):
        return _from_result(given, problem)
    if isinstance(given, Mapping) and not _is_reference(given):
        return from_pairs(list(given.items()), problem)
    if problem.is_several:
        return _places(given, problem)
    is_matrix, given = len(view_of(problem).axes(problem)) > 1, bare(given)
    if is_table(given):
        return _from_table(given, problem, is_matrix)
    is_flat = not is_matrix
    with suppress(ValueError):  # a ragged list, which is refused below
        is_flat = is_flat or np.ndim(given) == 1
    return as_floats(given, 1 if is_flat else 2)


def _places(given: Any, problem: Any) -> Floats:
    """A row a facility, in the result's coordinates."""
    from omsdp.location.arguments import read_sites_table

    if is_table(given := bare(given)):
        is_plane = not problem.is_geographic
        sites = read_sites_table(given, "sites", Tables(Path()), problem.headings, is_plane)
        places = sites.in_system(problem.crs if is_plane else None, not is_plane)
        return _without_existing(places, problem)
    with suppress(ValueError):  # a ragged list, which is refused below
        if np.ndim(given) == 1:
            return as_floats(given, 1)
    return as_floats(given, 2)


def _without_existing(places: Floats, problem: Any) -> Floats:
    """A table may list the sites that are open too, as that of a result does."""
    sites, existing = problem.from_user(places), problem.siting.existing
    near = SAME_SITE * problem.extent
    return places[[not (np.abs(existing - site) <= near).all(axis=1).any() for site in sites]]


def _is_reference(keys: Mapping[str, Any]) -> bool:
    """A variable may be named ``data``, but then it has a number."""
    return is_table(keys.get("data")) or is_table(keys.get("file"))


def from_pairs(pairs: Sequence[tuple[Any, Any]], problem: Problem) -> Floats:
    """The point that (name, number) pairs give, in the user's coordinates."""
    view = view_of(problem)
    what, *other_axes = view.axes(problem)
    if other_axes:
        raise InputError(f"{view.entry}s are given as numbers, {what} by {what}, or as a table")
    labels = [str(label) for label, _ in pairs]
    variables = _best_names(labels, problem)
    values = {}
    for index, (label, number) in zip(variables.find_all(labels), pairs, strict=True):
        with at_key(str(label)):
            values[index] = as_floats(number, 0)
    missing = [name for index, name in enumerate(variables) if index not in values]
    if missing and not view.omitted_are_zero:
        raise InputError(f"no value for {shorten(missing[0])}")
    return np.array([values.get(index, 0.0) for index in range(len(variables))])


def _best_names(labels: list[str], problem: Problem) -> Labels:
    """Of the lists of names that the variables go by, the first that knows most of ``labels``."""
    view = view_of(problem)
    ((what, names),) = view.axes(problem).items()
    known = [Labels(choice, what) for choice in (*view.other_names(problem), names)]
    return max(known, key=lambda choice: sum(bool(choice.matches(label)) for label in labels))


def _from_table(table: Any, problem: Problem, is_matrix: bool) -> Floats:
    """An axis without names is taken in order."""
    view, tables = view_of(problem), Tables(Path())
    if not is_matrix:
        vector = tables.vector(table, view.entry)
        labels = vector.row_names
        return vector.values[_best_names(labels, problem).align(labels) if labels else slice(None)]
    matrix = tables.matrix(table, view.entry)
    rows, columns = _positions([matrix.row_names, matrix.column_names], view.axes(problem))
    return matrix.values[rows][:, columns]


def _positions(
    given: list[list[str] | None], axes: dict[str, list[str]]
) -> Iterator[list[int] | slice]:
    for labels, (what, wanted) in zip(given, axes.items(), strict=True):
        yield slice(None) if labels is None else Labels(wanted, what).align(labels)


def _from_result(result: Result, problem: Problem) -> Floats:
    if result.x is None:
        raise InputError("the result has no point")
    if result.names != problem.names:
        raise InputError("the result is for other variables than this problem's")
    if problem.is_several:
        return _places(result.x, problem)
    return as_floats(result.x, len(view_of(problem).axes(problem)))
