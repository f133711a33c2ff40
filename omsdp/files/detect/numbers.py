"""Numbers as people and spreadsheets write them: 1,234.5, 1.234,5, 12 %, (3.5), −4 and $5."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omsdp.core.arrays import Bools, Floats
from omsdp.core.errors import shorten

Cells = NDArray[Any]
"""Text, in NumPy's StringDType. A table's column may hold numbers instead, with NaN for a gap."""
TEXT = np.dtypes.StringDType()

STORED = "\f"
"""Ends a cell that its file stores as a number, to which no decimal mark applies."""
UNSAVED = "#UNSAVED!"
"""Stands for a workbook's formula that has no saved value."""

_PLAIN = str.maketrans(
    {chr(0xFF01 + offset): chr(0x21 + offset) for offset in range(94)}  # full-width forms
    | dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | {"’": "'", "\u200b": "", "\u200e": "", "\ufeff": ""}
)
_CURRENCY = "[$€£¥₹]"
UNIT = rf"{_CURRENCY}|°|(?:km|kg|mi|ft|cm|mm|m|t|EUR|USD|GBP|CHF)\b"
_GAP = re.compile(r"(?i)|[-–—?.]+|#?n[/.]?a\.?|<na>|nan|null|none")
_MISSING = re.compile(rf"{_GAP.pattern}|[-+]?inf(?:inity)?|#[a-z/0]+[!?]")


def _number_pattern(mark: str) -> str:
    group = "[, ']" if mark == "." else "[. ']"
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    if mark == ".":
        whole += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    digits = rf"(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return rf"[-+]?{digits}(?:[eE][-+]?[0-9]+| ?%)?"


_WITH_POINT, _WITH_COMMA = _number_pattern("."), _number_pattern(",")
_NUMBER = re.compile(f"{_WITH_POINT}|{_WITH_COMMA}")
_NOT_READABLE = {
    ".": re.compile(f"^(?!{_WITH_POINT}$)", re.MULTILINE),
    ",": re.compile(f"^(?!{_WITH_COMMA}$)", re.MULTILINE),
}
_READABLE_ONE_WAY = re.compile(
    f"^(?=.*[.,])(?:(?!{_WITH_COMMA}$)(?P<point>{_WITH_POINT})|(?!{_WITH_POINT}$){_WITH_COMMA})$",
    re.MULTILINE,
)
_UNITS = re.compile(rf"(?<![^\n(+-]){_CURRENCY} ?|(?<=[0-9]) ?(?:{UNIT})(?=\)?$)", re.MULTILINE)
_NEGATIVE = re.compile(r"^\(([0-9.,].*)\)$|^([0-9].*)-$", re.MULTILINE)


class CellError(Exception):
    """A cell that cannot be read, by its position in the column."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index
        self.cause = cause


def is_number(cell: str) -> bool:
    """Whether a cell is a number with one decimal mark or the other."""
    cell = cell.strip()
    return len(cell) < 400 and bool(
        _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_without_units(cell.translate(_PLAIN)))
    )


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or a usual sign for a value that is not there."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_text(cells: Cells) -> bool:
    return cells.dtype.kind == "T"


def as_text(cells: Cells) -> Cells:
    """Numbers as a workbook's cells have them; text as it is."""
    if is_text(cells):
        return cells
    numbers = (cells.astype(np.int64) if cells.dtype.kind == "b" else cells).tolist()
    return np.array(["" if n != n else repr(n).removesuffix(".0") + STORED for n in numbers], TEXT)


def find_gaps(cells: Cells) -> Bools:
    """Which cells are empty or say NA. Infinity and errors such as #DIV/0! are no gaps."""
    if not is_text(cells):
        return np.isnan(cells)
    gaps = np.strings.strip(cells, "0123456789") == cells  # few numbers are left to look at
    gaps[gaps] = [bool(_GAP.fullmatch(cell.strip())) for cell in cells[gaps].tolist()]
    return gaps


def plain_numbers(cells: Cells, mark: str = ".") -> Floats | None:
    """The quick way, for cells that are all finite numbers with nothing but a decimal mark."""
    if not is_text(cells):
        return cells.astype(np.float64) if np.all(np.isfinite(cells)) else None
    if mark == ",":
        if np.any(np.strings.find(cells, ".") >= 0):
            return None
        cells = np.strings.replace(cells, ",", ".")
    try:
        with np.errstate(all="ignore"):
            values = cells.astype(np.float64)
    except ValueError:
        return None
    grouped = np.any(np.strings.find(cells, "_") >= 0)  # Python would read 2024_01 as 202401
    return values if np.all(np.isfinite(values)) and not grouped else None


@dataclass(frozen=True)
class WrittenColumn:
    """A column as one text with a cell a line, so that a pattern passes over it in one call."""

    cells: Cells
    text: str
    """With 0 in place of each cell that is stored as a number."""

    @classmethod
    def of(cls, cells: Cells) -> "WrittenColumn":
        lines = ["0" if cell[-1:] == STORED else cell.strip() for cell in cells.tolist()]
        text = "\n".join(lines)
        if text.count("\n") >= len(lines):
            text = "\n".join(line.replace("\n", "¶") for line in lines)
        return cls(cells, text if text.isascii() else text.translate(_PLAIN))

    def decimal_mark(self) -> str | None:
        """The mark of the first cell that can be read with one mark only."""
        if "." not in self.text and "," not in self.text:
            return None
        found = _READABLE_ONE_WAY.search(_without_units(self.text))
        if not found:
            return None
        return "." if found["point"] else ","

    def first_with(self, marks: str) -> int | None:
        """The position of the first number that holds one of ``marks``."""
        found = re.search(f"[0-9][{marks}][0-9]", self.text)
        return self._index(self.text, found.start()) if found else None

    def numbers(self, mark: str) -> Floats:
        """The values, with ``mark`` as the decimal mark."""
        self._check_one_unit()
        text = _without_units(self.text)
        if unreadable := _NOT_READABLE[mark].search(text):
            index = self._index(text, unreadable.start())
            raise CellError(index, _why_unreadable(self.cells[index].strip(), mark))
        for separator in " '," if mark == "." else " '.":
            text = text.replace(separator, "")
        lines = text.replace(",", ".").replace("%", "e-2").split("\n")
        values = np.fromiter(map(float, lines), np.float64, len(lines))
        stored = np.strings.endswith(self.cells, STORED)
        values[stored] = self.cells[stored].astype(np.float64)
        return values

    def _check_one_unit(self) -> None:
        first = None
        for found in _UNITS.finditer(self.text) if _has_symbols(self.text) else ():
            first = first or found[0].strip()
            if found[0].strip() != first:
                cause = f"is in {found[0].strip()}, but a cell above it is in {first}"
                raise CellError(self._index(self.text, found.start()), cause)

    @staticmethod
    def _index(text: str, offset: int) -> int:
        return text.count("\n", 0, offset)


def _has_symbols(text: str) -> bool:
    return bool(re.search(r"[^-+0-9.,eE%' \n]", text))


def _without_units(text: str) -> str:
    """Less units and currency signs, and with accountants' (5) and 5- as -5."""
    if _has_symbols(text):
        text = _UNITS.sub("", text)
    if "(" in text or "-\n" in text or text.endswith("-"):
        text = _NEGATIVE.sub(r"-\1\2", text)
    return text


def _why_unreadable(cell: str, mark: str) -> str:
    if not cell:
        return "the cell is empty"
    if cell == UNSAVED:
        return "the formula has no saved value (open the workbook in a spreadsheet, and save it)"
    if is_number(cell):
        return f"{shorten(cell)} is not a number with the decimal mark '{mark}' (see `decimal`)"
    return f"{shorten(cell)} is not a number"
