"""Reads the point that ``--at`` gives."""

import json
import math
import os
import re
from pathlib import Path

import numpy as np

from omsdp.batch.store import is_result
from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, shorten
from omsdp.core.labels import Labels
from omsdp.core.problem import Problem
from omsdp.core.result import Result
from omsdp.core.validation import validate
from omsdp.report.kinds import view_of

_FILE_NAME = re.compile(r"[^=]*\.[a-z]{3,}[^=]*", re.IGNORECASE)


def read_point(written: str, problem: Problem) -> Floats:
    """The point in the problem's working coordinates."""
    try:
        return problem.from_user(_as_written(written, problem))
    except InputError as error:
        error.key = ("--at",)
        raise


def _as_written(written: str, problem: Problem) -> Floats:
    if os.path.isfile(written):
        return _from_file(Path(written), problem)
    if "=" in written:
        return _from_pairs(written, problem)
    if _FILE_NAME.fullmatch(written):
        raise InputError(f"no such file {shorten(written)}")
    return _from_list(written)


def _from_list(written: str) -> Floats:
    """Brackets are ignored, so a point or a matrix can be pasted from a result."""
    bare = re.sub(r"[][()]", " ", written).strip()
    return np.array([_number(word) for word in re.split(r"\s*[,;]\s*|\s+", bare)])


def _from_pairs(written: str, problem: Problem) -> Floats:
    view = view_of(problem)
    (what, names), *other_axes = view.axes(problem).items()
    if other_axes:
        raise InputError(
            f"{view.entry}s are given as numbers, {what} by {what}, or as a table file"
        )
    labels, numbers = [], []
    for pair in re.split(r"[,;]", written):
        label, equals, number = pair.rpartition("=")
        if not equals:
            raise InputError(f"expected NAME=NUMBER, got {shorten(pair)}")
        labels.append(label.strip())
        numbers.append(number)
    variables = Labels(names, what)
    values = dict(zip(variables.find_all(labels), map(_number, numbers), strict=True))
    missing = [name for index, name in enumerate(variables) if index not in values]
    if missing and not view.omitted_are_zero:
        raise InputError(f"no value for {shorten(missing[0])}")
    return np.array([values.get(index, 0.0) for index in range(len(variables))])


def _number(word: str) -> float:
    try:
        value = float(word.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"expected a number, got {shorten(word) if word.strip() else 'nothing'}")
    return value


def _from_file(path: Path, problem: Problem) -> Floats:
    if is_result(path):
        return _from_result(path, problem)

    from omsdp.files.problem.fields import MatrixFile, VectorFile
    from omsdp.files.problem.tables import Tables

    view, tables, written = view_of(problem), Tables(Path()), {"file": str(path)}
    rows, *columns = view.axes(problem).items()
    if not columns:
        vector = tables.vector(validate(VectorFile, written), view.entry)
        return vector.values[_positions(vector.row_names, *rows)]
    matrix = tables.matrix(validate(MatrixFile, written), view.entry)
    in_row_order = matrix.values[_positions(matrix.row_names, *rows)]
    return in_row_order[:, _positions(matrix.column_names, *columns[0])]


def _positions(given: list[str] | None, what: str, wanted: list[str]) -> list[int] | slice:
    """Where each wanted name stands in a table. A table without names is taken in order."""
    return slice(None) if given is None else Labels(wanted, what).align(given)


def _from_result(path: Path, problem: Problem) -> Floats:
    try:
        result = Result.from_dict(json.loads(path.read_bytes()))
    except ValueError:
        raise InputError(f"{path} does not hold one whole result") from None
    if result.x is None:
        raise InputError(f"the result in {path} has no point")
    if result.names != problem.names:
        raise InputError(f"the result in {path} is for other variables than this problem's")
    return as_floats(result.x, len(view_of(problem).axes(problem)))
