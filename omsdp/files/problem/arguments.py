"""The one path from a problem's keys to its arrays, for files and for constructors alike.

A kind's ``file.py`` declares the keys, its constructor takes each as an argument, and its
``arguments.py`` reads those that are tables. Arrays and lists pass through as they are.
"""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from omsdp.core.errors import InputError, Key, at_key
from omsdp.core.labels import Labels
from omsdp.core.objective import Objective
from omsdp.core.problem import Problem
from omsdp.core.validation import Model
from omsdp.files.problem.alignment import Numbers
from omsdp.files.problem.fields import Frame, TableFile, is_frame, is_table
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.numbering import numbering_warnings
from omsdp.files.problem.tables import Tables

TableLike = ArrayLike | Mapping[str, Any] | os.PathLike[str]
"""Numbers, a frame, a Series, a path, or a table's keys with ``file`` or ``data``."""
Texts = Iterable[Any]
"""Names or expressions: a list, a Series or an index."""
Keys = dict[str, Any]
Initialise = Callable[..., None]
InitT = TypeVar("InitT", bound=Initialise)
ProblemT = TypeVar("ProblemT", bound=Problem)

_ARGUMENTS: WeakKeyDictionary[Problem, Keys] = WeakKeyDictionary()
"""Kept beside the problems, so that they are no part of a problem's pickle."""


def arguments_of(problem: Problem) -> Keys:
    """What a problem's constructor was given. Arrays and frames are the caller's, not copies."""
    if problem not in _ARGUMENTS:
        raise InputError("a copied or unpickled problem cannot be varied; construct it again")
    for key, value in _ARGUMENTS[problem].items():
        if isinstance(value, Iterator):
            raise InputError("an iterator cannot be read again; give a list", (key,))
    return _ARGUMENTS[problem]


def reads_tables(read: Callable[[Any, Initialise, Keys, Tables], None]) -> Callable[[InitT], InitT]:
    """Lets a constructor of arrays take tables too.

    ``read(problem, initialise, keys, tables)`` turns the tables among ``keys`` into arrays, and
    calls ``initialise(problem, **keys)``.
    """

    def decorate(initialise: InitT) -> InitT:
        signature = inspect.signature(initialise)

        @wraps(initialise)
        def construct(*given: Any, _tables: Tables | None = None, **named: Any) -> None:
            arguments = signature.bind(*given, **named)
            arguments.apply_defaults()
            keys = dict(arguments.arguments)
            problem = keys.pop("self")
            if _tables:  # a file's reader, which adds the rows and the notes itself
                read(problem, initialise, keys, _tables)
                return
            _ARGUMENTS[problem] = {
                key: value.copy() if isinstance(value, list | dict) else value
                for key, value in keys.items()
            }
            tables, warnings = Tables(Path()), numbering_warnings(keys)
            with tables.pointing_at_rows():
                read(problem, initialise, keys, tables)
            problem.notes[:0] = tables.notes
            problem.warnings += warnings

        return cast(InitT, construct)

    return decorate


def from_file(constructor: Callable[..., ProblemT], file: ProblemFile, tables: Tables) -> ProblemT:
    """The problem whose arguments are a file's keys."""
    keys = {key: _as_argument(value) for key, value in file if key not in ("kind", "version")}
    return constructor(**keys | file.common(), _tables=tables)


def _as_argument(value: Any) -> Any:
    if isinstance(value, Model) and not isinstance(value, TableFile | Objective):
        return {key: _as_argument(item) for key, item in value if item is not None}
    if isinstance(value, list) and any(issubclass(kind, Model) for kind in set(map(type, value))):
        return list(map(_as_argument, value))
    return value


def bare(value: Any) -> Any:
    """A frame or Series that holds only numbers and has default labels is an array."""
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value)
    if not is_frame(value) or not hasattr(value, "to_numpy"):
        return value
    columns = list(map(str, getattr(value, "columns", ())))
    positions = range(len(columns))
    if columns not in ([str(n) for n in positions], [f"column_{n}" for n in positions]):
        return value
    if has_labels(value):
        return value
    array = np.asarray(value)
    return array if array.dtype.kind in "fiubc" else value


def by_index(value: Any, lead: Any = None, names: Any = None) -> Any:
    """A pandas value in the order of the frame ``lead``, without its index if they share it.

    The numbers that filtering leaves in an index are no labels either, where the rows have
    ``names`` of another sort.
    """
    if not _is_pandas(value):
        return value
    if isinstance(lead, TableFile) and isinstance(lead.file, Frame):
        lead = lead.file.data
    lead = lead.get("data") if isinstance(lead, dict) else lead
    own = value.index
    if _is_pandas(lead):
        if own.equals(lead.index):
            return value.reset_index(drop=True)
        is_unique = own.is_unique and lead.index.is_unique
        if is_unique and len(own) == len(lead) and own.isin(lead.index).all():
            return value.reindex(lead.index).reset_index(drop=True)
        return value
    is_leftover = names is not None and own.name is None and own.dtype.kind in "iu"
    if is_leftover and set(map(str, own)).isdisjoint(map(str, names)):
        return value.reset_index(drop=True)
    return value


def _is_pandas(value: Any) -> bool:
    return is_frame(value) and hasattr(value, "iloc")


def _counts_rows(index: Any) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def listed(value: Any) -> Any:
    """A Series, an index or a frame of one column as a list: of names, say, or expressions."""
    if is_frame(value) and len(getattr(value, "columns", ())) == 1:
        value = value[value.columns[0]]
    return value.to_list() if hasattr(value, "to_list") else value


def lined_up(
    lead: tuple[Key, Numbers], per_row: dict[Key, Any], tables: Tables
) -> tuple[Numbers, dict[Key, Any]]:
    """The lead and the values that have a number for each of its rows, matched by label."""
    (first, rows), per_row = lead, {key: bare(value) for key, value in per_row.items()}
    parts = {
        key: value if isinstance(value, Numbers) else tables.vector(value, key)
        for key, value in per_row.items()
        if isinstance(value, Numbers | list | tuple) or is_table(value) or np.ndim(value)
    }
    for key, part in parts.items():
        if part.strict and part.row_names and not rows.row_names:
            tables.note(f"{key[-1]} has labels, but {first[-1]} has none; it is taken in order.")
    aligned = tables.align({first: rows, **parts})
    return aligned[first], per_row | {key: aligned[key].values for key in parts}


def of_kept_rows(items: Any, lead: Numbers, key: Key, tables: Tables) -> Any:
    """A list with an item a row, less those of the rows that `where` or `missing` left out."""
    if lead.selection is None or not isinstance(items, list | tuple | np.ndarray):
        return items
    parts = {("its table",): lead, key: Numbers(np.arange(len(items), dtype=np.float64))}
    return [items[int(row)] for row in tables.align(parts, reorder=False)[key].values]


def read_objective(objective: Any, tables: Tables, key: Key = ("objective",)) -> Any:
    """The objective, with a ``lambda`` that is a table read. Ranks have an order, and no labels."""
    if isinstance(objective, Objective):
        return tables.objective(objective, key)
    if not isinstance(objective, Mapping) or not is_table(objective.get("lambda")):
        return objective
    weights = objective["lambda"]
    if hasattr(weights, "to_list"):
        return {**objective, "lambda": weights.to_list()}
    return {**objective, "lambda": tables.vector(weights, (*key, "lambda")).values.tolist()}


def read_expressions(value: Any, tables: Tables, key: Key) -> Any:
    if isinstance(value, str | os.PathLike):
        return tables.expressions(os.fspath(value), key)
    return listed(value)


def read_ranges(value: Any, key: Key) -> Any:
    """A table or Series of [low, high] as a map by name, or as a list if its rows have none."""
    if not is_frame(value):
        return value
    if _is_pandas(value):  # not by `Tables`, since an open end is None or infinite
        rows = value.astype(object).where(value.notna(), None).to_numpy().tolist()
        if _counts_rows(value.index) and not any(map(_starts_with_a_name, rows)):
            return rows
        if not _counts_rows(value.index):
            rows = [[name, *_as_list(row)] for name, row in zip(value.index, rows, strict=True)]
    else:
        rows = value.to_list() if hasattr(value, "to_list") else list(map(list, value.rows()))
        if not any(map(_starts_with_a_name, rows)):
            return rows
    names = [str(row[0]) for row in rows]
    with at_key(*key):
        Labels(names).align(names)  # refuses a name that is used twice
    return {name: row[1:] for name, row in zip(names, rows, strict=True)}


def _as_list(row: Any) -> list[Any]:
    return list(row) if isinstance(row, list | tuple | np.ndarray) else [row]


def _starts_with_a_name(row: Any) -> bool:
    return isinstance(row, list) and len(row) == 3 and isinstance(row[0], str)


def has_labels(value: Any) -> bool:
    """Whether a value has an index that does more than count its rows."""
    return _is_pandas(value) and not _counts_rows(value.index)
