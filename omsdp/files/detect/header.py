"""Tells the header from the titles above it and from the data below it."""

import re
from collections import Counter
from itertools import pairwise

from omsdp.core.errors import InputError
from omsdp.files.detect.notations import is_datum
from omsdp.files.detect.numbers import is_missing, is_number
from omsdp.files.table import Content, content_of, fold_header, is_label_name


def find_header(
    top: list[list[str]], lengths: list[int], header: bool | None, expected: set[str], aligned: bool
) -> tuple[int | None, int]:
    """Among a table's top rows, the header if there is one, and the first row of data.

    A header has words over the columns of numbers, and stands above the first row that has all
    its numbers. A place, written as an angle or in well-known text, counts as a number.
    """
    if header is False:
        return None, 0
    top = [["0.5" if is_datum(cell) > is_number(cell) else cell for cell in row] for row in top]
    numbers = [{index for index, cell in enumerate(row) if is_number(cell)} for row in top]
    data = [position for position, found in enumerate(numbers) if found]
    if not data:
        return 0, 1
    lower = zip(*(top[position] for position in data[len(data) // 3 :]), strict=True)
    numeric = {index for index, cells in enumerate(lower) if content_of(cells) is Content.NUMBERS}
    full = next((position for position in data if numeric <= numbers[position]), data[0])
    length = Counter(lengths[position] for position in reversed(data)).most_common(1)[0][0]
    one_column = all(sum(map(bool, top[position])) == 1 for position in data)

    ranks = {}
    for position, row in enumerate(top[:full]):
        words = [row[index] for index in numeric - numbers[position] if not is_missing(row[index])]
        filled = sum(not is_missing(cell) for cell in row)
        known = not expected.isdisjoint(map(fold_header, words))
        fits = lengths[position] - length in (-1, 0)
        is_title = filled == 1 and not one_column and not _is_index_header(row, top[full])
        likely = not numbers[position] & numeric and (fits or not aligned)
        if words and not is_title and (known or likely):
            # Of two such rows the second is faulty data, unless a title looks like a header.
            order = (0, position) if one_column else (filled, -position)
            ranks[position] = known, fits, order
    if ranks:
        best = max(ranks, key=lambda position: ranks[position])
        return best, best + 1
    if _names_are_numbers(top[data[0] :], header) or _is_mixed_header(top[data[0] :], numeric):
        return data[0], data[0] + 1
    return None, data[0]


def _is_index_header(row: list[str], data: list[str]) -> bool:
    """One name over the second of two columns, as pandas writes a series."""
    return len(data) == 2 and all(data) and not row[0] and not is_number(row[1])


def _is_mixed_header(rows: list[list[str]], numeric: set[int]) -> bool:
    """Names of which some are whole numbers, as are share codes in Tokyo."""
    first = rows[0]
    if len(rows) < 2 or not all(cell.isdigit() for cell in first if is_number(cell)):
        return False
    words = sum(not is_missing(first[index]) and not is_number(first[index]) for index in numeric)
    return 2 * words > len(numeric) or (is_label_name(first[0]) and first[0] != rows[1][0])


def _names_are_numbers(rows: list[list[str]], header: bool | None) -> bool:
    """Whether a first row of numbers, such as years or 0, 1, 2, names the columns."""
    if header or len(rows) < 2:
        return bool(header)
    names = [cell for cell in rows[0] if is_number(cell)]
    if not all(re.fullmatch("[0-9]{1,9}", name) for name in names):
        return False
    if not all(int(second) - int(first) == 1 for first, second in pairwise(names)):
        return False
    if not rows[0][0] and all(row[0] for row in rows[1:]) and names[0] in ("0", "1"):
        return len(names) > 1 or names[0] == "0"
    below = [cell for row in rows[1:] for cell in row if is_number(cell)]
    if (
        len(names) > 1
        and len(below) >= 10
        and not any(cell.lstrip("-").isdigit() for cell in below)
    ):
        listed = ", ".join(names[:4])
        cause = "may be names or data; set `header: true` or `header: false`"
        raise InputError(f"the numbers in its first row ({listed}) {cause}")
    return False
