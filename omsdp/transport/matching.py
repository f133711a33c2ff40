"""Lines a cost table up with the suppliers and the customers, by name where both have names."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, shorten
from omsdp.files.problem.tables import Numbers
from omsdp.files.table import fold

Names = list[str] | None


@dataclass(frozen=True, eq=False)
class Matched:
    """A table with a row a supplier and a column a customer, in the problem's order."""

    values: Floats
    suppliers: Names
    customers: Names
    """The names that were asked for, or else the table's own."""
    turned: bool
    """The table had a row a customer."""
    unnamed: tuple[str, ...]
    """The sides that have names, but not in this table."""
    rows: list[int]
    columns: list[int]

    def place_in_table(self, supplier: int, customer: int) -> tuple[int, int]:
        row, column = self.rows[supplier], self.columns[customer]
        return (column, row) if self.turned else (row, column)


def match(table: Numbers, suppliers: Names, customers: Names) -> Matched:
    as_usual = _in_common(table.row_names, suppliers) + _in_common(table.column_names, customers)
    across = _in_common(table.row_names, customers) + _in_common(table.column_names, suppliers)
    if across > as_usual:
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
        across > as_usual,
        tuple(side for side, wanted, names in sides if wanted and not names),
        rows,
        columns,
    )


def _in_common(first: Names, second: Names) -> int:
    return len(set(map(fold, first or ())) & set(map(fold, second or ())))


def _positions(names: Names, wanted: Names, count: int, who: str) -> list[int]:
    """Where a table has each wanted name; its own order if either side has no names."""
    if not names or not wanted:
        return list(range(count))
    for listed, where in ((names, "this table"), (wanted, f"the list of {who}s")):
        name, times = Counter(listed).most_common(1)[0]
        if times > 1:
            raise InputError(f"the name {shorten(name)} is used {times} times in {where}")
    # Letter case and spacing do not matter, unless they are all that tells two names apart.
    distinct = all(len(set(map(fold, listed))) == len(listed) for listed in (names, wanted))
    plain: Callable[[str], str] = fold if distinct else str
    places = {plain(name): place for place, name in enumerate(names)}
    known = set(map(plain, wanted))
    spare = [name for name in names if plain(name) not in known]
    for name in wanted:
        if plain(name) not in places:
            hint = f"; it has {shorten(spare[0])}, which is no {who}" if spare else ""
            raise InputError(f"the table lacks the {who} {shorten(name)}{hint}")
    if spare:
        raise InputError(f"the table has {shorten(spare[0])}, which is not among the {who}s")
    return [places[plain(name)] for name in wanted]
