"""The one way into a table: tells a file's format from its content, and reads it."""

import csv
import dataclasses
import io
import math
import re
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np

from omsdp.core.errors import InputError, shorten
from omsdp.core.options import format_bytes
from omsdp.files.detect.coordinates import with_written_points
from omsdp.files.detect.layout import find_table, list_rows
from omsdp.files.detect.numbers import STORED, TEXT, UNSAVED
from omsdp.files.detect.totals import settle_total_rows
from omsdp.files.formats import delimited, frames, geojson, gis, gis_copy, tsplib, workbook
from omsdp.files.formats.features import with_points
from omsdp.files.formats.grid import MAX_CELLS, Grid, check_size, collect
from omsdp.files.formats.text import decode, read_bytes
from omsdp.files.problem.fields import Frame, TableFile
from omsdp.files.selection import choose_rows, pivot
from omsdp.files.table import Table

MAX_TABLE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
_LAYOUT_KEYS = ("delimiter", "header", "skip", "table")


@dataclass(frozen=True)
class Expecting:
    """What the key that reads a table knows about it."""

    names: Collection[str] = ()
    """Column names that may be in the header."""
    one_column: bool = False
    degrees: bool = True
    """Whether a format's own longitude and latitude are read as such."""
    shape: Literal["Point", "Polygon"] | None = None
    """The geometries that are sought. Points become columns of coordinates."""


def read_table(path: Path, reference: TableFile, expecting: Expecting) -> Table:
    """The data rows of a file. Errors start with the file's name as the user wrote it."""
    file = reference.file if reference.file.isprintable() else shorten(reference.file)
    try:
        if isinstance(reference.file, Frame):
            _refuse_keys(reference, "a frame", "sheet", "layer", "encoding", *_LAYOUT_KEYS)
            table = frames.read_frame(reference.file.data)
        else:
            table = _read(read_bytes(path, MAX_TABLE_BYTES), path, reference, expecting)
    except InputError as error:
        joint = ", " if re.match(r"(row|feature|placemark) \d", error.cause) else ": "
        raise InputError(file + joint + error.cause, error.key) from None
    except MemoryError:
        raise InputError(f"{file}: does not fit in the free memory") from None
    table.file, table.decimal, table.missing = str(file), reference.decimal, reference.missing
    table = choose_rows(_without_skipped(table, reference), reference.where)
    if table.shapes is None:
        table = settle_total_rows(table, reference.totals)
        if expecting.shape == "Point":
            table = with_written_points(table, getattr(reference, "columns", None))
    elif expecting.shape == "Point":
        table = with_points(table)
    elif expecting.shape is None and not table.columns:
        raise table.error("has only geometries, and no column of values")
    table.chosen = table.kept
    return pivot(table, reference.pivot) if reference.pivot else table


def _read(content: bytes, path: Path, reference: TableFile, expecting: Expecting) -> Table:
    if gis_copy.is_gis(content):
        _refuse_keys(reference, "a GIS file", "sheet", *_LAYOUT_KEYS)
        return gis.read_gis(content, path, reference, expecting.shape or "Point", MAX_TABLE_BYTES)
    _refuse_keys(reference, "a file without layers", "layer")
    if content.startswith(workbook.SIGNATURES):
        _refuse_keys(reference, "a workbook", "encoding", "delimiter")
        return _read_workbook(content, reference, expecting)
    _refuse_keys(reference, "a file that is no workbook", "sheet")
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        _refuse_keys(reference, "a NumPy file", "encoding", *_LAYOUT_KEYS)
        return _read_npy(content)
    if frames.is_parquet(content):
        _refuse_keys(reference, "Parquet", "encoding", *_LAYOUT_KEYS)
        return frames.read_parquet(content)
    text, guess = decode(content, reference.encoding, expecting.names)
    del content
    table = _read_text(text, reference, expecting)
    if guess:
        table.notes.append(f"is not UTF-8, and was read as {guess} (see `encoding`)")
    return table


def _read_text(text: str, reference: TableFile, expecting: Expecting) -> Table:
    if geojson.is_json(text):
        _refuse_keys(reference, "JSON", *_LAYOUT_KEYS)
        return geojson.read_json(text, as_shapes=expecting.shape == "Polygon")
    if tsplib.is_tsplib(text):
        _refuse_keys(reference, "TSPLIB", *_LAYOUT_KEYS)
        return tsplib.read_tsplib(text, expecting.degrees)
    with delimited.cells_up_to(len(text) if expecting.shape == "Polygon" else 0):
        grid, delimiter = delimited.read_delimited(text, reference, expecting.one_column)
    aligned = delimiter in (delimited.SPACES, delimited.WIDE_SPACES)
    form = f"text parted by {delimited.NAMES.get(delimiter, delimiter)}"
    table = _lay_out(grid, reference, form, expecting, aligned)
    table.point_is_ambiguous = delimiter == ";"
    return table


def _read_workbook(content: bytes, reference: TableFile, expecting: Expecting) -> Table:
    if content.startswith(b"PK"):
        try:
            size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise InputError("is not a workbook, or is damaged") from None
        if size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacks to more than the limit of {format_bytes(MAX_UNPACKED_BYTES)}"
            )
    sheet, text = workbook.sheet_as_csv(content, reference.sheet, MAX_CELLS, STORED, UNSAVED)
    skip = reference.skip or 0
    records = islice(csv.reader(delimited.lines_of(text)), skip, None)
    try:
        grid = collect(records, skip + 1, reference.comments)
    except csv.Error as error:
        raise InputError(f"has a cell that cannot be read ({error})") from None
    return _lay_out(grid, reference, f"sheet {shorten(sheet)}", expecting)


def _lay_out(
    grid: Grid, reference: TableFile, form: str, expecting: Expecting, aligned: bool = False
) -> Table:
    """Rows that the user leaves out go first, so that they cannot pass for a header."""
    skipped = np.isin(grid.rows, reference.skip_rows)
    names = [*expecting.names, *reference.where, *dict(reference.pivot or {}).values()]
    table = find_table(
        grid.take(~skipped) if skipped.any() else grid, reference, form, map(str, names), aligned
    )
    if reference.missing is not None and table.width == 1:
        table = _with_empty_rows(table, grid)
    if skipped.any():
        table.form += f", without {list_rows(grid.rows[skipped].tolist())}"
    return table


def _with_empty_rows(table: Table, grid: Grid) -> Table:
    """In a single column, an empty row between the numbers is a gap."""
    span = np.arange(table.rows[0], table.rows[-1] + 1)
    rows = np.union1d(table.rows, np.setdiff1d(span, [*grid.rows, *grid.comments]))
    cells = np.empty(len(rows), TEXT)
    cells[np.isin(rows, table.rows)] = table.columns[0]
    return dataclasses.replace(table, columns=[cells], rows=rows)


def _without_skipped(table: Table, reference: TableFile) -> Table:
    kept = ~np.isin(table.rows, reference.skip_rows)
    if kept.all():
        return table
    if not kept.any():
        raise table.error("`skip_rows` leaves no rows")
    return table.take(kept)


def _read_npy(content: bytes) -> Table:
    """The header is checked first: it may claim any size, or objects, which would be unpickled."""
    stream = io.BytesIO(content)
    npy = np.lib.format
    try:
        first = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            stream
        )
    except Exception:  # the header is a Python literal, and fails in all the ways that one can
        raise InputError("is a damaged NumPy file") from None
    names = list(dtype.names or [])
    kinds = {dtype[name].kind for name in names} or {dtype.kind}
    if not kinds <= set("fiu") or len(shape) not in ((1,) if names else (1, 2)) or min(shape) < 1:
        raise InputError(f"holds {dtype} of shape {shape}, not a list or a matrix of real numbers")
    check_size(shape[0], len(names) or math.prod(shape[1:]))
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except ValueError:
        raise InputError("is a damaged NumPy file") from None
    array = np.column_stack([array[name] for name in names]) if names else array
    cells = array.astype(np.float64).reshape(shape[0], -1)
    return Table(
        list(cells.T), np.arange(1, len(cells) + 1), names or None, "NumPy array", bare=True
    )


def _refuse_keys(reference: TableFile, what: str, *keys: str) -> None:
    for key in keys:
        if getattr(reference, key) is not None:
            raise InputError(f"`{key}` does not apply to {what}", (key,))
