"""The keys that choose and rearrange a table's rows: `where`, `pivot` and `missing`."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from omsdp.core.arrays import Bools, Ints
from omsdp.core.errors import InputError, at_key, shorten, suggest
from omsdp.core.labels import Labels, fold
from omsdp.files.detect.layout import list_rows
from omsdp.files.detect.numbers import TEXT, find_gaps
from omsdp.files.formats.grid import check_size
from omsdp.files.problem.fields import Column, Pivot, Wanted
from omsdp.files.table import Content, Table, tidy

_TRUTH = {True: ("true", "yes", "y", "1"), False: ("false", "no", "n", "0")}
_ISO_DATE = re.compile(r"\d{4}-\d\d(?:-\d\d(?:[ T].*)?)?|(?:19|20)\d{6}|\d{10}|\d{13}")


def choose_rows(table: Table, where: Mapping[Column, Wanted | list[Wanted]]) -> Table:
    """The rows that have one of the wanted values in each of the columns."""
    if not where:
        return table
    keep = np.ones(len(table.rows), np.bool_)
    filters = []
    for column, wanted in where.items():
        with at_key("where", str(column)):
            values = wanted if isinstance(wanted, list) else [wanted]
            filters.append(table.find(column))
            keep &= _rows_with(table, filters[-1], values)
    if not keep.any():
        raise InputError(f"{table.file}: no {table.row_word} has all of these values", ("where",))
    chosen = _selected(table, keep)
    chosen.filters = filters
    chosen.form += f", `where` chose {len(chosen.rows):,} of {len(table.rows):,}"
    return chosen


def _rows_with(table: Table, index: int, wanted: list[Wanted]) -> Bools:
    names, codes = distinct(table.labels(index))
    labels, keep = Labels(names), np.zeros(len(codes), np.bool_)
    numeric = table.contents[index] is Content.NUMBERS
    for value in wanted:
        if isinstance(value, bool):
            found = [code for code, name in enumerate(names) if name.casefold() in _TRUTH[value]]
        elif isinstance(value, str):
            # Folding would take -1.5 for 15.
            found = labels.matches(tidy(value), (_spelling,) if numeric else (_spelling, fold))
            if len(found) > 1:
                spellings = ", ".join(shorten(names[code]) for code in found[:5])
                table.notes.append(f"`where` takes {spellings} for the same value")
        else:
            found = labels.matches(str(value), (str,))
        rows = np.isin(codes, found)
        if numeric and type(value) in (int, float) and abs(float(value)) < 2**53:
            try:
                rows = table.numbers([index], np.nan)[:, 0] == value
            except InputError:  # codes, of which only some are numbers
                rows = np.isin(codes, found)
        if not rows.any():
            hint = suggest(
                value, [name[:60] for name in names[:50_000] if name and name.isprintable()]
            )
            place = f"{shorten(value)} in column {table.title(index)}"
            raise table.error(f"no {table.row_word} has {place}; {hint}")
        keep |= rows
    return keep


def _spelling(label: str) -> str:
    """Less what varies when one value is typed many times."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".")


def distinct(labels: list[str]) -> tuple[list[str], Ints]:
    """The labels in the order in which they first appear, and each row's position among them."""
    positions = {label: position for position, label in enumerate(dict.fromkeys(labels))}
    return list(positions), np.fromiter(map(positions.__getitem__, labels), np.int64, len(labels))


def pivot(table: Table, keys: Pivot) -> Table:
    """The matrix whose cells the table lists. A cell that it does not list is a gap."""
    indices = []
    for key, column in keys:
        with at_key("pivot", key):
            indices.append(table.find(column))
    if len(set(indices)) < 3:
        raise InputError("`rows`, `columns` and `values` must be three columns", ("pivot",))
    (row_names, rows), (names, columns) = (_axis(table, index) for index in indices[:2])
    try:
        check_size(len(row_names), len(names))
    except InputError as error:
        raise table.error(f"once pivoted, it {error.cause}") from None
    cells = rows * len(names) + columns
    order = np.argsort(cells, kind="stable")
    if len(twice := np.flatnonzero(np.diff(cells[order]) == 0)):
        first, second = order[twice[0] : twice[0] + 2]
        pair = f"{shorten(row_names[rows[first]])} and {shorten(names[columns[first]])}"
        cause = f"{pair} are also in {table.row_word} {table.rows[first]}"
        raise table.error(f"{cause}; keep one, with `where` or `skip_rows`", second)
    matrix = np.full((len(names), len(row_names)), np.nan)
    gap = None if table.missing is None else np.nan
    matrix[columns, rows] = table.numbers(indices[2:], gap)[:, 0]
    return Table(
        [*matrix, np.array(row_names, TEXT)],
        np.arange(1, len(row_names) + 1),
        [*names, table.name(indices[0])],
        f"{table.form}, pivoted from {len(table.rows):,} {table.row_word}s",
        table.notes,
        "pivoted row",
        file=table.file,
        in_memory=table.in_memory,
        index=[len(names)],
        missing=table.missing,
    )


def _axis(table: Table, index: int) -> tuple[list[str], Ints]:
    """One side of a pivoted matrix. Dates that sort as text are put in order."""
    names, codes = distinct(table.labels(index))
    if "" in names:
        row = int(np.argmax(codes == names.index("")))
        raise table.error("the cell is empty, so `pivot` cannot place this row", row, index)
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(_spelling(name), name)) != name:
            table.notes.append(f"`pivot` keeps {shorten(other)} and {shorten(name)} apart")
            break
    if all(map(_ISO_DATE.fullmatch, names)):
        return sorted(names), np.argsort(np.argsort(names))[codes]
    return names, codes


def settle_gaps(table: Table, indices: Sequence[int]) -> Table:
    """Less the rows with a gap in these columns, under `missing: drop`. Gaps get a note."""
    if table.missing is None:
        return table
    gaps = sum(find_gaps(table.columns[index]).astype(np.int64) for index in indices)
    if not np.any(gaps):
        return table
    keep = np.equal(gaps, 0)
    rows = list_rows(table.rows[~keep].tolist(), table.row_word)
    if table.missing != "drop":
        count = f"{np.sum(gaps):,} gap{'s' * (int(np.sum(gaps)) > 1)}"
        meaning = table.missing if isinstance(table.missing, str) else f"{table.missing:g}"
        table.notes.append(f"read {count} as {meaning}, in {rows}")
        return table
    if not keep.any():
        empty = [index for index in indices if find_gaps(table.columns[index]).all()]
        hint = f"; column {table.titles(empty)} has no number (see `columns`)" if empty else ""
        raise table.error(f"every {table.row_word} has a gap, so `missing: drop` leaves none{hint}")
    count = f"{np.sum(~keep):,} of {len(keep):,} {table.row_word}s"
    table.notes.append(f"left out {count} for their gaps: {rows}")
    return _selected(table, keep)


def _selected(table: Table, keep: Bools) -> Table:
    """Some rows, which remember where they stood."""
    if table.whole is None:
        table = replace(table, whole=table, kept=np.arange(len(keep)))
    return table.take(keep)
