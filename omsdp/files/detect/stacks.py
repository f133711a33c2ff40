"""Several tables in one file, one below another."""

import numpy as np

from omsdp.core.errors import InputError, shorten
from omsdp.files.detect.numbers import is_missing, is_number
from omsdp.files.formats.grid import Grid
from omsdp.files.table import tidy

_SCANNED_ROWS = 500
"""How many rows at the top, and how many after an empty row, may begin a table."""
_HEADING_ROWS = 6
_CELLS = 30


def table_starts(grid: Grid) -> list[int]:
    """The position of each table's first row, which may be a title.

    A table begins where rows of words stand between rows of numbers, and either follow an empty
    row or hold a whole header. Other words among numbers are faulty data.
    """
    count = len(grid.rows)
    parted = np.flatnonzero(np.diff(grid.rows) > 1) + 1
    if len(parted) > max(3, count // 2):  # double spacing
        parted = np.flatnonzero(np.diff(grid.rows) > 2) + 1
    after_empty = set(parted[:_SCANNED_ROWS].tolist())
    starts = [0]
    for position in sorted(after_empty.union(range(1, min(count, _SCANNED_ROWS)))):
        if _has_numbers(grid, position) or not _has_numbers(grid, position - 1):
            continue
        below = range(position + 1, min(count, position + _HEADING_ROWS + 1))
        data = next((row for row in below if _has_numbers(grid, row)), None)
        if data is None or any(map(is_missing, _filled(grid, position))):
            continue
        if position in after_empty or _is_header(grid, position, data):
            starts.append(position)
    return starts


def pick_table(grid: Grid, starts: list[int], number: int) -> Grid:
    if number > len(starts):
        found = "only one table" if len(starts) == 1 else _describe(grid, starts)
        raise InputError(f"has no table {number}; it holds {found}", ("table",))
    return grid.take(slice(starts[number - 1], [*starts, None][number]))


def refuse_stack(grid: Grid, starts: list[int]) -> InputError:
    cause = f"holds {_describe(grid, starts)}; pick one with `table: 1`, and so on"
    header = _filled(grid, 0)
    if all(_filled(grid, start) == header for start in starts):
        cause += f", or join them with `skip_rows: {grid.rows[starts[1:50]].tolist()}`"
    return InputError(cause)


def _describe(grid: Grid, starts: list[int]) -> str:
    places = [
        f"row {grid.rows[start]} ({shorten(tidy(' '.join(_filled(grid, start))), 30)})"
        for start in starts[:10]
    ]
    return f"{len(starts)} tables, which begin at {', '.join(places)}{', …' * (len(starts) > 10)}"


def _is_header(grid: Grid, position: int, data: int) -> bool:
    """Whether the words are the first header again, or a title and a name for each column."""
    names = _filled(grid, data - 1)
    titled = data > position + 1 and len(_filled(grid, position)) == 1
    return names == _filled(grid, 0) or (
        titled and len(names) >= max(2, len(_filled(grid, data)) - 1)
    )


def _filled(grid: Grid, position: int) -> list[str]:
    return [cell for cell in grid.cells[position, :_CELLS].tolist() if cell.strip()]


def _has_numbers(grid: Grid, position: int) -> bool:
    return any(map(is_number, _filled(grid, position)))
