"""Which columns a key means when the user names none."""

import re
from itertools import combinations

import numpy as np

from omsdp.files.detect.numbers import as_text, find_gaps, plain_numbers
from omsdp.files.detect.totals import settle_total_columns
from omsdp.files.table import Content, Table, fold_header, is_label_name, words_in

_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?")
_FEW_ROWS = 5
_TIME_WORDS = {"ts", "t", "time", "timestamp", "epoch", "unix", "unixtime", "date", "utc", "ms"}
_EPOCH_SECONDS = 1e8, 4.2e9
"""From 1973 to 2103."""
_ITEM_NAMES = {"ticker", "symbol", "asset", "stock", "security", "isin", "permno", "variable"}


def is_label(table: Table, index: int) -> bool:
    """Whether a column of numbers only tells rows apart: an id, a year or a date."""
    if is_label_name(table.name(index)):  # but DAY and NO are also the codes of shares
        return table.bare or not _has_fractions(table, [index]) or _increases(table, index)
    if is_epoch_time(table, index):
        return True
    if index > 0 or table.bare or table.width == 1:
        return False
    dates = [cell.strip() for cell in as_text(table.columns[0][:200]).tolist()]
    if len(dates) > 1 and all(map(_DATE.fullmatch, dates)):
        return sorted(set(dates)) in (dates, dates[::-1])
    return bool(table.names) and not table.name(0)


def is_epoch_time(table: Table, index: int) -> bool:
    """Whether a column holds seconds since 1970, or their thousandths down to nanoseconds.

    Sums of money can be as large. So its name must speak of time, or else it must come first,
    and either rise by whole minutes or dwarf the other columns.
    """
    named = bool(words_in(table.name(index)) & _TIME_WORDS)
    numeric = table.holding(Content.NUMBERS) if named or index < 3 else []
    if len(numeric) < 2 or not (named or index == numeric[0]):
        return False
    times = plain_numbers(table.columns[index][:200][~find_gaps(table.columns[index][:200])])
    if times is None or not len(times):
        return False
    low, high = _EPOCH_SECONDS
    unit = next(
        (u for u in (1, 1e3, 1e6, 1e9) if low * u < times.min() <= times.max() < high * u), 0
    )
    if not unit or named:
        return bool(unit)
    steps = np.diff(times) / unit
    if np.count_nonzero(steps) < 2 or np.ptp(times) > 0.5 * times.max():
        return False
    ordered = len(times) >= _FEW_ROWS and bool(np.all(steps >= 0) or np.all(steps <= 0))
    cells = table.sample[:, numeric[1:20]].ravel().tolist()
    digits = max(len(re.split("[.,e]", cell.strip().lstrip("-+"))[0]) for cell in cells)
    by_minutes = bool(np.all(steps % 60 == 0) and np.any(times / unit % 10_000))
    return (ordered and (by_minutes or digits <= 5)) or (digits == 1 and times.min() > 9e8 * unit)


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
    numeric = [index for index in numeric if index not in table.filters] or numeric
    first = next(index for index, held in enumerate(table.contents) if held is not Content.NOTHING)
    if len(numeric) > 1 and numeric[0] == first and is_label(table, first):
        numeric = numeric[1:]
    return [index for index in numeric if not is_epoch_time(table, index)] or numeric


def label_column(table: Table, used: list[int]) -> int | None:
    """The first column that is not data, if it can name the rows."""
    taken = set(used)
    candidates = [*table.index, *range(table.width)]
    for index in sorted(candidates, key=table.repeats_filter):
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
    _refuse_long_table(table, indices)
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
        and index not in (*table.index, *table.filters)
        and (index != label or content is Content.NUMBERS or index > indices[0])
        if content is not Content.NOTHING or table.name(index)
    ]
    if others:
        table.notes.append(f"not read as data: {table.titles(others)} (see `columns`)")
    return settle_total_columns(table, sorted(used), totals)


def _refuse_long_table(table: Table, indices: list[int]) -> None:
    """Two columns whose labels repeat, but hardly ever as a pair, place the cells of a matrix."""
    if table.bare or len(table.rows) < 3 or len(indices) > 12:
        return
    items = [index for index in indices if fold_header(table.name(index)) in _ITEM_NAMES]
    items += [index for index in indices[:2] if is_label(table, index)]
    values = [index for index in indices if index not in items]
    others = [index for index in range(table.width) if index not in values]
    if len(table.index) > 2:
        others.remove(table.index[0])  # it joins the others
    if len(values) > 1 and not any(fold_header(table.name(n)) in _ITEM_NAMES for n in others):
        return
    labels = {index: table.columns[index].tolist() for index in others[:4] if len(others) > 1}
    repeating = [n for n, cells in labels.items() if 1 < len(set(cells)) <= 0.75 * len(cells)]
    for first, second in combinations(repeating, 2):
        if values and len(set(zip(labels[first], labels[second], strict=True))) > 0.9 * len(
            table.rows
        ):
            if fold_header(table.name(first)) in _ITEM_NAMES:
                first, second = second, first
            rows, columns, cells = map(table.title, (first, second, values[0]))
            raise table.error(
                f"has a row for each {rows} and {columns}; make it a matrix with `pivot: {{rows: "
                f"{rows}, columns: {columns}, values: {cells}}}`, or list the data under `columns`"
            )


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
