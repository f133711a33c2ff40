"""Frames, series and Parquet files are read as any table is."""

import datetime
import io
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from omsdp.core.errors import InputError
from omsdp.files.problem.tables import Tables
from tests.files.reading import read_matrix

DAYS = [datetime.date(2025, 3, day) for day in (3, 4, 5)]
DATA = {"date": DAYS, "A": [0.1, 1 / 3, 1e-300], "B": [1, 2, 3]}
VALUES = [[0.1, 1], [1 / 3, 2], [1e-300, 3]]
LIBRARIES = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table]


def matrix(value):
    return Tables(Path()).matrix(value, "outcomes")


@pytest.mark.parametrize("make", LIBRARIES)
def test_a_frame_keeps_its_numbers_and_labels(make):
    read = matrix(make(DATA))
    assert read.values.tolist() == VALUES
    assert (read.row_names, read.column_names) == (list(map(str, DAYS)), ["A", "B"])


@pytest.mark.parametrize("make", LIBRARIES)
def test_the_keys_work_on_a_frame(make):
    frame = make(
        {"n": ["a", "b", None, "d"], "on": [True, True, True, False], "v": [1, None, 3, 4]}
    )
    keys = {"data": frame, "columns": ["v"], "where": {"on": True}}
    assert matrix(keys | {"missing": "drop"}).values.tolist() == [[1], [3]]
    assert matrix(keys | {"missing": 7}).values.tolist() == [[1], [7], [3]]
    with pytest.raises(InputError, match=r"the frame, row 2, column 'v'.*`missing`"):
        matrix(keys)


@pytest.mark.parametrize(
    ("index", "names"),
    [
        (None, None),
        (["x", "y"], ["x", "y"]),
        ([102, 101], ["102", "101"]),
        (
            pd.to_datetime(["2025-03-03 00:00", "2025-03-03 09:30"]),
            ["2025-03-03", "2025-03-03 09:30:00"],
        ),
        (pd.period_range("2025-01", periods=2, freq="M"), ["2025-01", "2025-02"]),
        (pd.CategoricalIndex(["x", "y"]), ["x", "y"]),
        (pd.MultiIndex.from_tuples([("N", 1), ("S", 2)]), ["N 1", "S 2"]),
    ],
)
def test_an_index_labels_the_rows(index, names):
    read = Tables(Path()).vector(pd.Series([4.5, 6], index), "supply")
    assert (read.values.tolist(), read.row_names) == ([4.5, 6], names)


def test_an_array_in_a_frame_has_no_names_and_loses_no_column():
    array = np.column_stack([np.arange(6), np.linspace(0.1, 0.9, 6)])
    for frame in (pd.DataFrame(array), pl.DataFrame(array)):
        read = matrix(frame)
        assert (read.values.tolist(), read.column_names) == (array.tolist(), None)


def test_columns_of_other_types():
    frame = pd.DataFrame(
        {
            "mixed": pd.Series([1.234, "2,5"], dtype=object),
            "money": [Decimal("1.234"), Decimal(2)],
            "nullable": pd.array([1, 2], "Int8"),
            "flag": [True, False],
        }
    )
    assert matrix(frame).values.tolist() == [[1.234, 1.234, 1, 1], [2.5, 2, 2, 0]]


def test_a_stacked_series_is_pivoted_by_its_index():
    wide = pd.DataFrame(DATA).set_index("date").rename_axis(columns="ticker")
    keys = {"rows": "date", "columns": "ticker", "values": 1}
    assert matrix({"data": wide.stack(), "pivot": keys}).values.tolist() == VALUES


def parquet():
    stream = io.BytesIO()
    pd.DataFrame(DATA).drop(columns="date").set_axis([7, 9, 8]).to_parquet(stream)
    return stream.getvalue()


def test_parquet_with_an_index(tmp_path):
    read, _ = read_matrix(tmp_path, parquet())
    assert (read.values.tolist(), read.row_names) == (VALUES, ["7", "9", "8"])
    with pytest.raises(InputError, match="damaged Parquet"):
        read_matrix(tmp_path, parquet()[:-20])


def test_parquet_without_its_extra_gives_the_command(tmp_path, monkeypatch):
    content = parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"pip install 'omsdp\[parquet\]'"):
        read_matrix(tmp_path, content)
