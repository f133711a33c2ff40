"""Reads the point that ``--at`` gives."""

import json
import math
import os
import re
from pathlib import Path

import numpy as np

from omsdp.api.point import from_pairs, read_point
from omsdp.batch.store import is_result
from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, shorten
from omsdp.core.problem import Problem
from omsdp.core.result import Result

_FILE_NAME = re.compile(r"[^=]*\.[a-z]{3,}[^=]*", re.IGNORECASE)


def read_option(written: str, problem: Problem) -> Floats:
    """The point in the problem's working coordinates."""
    try:
        return read_point(_as_written(written, problem), problem)
    except InputError as error:
        error.key = ("--at",)
        raise


def _as_written(written: str, problem: Problem) -> Floats | Result | Path:
    if os.path.isfile(written):
        path = Path(written)
        return _saved_result(path) if is_result(path) else path
    if problem.is_several and written.strip().lower() in ("none", "[]"):
        return np.zeros(0)
    if "=" in written:
        return from_pairs(list(map(_pair, re.split(r"[,;]", written))), problem)
    if _FILE_NAME.fullmatch(written):
        raise InputError(f"no such file {shorten(written)}")
    return _from_list(written)


def _from_list(written: str) -> Floats:
    """Brackets are ignored, so a point or a matrix can be pasted from a result."""
    bare = re.sub(r"[][()]", " ", written).strip()
    return np.array([_number(word) for word in re.split(r"\s*[,;]\s*|\s+", bare)])


def _pair(written: str) -> tuple[str, float]:
    label, equals, number = written.rpartition("=")
    if not equals:
        raise InputError(f"expected NAME=NUMBER, got {shorten(written)}")
    return label.strip(), _number(number)


def _number(word: str) -> float:
    try:
        value = float(word.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"expected a number, got {shorten(word) if word.strip() else 'nothing'}")
    return value


def _saved_result(path: Path) -> Result:
    try:
        return Result.from_dict(json.loads(path.read_bytes()))
    except ValueError:
        raise InputError(f"{path} does not hold one whole result") from None
