"""A table's data rows, whose columns are found by name and read as numbers or as labels."""

import dataclasses
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.errors import InputError, shorten, suggest
from omsdp.core.labels import Labels, fold
from omsdp.files.detect.numbers import (
    TEXT,
    UNSAVED,
    CellError,
    Cells,
    WrittenColumn,
    as_text,
    find_gaps,
    is_missing,
    is_number,
    is_text,
    plain_numbers,
)
from omsdp.files.problem.fields import Column

if TYPE_CHECKING:
    from pyproj import CRS

_SAMPLE_CELLS = 4000
_SETTLE_GAPS = "set `missing` to `drop` or to a number"
_LABEL_NAMES = re.compile(
    r"#|id|idx|index|no|nr|num|number|row|node|name|label|code|date|datetime|time|timestamp|day|"
    r"week|month|quarter|year|period|scenario|datum|supplier|customer|unnamed:0|fid|objectid"
)


class Content(Enum):
    """What most of a column holds."""

    NUMBERS = "numbers"
    TEXT = "text"
    NOTHING = "nothing"


def fold_header(name: str) -> str:
    """A folded name without a unit in brackets: ``East (km)`` is ``east``."""
    return re.sub(r"[(\[][^(\[]*[)\]]$", "", fold(name))


def is_label_name(name: str) -> bool:
    """Whether a column of that name tells rows apart, even if it holds numbers."""
    return bool(_LABEL_NAMES.fullmatch(fold_header(name)))


def words_in(name: str) -> set[str]:
    """``pickup_lat`` and ``PickupLat`` both hold ``lat``."""
    return set(re.split(r"[\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def content_of(cells: Sequence[str]) -> Content:
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return Content.NOTHING
    return Content.NUMBERS if 2 * sum(map(is_number, present)) >= len(present) else Content.TEXT


@dataclass(frozen=True)
class Places:
    """Where the values that were taken from a table stand in its file."""

    file: str
    rows: Ints
    columns: list[str]
    row_word: str = "row"

    def holds(self, row: int, column: int | None = None) -> bool:
        return row < len(self.rows) and (column is None or column < len(self.columns))

    def describe(self, row: int, column: int | None = None) -> str:
        column = 0 if len(self.columns) == 1 else column
        place = f"{self.file}, {self.row_word} {self.rows[row]}"
        return place if column is None else f"{place}, column {self.columns[column]}"


@dataclass(eq=False)
class Table:
    """A column is text, or numbers if its source has typed columns."""

    columns: list[Cells]
    rows: Ints
    """Each row's number in the file, from 1."""
    names: list[str] | None
    form: str
    """The format, in words."""
    notes: list[str] = field(default_factory=list)
    """What was assumed or left out."""
    row_word: str = "row"
    decimal: str | None = None
    point_is_ambiguous: bool = False
    """Whether 1.234 is ambiguous, as it is between semicolons."""
    coordinates: list[int] | None = None
    """The columns of a format that says which are coordinates."""
    file: str = ""
    bare: bool = False
    """Whether it is a mere array of numbers, in which no ids or totals are looked for."""
    in_memory: bool = False
    index: list[int] = field(default_factory=list)
    """The columns that are known to label the rows, as a frame's index does; the best first."""
    filters: list[int] = field(default_factory=list)
    """The columns that `where` looks at, which are the last choice for data or labels."""
    missing: str | float | None = None
    """What the user says a gap means."""
    whole: "Table | None" = None
    """The table before `where` or `missing` took rows from it."""
    chosen: Ints | None = None
    """The positions in ``whole`` of the rows that `where` chose."""
    kept: Ints | None = None
    """The positions in ``whole`` of this table's rows."""
    shapes: Cells | None = None
    """Each row's shapely geometry or None, if the format has geometries."""
    shape_column: int | None = None
    """The column of well-known text that the geometries or the coordinates came from."""
    crs: "CRS | None" = None
    """The system of the geometries or the coordinates, if the file states it. East is first."""

    @property
    def filler(self) -> float | None:
        """The number that stands for a gap. A closed lane has NaN."""
        if self.missing == "closed":
            return np.nan
        return None if isinstance(self.missing, str) else self.missing

    def take(self, keep: Bools | Ints) -> "Table":
        """Some of the rows."""
        return dataclasses.replace(
            self,
            columns=[column[keep] for column in self.columns],
            rows=self.rows[keep],
            kept=None if self.kept is None else self.kept[keep],
            shapes=None if self.shapes is None else self.shapes[keep],
        )

    def with_column(self, index: int, cells: Cells) -> "Table":
        """The table with other cells in one column."""
        columns = [*self.columns[:index], cells, *self.columns[index + 1 :]]
        return dataclasses.replace(self, columns=columns)

    def text(self, rows: Sequence[int] | Ints) -> Cells:
        """A few rows as a rectangle of text."""
        cells, positions = np.empty((len(rows), self.width), TEXT), np.asarray(rows, np.int64)
        for index, column in enumerate(self.columns):
            cells[:, index] = as_text(column[positions])
        return cells

    @property
    def width(self) -> int:
        return len(self.columns)

    @cached_property
    def sample(self) -> Cells:
        """Rows from all over the table."""
        count = min(len(self.rows), max(20, min(200, _SAMPLE_CELLS // (self.width or 1))))
        return self.text(np.linspace(0, len(self.rows) - 1, count).astype(np.int64))

    @cached_property
    def contents(self) -> list[Content]:
        return list(map(self._content, range(self.width)))

    def _content(self, index: int) -> Content:
        column = self.columns[index]
        if index in self.index:
            return Content.TEXT
        if not is_text(column):
            return Content.NUMBERS
        content = content_of(self.sample[:, index].tolist())
        if content is Content.NOTHING:  # unless the sample missed its few values
            cells = np.unique(column[column != ""])[:200].tolist()
            # Formulas without values are numbers that cannot be read, not an empty column.
            return Content.NUMBERS if cells == [UNSAVED] else content_of(cells)
        return content

    def repeats_filter(self, index: int) -> bool:
        """Whether `where` chose rows by this column, and it cannot tell them apart."""
        if index not in self.filters:
            return False
        labels = (self.whole or self).labels(index)
        return len(set(labels)) < len(labels)

    def holding(self, content: Content) -> list[int]:
        return [index for index, held in enumerate(self.contents) if held is content]

    def name(self, index: int) -> str:
        return self.names[index] if self.names else ""

    def title(self, index: int) -> str:
        """A column as messages call it."""
        return shorten(self.name(index)) if self.name(index) else str(index + 1)

    def titles(self, indices: Sequence[int]) -> str:
        more = f" and {len(indices) - 8:,} more" if len(indices) > 8 else ""
        return ", ".join(map(self.title, indices[:8])) + more

    def places(self, indices: Sequence[int]) -> Places:
        return Places(self.file, self.rows, list(map(self.title, indices)), self.row_word)

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        """An error about the table, one of its rows, or a cell."""
        if row is None:
            return InputError(f"{self.file}: {cause}")
        place = self.places([] if column is None else [column]).describe(row)
        return InputError(f"{place}: {cause}")

    def matches(self, name: str) -> list[int]:
        """The columns of that name: as it is written, or else as nearly as any has it."""
        forms = [form for form in (str.strip, fold, fold_header) if form(name)]
        return self._header.matches(name, forms)

    @cached_property
    def _header(self) -> Labels:
        return Labels(self.names or [])

    def find(self, column: Column) -> int:
        """The index of a column that the user names or numbers."""
        found = self.matches(str(column))
        if len(found) == 1:
            return found[0]
        if isinstance(column, int):
            if 1 <= column <= self.width:
                return column - 1
            raise self.error(f"has no column {column}; its columns are 1 to {self.width}")
        if found:
            positions = " and ".join(str(index + 1) for index in found[:5])
            raise self.error(f"columns {positions} are all {shorten(column)}; give a position")
        if not self.columns:
            raise self.error(f"has no column {shorten(column)}: it has only geometries")
        if not self.names:
            cause = "no row of names was found; give a position from 1, or set `header` or `skip`"
            raise self.error(f"has no column {shorten(column)}: {cause}")
        hint = suggest(column, [name[:60] for name in self.names if name])
        raise self.error(f"has no column {shorten(column)}; {hint}")

    def labels(self, index: int) -> list[str]:
        cells = as_text(self.columns[index]).tolist()
        text = f"|{'|'.join(cells)}|"
        # One look at all of them spares a million calls.
        clean = text.isprintable() and unicodedata.is_normalized("NFC", text)
        if clean and not any(spaces in text for spaces in ("  ", " |", "| ")):
            return list(cells)
        return list(map(tidy, cells))

    def numbers(self, indices: Sequence[int], gap: float | None = None) -> Floats:
        """Some columns as a matrix. A cell that is not a number, or is ambiguous, is refused.

        So is an empty one, unless ``gap`` is given to stand for it.
        """
        values = np.empty((len(self.rows), len(indices)))
        for position, index in enumerate(indices):
            cells = self.columns[index]
            try:
                if gap is None or not (gaps := find_gaps(cells)).any():
                    values[:, position] = self._column(cells, index)
                else:
                    filled = np.where(gaps, np.array(0).astype(cells.dtype), cells)
                    values[:, position] = np.where(gaps, gap, self._column(filled, index))
            except CellError as error:
                raise self.error(error.cause, error.index, index) from None
        return values

    def _column(self, cells: Cells, index: int) -> Floats:
        if not is_text(cells):
            if (gaps := np.isnan(cells)).any():
                row = int(gaps.argmax())
                label = f" for {shorten(self.labels(self.index[0])[row])}" if self.index else ""
                raise CellError(row, f"there is no number{label} (nan); {_SETTLE_GAPS}")
            return cells
        if self._point_is_decimal and (values := plain_numbers(cells)) is not None:
            return values
        mark = self.decimal or self._sampled_marks.get(index)
        if mark == "," and (values := plain_numbers(cells, mark)) is not None:
            return values
        column = WrittenColumn.of(cells)
        mark = mark or column.decimal_mark() or self._resolve_mark(column, index)
        try:
            return column.numbers(mark)
        except CellError as error:
            raise CellError(
                error.index, f"{error.cause}; {self._remedy(error.index, index)}"
            ) from None

    def _remedy(self, row: int, index: int) -> str:
        number = self.rows[row]
        remedy = f"correct it, or leave the {self.row_word} out with `skip_rows: [{number}]`"
        cell = self.columns[index][row]
        if find_gaps(self.columns[index][row : row + 1])[0]:
            return f"{remedy}, or {_SETTLE_GAPS}"
        is_word = not is_missing(cell) and not is_number(cell)
        if is_word and row < 10 and not self.names and self.row_word == "row":
            keys = f"`skip: {number - 1}`" if row else "`header: true`"
            return f"{remedy}; if this row is the header, set {keys}"
        return remedy

    @cached_property
    def _point_is_decimal(self) -> bool:
        """Whether 1.234 needs no second look."""
        if self.decimal:
            return self.decimal == "."
        if self.point_is_ambiguous:
            return self._other_marks == {"."}
        commas = np.strings.find(self.sample[:, self.holding(Content.NUMBERS)], ",") >= 0
        return not commas.any() or "," not in self._other_marks

    @cached_property
    def _sampled_marks(self) -> dict[int, str]:
        """The decimal mark of each column whose sample shows it."""
        marks = {
            index: WrittenColumn.of(self.sample[:, index]).decimal_mark()
            for index in self.holding(Content.NUMBERS)
            if is_text(self.columns[index])
        }
        return {index: mark for index, mark in marks.items() if mark}

    @cached_property
    def _other_marks(self) -> set[str]:
        return set(self._sampled_marks.values())

    def _resolve_mark(self, column: WrittenColumn, index: int) -> str:
        """For a column in which every number, like 1,234, could have either mark."""
        row = column.first_with("," if self._point_is_decimal else ".,")
        cell = "" if row is None else self.columns[index][row].strip()
        if row is None or not is_number(cell):
            return "."
        if len(self._other_marks) != 1:
            raise CellError(
                row,
                f"{shorten(cell)} may have a decimal mark or a thousands separator; "
                'set `decimal: "."` or `decimal: ","`',
            )
        (mark,) = self._other_marks
        if mark not in cell:
            self.notes.append(
                f"{shorten(cell)} in column {self.title(index)} is read as thousands, since other "
                f"columns have the decimal mark '{mark}' (see `decimal`)"
            )
        return mark


def tidy(cell: str) -> str:
    """A name on one line, with single spaces and composed accents."""
    return unicodedata.normalize("NFC", " ".join(cell.split()))
