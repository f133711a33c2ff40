"""Angles as maps and gazetteers write them: 46°27′42″N, N 46 27.7, 46:27:42 and 2.1 W."""

import re
from collections.abc import Sequence

import numpy as np

from omsdp.core.errors import shorten
from omsdp.files.detect.notations import is_lettered, match_angle
from omsdp.files.detect.numbers import STORED, TEXT, is_missing, is_number, is_text, plain_numbers
from omsdp.files.table import Table

LETTERS = ("EW", "NS")
"""Of longitude and of latitude; the second is negative."""


def _letter(angle: re.Match[str]) -> str:
    return ((angle["before"] or "") + (angle["after"] or "")).upper()


def lettered_columns(table: Table) -> list[int] | None:
    """The longitudes and the latitudes, if one column has each pair of letters throughout."""
    found: list[list[int]] = [[], []]
    for index in (index for index, cells in enumerate(table.columns) if is_text(cells)):
        cells = [cell for cell in table.sample[:, index].tolist() if not is_missing(cell)]
        angles = [match_angle(cell) if is_lettered(cell) else None for cell in cells]
        letters = {_letter(angle) if angle else "" for angle in angles}
        for axis, allowed in enumerate(LETTERS):
            found[axis] += [index] * bool(letters and letters <= set(allowed))
    return found[0] + found[1] if len(found[0]) == len(found[1]) == 1 else None


def with_letters_beside(table: Table, axes: Sequence[int]) -> Table | None:
    """The table with signed degrees, if a column of hemispheres follows each of the two."""
    if len(axes) != 2 or max(axes) + 1 >= table.width:
        return None
    for index, allowed in zip(axes, LETTERS, strict=True):
        if not {cell.strip().upper() for cell in table.sample[:, index + 1]} <= set(allowed):
            return None
    for axis, (index, allowed) in enumerate(zip(axes, LETTERS, strict=True)):
        table, _ = in_decimal_degrees(table, index, axis)
        values = table.numbers([index], table.filler)[:, 0]
        letters = np.array([label.upper() for label in table.labels(index + 1)])
        is_negative = letters == allowed[1]
        for row in np.flatnonzero(~is_negative & ((letters != allowed[0]) | (values < 0)))[:1]:
            cause = f"expected {allowed[1]}, or {allowed[0]} beside a positive number"
            raise table.error(cause, row, index + 1)
        table.notes.append(f"column {table.title(index + 1)} gives the hemisphere")
        table = table.with_column(index, np.where(is_negative, -np.abs(values), values))
    return table


def in_decimal_degrees(table: Table, index: int, axis: int) -> tuple[Table, bool]:
    """The table with numbers for a column's angles, and whether they named their hemispheres.

    Any other cell stays as it is, to be read or refused as a number.
    """
    if not is_text(table.columns[index]) or plain_numbers(table.columns[index]) is not None:
        return table, False
    cells, lettered, unsigned = table.columns[index].tolist(), set(), []
    for row, cell in enumerate(cells):
        if not (angle := match_angle(cell)):
            continue
        if letter := _letter(angle):
            lettered.add(letter)
        elif not angle["sign"] and re.search("[1-9]", cell):
            unsigned.append(row)
        if letter or (angle["minutes"] and not is_number(cell)):
            try:
                cells[row] = repr(_value(angle, axis)) + STORED
            except ValueError as error:
                raise table.error(f"{shorten(cell)} {error}", row, index) from None
    if unsigned and LETTERS[axis][1] in lettered:
        cause = f"has no hemisphere, though other cells say {LETTERS[axis][1]}"
        raise table.error(
            f"{shorten(table.columns[index][unsigned[0]])} {cause}", unsigned[0], index
        )
    return table.with_column(index, np.array(cells, TEXT)), bool(lettered)


def _value(angle: re.Match[str], axis: int) -> float:
    written = [part for part in angle.group("degrees", "minutes", "seconds") if part]
    parts, letter = [float(part.replace(",", ".")) for part in written], _letter(angle)
    if letter and letter not in set(LETTERS[axis]):
        raise ValueError(f"is not a {('longitude', 'latitude')[axis]}, by its letter")
    if letter and angle["sign"]:
        raise ValueError("has both a sign and a hemisphere")
    if not all(map(str.isdigit, written[:-1])) or max(parts[1:], default=0) > 60:
        raise ValueError(
            "is not an angle: only its last part may have a fraction, and none passes 60"
        )
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if angle["sign"] == "-" or letter == LETTERS[axis][1] else size
