"""The pydantic types of keys that take numbers, written inline or kept in a table file."""

import datetime
import os
from collections.abc import Callable
from math import isfinite
from numbers import Real
from typing import Annotated, Any, Literal, TypeVar, get_args

import numpy as np
from pydantic import BeforeValidator, Field, SkipValidation, StrictInt, WrapValidator

from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.validation import Model, Text, Whole, any_case, validate

Column = StrictInt | str
"""A column by its name, or by its position from 1."""
Totals = Literal["drop", "keep"]
Missing = Literal["drop"]
"""The words that `missing` takes."""
Wanted = bool | int | float | str

_FRAME_LIBRARIES = {"pandas", "polars", "pyarrow", "narwhals"}
_FRAME_TYPES = {"DataFrame", "LazyFrame", "Series", "Table", "RecordBatch"}


class Frame(str):
    """Stands in place of a path for a table in memory. As text, it is what messages call it."""

    data: Any

    @classmethod
    def of(cls, data: Any) -> "Frame":
        frame = cls("the series" if type(data).__name__.endswith("Series") else "the frame")
        frame.data = data
        return frame


def is_frame(value: Any) -> bool:
    """Whether it is a frame or a series. No library is imported to tell."""
    return any(
        base.__name__ in _FRAME_TYPES and base.__module__.partition(".")[0] in _FRAME_LIBRARIES
        for base in type(value).__mro__
    )


def is_table(value: Any) -> bool:
    """Whether a value refers to a table, where it might list the numbers."""
    return isinstance(value, str | dict | os.PathLike | TableFile) or is_frame(value)


def _path_or_frame(value: Any, handler: Any) -> Any:
    if is_frame(value):
        return Frame.of(value)
    return handler(os.fspath(value) if isinstance(value, os.PathLike) else value)


def read_missing(value: Any, words: tuple[str, ...] = get_args(Missing)) -> Any:
    if value is None or (type(value) is not bool and isinstance(value, Real) and isfinite(value)):
        return value
    if isinstance(value, str) and value.strip().lower() in words:
        return value.strip().lower()
    raise InputError(f"expected {', '.join(words)} or a number, got {shorten(value)}")


def _read_where(value: Any) -> Any:
    """Python's dates and collections become what a file would have."""

    def plain(item: Any) -> Any:
        if isinstance(item, list | tuple | set | range | np.ndarray):
            return list(map(plain, item))
        if isinstance(item, datetime.date):
            return str(item).removesuffix(" 00:00:00")
        return item.item() if isinstance(item, np.number | np.bool_) else item

    return {key: plain(item) for key, item in value.items()} if isinstance(value, dict) else value


class Pivot(Model):
    """The three columns of a table that has a row for each cell of a matrix."""

    rows: Column = Field(description="names the cell's row")
    columns: Column = Field(description="names the cell's column")
    values: Column = Field(description="holds the cell's number")


class TableFile(Model):
    """A table file, and the keys that settle how it is read where the file does not tell."""

    file: Annotated[str, Field(max_length=4096), WrapValidator(_path_or_frame)] = Field(
        description="a path, relative to the problem file"
    )
    sheet: Column | None = Field(None, description="a workbook's sheet, by name or position")
    layer: Column | None = Field(None, description="a GIS file's layer, by name or position")
    encoding: Text | None = Field(None, description="such as utf-8, cp1252 or shift_jis")
    delimiter: str | None = Field(None, description="one character, 'tab' or 'space'")
    decimal: Literal[".", ","] | None = Field(None, description="the decimal mark")
    header: bool | None = Field(None, description="whether a row names the columns")
    skip: Whole | None = Field(
        None, ge=0, le=10**9, description="how many rows stand above the table"
    )
    skip_rows: list[Annotated[Whole, Field(ge=1, le=10**9)]] = Field(
        [], fail_fast=True, description="rows to leave out, by their number in the file"
    )
    comments: bool = Field(True, description="whether a row that starts with # is a comment")
    totals: Annotated[Totals, any_case(Totals, "choice")] | None = Field(
        None, description="what to do with a row or column that looks like a total"
    )
    table: Whole | None = Field(
        None, ge=1, le=10**9, description="which of several tables, one below another, from 1"
    )
    where: Annotated[dict[Column, Wanted | list[Wanted]], BeforeValidator(_read_where)] = Field(
        {}, description="only the rows that have this value, or one of these, in each column"
    )
    pivot: Pivot | None = Field(None, description="for a table with a row for each cell")
    missing: Annotated[
        Missing | float | None, BeforeValidator(lambda value: read_missing(value))
    ] = Field(None, description="what an empty or NA cell means: drop its row, or this number")


class VectorFile(TableFile):
    """One column of a table file."""

    column: Column | None = Field(None, description="by name, or by position from 1")


class MatrixFile(TableFile):
    """Columns of a table file."""

    columns: list[Column] | None = Field(
        None, min_length=1, fail_fast=True, description="by name, or by position from 1"
    )


Reference = TypeVar("Reference", bound=TableFile)


def refer(model: type[Reference], value: Any) -> Reference:
    """A path, a frame or a map of keys as a ``model``. In a map, ``data`` holds a frame."""
    if isinstance(value, model):
        return value
    keys = dict(value) if isinstance(value, dict) else {"file": value}
    if is_frame(keys.get("data")) and "file" not in keys:
        keys["file"] = keys.pop("data")
    return validate(model, keys)


def inline_or_file(
    reference: type[TableFile], check: Callable[[Any], None], number: bool = False
) -> WrapValidator:
    """A path, a frame or a map becomes a ``reference``; anything else must pass ``check``.

    With ``number``, one number may stand for all.

    This stands in for pydantic's union, which would keep an error for each of a million entries.
    """

    def choose_form(value: Any, _handler: Any) -> Any:
        if is_table(value):
            return refer(reference, value)
        if not number or type(value) not in (int, float):
            check(value)
        return value

    return WrapValidator(choose_form)


def check_numbers(values: Any) -> None:
    """Refuse all but a list of numbers; NumPy would read true as 1 and null as NaN."""
    if not isinstance(values, list):
        raise InputError(f"expected a list of numbers or a table file, got {shorten(values)}")
    for index, value in enumerate(values):
        if type(value) is not float and type(value) is not int:
            written = "nothing" if value is None else shorten(value)
            text = "the text " if isinstance(value, str) else ""
            raise InputError(f"expected a number, got {text}{written}", (index,))


def check_rows(rows: Any) -> None:
    """Refuse all but a list of lists of numbers."""
    if not isinstance(rows, list):
        raise InputError(f"expected a list of rows or a table file, got {shorten(rows)}")
    for index, row in enumerate(rows):
        if not isinstance(row, list):
            raise InputError(f"expected a row of numbers, got {shorten(row)}", (index,))
        if not set(map(type, row)) <= {float, int}:
            with at_key(index):
                check_numbers(row)


Vector = Annotated[list[float] | str | VectorFile, inline_or_file(VectorFile, check_numbers)]
Matrix = Annotated[list[list[float]] | str | MatrixFile, inline_or_file(MatrixFile, check_rows)]
NumberOrVector = Annotated[
    float | list[float] | str | VectorFile, inline_or_file(VectorFile, check_numbers, number=True)
]
NumberOrMatrix = Annotated[
    float | list[list[float]] | str | MatrixFile,
    inline_or_file(MatrixFile, check_rows, number=True),
]
NamedNumbers = Annotated[
    SkipValidation[dict[str, float]], Field(description="named numbers, for use in any expression")
]
Expressions = Annotated[list[Text], Field(fail_fast=True)] | str
"""A list of expressions, a single one, or the path of a text file with one a line."""
