"""The types of a transport problem's keys, where they take more forms than other kinds' do."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, WrapValidator

from omsdp.core.errors import InputError, shorten
from omsdp.files.problem.fields import (
    Column,
    MatrixFile,
    TableFile,
    VectorFile,
    check_numbers,
    check_rows,
    inline_or_file,
    is_frame,
    is_table,
    read_missing,
    refer,
)

Closable = Annotated[
    Literal["drop", "closed"] | float | None,
    WrapValidator(lambda value, _: read_missing(value, ("drop", "closed"))),
    Field(description="what an empty or NA cell means: a closed lane, drop its row, or a number"),
]


class ArcsFile(MatrixFile):
    """A table file with a row a supplier and a column a customer."""

    missing: Closable = None  # type: ignore[assignment]


class LanesFile(TableFile):
    """A table file with a row a lane."""

    supplier: Column | None = Field(None, alias="from", description="the column of suppliers")
    customer: Column | None = Field(None, alias="to", description="the column of customers")
    missing: Closable = None  # type: ignore[assignment]


class FlowsFile(LanesFile):
    """A table file with a row for each route of a plan."""

    column: Column | None = Field(None, description="the column of amounts")


def is_by_name(value: Any) -> bool:
    """Whether it is a map from names to numbers. A supplier may well be called ``file``."""
    if not isinstance(value, Mapping):
        return False
    sources = value.get("file"), value.get("data")
    if any(isinstance(one, str | os.PathLike) or is_frame(one) for one in sources):
        return False
    return not all(isinstance(item, str) for item in value.values())


def _by_name_or_vector(number: bool) -> WrapValidator:
    vector = inline_or_file(VectorFile, check_numbers, number).func
    return WrapValidator(lambda value, _: value if is_by_name(value) else vector(value, _))  # type: ignore[call-arg]


def _check_arcs(rows: Any) -> None:
    """A list for the lanes, or a matrix. Either may hold ``null``."""

    def filled(row: Any) -> Any:
        return [0 if item is None else item for item in row] if isinstance(row, list) else row

    if isinstance(rows, list) and not any(isinstance(row, list) for row in rows):
        check_numbers(filled(rows))
    else:
        check_rows(list(map(filled, rows)) if isinstance(rows, list) else rows)


def _lanes(value: Any, _: Any) -> Any:
    if not is_table(value) and not isinstance(value, list):
        raise InputError(f"expected a table file or a list of lanes, got {shorten(value)}")
    return value if isinstance(value, list) else refer(LanesFile, value)


_ByName = list[float] | dict[str, float] | str | VectorFile
Amounts = Annotated[_ByName, _by_name_or_vector(number=False)]
BySupplier = Annotated[float | _ByName, _by_name_or_vector(number=True)]
ByArc = Annotated[
    float | list[list[float | None]] | list[float | None] | str | ArcsFile,
    inline_or_file(ArcsFile, _check_arcs, number=True),
]
Lanes = Annotated[str | LanesFile | list[dict[str, str | float]], WrapValidator(_lanes)]
