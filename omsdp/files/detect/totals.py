"""Rows and columns that sum up the others, which would count all the data twice."""

import re

import numpy as np

from omsdp.core.errors import shorten
from omsdp.files.detect.layout import list_rows
from omsdp.files.detect.numbers import (
    CellError,
    WrittenColumn,
    as_text,
    is_number,
    is_text,
    plain_numbers,
)
from omsdp.files.table import Content, Table

_LABEL = re.compile(
    r"(?i)\W*(?:(?:grand|sub)[ -]?)?"
    r"(?:total[es]?|totaal|totalt|sum|summe|suma|somme|gesamt|insgesamt|average|mean|合计|合計|итого)"
    r"(?:\W*|\s*\(.*\)\W*)|.+\s(?:sub)?total:?\s*"
)
_END_ROWS = 5
_SETTLE = "set `totals: drop` to leave it out, or `totals: keep` if it is data"


def is_total(label: str) -> bool:
    return len(label) < 100 and bool(_LABEL.fullmatch(label))


def settle_total_rows(table: Table, choice: str | None) -> Table:
    """The table without its totals if the user says so. If the user says nothing, it is refused."""
    if choice == "keep" or table.bare or table.coordinates:
        return table
    found = _labelled_rows(table) or _unlabelled_row(table)
    if not found:
        return table
    if choice is None:
        row = min(found)
        raise table.error(f"looks like a totals row ({found[row]}); {_SETTLE}", row)
    rows = sorted(found)
    if len(rows) == len(table.rows):
        raise table.error("has no rows but totals")
    table.notes.append(f"left out the totals in {list_rows(table.rows[rows].tolist())}")
    return table.take(~np.isin(np.arange(len(table.rows)), rows))


def settle_total_columns(table: Table, indices: list[int], choice: str | None) -> list[int]:
    """The same for the columns of a matrix."""
    found = [index for index in indices if is_total(table.name(index))]
    if choice == "keep" or not found or found == indices:
        return indices
    if choice is None:
        raise table.error(f"column {table.title(found[0])} looks like totals; {_SETTLE}")
    table.notes.append(f"left out the totals in column {table.titles(found)}")
    return [index for index in indices if index not in found]


def _labelled_rows(table: Table) -> dict[int, str]:
    """Rows at either end with such a label, and subtotals anywhere in the first labels."""
    count = len(table.rows)
    labels = sorted({0, *table.holding(Content.TEXT)[:2], *table.index})
    columns = [table.columns[index] for index in labels if is_text(table.columns[index])]
    rows = {0, *range(max(0, count - _END_ROWS), count)}
    for column in columns:
        for part in ("otal", "OTAL"):
            rows.update(np.flatnonzero(np.strings.find(column, part) >= 0).tolist())
    return {
        row: f"it says {shorten(cell.strip())}"
        for row in rows
        for cell in (column[row] for column in columns)
        if is_total(cell)
    }


def _unlabelled_row(table: Table) -> dict[int, str]:
    """A last row without a label in which every number is the sum of those above it."""
    last = table.text([-1])[0].tolist()
    columns = [index for index, cell in enumerate(last) if cell.strip()]
    if not columns or (table.in_memory and len(columns) == table.width):
        return {}
    # Among a few small numbers, one is often the sum of the others by chance.
    enough = len(table.rows) > (3 if len(columns) > 1 or len(columns) < table.width else 5)
    if enough and all(is_number(last[index]) and _ends_in_sum(table, index) for index in columns):
        return {len(table.rows) - 1: "its numbers are the sums of those above"}
    return {}


def _ends_in_sum(table: Table, index: int) -> bool:
    values = plain_numbers(table.columns[index])
    if values is None:
        column = WrittenColumn.of(as_text(table.columns[index]))
        try:
            values = column.numbers(table.decimal or column.decimal_mark() or ".")
        except CellError:
            return False
    with np.errstate(all="ignore"):
        return bool(
            np.count_nonzero(values) > 3
            and abs(values[:-1].sum() - values[-1]) < 1e-9 * abs(values[-1])
        )
