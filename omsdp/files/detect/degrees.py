"""Angles as maps and gazetteers write them: 46°27′42″N, N 46 27.7, 46:27:42 and 2.1 W."""

import re
from dataclasses import replace

import numpy as np

from omsdp.core.errors import shorten
from omsdp.files.detect.numbers import STORED, TEXT, is_missing, is_number, is_text, plain_numbers
from omsdp.files.table import Table

LETTERS = ("EW", "NS")
"""Of longitude and of latitude; the second is negative."""

_MARKS = str.maketrans(
    dict.fromkeys("º˚", "°")
    | dict.fromkeys("′’‘´`", "'")
    | dict.fromkeys("″”“", '"')
    | dict.fromkeys("−–", "-")
)
_PART = r"\d{1,2}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEWnsew])? ?(?P<sign>[-+])?(?P<degrees>\d{{1,3}}(?:[.,]\d+)?)"
    rf"(?:(?: ?(?:°|deg|[d:]) ?|[ -])(?P<minutes>{_PART})"
    rf"(?:(?: ?(?:(?P<lettered>m)|[':]) ?|[ -])(?P<seconds>{_PART})"
    r" ?(?(lettered)s?+|(?:\"|'')?)| ?['m]?)"
    r"| ?(?:°|deg)?) ?(?P<after>[NSEWnsew])?",
    re.ASCII,
)


def _match(cell: str) -> re.Match[str] | None:
    return _ANGLE.fullmatch(" ".join(cell.translate(_MARKS).split())) if len(cell) < 80 else None


def _letter(angle: re.Match[str]) -> str:
    return ((angle["before"] or "") + (angle["after"] or "")).upper()


def lettered_columns(table: Table) -> list[int] | None:
    """The longitudes and the latitudes, if one column has each pair of letters throughout."""
    found: list[list[int]] = [[], []]
    for index in (index for index, cells in enumerate(table.columns) if is_text(cells)):
        cells = [cell for cell in table.sample[:, index].tolist() if not is_missing(cell)]
        # Without a mark or a fraction, N1 and 12E are names.
        angles = [_match(cell) if re.search(r"\d[^\w\s]|\d \d", cell) else None for cell in cells]
        letters = {_letter(angle) if angle else "" for angle in angles}
        for axis, allowed in enumerate(LETTERS):
            found[axis] += [index] * bool(letters and letters <= set(allowed))
    return found[0] + found[1] if len(found[0]) == len(found[1]) == 1 else None


def in_decimal_degrees(table: Table, index: int, axis: int) -> tuple[Table, bool]:
    """The table with numbers for a column's angles, and whether they named their hemispheres.

    Any other cell stays as it is, to be read or refused as a number.
    """
    if not is_text(table.columns[index]) or plain_numbers(table.columns[index]) is not None:
        return table, False
    cells, lettered, unsigned = table.columns[index].tolist(), set(), []
    for row, cell in enumerate(cells):
        if not (angle := _match(cell)):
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
    columns = [*table.columns[:index], np.array(cells, TEXT), *table.columns[index + 1 :]]
    return replace(table, columns=columns), bool(lettered)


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
