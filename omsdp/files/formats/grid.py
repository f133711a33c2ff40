"""A file's cells as a rectangle of text, before any of its rows is known to be a header."""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from omsdp.core.arrays import Ints
from omsdp.core.errors import InputError
from omsdp.files.detect.numbers import TEXT, Cells, is_missing

MAX_CELLS = 30_000_000
MAX_COLUMNS = 100_000

_BLOCK_ROWS = 300
_COMMENT = re.compile(r"\s*(?:#(?![0-9])|//)")


@dataclass(frozen=True)
class Grid:
    """The rows that are neither empty nor comments."""

    cells: Cells
    rows: Ints
    """Each row's number in the file, from 1."""
    lengths: Ints
    """How many cells each row had before it was filled out."""
    comments: dict[int, list[str]] = field(default_factory=dict)
    """The cells of each comment, by row number."""

    def take(self, rows: slice | np.ndarray) -> "Grid":
        return Grid(self.cells[rows], self.rows[rows], self.lengths[rows], self.comments)


def check_size(rows: int, columns: int) -> None:
    """Refuse a table beyond the limits."""
    if columns > MAX_COLUMNS:
        raise InputError(f"has {columns:,} columns, above the limit of {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        size = f"{rows:,} rows of {columns:,}"
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells ({size})")


def is_comment(record: list[str]) -> bool:
    """Not so are a label such as #12, an error such as #N/A, and a column whose name is #."""
    if not _COMMENT.match(record[0]) or is_missing(record[0]):
        return False
    return record[0].strip() != "#" or not "".join(record[1:]).strip()


def collect(records: Iterable[list[str]], first_row: int = 1, comments: bool = True) -> Grid:
    """Pack records into a grid a block at a time, so that few Python strings live at once."""
    blocks: list[Cells] = []
    rows, lengths = array("q"), array("q")
    found: dict[int, list[str]] = {}
    remaining, width = iter(records), 0
    while batch := list(islice(remaining, _BLOCK_ROWS)):
        numbers: Sequence[int] = range(first_row, first_row + len(batch))
        first_row += len(batch)
        # Only a row that starts with nothing, # or / can be empty or a comment.
        if not all(record and record[0][:1].strip() not in "#/" for record in batch):
            filled = {n: row for n, row in zip(numbers, batch, strict=True) if "".join(row).strip()}
            found |= {n: row for n, row in filled.items() if comments and is_comment(row)}
            numbers = [number for number in filled if number not in found]
            batch = [filled[number] for number in numbers]
        if batch:
            rows.extend(numbers)
            lengths.extend(map(len, batch))
            width = max(width, *lengths[-len(batch) :])
            check_size(len(rows), width)
            if min(lengths[-len(batch) :]) < width:
                batch = [record + [""] * (width - len(record)) for record in batch]
            blocks.append(np.array(list(chain.from_iterable(batch)), TEXT).reshape(-1, width))
    return Grid(_stack(blocks, width), np.array(rows, np.int64), np.array(lengths, np.int64), found)


def _stack(blocks: list[Cells], width: int) -> Cells:
    end = sum(map(len, blocks))
    cells = np.empty((end, width), dtype=TEXT)
    while blocks:
        block = blocks.pop()
        cells[end - len(block) : end, : block.shape[1]] = block
        end -= len(block)
    return cells
