"""Checks a caller's matrices, constraints, bounds and names, and turns them into arrays."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from omsdp.algebra.constants import Constants, is_number, named_values, read_constants
from omsdp.core.arrays import LARGEST_NUMBER, Bools, Floats, as_floats
from omsdp.core.errors import InputError, at_key, choose, format_key, shorten, suggest
from omsdp.core.labels import Labels
from omsdp.core.objective import Objective
from omsdp.linear.constraints.expressions import VECTORS, ExpressionReader
from omsdp.linear.constraints.forms import Form
from omsdp.linear.constraints.written import Constraint, OrderedLimit
from omsdp.linear.model.polyhedron import Rows
from omsdp.linear.model.units import Table
from omsdp.search.region import read_range

RELATIONS = ("<=", ">=", "==")
_BLOCK_KEYS = ("matrix", "sense", "rhs")
_SIDES = {"at_least": -1, "at_most": 1}
_LIMIT_KEYS = ("objective", *_SIDES)
Variables = partial(Labels, what="variable")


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


def read_least_sizes(written: Any, variables: Labels) -> Floats:
    """One number for all, one each, or a map by name in which the rest have none."""
    if isinstance(written, Mapping):
        sizes = read_by_name(written, variables)
    elif isinstance(written, bool | np.bool_):
        raise InputError(f"expected a number or a map by name, got {shorten(written)}")
    else:
        sizes = read_numbers(0.0 if written is None else written, len(variables), "variables")
    if sizes.min() < 0:
        raise InputError(f"is a size, for either sign, so it cannot be {sizes.min():g}")
    return sizes


def read_by_name(written: Mapping[Any, Any], variables: Labels) -> Floats:
    """A number for each variable; those that are left out get 0."""
    numbers = np.zeros(len(variables))
    for index, (name, value) in zip(variables.find_all(written), written.items(), strict=True):
        with at_key(str(name)):
            numbers[index] = _read_number(value)
    return numbers


def _read_number(value: Any) -> float:
    if not is_number(value):
        raise InputError(f"expected a number, got {shorten(value)}")
    return float(as_floats(value, 0))


def read_named(written: Any, variables: Labels, size: int) -> tuple[Constants, dict[str, Floats]]:
    """``constants``: the numbers, and the vectors with an element a variable or an outcome."""

    def is_taken(name: str) -> bool:
        return name in VECTORS or bool(variables.matches(name, (str,)))

    values, vectors = named_values(written, is_taken), {}
    for name, value in values.items():
        with at_key("constants", name):
            if isinstance(value, Mapping):
                vectors[name] = read_by_name(value, variables)
            elif isinstance(value, list | tuple) or np.ndim(value):
                if isinstance(value, list) and bool in map(type, value):
                    raise InputError("expected numbers; write 1 for true and 0 for false")
                vectors[name] = as_floats(value, 1)
                if len(value) not in (len(variables), size):
                    raise InputError(
                        f"has {len(value)} numbers, but there are {len(variables)} variables "
                        f"and {size} outcomes"
                    )
    numbers = {name: value for name, value in values.items() if name not in vectors}
    return read_constants(numbers, is_taken), vectors


def read_constraints(constraints: Any, reader: ExpressionReader, sign: int) -> list[Constraint]:
    """An expression, a map ``{matrix, sense, rhs}``, a map with an ``objective``, or a list."""
    if isinstance(constraints, str | Mapping):
        return _read_one(constraints, reader, sign, "constraints")
    if constraints is not None and not isinstance(constraints, list | tuple):
        raise InputError(f"expected a list of constraints, got {shorten(constraints)}")
    found = []
    for index, constraint in enumerate(constraints or ()):
        with at_key(index):
            found += _read_one(constraint, reader, sign, format_key(("constraints", index)))
    return found


def is_limit(constraint: Any) -> bool:
    """Whether it is a limit on an ordered objective, or was meant to be."""
    return isinstance(constraint, Mapping) and not constraint.keys().isdisjoint(_LIMIT_KEYS)


def _read_one(constraint: Any, reader: ExpressionReader, sign: int, place: str) -> list[Constraint]:
    if is_limit(constraint):
        return list(_read_limits(constraint, reader.outcomes, sign))
    if isinstance(constraint, Mapping):
        return [_read_block(constraint, len(reader.variables), place)]
    return [reader.read(constraint)]


def _read_limits(written: Mapping[str, Any], outcomes: Form, sign: int) -> Iterator[Constraint]:
    _check_keys(written, _LIMIT_KEYS, {"objective"})
    with at_key("objective"):
        objective = Objective.of(written["objective"], "linear")
        if objective.is_lexicographic:
            raise InputError(f"{objective.type} has no one value to limit; write objective: worst")
        ordering = objective.ordering(len(outcomes))
    sides = {key: side for key, side in _SIDES.items() if written.get(key) is not None}
    if not sides:
        raise InputError("give at_least or at_most")
    for key, side in sides.items():
        with at_key(key):
            limit = _read_number(written[key])
        label = f"{objective} {key.replace('_', ' ')} {limit:.12g}"
        found = OrderedLimit(label, outcomes, objective, ordering, sign, side, limit)
        if ordering.is_constant:
            total = outcomes.total().times(side * ordering.levels)
            high = side * limit - total.constants
            yield Rows(label, sparse.csr_array(total.matrix), np.array([-np.inf]), high)
        elif side == sign or np.all(np.diff(found.loss_weights) <= 0):
            yield found
        else:
            sense, worse = ("minimize", "higher") if sign > 0 else ("maximize", "lower")
            raise InputError(
                f"with sense: {sense}, a {worse} {objective.type} is worse, so this asks for a bad "
                f"one, and the region is not convex; write {'at_most' if sign > 0 else 'at_least'}"
                + ", with a risk or a loss as a negative number"
                * (sign < 0),
                (key,),
            )


def _check_keys(written: Mapping[str, Any], known: Sequence[str], needed: set[str]) -> None:
    for key in written.keys() - set(known):
        raise InputError(f"unknown key; {suggest(key, known)}", (str(key),))
    for key in sorted(needed - written.keys()):
        raise InputError(f"the key '{key}' is missing")


def _read_block(block: Mapping[str, Any], width: int, place: str) -> Rows:
    _check_keys(block, _BLOCK_KEYS, {"matrix", "rhs"})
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
