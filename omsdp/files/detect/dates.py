"""Reads a column of dates, in the spellings of spreadsheets and of price downloads."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, get_args

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.errors import shorten
from omsdp.files.detect.numbers import CellError

DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_TIME = re.compile(
    r"[ t,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?$"
)
_QUARTER = re.compile(r"(\d{4})[-/ ]?q([1-4])|q([1-4])[-/ ]?(\d{4})")
_FIELDS = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?|([a-z]+)")
_NUMBER = re.compile(r"-?\d{1,20}(?:\.\d{1,20})?")
_DAY = 86_400


def read_dates(labels: Sequence[str], order: DateOrder | None = None) -> Floats | None:
    """Numbers that sort as the dates do. None if most labels are not dates.

    Raises CellError at a label that is no date, or whose day and month could be swapped.
    """
    if all(map(_NUMBER.fullmatch, labels)):  # 20240131, years, serial days, seconds since 1970
        return np.array(labels, np.float64)
    cells = [label.lower() for label in labels]
    if not order and not any(map(_depends_on_order, cells[:100])):
        # Should a later one depend on it, then it is the odd one out, and is refused.
        readings = {"ymd": _read_all(cells, None)}
    else:
        readings = {o: _read_all(cells, o) for o in ([order] if order else get_args(DateOrder))}
    faults = {name: np.isnan(times) for name, times in readings.items()}
    best = min(faults, key=lambda name: faults[name].sum())
    if faults[best].mean() > 0.5 and not order and not _depends_on_order(cells[0]):
        return None
    for row in np.flatnonzero(faults[best])[:1].tolist():
        raise CellError(row, f"{shorten(labels[row])} is not a date like those of the other rows")
    for name, times in readings.items():
        # A year of two digits seldom comes first, so that needs the rows' order to speak for it.
        is_likely = name != "ymd" or (_is_sorted(times) and not _agree(times, readings[best]))
        is_dotted = name == "mdy" and "." in cells[0][:3]
        if is_likely and not is_dotted and not faults[name].any():
            for row in np.flatnonzero(times != readings[best])[:1].tolist():
                raise CellError(
                    row,
                    f"in {shorten(labels[row])}, day, month and year are in doubt, and no other "
                    f"row settles it; set `dates: {best}` or `dates: {name}`",
                )
    return readings[best]


def _is_sorted(times: Floats) -> bool:
    return bool(np.all(np.diff(times) >= 0) or np.all(np.diff(times) <= 0))


def _agree(first: Floats, second: Floats) -> bool:
    return np.array_equal(np.argsort(first), np.argsort(second))


def _depends_on_order(cell: str) -> bool:
    return bool(re.match(r"\d\d?[-/. ]+\d\d?[-/. ]+\d\d", _WEEKDAY.sub("", cell)))


def _read_all(cells: list[str], order: str | None) -> Floats:
    return np.array([_seconds(cell, order) for cell in cells])


def _seconds(cell: str, order: str | None) -> float:
    """NaN for what is no date."""
    cell, seconds = _WEEKDAY.sub("", cell), 0.0
    if time := _TIME.search(cell):
        hours, minutes, rest, half, zone, zone_minutes = time.groups()
        hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
        seconds = 3600 * hour + 60 * int(minutes) + float(rest or 0)
        if zone:
            seconds -= 3600 * int(zone) + 60 * int(zone[0] + (zone_minutes or "0"))
        cell = cell[: time.start()]
    with suppress(ValueError):
        return _date(cell, order).toordinal() * _DAY + seconds
    return np.nan


def _date(cell: str, order: str | None) -> datetime.date:
    if quarter := _QUARTER.fullmatch(cell):
        return datetime.date(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]), 1)
    fields = _FIELDS.findall(cell)
    numbers, words = [n for n, _ in fields if n], [word for _, word in fields if word]
    if len(numbers) == 2 and cell.isdigit():  # 20240131, which had a time after it
        numbers = [cell[:4], cell[4:6], cell[6:]]
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) in (1, 2):
        numbers = numbers[::-1] if len(numbers[0]) == 4 or order == "ymd" else numbers
        year, month, day = numbers[-1], _MONTHS[words[0]], int(["1", *numbers][-2])
    elif len(numbers) == 2 and words in ([], ["m"]) and 4 in map(len, numbers):
        short, year = sorted(numbers, key=len)
        month, day = int(short), 1
    elif len(numbers) == 3 and not words and (order or len(numbers[0]) == 4):
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order or "", numbers, strict=True))
        year, month, day = parts["y"], int(parts["m"]), int(parts["d"])
    else:
        raise ValueError(cell)
    if len(year) not in (2, 4):
        raise ValueError(cell)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as POSIX has it
    return datetime.date(century + int(year), month, day)
