"""Lines a cost table up with the suppliers and the customers, by name where both have names."""

from dataclasses import dataclass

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


def _in_common(first: Names, second: Names) -> int:
    return len(set(map(fold, first or ())) & set(map(fold, second or ())))


def _positions(names: Names, wanted: Names, count: int, who: str) -> list[int]:
    """Where a table has each wanted name; its own order if either side has no names."""
    return Labels(wanted, who).align(names) if names and wanted else list(range(count))
