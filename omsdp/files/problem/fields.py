"""The pydantic types of keys that take numbers, written inline or kept in a table file."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field, StrictInt, WrapValidator

from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.validation import Model, Text, Whole, any_case, validate

Column = StrictInt | str
"""A column by its name, or by its position from 1."""
Totals = Literal["drop", "keep"]


class TableFile(Model):
    """A table file, and the keys that settle how it is read where the file does not tell."""

    file: str = Field(max_length=4096, description="a path, relative to the problem file")
    sheet: Column | None = Field(None, description="a workbook's sheet, by name or position")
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


class VectorFile(TableFile):
    """One column of a table file."""

    column: Column | None = Field(None, description="by name, or by position from 1")


class MatrixFile(TableFile):
    """Columns of a table file."""

    columns: list[Column] | None = Field(
        None, min_length=1, fail_fast=True, description="by name, or by position from 1"
    )


def inline_or_file(
    reference: type[TableFile], check: Callable[[Any], None], number: bool = False
) -> WrapValidator:
    """A path or a map becomes a ``reference``; anything else must pass ``check``.

    With ``number``, one number may stand for all.

    This stands in for pydantic's union, which would keep an error for each of a million entries.
    """

    def choose_form(value: Any, _handler: Any) -> Any:
        if isinstance(value, str | dict):
            return validate(reference, {"file": value} if isinstance(value, str) else value)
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
Expressions = Annotated[list[Text], Field(fail_fast=True)] | str
"""A list of expressions, a single one, or the path of a text file with one a line."""
