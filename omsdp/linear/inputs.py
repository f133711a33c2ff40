"""Checks a caller's matrices, constraints, bounds and names, and turns them into arrays."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from omsdp.algebra.constants import Constants
from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.expression import Expression, Name
from omsdp.algebra.parser import parse_constraint
from omsdp.core.arrays import LARGEST_NUMBER, Bools, Floats, as_floats
from omsdp.core.errors import InputError, at_key, choose, format_key, shorten, suggest
from omsdp.core.labels import Labels
from omsdp.linear.model.units import Table
from omsdp.search.region import read_range

RELATIONS = ("<=", ">=", "==")
_BLOCK_KEYS = ("matrix", "sense", "rhs")
Variables = partial(Labels, what="variable")


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one constraint as written: ``lows ≤ matrix @ x ≤ highs``."""

    label: str
    matrix: sparse.csr_array
    lows: Floats
    highs: Floats


def read_table(values: Any) -> Table:
    """A dense or a sparse matrix of finite numbers, copied."""
    if not sparse.issparse(values):
        return as_floats(values, 2)
    if values.ndim != 2 or np.iscomplexobj(values):
        raise InputError(f"expected a matrix of real numbers, got {shorten(values)}")
    matrix = sparse.csr_array(values, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    for index in np.flatnonzero(~(abs(entries.data) <= LARGEST_NUMBER))[:1]:
        with at_key(int(entries.row[index]), int(entries.col[index])):
            as_floats(entries.data[index], 0)
    return matrix


def read_numbers(values: Any, count: int, what: str) -> Floats:
    """One number for each of ``count`` things; a single number stands for all."""
    if np.isscalar(values):
        return np.full(count, as_floats(values, 0))
    numbers = as_floats(values, 1)
    if numbers.size != count:
        raise InputError(f"has {numbers.size} numbers, but there are {count} {what}")
    return numbers


def read_labels(labels: Any, count: int) -> tuple[str, ...]:
    if isinstance(labels, str) or not hasattr(labels, "__len__") or len(labels) != count:
        raise InputError(f"expected a list of {count} names, got {shorten(labels)}")
    return tuple(map(str, labels))


def default_names(count: int) -> list[str]:
    return [f"x{number}" for number in range(1, count + 1)]


def read_bounds(bounds: Any, variables: Labels) -> tuple[Floats, Floats]:
    """One pair for all, a pair a variable, or a map by name."""
    ranges = np.tile([0.0, np.inf], (len(variables), 1))
    listed = bounds.tolist() if isinstance(bounds, np.ndarray) else bounds
    if isinstance(listed, Mapping):
        for index, (name, pair) in zip(variables.find_all(listed), listed.items(), strict=True):
            with at_key(str(name)):
                ranges[index] = read_range(pair)
    elif isinstance(listed, list | tuple) and listed and hasattr(listed[0], "__len__"):
        if len(listed) != len(variables):
            raise InputError(f"has {len(listed)} pairs, but there are {len(variables)} variables")
        for index, pair in enumerate(listed):
            with at_key(index):
                ranges[index] = read_range(pair)
    elif listed is not None:
        ranges[:] = read_range(listed)
    return ranges[:, 0].copy(), ranges[:, 1].copy()


def read_integer(integer: Any, variables: Labels) -> Bools:
    """True for all, a list of names, or a flag a variable."""
    listed = integer.tolist() if isinstance(integer, np.ndarray | np.bool_) else integer
    if listed is None or isinstance(listed, bool):
        return np.full(len(variables), bool(listed))
    if not isinstance(listed, list | tuple | set):
        raise InputError(f"expected true, false or a list of names, got {shorten(integer)}")
    if len(listed) == len(variables) and all(isinstance(flag, bool) for flag in listed):
        return np.array(listed)
    return np.isin(np.arange(len(variables)), variables.find_all(listed))


def read_constraints(constraints: Any, variables: Labels, constants: Constants) -> list[Rows]:
    """An expression, a map ``{matrix, sense, rhs}``, or a list of either."""
    if isinstance(constraints, str | Mapping):
        return [_read_one(constraints, variables, constants, "constraints")]
    if constraints is not None and not isinstance(constraints, list | tuple):
        raise InputError(f"expected a list of constraints, got {shorten(constraints)}")
    found = []
    for index, constraint in enumerate(constraints or ()):
        with at_key(index):
            found.append(
                _read_one(constraint, variables, constants, format_key(("constraints", index)))
            )
    return found


def _read_one(constraint: Any, variables: Labels, constants: Constants, place: str) -> Rows:
    if isinstance(constraint, Mapping):
        return _read_block(constraint, len(variables), place)
    comparison = parse_constraint(
        constraint, ChainMap({"x": -1}, variables), constants, {"sum": _total}
    )
    slack = to_polynomial(comparison.slack, _WithTotal(variables))
    if slack.degree > 1:
        raise InputError(f"{shorten(comparison.text)} is not linear")
    if any(abs(value) > LARGEST_NUMBER for value in slack.terms.values()):
        raise InputError(f"a coefficient's size is limited to {LARGEST_NUMBER:g}")
    total = slack.terms.get((-1,), 0)
    factors = dict.fromkeys(range(len(variables)) if total else (), float(total))
    factors |= {index: float(total + slack.terms[(index,)]) for index in slack.variables - {-1}}
    columns = sorted(index for index, factor in factors.items() if factor)
    entries = [factors[index] for index in columns]
    row = sparse.csr_array((entries, columns, [0, len(columns)]), (1, len(variables)), np.float64)
    low = np.array([-float(slack.constant_term)])
    high = low if comparison.is_equality else np.array([np.inf])
    return Rows(comparison.text, row, low, high)


def _total(argument: Expression) -> Expression:
    if argument != Name("x"):
        raise InputError("sum takes only x")
    return Name("")


class _WithTotal(dict[str, int]):
    """``sum(x)`` is read as one more variable, numbered −1, so that it takes one term."""

    def __init__(self, variables: Labels) -> None:
        super().__init__({"": -1})
        self._variables = variables

    def __missing__(self, name: str) -> int:
        return self._variables.find_all([name])[0]


def _read_block(block: Mapping[str, Any], width: int, place: str) -> Rows:
    for key in block.keys() - set(_BLOCK_KEYS):
        raise InputError(f"unknown key; {suggest(key, _BLOCK_KEYS)}", (str(key),))
    for key in sorted({"matrix", "rhs"} - block.keys()):
        raise InputError(f"the key '{key}' is missing")
    with at_key("matrix"):
        matrix = sparse.csr_array(read_table(block["matrix"]))
        if matrix.shape[1] != width:
            raise InputError(f"has {matrix.shape[1]} columns, but there are {width} variables")
    count = matrix.shape[0]
    with at_key("rhs"):
        sides = read_numbers(block["rhs"], count, "rows")
    with at_key("sense"):
        written = block.get("sense", "<=")
        listed = written if isinstance(written, list | tuple | np.ndarray) else [written]
        if listed is written and len(listed) != count:
            raise InputError(f"has {len(listed)} entries, but there are {count} rows")
        relations = np.array([choose(word, RELATIONS, "sense") for word in listed], dtype=str)
    lows = np.where(relations == "<=", -np.inf, sides)
    return Rows(place, matrix, lows, np.where(relations == ">=", np.inf, sides))
