"""`where`, `pivot` and `missing`, and the tables and lists that go with their table."""

import pytest

from omsdp.core.errors import InputError
from omsdp.files.problem.tables import Tables
from tests.files.reading import read_matrix, read_vector, save

GAPS = "day,A,B,remark\nmon,1,2,x\ntue,,4,y\nwed,5,NA,z\nthu,7,8,\n"
LONG = "date,ticker,ret\n2025-01-02,B,4\n2025-01-01,A,1\n2025-01-01,B,2\n2025-01-02,A,3\n"
PIVOT = {"rows": "date", "columns": "ticker", "values": "ret"}
PLANTS = "plant,region,size,supply\nP,North,1.5,10\nQ,South,-1.5,20\nR,north east,15,30\n"


def test_gaps_are_dropped_or_filled_only_in_the_columns_that_are_read(tmp_path):
    read, tables = read_matrix(tmp_path, GAPS, missing="drop")
    assert (read.values.tolist(), read.row_names) == ([[1, 2], [7, 8]], ["mon", "thu"])
    assert "left out 2 of 4 rows for their gaps: rows 3, 4" in " ".join(tables.notes)
    assert read_vector(tmp_path, GAPS, column="A", missing="drop")[0].values.tolist() == [1, 5, 7]
    filled = read_matrix(tmp_path, GAPS, missing=-0.5)[0]
    assert filled.values.tolist() == [[1, 2], [-0.5, 4], [5, -0.5], [7, 8]]


def test_an_empty_row_in_a_single_column_is_a_gap(tmp_path):
    assert read_vector(tmp_path, "v\n1\n\n3\n\n", missing=0)[0].values.tolist() == [1, 0, 3]


@pytest.mark.parametrize("cell", ["inf", "#DIV/0!", "abc"])
def test_faults_are_no_gaps(tmp_path, cell):
    with pytest.raises(InputError, match=r"row 4, column 'B'.*is not a number"):
        read_matrix(tmp_path, GAPS.replace("NA", cell), missing=0)


@pytest.mark.parametrize("word", ["closed", True, float("nan"), [0]])
def test_missing_takes_drop_or_a_number(tmp_path, word):
    with pytest.raises(InputError, match="missing: expected drop or a number"):
        read_matrix(tmp_path, GAPS, missing=word)


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ({"region": "north"}, [10]),
        ({"Region": ["South", "North East"]}, [20, 30]),
        ({"size": 1.5}, [10]),
        ({"size": "-1.5"}, [20]),
        ({"size": [15.0, 1.5], "plant": "R"}, [30]),
    ],
)
def test_where(tmp_path, where, values):
    assert read_vector(tmp_path, PLANTS, where=where)[0].values.tolist() == values


def test_where_suggests_the_nearest_value(tmp_path):
    with pytest.raises(InputError, match=r"'Suoth' in column 'region'; did you mean 'South'"):
        read_vector(tmp_path, PLANTS, where={"region": ["North", "Suoth"]})


@pytest.mark.parametrize(
    "content",
    [LONG, LONG.replace("A", "7").replace("B", "9"), LONG.replace("2025-01-0", "174100000")],
)
def test_a_long_table_is_refused_until_it_is_pivoted(tmp_path, content):
    with pytest.raises(
        InputError, match=r"pivot: {rows: 'date', columns: 'ticker', values: 'ret'}"
    ):
        read_matrix(tmp_path, content)
    assert read_matrix(tmp_path, content, pivot=PIVOT)[0].values.tolist() == [[2, 1], [4, 3]]


def test_a_pivot_refuses_a_cell_that_is_given_twice_or_not_at_all(tmp_path):
    with pytest.raises(InputError, match=r"row 6: '2025-01-01' and 'B' are also in row 4"):
        read_matrix(tmp_path, LONG + "2025-01-01,B,9\n", pivot=PIVOT)
    sparse = LONG + "2025-01-03,B,9\n"
    with pytest.raises(InputError, match=r"column 'A': there is no number for '2025-01-03'"):
        read_matrix(tmp_path, sparse, pivot=PIVOT)
    assert read_matrix(tmp_path, sparse, pivot=PIVOT, missing=0)[0].values[2].tolist() == [9, 0]


@pytest.mark.parametrize(
    ("other", "rows", "values"),
    [
        ([10, 20, 30, 40], [1, 7], [10, 40]),
        ([10, 40], [1, 7], [10, 40]),
        ("v\n10\n20\n30\nNA\n", [1], [10]),
        ("day,v\nthu,40\nwed,30\ntue,\nmon,10\n", [1, 7], [10, 40]),
        ("day,v\nthu,40\nwed,30\ntue,20\nmon,\n", [7], [40]),
    ],
)
def test_a_dropped_row_goes_from_all_that_goes_with_it(tmp_path, other, rows, values):
    tables = Tables(tmp_path)
    if isinstance(other, str):
        other = {"file": save(tmp_path, other, "other.csv"), "missing": "drop"}
    lead = tables.matrix({"file": save(tmp_path, GAPS), "missing": "drop"}, "a")
    first, second = tables.align({("a",): lead, ("b",): tables.vector(other, "b")}).values()
    assert (first.values[:, 0].tolist(), second.values.tolist()) == (rows, values)


def test_a_list_of_another_length_is_refused(tmp_path):
    lead, tables = read_matrix(tmp_path, GAPS, missing="drop")
    with pytest.raises(InputError, match="b: has 3 rows, but a has 4, of which 2 are kept"):
        tables.align({("a",): lead, ("b",): tables.vector([1, 2, 3], "b")})


def test_where_takes_every_spelling_and_its_columns_are_no_data(tmp_path):
    content = "region,plant,case,A\nNorth,P,1,5\nnorth.,Q,1,6\nNorth,P,2,7\n"
    read, tables = read_matrix(tmp_path, content, where={"region": "North", "case": 1})
    assert (read.values.tolist(), read.row_names) == ([[5], [6]], ["P", "Q"])
    assert "takes 'North', 'north.' for the same" in tables.notes[0]
