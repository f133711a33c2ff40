"""Which columns a key means when the user names none."""

import re

import numpy as np

from omsdp.files.detect.numbers import as_text, plain_numbers
from omsdp.files.detect.totals import settle_total_columns
from omsdp.files.table import Content, Table, is_label_name

_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?")
_FEW_ROWS = 5


def is_label(table: Table, index: int) -> bool:
    """Whether a column of numbers only tells rows apart: an id, a year or a date."""
    if is_label_name(table.name(index)):  # but DAY and NO are also the codes of shares
        return table.bare or not _has_fractions(table, [index]) or _increases(table, index)
    if index > 0 or table.bare or table.width == 1:
        return False
    dates = [cell.strip() for cell in as_text(table.columns[0][:200]).tolist()]
    if len(dates) > 1 and all(map(_DATE.fullmatch, dates)):
        return sorted(set(dates)) in (dates, dates[::-1])
    return bool(table.names) and not table.name(0)


def is_row_number(table: Table, index: int) -> bool:
    """Whether a column runs 1, 2, 3, … or 0, 1, 2, … for longer than data would by chance."""
    values = None if table.bare else plain_numbers(table.columns[index][:200])
    if values is None or len(values) < _FEW_ROWS:
        return False
    return bool(values[0] in (0, 1) and np.all(np.diff(values) == 1))


def data_columns(table: Table) -> list[int]:
    """The columns of numbers, less a first one of labels."""
    numeric = table.holding(Content.NUMBERS)
    if not numeric:
        row = table.text([0])[0, : table.width - len(table.index)].tolist()
        column = max(index for index, cell in enumerate(row) if cell.strip() or index == 0)
        table.numbers([column])  # says which cell is no number
        return [column]
    first = next(index for index, held in enumerate(table.contents) if held is not Content.NOTHING)
    if len(numeric) > 1 and numeric[0] == first and is_label(table, first):
        return numeric[1:]
    return numeric


def label_column(table: Table, used: list[int]) -> int | None:
    """The first column that is not data, if it can name the rows."""
    taken = set(used)
    for index in [*table.index, *range(table.width)]:
        if index in taken:
            continue
        content = table.contents[index]
        if content is Content.TEXT or (content is Content.NUMBERS and is_label(table, index)):
            return index
    return None


def matrix_columns(table: Table, totals: str | None) -> list[int]:
    """Every column of numbers. One that is left out gets a note, unless it names the rows."""
    if table.coordinates:
        return table.coordinates
    indices = data_columns(table)
    if indices[0] == 0 and is_row_number(table, 0) and _has_fractions(table, indices[1:50]):
        cause = "may number the rows or be data; list the data under `columns`"
        raise table.error(f"column {table.title(0)} {cause}")
    label = label_column(table, indices)
    # A gap inside the matrix is faulty data, and reading it says where.
    inside = [
        index
        for index in table.holding(Content.NOTHING)
        if table.name(index) and indices[0] < index < indices[-1]
    ]
    used = set(indices) | set(inside)
    others = [
        index
        for index, content in enumerate(table.contents)
        if index not in used
        and index not in table.index
        and (index != label or content is Content.NUMBERS or index > indices[0])
        if content is not Content.NOTHING or table.name(index)
    ]
    if others:
        table.notes.append(f"not read as data: {table.titles(others)} (see `columns`)")
    return settle_total_columns(table, sorted(used), totals)


def vector_column(table: Table, key: str) -> int:
    """The only column of numbers, or else the one that is named like the key."""
    indices = data_columns(table)
    named = table.matches(key) or table.matches(key.removesuffix("s"))
    if len(named) == 1:
        return named[0]
    if len(indices) == 1:
        return indices[0]
    cause = f"has several columns of numbers ({table.titles(indices)}); choose one with `column`"
    if not table.names and table.form.endswith("commas"):
        cause += ', or set `decimal: ","` if 1,5 is one number'
    raise table.error(cause)


def _has_fractions(table: Table, indices: list[int]) -> bool:
    return any(re.search("[.,][0-9]*[1-9]", cell) for cell in table.sample[:, indices].ravel())


def _increases(table: Table, index: int) -> bool:
    values = plain_numbers(table.sample[:, index])
    return values is not None and len(values) >= _FEW_ROWS and bool(np.all(np.diff(values) > 0))
