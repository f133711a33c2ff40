"""Lines a cost table up with the suppliers and the customers, by name where both have names."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.labels import Labels, fold
from omsdp.files.problem.tables import Numbers

Names = list[str] | None


@dataclass(frozen=True, eq=False)
class Matched:
    """A table with a row a supplier and a column a customer, in the problem's order."""

    values: Floats
    suppliers: Names
    customers: Names
    """The names that were asked for, or else the table's own."""
    transposed: bool
    """The table had a row a customer."""
    unnamed: tuple[str, ...]
    """The sides that have names, but not in this table."""
    rows: list[int]
    columns: list[int]

    def place_in_table(self, supplier: int, customer: int) -> tuple[int, int]:
        row, column = self.rows[supplier], self.columns[customer]
        return (column, row) if self.transposed else (row, column)


def default_names(side: str, count: int) -> list[str]:
    """S1, S2, … for the suppliers, and C1, C2, … for the customers."""
    return [f"{side[0].upper()}{number}" for number in range(1, count + 1)]


def is_transposed(table: Numbers, suppliers: Names, customers: Names) -> bool:
    """Whether, by its names, the table has a row a customer."""
    as_usual = _in_common(table.row_names, suppliers) + _in_common(table.column_names, customers)
    across = _in_common(table.row_names, customers) + _in_common(table.column_names, suppliers)
    return across > as_usual


def match(table: Numbers, suppliers: Names, customers: Names) -> Matched:
    if transposed := is_transposed(table, suppliers, customers):
        table = Numbers(table.values.T, table.column_names, table.row_names)
    rows = _positions(table.row_names, suppliers, table.values.shape[0], "supplier")
    columns = _positions(table.column_names, customers, table.values.shape[1], "customer")
    sides = (
        ("suppliers", suppliers, table.row_names),
        ("customers", customers, table.column_names),
    )
    return Matched(
        table.values[np.ix_(rows, columns)],
        suppliers or table.row_names,
        customers or table.column_names,
        transposed,
        tuple(side for side, wanted, names in sides if wanted and not names),
        rows,
        columns,
    )


def with_positions(table: Numbers, suppliers: Names, customers: Names) -> Numbers:
    """A frame's default labels count where the amounts have the same ones, as after a sort."""

    def labels(own: Names, wanted: Names, count: int) -> Names:
        positions = list(map(str, range(count)))
        return own or (positions if sorted(wanted or ()) == sorted(positions) else None)

    height, width = table.values.shape
    rows = labels(table.row_names, suppliers, height)
    return replace(table, row_names=rows, column_names=labels(table.column_names, customers, width))


def labels_of(parts: Iterable[Numbers]) -> set[str]:
    sides = (side for part in parts for side in (part.row_names, part.column_names))
    return {fold(label) for side in sides for label in side or ()}


def without_leftovers(written: Any, amounts: Numbers, costs: Iterable[Numbers]) -> Numbers:
    """The numbers that filtering leaves in an index are no labels beside costs named by words."""
    index, labels = getattr(written, "index", None), labels_of(costs)
    if not hasattr(written, "iloc") or written.ndim > 1 or index is None or index.name is not None:
        return amounts
    is_leftover = index.dtype.kind in "iu" and labels and not any(map(str.isdigit, labels))
    return replace(amounts, row_names=None) if is_leftover else amounts


def _in_common(first: Names, second: Names) -> int:
    return len(set(map(fold, first or ())) & set(map(fold, second or ())))


def _positions(names: Names, wanted: Names, count: int, who: str) -> list[int]:
    """Where a table has each wanted name; its own order if either side has no names."""
    return Labels(wanted, who).align(names) if names and wanted else list(range(count))
