"""Turns a problem file's inline lists and table references into arrays."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, Key, at_key, format_key
from omsdp.core.objective import Objective
from omsdp.files.detect.columns import data_columns, label_column, matrix_columns, vector_column
from omsdp.files.detect.totals import settle_total_columns
from omsdp.files.formats.text import MAX_TEXT_BYTES, decode, read_bytes
from omsdp.files.problem.alignment import Numbers, Selection, rows_in_common
from omsdp.files.problem.fields import (
    Expressions,
    Frame,
    MatrixFile,
    TableFile,
    VectorFile,
    is_table,
    refer,
)
from omsdp.files.problem.shelf import Shelf
from omsdp.files.reader import Expecting, read_table
from omsdp.files.selection import settle_gaps
from omsdp.files.table import Places, Table


class Tables:
    """Reads the tables of one problem file, and records what was read.

    Each method takes the key of its value, as the problem's constructor would raise it.
    """

    def __init__(self, folder: Path, shelf: Shelf | None = None) -> None:
        self.folder = folder
        self._shelf = shelf
        if shelf:
            shelf.next_problem()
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

    def vector(self, value: Any, key: str | Key) -> Numbers:
        """A list of numbers: inline, or a table's column, or its only row."""
        key = _as_key(key)
        with at_key(*key):
            if not is_table(value):
                return Numbers(as_floats(value, 1))
            value = refer(VectorFile, value)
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
            table = settle_gaps(table, [index])
        return labelled(self.take(table, [index], key)[:, 0], table, label)

    def matrix(self, value: Any, key: str | Key) -> Numbers:
        """Rows of numbers: inline, or a table's columns of numbers."""
        key = _as_key(key)
        with at_key(*key):
            if not is_table(value):
                return Numbers(as_floats(value, 2))
            value = refer(MatrixFile, value)
        table = self.open(value, key, Expecting([str(name) for name in value.columns or []]))
        with at_key(*key):
            indices = find_columns(table, value) or matrix_columns(table, value.totals)
            label = label_column(table, indices)
            table = settle_gaps(table, indices)
        numbers = labelled(self.take(table, indices, key), table, label)
        return replace(numbers, column_names=_names(table, indices))

    def align(
        self, parts: dict[Key, Numbers], across: Collection[Key] = (), reorder: bool = True
    ) -> dict[Key, Numbers]:
        """Tables and lists that have a row for each of the same things, lined up with the first.

        A row that `where` or `missing` took from one goes from all. Of the keys in ``across``,
        the columns are meant. Without ``reorder``, the caller matches the names that remain.
        """
        turned = {key: part.transposed() if key in across else part for key, part in parts.items()}
        aligned = dict(parts)
        for key, rows in rows_in_common(turned, reorder).items():
            part, lost = turned[key].take(rows), len(turned[key].values) - len(rows)
            aligned[key] = part.transposed() if key in across else part
            if places := self._places.get(key):
                self._places[key] = (
                    replace(places, columns=[places.columns[row] for row in rows])
                    if key in across
                    else replace(places, rows=places.rows[rows])
                )
            if lost:
                gone = turned[key].describe_all_but(rows, "column" if key in across else "row")
                self.note(f"{format_key(key)}: left out {gone}, as in the tables that go with it.")
        return aligned

    def objective(self, objective: Objective, key: str | Key = "objective") -> Objective:
        """The objective, with its ``lambda`` read if that is a table."""
        if objective.weights is None or isinstance(objective.weights, list):
            return objective
        key = (*_as_key(key), "lambda")
        with at_key(*key):
            reference = refer(VectorFile, objective.weights)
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
        if isinstance(text, Frame):
            return True
        return bool(re.search(r"\.[A-Za-z]{2,7}$", text)) or os.path.isfile(self._path(text))

    def open(self, reference: TableFile, key: Key, expecting: Expecting) -> Table:
        """A table from which `take` reads columns."""
        path = self._path(reference.file)
        with at_key(*key):
            table = (self._shelf.table if self._shelf else read_table)(path, reference, expecting)
        if path not in self.files and not table.in_memory:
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
            parse = partial(table.numbers, indices, table.filler)
            values = self._shelf.numbers(table, indices, parse) if self._shelf else parse()
            if table.missing != "closed":
                return as_floats(values, 2)
            closed = np.isnan(values)
            return np.where(closed, np.nan, as_floats(np.where(closed, 0.0, values), 2))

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
        table = settle_gaps(table, indices)
        values = as_floats(table.numbers(indices, table.filler)[0], 1)
        self.readings.append(
            f"{key[-1]} from {table.file} ({table.form}): {len(values):,} numbers in one row"
        )
        label = label_column(table, indices)
        if len(indices) == 1 and label is not None:
            return labelled(values, table, label)
        return Numbers(values, _names(table, indices), strict=table.in_memory)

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
    return (table.coordinates or indices) if indices == [table.shape_column] else indices


def labelled(values: Floats, table: Table, label: int | None) -> Numbers:
    """Values that were taken from a table, with their names and what the table left out."""
    selection = None
    if table.whole is not None and table.kept is not None:
        names = None if label is None else table.whole.labels(label)
        count = len(table.whole.rows)
        chosen = np.arange(count) if table.chosen is None else table.chosen
        selection = Selection(count, chosen, table.kept, names)
    names = None if label is None else table.labels(label)
    return Numbers(values, names, selection=selection, strict=table.in_memory)


def _names(table: Table, indices: list[int]) -> list[str] | None:
    if not any(map(table.name, indices)):
        return None
    return [table.name(index) or f"column{index + 1}" for index in indices]


def _as_key(key: str | Key) -> Key:
    return (key,) if isinstance(key, str) else key
