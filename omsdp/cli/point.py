"""Reads the point that ``--at`` gives."""

import json
import math
import os
import re
from pathlib import Path

import numpy as np

from omsdp.batch.store import is_result
from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, choose, shorten
from omsdp.core.problem import Problem
from omsdp.core.result import Result
from omsdp.core.validation import validate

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
    values: dict[str, float] = {}
    for pair in re.split(r"[,;]", written):
        name, equals, number = pair.rpartition("=")
        if not equals:
            raise InputError(f"expected NAME=NUMBER, got {shorten(pair)}")
        known = _variable(name.strip(), problem)
        if known in values:
            raise InputError(f"{shorten(known)} is given twice")
        values[known] = _number(number)
    return _in_order(values, problem)


def _variable(name: str, problem: Problem) -> str:
    if problem.kind == "transport":
        raise InputError("flows are given as numbers, supplier by supplier, or as a table file")
    return name if name in problem.names else choose(name, problem.names, "variable")


def _in_order(values: dict[str, float], problem: Problem) -> Floats:
    """A linear result lists only its non-zero variables, so there the others are 0."""
    missing = [name for name in problem.names if name not in values]
    if missing and problem.kind != "linear":
        raise InputError(f"no value for {shorten(missing[0])}")
    return np.array([values.get(name, 0.0) for name in problem.names])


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

    tables = Tables(Path())
    if problem.kind == "transport":
        flows = tables.matrix(validate(MatrixFile, {"file": str(path)}), "flow")
        rows = _positions(flows.row_names, problem.names["suppliers"], "supplier")
        columns = _positions(flows.column_names, problem.names["customers"], "customer")
        return flows.values[rows][:, columns]
    table = tables.vector(validate(VectorFile, {"file": str(path)}), "value")
    return table.values[_positions(table.row_names, problem.names, "variable")]


def _positions(given: list[str] | None, wanted: list[str], what: str) -> list[int] | slice:
    """Where each wanted name stands in a table. A table without names is taken in order."""
    if given is None:
        return slice(None)
    known = set(wanted)
    names = [name if name in known else choose(name, wanted, what) for name in given]
    if sorted(names) != sorted(wanted):
        raise InputError(f"expected each of the {len(wanted)} {what}s once")
    place = {name: position for position, name in enumerate(names)}
    return [place[name] for name in wanted]


def _from_result(path: Path, problem: Problem) -> Floats:
    try:
        result = Result.from_dict(json.loads(path.read_bytes()))
    except ValueError:
        raise InputError(f"{path} does not hold one whole result") from None
    if result.x is None:
        raise InputError(f"the result in {path} has no point")
    if result.names != problem.names:
        raise InputError(f"the result in {path} is for other variables than this problem's")
    return as_floats(result.x, 2 if problem.kind == "transport" else 1)
