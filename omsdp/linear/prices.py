"""The key ``prices``: a table with a row a date, whose simple returns are the outcomes."""

import re
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from omsdp.core.arrays import LARGEST_NUMBER, Floats, Ints, as_floats
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.validation import any_case
from omsdp.files.detect.columns import label_column, matrix_columns
from omsdp.files.detect.dates import DateOrder, read_dates
from omsdp.files.detect.numbers import CellError, is_number
from omsdp.files.problem.alignment import Numbers
from omsdp.files.problem.arguments import bare
from omsdp.files.problem.fields import MatrixFile, is_table, refer
from omsdp.files.problem.tables import Tables, find_columns
from omsdp.files.reader import Expecting
from omsdp.files.selection import settle_gaps
from omsdp.files.table import Content, Table, tidy

KEY = ("prices",)
_ADJUSTED = r"adj(?:usted)?[ ._]*close|adjusted"
_OTHER_FIELDS = r"open|high|low|volume|vol\.?|dividends|stock splits|capital gains"
_CLOSES = (_ADJUSTED, r"close(?:/last)?")
"""The best first."""


class PricesFile(MatrixFile):
    """A table of prices, with a row a date and a column a variable."""

    dates: Annotated[DateOrder, any_case(DateOrder, "order")] | None = Field(
        None, description="the order of day, month and year, where the dates do not tell"
    )


def read_returns(written: Any, tables: Tables) -> Numbers:
    """Each return is named by the date on which it ends."""
    if not is_table(written := bare(written)):
        with at_key(*KEY):
            return Numbers(_returns(as_floats(written, 2), slice(None)))
    with at_key(*KEY):
        reference = refer(PricesFile, written)
        table = _closes(_open(reference, tables))
        indices = find_columns(table, reference) or matrix_columns(table, reference.totals)
        label = _date_column(table, indices)
        table = settle_gaps(table, indices)
        order = _by_date(table, label, reference.dates)
    prices = tables.take(table, indices, KEY)
    with at_key(*KEY):
        returns = _returns(prices, order)
    dates = None if label is None else np.array(table.labels(label))[order][1:].tolist()
    names = [table.name(index) or f"column{index + 1}" for index in indices]
    return Numbers(returns, dates, names if any(map(table.name, indices)) else None, strict=True)


def _returns(prices: Floats, order: Ints | slice) -> Floats:
    for row, column in np.argwhere(prices <= 0)[:1].tolist():
        cause = f"a price must be above 0, got {prices[row, column]:g}"
        raise InputError(f"{cause}; returns belong under `outcomes`", (row, column))
    if len(prices) < 2 or not prices.size:
        raise InputError("a return needs two rows of prices")
    with np.errstate(over="ignore"):
        returns = np.diff(prices[order], axis=0) / prices[order][:-1]
    if returns.max() > LARGEST_NUMBER:
        raise InputError(f"a return's size is limited to {LARGEST_NUMBER:g}")
    return returns


def _date_column(table: Table, indices: list[int]) -> int | None:
    """A column that is named so, wherever it stands, or else the one that labels the rows."""
    named = [index for word in ("date", "datetime") for index in table.matches(word)]
    return next((index for index in named if index not in indices), label_column(table, indices))


def _by_date(table: Table, label: int | None, spelling: DateOrder | None) -> Ints:
    labels = [] if label is None else table.labels(label)
    try:
        times = read_dates(labels, spelling) if labels else None
    except CellError as error:
        raise table.error(error.cause, error.index, label) from None
    if times is None:
        table.notes.append("has no dates, so its rows are taken as they stand, the oldest first")
        return np.arange(len(table.rows))
    order = np.argsort(times, kind="stable")
    for place in np.flatnonzero(np.diff(times[order]) == 0)[:1]:
        first, second = order[place : place + 2]
        cause = (
            f"the date {shorten(labels[second])} is also in {table.row_word} {table.rows[first]}"
        )
        raise table.error(f"{cause}; keep one, with `skip_rows` or `where`", second)
    return order


def _closes(table: Table) -> Table:
    """Of a download with several fields for each ticker, one closing price under each ticker."""
    data = [index for index in range(table.width) if table.contents[index] is not Content.TEXT]
    names = {index: table.name(index) for index in data}
    fields = [_tickers(names, field) for field in (*_CLOSES, _OTHER_FIELDS)]
    adjusted, closes, others = fields
    closes = {index: ticker for index, ticker in closes.items() if index not in adjusted}
    rest = [index for index in data if not any(index in field for field in fields)]
    # LOW and OPEN are also tickers, so a column named Close must have mostly fields beside it.
    if not (adjusted or closes) or (len(rest) > 1 and len(rest) >= len(others)):
        return table
    chosen = adjusted if len(adjusted) >= len(closes) else closes
    word = "Adj Close" if chosen is adjusted else "Close"
    unadjusted = "" if chosen is adjusted else ", as it has no Adj Close"
    table.notes.append(f"the prices are those under {word}{unadjusted}")
    kept = [i for i in range(table.width) if i in chosen or i not in data or (i in rest and i == 0)]
    return replace(
        table,
        columns=[table.columns[index] for index in kept],
        names=[chosen.get(index) or table.name(index) for index in kept],
        index=[kept.index(index) for index in table.index],
        filters=[kept.index(index) for index in table.filters if index in kept],
    )


def _tickers(names: dict[int, str], field: str) -> dict[int, str]:
    """The columns whose name has this field first or last, each with the rest of its name."""
    pattern = re.compile(rf"(?:{field})(?:[ ._]+(.+))?|(.+?)[ ._]+(?:{field})", re.IGNORECASE)
    found = {index: pattern.fullmatch(name[:200]) for index, name in names.items()}
    return {index: match[1] or match[2] or "" for index, match in found.items() if match}


def _open(reference: PricesFile, tables: Tables) -> Table:
    """A header of fields and one of tickers are joined, and a row that says Date is dropped."""
    table = tables.open(reference, (), Expecting())
    if not table.names or table.in_memory or table.width < 2:
        return table
    first = table.text([0])[0].tolist()
    if _holds_date(first[0]) or (
        first[0].strip().lower() != "ticker" and any(map(is_number, first))
    ):
        return table
    whole = tables.open(reference.model_copy(update={"header": False}), (), Expecting())
    rows = [list(map(tidy, row)) for row in whole.text(range(min(3, len(whole.rows)))).tolist()]
    is_close = re.compile("|".join(_CLOSES), re.IGNORECASE).fullmatch
    has_close = [any(map(is_close, row[1:])) for row in rows]
    if len(whole.rows) < 4 or has_close[0] == has_close[1] or _holds_date(rows[1][0]):
        return table
    if any(rows[2][1:]) and any(map(is_number, rows[1][1:])):
        return table
    fields, tickers = rows[:2] if has_close[0] else rows[1::-1]
    # A workbook merges the cells of a field or a ticker, which leaves all but the first empty.
    names = [" ".join(pair) for pair in zip(_filled(fields), _filled(tickers), strict=True)]
    body = whole.take(np.arange(2 if any(rows[2][1:]) else 3, len(whole.rows)))
    table.notes.clear()
    return replace(body, names=["Date", *names[1:]])


def _holds_date(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _filled(cells: list[str]) -> list[str]:
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled
