"""Finds the table in a grid: its title, its header, its data, and what stands below it."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from omsdp.core.errors import InputError, shorten
from omsdp.files.detect.header import find_header
from omsdp.files.detect.numbers import UNIT, is_missing, is_number
from omsdp.files.detect.stacks import pick_table, refuse_stack, table_starts
from omsdp.files.formats.grid import Grid
from omsdp.files.problem.fields import TableFile
from omsdp.files.table import Content, Table, content_of, fold_header, tidy

_TOP_ROWS = 60
_TOP_COLUMNS = 60
_PREAMBLE_ROWS = 2
_UNIT = (
    rf"(?:1|%|{UNIT}|°[NSEW]|deg(?:rees?)?(?:[ _](?:north|south|east|west|[NSEW]))?|ton(?:ne)?s?|"
    r"(?:kilo)?met(?:er|re)s|miles|units?|pcs|lbs?|[kMG]Wh?|m[23²³]|yr|day|week|month|year)"
)
_UNIT_CELL = re.compile(
    rf"(?i)|[-–—]+|[(\[].*[)\]]|(?:in )?{_UNIT}(?: ?[-/·*] ?(?:{_UNIT}|[hda]))*"
)
_HEMISPHERE = re.compile(r"(?i)[(\[]?(?:°|deg(?:rees?)?)[ _]?(?:[SW]|south|west)[)\]]?")


def find_table(
    grid: Grid, reference: TableFile, form: str, expected: Iterable[str], aligned: bool = False
) -> Table:
    """The data rows and their names. Every row that is left out gets a note.

    ``expected`` are names that the header may hold. In ``aligned`` text nothing marks an empty
    cell, so all rows must be of one length.
    """
    if not len(grid.cells):
        raise InputError("is empty")
    expected = {fold_header(name) for name in expected}
    starts = table_starts(grid)
    if reference.table:
        form += f", table {reference.table} of {len(starts)}"
        grid, starts = pick_table(grid, starts, reference.table), [0]
    notes: list[str] = []
    if reference.header is None and _is_count_line(grid):
        notes.append(f"left out row {grid.rows[0]}, which counts the rows below it (see `header`)")
        grid, starts = grid.take(slice(1, None)), [max(0, start - 1) for start in starts]
    top = [[tidy(cell) for cell in row] for row in grid.cells[:_TOP_ROWS, :_TOP_COLUMNS].tolist()]
    lengths = grid.lengths[:_TOP_ROWS].tolist()
    header, start = find_header(top, lengths, reference.header, expected, aligned)
    # A short block above the header, or any above the names that are asked for, is a preamble.
    asked = header is not None and not expected.isdisjoint(map(fold_header, top[header]))
    if starts[-1] > start or (
        starts[-1] > _PREAMBLE_ROWS and not asked and _is_table(top[: starts[1]])
    ):
        raise refuse_stack(grid, starts)
    if header is None:
        while start and _is_faulty_data(top[start - 1]):
            start -= 1
    if above := list(range(start if header is None else header)):
        rows = list_rows(grid.rows[above].tolist())
        title = next(filter(None, top[0]), "")
        notes.append(f"left out {rows} above the table, starting {shorten(title)} (see `header`)")
    if (
        header is not None
        and all(cell[:1].isdigit() for cell in top[header])
        and not reference.header
    ):
        notes.append(f"row {grid.rows[header]} is read as the names of the columns (see `header`)")
    units: list[str] = []
    # Under `missing`, a row of mere dashes is gaps.
    gaps = reference.missing is not None and all(map(is_missing, top[min(start, len(top) - 1)]))
    if header is not None and start < len(top) - 1 and _is_units(top[start]) and not gaps:
        notes.append(f"left out row {grid.rows[start]}, which gives units")
        units = top[start]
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
        for index, unit in enumerate(units[: len(names)]):
            if _HEMISPHERE.fullmatch(unit):  # it gives the numbers their sign
                names[index] += f" ({unit.strip('()[]')})"
        length = len(names)
    _check_lengths(body, length, aligned, "most rows have" if header is None else "the header has")
    _note_commented_data(body, length, notes)
    names = names and (names + [""] * length)[:length]
    return Table(list(body.cells.T[:length]), body.rows, names, form, notes)


def list_rows(rows: Sequence[int], word: str = "row") -> str:
    """``row 3``, or ``rows 3, 4``, cut short if there are many."""
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"{word}{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"


def _is_units(row: list[str]) -> bool:
    """The cell under the names of the rows may say what the row is."""
    cells = row[1:] if fold_header(row[0]) in ("unit", "units", "text", "name") else row
    return (
        all(map(_UNIT_CELL.fullmatch, cells))
        and any(cells)
        and not any(map(is_number, cells))
        and (len(row) > 1 or not is_missing(row[0]))
    )


def _is_table(rows: list[list[str]]) -> bool:
    """Whether rows are more than the keys and values that describe a file."""
    return sum(any(map(is_number, row)) for row in rows) > _PREAMBLE_ROWS or any(
        sum(map(is_number, row)) > 1 for row in rows
    )


def _is_faulty_data(row: list[str]) -> bool:
    """Whether a row above the first numbers has errors or NA in their place, as no title has."""
    return all(map(is_missing, row[1:])) and any(
        is_missing(cell) and any(map(str.isalpha, cell)) for cell in row
    )


def _is_count_line(grid: Grid) -> bool:
    """Whether the first row, such as 7 2, gives the size of the table. In doubt it is refused."""
    first = [tidy(cell) for cell in grid.cells[0, :_TOP_COLUMNS].tolist() if cell.strip()]
    if (
        len(grid.rows) < 4
        or len(first) > 3
        or not all(re.fullmatch("[0-9]{1,9}", c) for c in first)
    ):
        return False
    below = [
        [tidy(cell) for cell in row] for row in grid.cells[1:_TOP_ROWS, :_TOP_COLUMNS].tolist()
    ]
    headed = not any(map(is_number, below[0]))
    counts, rows = list(map(int, first)), len(grid.rows) - 1 - headed
    width = min(sum(map(bool, row)) for row in below)
    sizes = sorted(counts) == sorted([rows, width])
    if width == 1 or not (sizes or counts[0] == rows):
        return False
    if headed or len(counts) < width:
        return bool(grid.cells[0, 0].strip())  # a header of numbers leaves the corner empty
    fractions = all(any(re.search("[.,][0-9]*[1-9]", cell) for cell in row) for row in below)
    if sizes and fractions:
        return True
    if (sizes and rows > 4) or fractions:
        raise InputError(
            f"row {grid.rows[0]}: may count the {rows:,} rows below it; set `skip: {grid.rows[0]}` "
            "if it does, or `header: false` if it is data"
        )
    return False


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
    names = [tidy(cell) for cell in [comment[0].lstrip("#/ \t"), *comment[1:]]]
    words = not aligned and len(names) > 1 and all(name.isidentifier() for name in names[1:])
    known = len(expected.intersection(map(fold_header, names))) >= min(2, len(names))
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
