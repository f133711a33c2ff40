"""Turns a problem file's inline lists and table references into arrays."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, Key, at_key, shorten
from omsdp.core.objective import Objective
from omsdp.core.validation import validate
from omsdp.files.detect.columns import data_columns, label_column, matrix_columns, vector_column
from omsdp.files.detect.totals import settle_total_columns
from omsdp.files.formats.text import MAX_TEXT_BYTES, decode, read_bytes
from omsdp.files.problem.fields import (
    Expressions,
    Matrix,
    MatrixFile,
    TableFile,
    Vector,
    VectorFile,
)
from omsdp.files.reader import Expecting, read_table
from omsdp.files.table import Places, Table


@dataclass(frozen=True)
class Numbers:
    """A vector or a matrix, with the names that its table gave it."""

    values: Floats
    row_names: list[str] | None = None
    column_names: list[str] | None = None

    def in_order_of(self, names: list[str] | None, key: Key) -> Floats:
        """The values. Refused if their rows have these same ``names``, but in another order."""
        own = self.row_names
        if names and own and own != names and sorted(own) == sorted(names):
            first, second = next(
                pair for pair in zip(own, names, strict=True) if len(set(pair)) > 1
            )
            cause = f"its table has {shorten(first)} where {shorten(second)} is expected"
            raise InputError(f"{cause}; sort both tables alike", key)
        return self.values


class Tables:
    """Reads the tables of one problem file, and records what was read.

    Each method takes the key of its value, as the problem's constructor would raise it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: list[Path] = []
        self.readings: list[str] = []
        self._own_notes: list[str] = []
        self._opened: list[Table] = []
        self._places: dict[Key, Places] = {}

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out, in any table."""
        notes = (f"{table.file}: {note}." for table in self._opened for note in table.notes)
        return list(dict.fromkeys([*notes, *self._own_notes]))

    def note(self, text: str) -> None:
        """Record something that was assumed about how the tables fit together."""
        self._own_notes.append(text)

    def vector(self, value: Vector, key: str | Key) -> Numbers:
        """A list of numbers: inline, or a table's column, or its only row."""
        key = _as_key(key)
        if not isinstance(value, VectorFile):
            with at_key(*key):
                return Numbers(as_floats(value, 1))
        word = str(value.column or key[-1])
        table = self.open(value, key, Expecting([word], one_column=True))
        with at_key(*key):
            if value.column is not None:
                with at_key("column"):
                    index = table.find(value.column)
            elif len(table.rows) == 1 and len(table.matches(word)) != 1:
                return self._only_row(table, value, key)
            else:
                index = vector_column(table, word)
        label = label_column(table, [index])
        names = None if label is None else table.labels(label)
        return Numbers(self.take(table, [index], key)[:, 0], names)

    def matrix(self, value: Matrix, key: str | Key) -> Numbers:
        """Rows of numbers: inline, or a table's columns of numbers."""
        key = _as_key(key)
        if not isinstance(value, MatrixFile):
            with at_key(*key):
                return Numbers(as_floats(value, 2))
        table = self.open(value, key, Expecting([str(name) for name in value.columns or []]))
        with at_key(*key):
            indices = find_columns(table, value) or matrix_columns(table, value.totals)
        label = label_column(table, indices)
        return Numbers(
            self.take(table, indices, key),
            None if label is None else table.labels(label),
            _names(table, indices),
        )

    def objective(self, objective: Objective, key: str | Key = "objective") -> Objective:
        """The objective, with its ``lambda`` read if that is a table."""
        if objective.weights is None or isinstance(objective.weights, list):
            return objective
        key = (*_as_key(key), "lambda")
        written = objective.weights
        with at_key(*key):
            reference = validate(
                VectorFile, {"file": written} if isinstance(written, str) else written
            )
        weights = self.vector(reference, key).values.tolist()
        return objective.model_copy(update={"weights": weights})

    def expressions(self, value: Expressions, key: str | Key) -> list[str]:
        """A list as it stands, one expression, or the lines of a text file."""
        if not isinstance(value, str):
            return value
        path = self._path(value)
        if not self.may_be_file(value):
            return [value]
        try:
            text, _ = decode(read_bytes(path, MAX_TEXT_BYTES))
        except InputError as error:
            raise InputError(f"{value}: {error.cause}", _as_key(key)) from None
        lines = (line.partition("#")[0].strip(' \t",;') for line in text.split("\n"))
        by_row = {row: line for row, line in enumerate(lines, 1) if line}
        self.files.append(path)
        self.readings.append(f"{value}: {len(by_row):,} expressions")
        self._places[_as_key(key)] = Places(value, np.array(list(by_row), np.int64), [], "line")
        return list(by_row.values())

    def may_be_file(self, text: str) -> bool:
        """Whether text that could be something else names a file, or was meant to."""
        return bool(re.search(r"\.[A-Za-z]{2,7}$", text)) or os.path.isfile(self._path(text))

    def open(self, reference: TableFile, key: Key, expecting: Expecting) -> Table:
        """A table from which `take` reads columns."""
        path = self._path(reference.file)
        with at_key(*key):
            table = read_table(path, reference, expecting)
        if path not in self.files:
            self.files.append(path)
        self._opened.append(table)
        return table

    def take(self, table: Table, indices: Sequence[int], key: Key) -> Floats:
        """Columns as the value of ``key``. Later errors about its rows will point at the table."""
        self._places[key] = table.places(indices)
        rows = f"{len(table.rows):,} {table.row_word}s ({table.rows[0]} to {table.rows[-1]})"
        columns = f"column{'s' * (len(indices) > 1)} {table.titles(indices)}"
        header = "" if table.names else ", no header"
        use = ".".join(map(str, key))
        self.readings.append(f"{use} from {table.file} ({table.form}{header}): {rows}, {columns}")
        with at_key(*key):
            return as_floats(table.numbers(indices), 2)

    @contextmanager
    def pointing_at_rows(self) -> Iterator[None]:
        """Make an error about item i of a key that a table filled name the table's row."""
        try:
            yield
        except InputError as error:
            for key, places in self._places.items():
                inner = error.key[len(key) :]
                position = [part for part in inner if isinstance(part, int)]
                if error.key[: len(key)] == key and position and places.holds(*position[:2]):
                    place = places.describe(*position[:2])
                    raise InputError(f"{place}: {error.cause}", key) from None
            raise

    def _only_row(self, table: Table, reference: VectorFile, key: Key) -> Numbers:
        indices = settle_total_columns(table, data_columns(table), reference.totals)
        values = as_floats(table.numbers(indices)[0], 1)
        self.readings.append(
            f"{key[-1]} from {table.file} ({table.form}): {len(values):,} numbers in one row"
        )
        label = label_column(table, indices)
        if len(indices) == 1 and label is not None:
            return Numbers(values, table.labels(label))
        return Numbers(values, _names(table, indices))

    def _path(self, written: str) -> Path:
        """A path that was written on Windows works elsewhere too."""
        path = self.folder / os.path.expanduser(written.replace("\0", "\\0"))
        with_slashes = self.folder / written.replace("\\", "/")
        return with_slashes if os.path.exists(with_slashes) and not os.path.exists(path) else path


def find_columns(table: Table, reference: MatrixFile) -> list[int]:
    """The columns that the user lists, if any."""
    indices: list[int] = []
    for position, column in enumerate(reference.columns or []):
        with at_key("columns", position):
            index = table.find(column)
            if index in indices:
                raise InputError(f"column {table.title(index)} is listed twice")
        indices.append(index)
    return indices


def _names(table: Table, indices: list[int]) -> list[str] | None:
    if not any(map(table.name, indices)):
        return None
    return [table.name(index) or f"column{index + 1}" for index in indices]


def _as_key(key: str | Key) -> Key:
    return (key,) if isinstance(key, str) else key
