"""Tables with typed columns: pandas, Polars and Arrow through narwhals, and Parquet files."""

import datetime
import io
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from omsdp.core.errors import InputError, shorten
from omsdp.files.detect.numbers import STORED, TEXT, Cells, as_text, is_text
from omsdp.files.formats.grid import check_size
from omsdp.files.table import Content, Table, tidy

Named = list[tuple[Any, Cells]]


def read_frame(data: Any) -> Table:
    """A frame or a series. Its index comes after its columns, which so keep their positions."""
    import narwhals as nw

    frame = nw.from_native(data, allow_series=True) if not _is_pandas(data) else data
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    index: Named = []
    geometry = None
    if _is_pandas(native := nw.to_native(frame, pass_through=True)):
        # narwhals has no index, and refuses names that repeat.
        series = list(native.items()) if native.ndim == 2 else [(native.name, native)]
        shaped = [column for _, column in series if _holds_shapes(column)]
        geometry = getattr(native, "geometry", shaped[0]) if shaped else None
        columns = [(name, _cells(column)) for name, column in series if not _holds_shapes(column)]
        index = _index(native.index)
    else:
        typed = [frame] if isinstance(frame, nw.Series) else frame.iter_columns()
        columns = [(column.name, _cells(column)) for column in typed]
    table = _table(columns, index, type(data).__name__, 0 if geometry is None else len(geometry))
    if geometry is not None:
        table.shapes = np.where(geometry.isna(), np.array(None), np.asarray(geometry, object))
        table.crs = getattr(geometry.array, "crs", None)
    table.in_memory = True
    return table


def is_parquet(content: bytes) -> bool:
    return content.startswith((b"PAR1\x15", b"PARE\x15"))


def read_parquet(content: bytes) -> Table:
    """The columns that pandas saved from an index label the rows."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError("is Parquet, which needs: pip install 'omsdp[parquet]'") from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        data = file.read(use_threads=False)
        saved = (data.schema.pandas_metadata or {}).get("index_columns", [])
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"is a damaged Parquet file ({shorten(str(error), 100)})") from None
    named = list(zip(data.column_names, map(_cells, data.columns), strict=True))
    index = [
        (None if name.startswith("__index_level_") else name, cells)
        for name, cells in named
        if name in saved
    ]
    return _table([pair for pair in named if pair[0] not in saved], index, "Parquet")


def _is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def _holds_shapes(column: Any) -> bool:
    """Whether it is a GeoSeries, or another series of shapely's geometries."""
    if column.dtype != object:
        return str(column.dtype) == "geometry"
    values = column.dropna()
    return len(values) > 0 and all(hasattr(value, "geom_type") for value in values)


def _index(index: Any) -> Named:
    levels = map(index.get_level_values, range(index.nlevels))
    return [(level.name, _cells(level.to_series())) for level in levels]


def _table(columns: Named, index: Named, form: str, shapes: int = 0) -> Table:
    rows = np.arange(1, (len(columns[0][1]) if columns else shapes) + 1)
    if not len(rows):
        raise InputError("is empty")
    names = [_name(name) for name, _ in columns]
    positions = range(len(names))
    if names in ([str(n) for n in positions], [f"column_{n}" for n in positions]):
        names = [""] * len(names)  # what the libraries call the columns of an array
    table = Table([cells for _, cells in columns], rows, names, form)
    if len(index) == 1 and index[0][0] is None and index[0][1].dtype.kind in "iu":
        # Sorting and filtering leave such numbers behind. Any column of text labels better.
        counts = np.array_equal(index[0][1], rows - 1)
        index = [] if counts or table.holding(Content.TEXT) else index
    levels = [np.strings.rstrip(as_text(cells), STORED) for _, cells in index]
    names += [_name(name) for name, _ in index]
    if len(levels) > 1:
        joined = map(" ".join, zip(*(level.tolist() for level in levels), strict=True))
        levels, names = [*levels, np.array(list(joined), TEXT)], [*names, ""]
    return Table(
        table.columns + levels,
        rows,
        names if any(names) else None,
        form,
        bare=not any(names) and not levels and not any(map(is_text, table.columns)),
        index=list(reversed(range(table.width, len(names)))),
    )


def _name(name: Any) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return tidy(" ".join(map(_as_cell, parts)))


def _cells(native: Any) -> Cells:
    """Numbers stay numbers, with NaN for a null. All else becomes text."""
    import narwhals as nw

    if isinstance(dtype := getattr(native, "dtype", None), np.dtype) and dtype.kind in "fiub":
        return native.to_numpy()
    series = nw.from_native(native, series_only=True)
    if series.dtype.is_integer() and not series.null_count():
        return np.asarray(series.to_numpy(), np.uint64 if series.dtype == nw.UInt64 else np.int64)
    if series.dtype.is_integer() or series.dtype.is_float() or series.dtype == nw.Boolean:
        return np.asarray(series.cast(nw.Float64).fill_null(np.nan).to_numpy(), np.float64)
    if series.dtype == nw.Date or (series.dtype == nw.Datetime and not series.dtype.time_zone):  # type: ignore[attr-defined]
        return _dates(series.to_numpy())
    nulls = series.is_null().to_numpy().tolist()
    pairs = zip(series.to_list(), nulls, strict=True)
    return np.array(["" if null else _as_cell(value) for value, null in pairs], TEXT)


def array_cells(values: np.ndarray) -> Cells:
    """Likewise for a NumPy array, in which None is a null."""
    if values.dtype.kind in "fiub":
        return values.astype(np.float64) if values.dtype.kind == "f" else values
    return np.array(list(map(_as_cell, values.tolist())), TEXT)


def _dates(values: np.ndarray) -> Cells:
    """As a workbook's dates are written: without a time if that is midnight."""
    values = values.astype("datetime64[us]")
    text = np.strings.replace(values.astype(TEXT), "T", " ")
    text = np.strings.replace(np.strings.replace(text, ".000000", ""), " 00:00:00", "")
    text[np.isnat(values)] = ""
    return text


def _as_cell(value: Any) -> str:
    if isinstance(value, str):
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    if isinstance(value, bool | np.bool_):
        return str(int(value)) + STORED
    if isinstance(value, int | np.integer):
        return str(value) + STORED
    if isinstance(value, Real | Decimal):
        return repr(float(value)).removesuffix(".0") + STORED
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)[:1000]
