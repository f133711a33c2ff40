"""Finds the table in a grid: its title, its header, its data, and what stands below it."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from omsdp.core.errors import InputError, shorten
from omsdp.files.cells import UNIT, is_missing, is_number
from omsdp.files.fields import TableFile
from omsdp.files.grid import Grid
from omsdp.files.table import Content, Table, bare, content_of, tidy

_TOP_ROWS = 60
_TOP_COLUMNS = 60
_UNIT_CELL = re.compile(rf"(?i)|-|%|[(\[].*[)\]]|{UNIT}|deg(?:rees?)?|tonnes|met(?:er|re)s")


def find_table(
    grid: Grid, reference: TableFile, form: str, expected: Collection[str], aligned: bool = False
) -> Table:
    """The data rows and their names. Every row that is left out gets a note.

    ``expected`` are names that the header may hold. In ``aligned`` text nothing marks an empty
    cell, so all rows must be of one length.
    """
    if not len(grid.cells):
        raise InputError("is empty")
    expected = {bare(name) for name in expected}
    top = [[tidy(cell) for cell in row] for row in grid.cells[:_TOP_ROWS, :_TOP_COLUMNS].tolist()]
    header, start = _find_header(top, reference, expected)
    notes = []
    if above := list(range(start if header is None else header)):
        rows = list_rows(grid.rows[above].tolist())
        title = next(filter(None, top[0]), "")
        notes.append(f"left out {rows} above the table, starting {shorten(title)} (see `header`)")
    if header is not None and start < len(top) - 1 and _is_units(top[start]):
        notes.append(f"left out row {grid.rows[start]}, which gives units")
        start += 1
    body = _without_footer(grid.take(slice(start, None)), notes)
    if not len(body.cells):
        raise InputError("has no rows of numbers")
    if header is None:
        names = _commented_names(body, reference, expected, aligned)
        length = int(np.bincount(body.lengths).argmax())
    else:
        names = [tidy(cell) for cell in grid.cells[header, : grid.lengths[header]].tolist()]
        if np.all(body.lengths == len(names) + 1) and _has_row_names(body):
            names.insert(0, "")
        length = len(names)
    _check_lengths(body, length, aligned, "most rows have" if header is None else "the header has")
    _note_commented_data(body, length, notes)
    names = names and (names + [""] * length)[:length]
    return Table(body.cells[:, :length], body.rows, names, form, notes)


def list_rows(rows: Sequence[int]) -> str:
    """``row 3``, or ``rows 3, 4``, cut short if there are many."""
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"


def _find_header(
    top: list[list[str]], reference: TableFile, expected: set[str]
) -> tuple[int | None, int]:
    """The position of the header, if there is one, and of the first row of data."""
    if reference.header is False:
        return None, 0
    numbers = [{index for index, cell in enumerate(row) if is_number(cell)} for row in top]
    with_numbers = [row for row, found in zip(top, numbers, strict=True) if found]
    if not with_numbers:
        return 0, 1
    lower = zip(*with_numbers[len(with_numbers) // 3 :], strict=True)
    numeric = {index for index, cells in enumerate(lower) if content_of(cells) is Content.NUMBERS}
    first = next(position for position, found in enumerate(numbers) if found)
    full = next((position for position, found in enumerate(numbers) if numeric <= found), first)
    full = max(full, first)
    narrow = max(sum(map(bool, row)) for row in with_numbers) == 1

    def rank(position: int) -> tuple[bool, int, int]:
        known = any(bare(cell) in expected for cell in top[position])
        filled = sum(not is_missing(cell) for cell in top[position])
        # Of two full rows of text the second is faulty data, unless the first may be a title.
        return known and filled > 1, filled, position if narrow else -position

    candidates = [
        position
        for position in range(full)
        if (not numbers[position] & numeric or rank(position)[0])
        and (rank(position)[1] > (0 if narrow else 1) or _is_index_header(top[position], top[full]))
    ]
    if candidates:
        header = max(candidates, key=rank)
        return header, header + 1
    if _names_are_numbers(top[first:], reference.header):
        return first, first + 1
    return None, first


def _is_index_header(row: list[str], data: list[str]) -> bool:
    """One name over the second of two columns, as pandas writes a series."""
    return len(data) == 2 and all(data) and not row[0] and not is_number(row[1])


def _names_are_numbers(rows: list[list[str]], header: bool | None) -> bool:
    """Whether a first row of numbers, such as years or 0, 1, 2, names the columns."""
    if header or len(rows) < 2:
        return bool(header)
    names = [cell for cell in rows[0] if is_number(cell)]
    if not all(re.fullmatch("[0-9]{1,9}", name) for name in names):
        return False
    if not all(int(second) - int(first) == 1 for first, second in pairwise(names)):
        return False
    if not rows[0][0] and all(row[0] for row in rows[1:]) and names[0] in ("0", "1"):
        return len(names) > 1 or names[0] == "0"
    below = [cell for row in rows[1:] for cell in row if is_number(cell)]
    if (
        len(names) > 1
        and len(below) >= 10
        and not any(cell.lstrip("-").isdigit() for cell in below)
    ):
        listed = ", ".join(names[:4])
        cause = "may be names or data; set `header: true` or `header: false`"
        raise InputError(f"the numbers in its first row ({listed}) {cause}")
    return False


def _is_units(row: list[str]) -> bool:
    return (
        all(_UNIT_CELL.fullmatch(cell) for cell in row)
        and not any(map(is_number, row))
        and not all(map(is_missing, row))
    )


def _has_row_names(body: Grid) -> bool:
    """R writes no name over its column of row names."""
    first = body.cells[:_TOP_ROWS, 0].tolist()
    counted = first == [str(row + 1) for row in range(len(first))] and len(first) > 2
    ends_empty = not "".join(body.cells[:_TOP_ROWS, body.lengths[0] - 1].tolist()).strip()
    return not ends_empty and (counted or content_of(first) is Content.TEXT)


def _without_footer(body: Grid, notes: list[str]) -> Grid:
    """Less the lone texts, such as a source, that an empty row parts from the table."""
    end = len(body.cells)
    for position in range(len(body.cells) - 1, max(0, len(body.cells) - 20), -1):
        filled = [cell for cell in body.cells[position].tolist() if cell.strip()]
        if len(filled) > 1 or is_number(filled[0]) or is_missing(filled[0]):
            break
        if body.rows[position] > body.rows[position - 1] + 1:
            end = position
    if end < len(body.cells):
        text = shorten(tidy(" ".join(body.cells[end].tolist())))
        notes.append(f"left out {list_rows(body.rows[end:].tolist())} below the table: {text}")
    return body.take(slice(end))


def _commented_names(
    body: Grid, reference: TableFile, expected: set[str], aligned: bool
) -> list[str] | None:
    """The names in a comment just above the data, where NumPy's savetxt puts them."""
    comment = body.comments.get(int(body.rows[0]) - 1)
    if not comment or len(comment) != body.lengths[0] or reference.header is False:
        return None
    names = [tidy(cell) for cell in [comment[0].lstrip("#/% \t"), *comment[1:]]]
    words = not aligned and len(names) > 1 and all(name.isidentifier() for name in names)
    known = len(expected.intersection(map(bare, names))) >= min(2, len(names))
    return names if reference.header or words or known else None


def _check_lengths(body: Grid, length: int, aligned: bool, measure: str) -> None:
    """A row that is too long has usually been split inside a cell, which shifts the others."""
    if aligned:
        wrong = body.lengths != length
    else:
        wrong = np.any(np.strings.strip(body.cells[:, length:]) != "", axis=1)
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"row {body.rows[row]}: has {body.lengths[row]} cells, but {measure} {length}; quote "
            "any cell that holds the delimiter, or set `delimiter`, `skip` or `skip_rows`"
        )


def _note_commented_data(body: Grid, length: int, notes: list[str]) -> None:
    rows = [
        row
        for row, cells in body.comments.items()
        if len(cells) == length and any(map(is_number, cells[1:50]))
    ]
    if rows:
        notes.append(f"left out {list_rows(rows)}, marked as comments (see `comments`)")
