"""Turns a problem file's inline lists and table references into arrays."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, Key, at_key
from omsdp.core.objective import Objective
from omsdp.files.fields import Expressions, Matrix, TableFile, Vector, VectorFile
from omsdp.files.text import decode, read_bytes


@dataclass(frozen=True)
class Numbers:
    """A vector or a matrix, with the names that its table gave it."""

    values: Floats
    row_names: list[str] | None = None
    column_names: list[str] | None = None


class Tables:
    """Reads the tables of one problem file, and records what was read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: list[Path] = []
        self.readings: list[str] = []
        self.notes: list[str] = []

    def vector(self, value: Vector, key: str | Key) -> Numbers:
        with at_key(*((key,) if isinstance(key, str) else key)):
            if isinstance(value, TableFile):
                table = self._read(value)
                return Numbers(table.values.ravel(), table.row_names)
            return Numbers(as_floats(value, 1))

    def matrix(self, value: Matrix, key: str | Key) -> Numbers:
        with at_key(*((key,) if isinstance(key, str) else key)):
            return (
                self._read(value) if isinstance(value, TableFile) else Numbers(as_floats(value, 2))
            )

    def objective(self, objective: Objective, key: str | Key = "objective") -> Objective:
        if not isinstance(objective.weights, str):
            return objective
        key = (*((key,) if isinstance(key, str) else key), "lambda")
        weights = self.vector(VectorFile.model_validate({"file": objective.weights}), key)
        return objective.model_copy(update={"weights": weights.values.tolist()})

    def expressions(self, value: Expressions, key: str | Key) -> Sequence[str]:
        return [value] if isinstance(value, str) else value

    @contextmanager
    def pointing_at_rows(self) -> Iterator[None]:
        yield

    def _read(self, reference: TableFile) -> Numbers:
        path = self.folder / reference.file
        try:
            text = decode(read_bytes(path, 200_000_000))[0]
        except InputError as error:
            raise InputError(f"{reference.file}: {error.cause}") from None
        self.files.append(path)
        rows = [line.replace(",", " ").split() for line in text.splitlines() if line.strip()]
        if path.suffix == ".tsp":
            return Numbers(np.array([row[1:] for row in rows if row[0].isdigit()], dtype=float))
        header = None if _is_number(rows[0][-1]) else rows.pop(0)
        first = 0 if _is_number(rows[0][0]) else 1
        labels = [row[0] for row in rows] if first else None
        return Numbers(
            as_floats([row[first:] for row in rows], 2), labels, header and header[first:]
        )


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
