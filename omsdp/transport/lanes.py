"""Tables with a row an arc: the lanes of a problem, and the flows of a plan."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.core.errors import InputError, Key, at_key, shorten
from omsdp.core.labels import Labels
from omsdp.files.detect.numbers import TEXT
from omsdp.files.problem.fields import is_table, refer
from omsdp.files.problem.tables import Tables
from omsdp.files.reader import Expecting
from omsdp.files.selection import distinct, settle_gaps
from omsdp.files.table import Content, Table, fold_header
from omsdp.transport.fields import FlowsFile, LanesFile

_HEADINGS = {
    "from": ("from", "supplier", "origin", "source", "plant", "depot", "factory"),
    "to": ("to", "customer", "destination", "target", "sink", "client"),
}
_AMOUNTS = ("amount", "flow", "quantity", "qty", "volume")
LEFT_OUT = -1
"""The position of a supplier or customer that `where` or `missing` took from its table."""


class Side(NamedTuple):
    """The suppliers or the customers, as a table may call them."""

    who: str
    names: Sequence[str]
    are_given: bool = True
    """Otherwise they are S1, S2, …, and may be called by number."""
    left_out: Collection[str] = ()


class Ends(NamedTuple):
    """The positions of each arc's supplier and customer."""

    rows: Ints
    columns: Ints


def open_lanes(value: Any, columns: list[str], tables: Tables) -> tuple[Table, list[int]]:
    """The table of lanes, and its columns of suppliers and customers."""
    with at_key("lanes"):
        if not is_table(value):
            table = _from_records(value)
            return table, _end_columns(table, None, None)
        reference = refer(LanesFile, value)
    table = _open(reference, ("lanes",), columns, tables)
    with at_key("lanes"):
        return table, _end_columns(table, reference.supplier, reference.customer)


def read_flows(
    value: Any, sides: Sequence[Side], headings: Sequence[str], tables: Tables
) -> Floats | None:
    """A plan's routes; None if the table has no two columns of names, and so is a matrix.

    ``headings`` are those of the problem's own lanes.
    """
    keys = value if isinstance(value, dict) else {}
    if keys.keys() & {"pivot", "columns"}:
        return None
    reference = refer(FlowsFile, value)
    table = _open(reference, (), [*headings, *_AMOUNTS], tables)
    given = [reference.supplier, reference.customer]
    if given == [None, None]:
        if headings and all(map(table.matches, headings)):
            given = [*headings]
        elif len(table.holding(Content.TEXT)) < 2 and not all(
            _headed(table, words) for words in _HEADINGS.values()
        ):
            return None
    ends = _end_columns(table, *given)
    numbers = [index for index in table.holding(Content.NUMBERS) if index not in ends]
    found = _headed(table, _AMOUNTS) or numbers
    if reference.column is not None:
        found = [table.find(reference.column)]
    if len(found) != 1:
        raise table.error("expected one column of amounts; give it the heading `amount`")
    table = settle_gaps(table, found)
    amounts = np.nan_to_num(tables.take(table, found, ())[:, 0])
    return np.column_stack([*read_ends(table, ends, sides), amounts])


def read_ends(table: Table, columns: Sequence[int], sides: Sequence[Side]) -> Ends:
    """No arc may be listed twice."""
    ends = Ends(*(_positions(table, *pair) for pair in zip(columns, sides, strict=True)))
    present = np.flatnonzero(np.minimum(*ends) != LEFT_OUT)
    cells = (ends.rows * len(sides[1].names) + ends.columns)[present]
    order = np.argsort(cells, kind="stable")
    if (twice := np.flatnonzero(np.diff(cells[order]) == 0)).size:
        place = twice[np.argmin(order[twice + 1])]
        first, second = present[order[place : place + 2]]
        supplier, customer = (side.names[end[first]] for side, end in zip(sides, ends, strict=True))
        raise table.error(
            f"the lane from {shorten(supplier)} to {shorten(customer)} is listed twice: "
            f"it is also in {table.row_word} {table.rows[first]}",
            second,
        )
    return ends


def _open(reference: LanesFile, key: Key, columns: list[str], tables: Tables) -> Table:
    given = [end for end in (reference.supplier, reference.customer) if isinstance(end, str)]
    return tables.open(reference, key, Expecting([*given, *columns, *_HEADINGS]))


def _from_records(records: Any) -> Table:
    if not isinstance(records, list | tuple) or not records:
        raise InputError(f"expected a table or a list of lanes, got {shorten(records)}")
    for index, record in enumerate(records):
        if not isinstance(record, Mapping) or record.keys() != records[0].keys() or len(record) < 2:
            cause = "each lane must be a map with the same keys, such as {from: A, to: B, rate: 3}"
            raise InputError(f"{cause}, got {shorten(record)}", (index,))
    columns = [np.array([str(record[key]) for record in records], TEXT) for key in records[0]]
    rows, names = np.arange(1, len(records) + 1), list(map(str, records[0]))
    return Table(columns, rows, names, "inline", row_word="item", decimal=".", file="the list")


def _headed(table: Table, words: Sequence[str]) -> list[int]:
    """The columns that have the first of these headings that any has."""
    headings = list(map(fold_header, table.names or ()))
    first = next((word for word in words if word in headings), None)
    return [index for index, heading in enumerate(headings) if heading == first]


def _end_columns(table: Table, *given: int | str | None) -> list[int]:
    """As given, or else by their headings, or else the two columns of text."""
    found: list[list[int]] = []
    for (key, words), column in zip(_HEADINGS.items(), given, strict=True):
        with at_key(key):
            found.append(_headed(table, words) if column is None else [table.find(column)])
    texts = sorted(table.holding(Content.TEXT)) or ([] if table.names else [0, 1][: table.width])
    others = [index for index in texts if [index] not in found]
    if len(others) == found.count([]):
        found = [end or [others.pop(0)] for end in found]
    if list(map(len, found)) != [1, 1] or found[0] == found[1]:
        raise table.error(
            "cannot tell its column of suppliers and its column of customers; "
            "head them `from` and `to`, or name them with those keys"
        )
    return [found[0][0], found[1][0]]


def _positions(table: Table, column: int, side: Side) -> Ints:
    labels, codes = distinct(table.labels(column))
    if not side.are_given and all(label.isdecimal() and len(label) < 10 for label in labels):
        return _numbered(table, column, side, np.array(list(map(int, labels)))[codes])
    known, positions = Labels([*side.names, *side.left_out], side.who), []
    for code, label in enumerate(labels):
        # A saved result guards a name such as =A from spreadsheets with an apostrophe.
        found = known.matches(label) or known.matches(label.removeprefix("'"))
        if len(found) != 1:
            row = int(np.argmax(codes == code))
            raise table.error(_why_unknown(label, side), row, column)
        positions.append(found[0] if found[0] < len(side.names) else LEFT_OUT)
    return np.array(positions, dtype=np.int64)[codes]


def _why_unknown(label: str, side: Side) -> str:
    if not label:
        return f"the {side.who} is missing"
    if not side.are_given:
        return (
            f"unknown {side.who} {shorten(label)}: the {side.who}s have no names; give their "
            f"amounts as a map by name or a table, or list them under `{side.who}s`"
        )
    try:
        Labels(side.names, side.who).find_all([label])
    except InputError as error:
        return error.cause
    return f"more than one {side.who} is called {shorten(label)}"


def _numbered(table: Table, column: int, side: Side, numbers: Ints) -> Ints:
    """Counted from 0 or from 1, whichever the numbers show."""
    count, start = len(side.names), min(int(numbers.min()), 1)
    for row in np.flatnonzero(numbers >= count + start)[:1].tolist():
        cause = f"no {side.who} {numbers[row]}: they are {start} to {count + start - 1}"
        raise table.error(cause, row, column)
    if start and numbers.max() < count:
        raise table.error(
            f"column {table.title(column)} may count the {side.who}s from 0 or from 1; "
            f"list their numbers under `{side.who}s`"
        )
    return numbers - start
