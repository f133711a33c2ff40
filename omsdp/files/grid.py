"""A file's cells as a rectangle of text, before any of its rows is known to be a header."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from omsdp.core.arrays import Ints
from omsdp.core.errors import InputError
from omsdp.files.cells import Cells, is_missing

MAX_CELLS = 30_000_000
MAX_COLUMNS = 100_000
TEXT = np.dtypes.StringDType()

_BLOCK_ROWS = 500
_COMMENT = re.compile(r"\s*(?:#(?![0-9])|//|```|% )")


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
    rows: list[int] = []
    lengths: list[int] = []
    found: dict[int, list[str]] = {}
    numbered = enumerate(records, first_row)
    width = 0
    while batch := list(islice(numbered, _BLOCK_ROWS)):
        kept = []
        for row, record in batch:
            if not record or not (record[0][:1].isalnum() or "".join(record).strip()):
                continue
            if comments and record[0][:1] in "#/`% \t" and is_comment(record):
                found[row] = record
            else:
                kept.append(record)
                rows.append(row)
        if kept:
            sizes = list(map(len, kept))
            lengths += sizes
            width = max(width, *sizes)
            check_size(len(rows), width)
            if min(sizes) < width:
                kept = [record + [""] * (width - len(record)) for record in kept]
            blocks.append(np.array(kept, dtype=TEXT))
    return Grid(_stack(blocks, width), np.array(rows, np.int64), np.array(lengths, np.int64), found)


def _stack(blocks: list[Cells], width: int) -> Cells:
    end = sum(map(len, blocks))
    cells = np.empty((end, width), dtype=TEXT)
    while blocks:
        block = blocks.pop()
        cells[end - len(block) : end, : block.shape[1]] = block
        end -= len(block)
    return cells
