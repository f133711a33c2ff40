"""Delimited text: the same numbers however it was saved, and a refusal where it is in doubt."""

import gzip

import pytest

from omsdp.core.errors import InputError
from omsdp.core.objective import Objective
from omsdp.files import reader
from omsdp.files.formats import grid
from omsdp.files.problem.tables import Tables
from tests.files.reading import read_matrix, read_vector, save

CLEAN = "town,a,b\nZürich,1234.5,-2\nNew York,0.25,3000\nOslo,7,0.125\n"
VALUES = [[1234.5, -2], [0.25, 3000], [7, 0.125]]
GERMAN = "town;a;b\nZürich;1.234,5;-2\nNew York;0,25;3.000\nOslo;7;0,125\n"

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "page breaks": CLEAN.replace("1234.5", '"1,234.5\f"').replace("Oslo", "\fOslo"),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "title": "Towns, by size\n\n" + CLEAN,
    "padded title": "Towns in 2020,,\n,,\n" + CLEAN,
    "details above": "Year,2020\nSource,census\n" + CLEAN,
    "group names": "Place,Values,\n" + CLEAN,
    "units row": CLEAN.replace("b\n", "b\n,km,(t)\n"),
    "footer": CLEAN + "\nSource: census\n",
    "comments": "# a; b; c; 1\n" + CLEAN.replace("Oslo", "# checked, 2020\nOslo"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "spaces": CLEAN.replace(",", " , "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "extra text": CLEAN.replace("\n", ',"fine, thanks; really"\n'),
    "line break in a cell": CLEAN.replace("New York", '"New\nYork"'),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "spaces in numbers": GERMAN.replace(".", "\u202f"),
    "swiss": CLEAN.replace("1234", "1’234"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("3000", '"3,000"'),
    "percent": CLEAN.replace("0.25", "25%").replace("0.125", "12.5 %"),
    "brackets": CLEAN.replace("-2", "(2)"),
    "trailing minus": CLEAN.replace("-2", "2-"),
    "typographic": CLEAN.replace("-2", "−２"),
    "units": CLEAN.replace("1234.5", "1234.5 km").replace("0.25", "0.25km").replace("30", "$30"),
    "whitespace": CLEAN.replace(",", "  ").replace("New York", '"New York"'),
    "aligned": CLEAN.replace(",", "   "),
    "r": CLEAN.replace("town,", ""),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_table_however_it_is_saved(tmp_path, form):
    numbers, _ = read_matrix(tmp_path, SAME[form])
    assert numbers.values.tolist() == VALUES
    assert numbers.column_names == ["a", "b"]
    assert numbers.row_names == ["Zürich", "New York", "Oslo"]


@pytest.mark.parametrize(
    "text",
    ["1.5,2\n3,4.5", "1,5;2\n3;4,5", "1,5 2\n3 4,5", " 1.5\t\t2\n3\t4.5", "1.5, 2\n3, 4.5",
     "All my points\n1.5 2\n3 4.5", "# my points\n1.5 2 # first\n3 4.5", '"1,5","2"\n"3","4,5"',
     "Route 66\t1.5\t2\nRoute 101\t3\t4.5", "a;b;c,1.5,2\nd;e;f,3,4.5"],
)  # fmt: skip
def test_no_header(tmp_path, text):
    numbers, _ = read_matrix(tmp_path, text)
    assert numbers.values.tolist() == [[1.5, 2], [3, 4.5]]
    assert numbers.column_names is None


@pytest.mark.parametrize(
    "text",
    ["1.5\n20\n3", "tonnes\n1,5\n20\n3", "1.5,20,3", "a;b;c\n1,5;20;3", "A,1.5\nB,20\nC,3",
     ",0\n0,1.5\n1,20\n2,3", "cost,Supply\n9,1.5\n8,20\n7,3", "Stock\n\ntonnes a day\n1.5\n20\n3"],
)  # fmt: skip
def test_a_vector_is_a_column_or_a_row(tmp_path, text):
    assert read_vector(tmp_path, text)[0].values.tolist() == [1.5, 20, 3]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",0,1\n0,5,6\n1,7,8", ["0", "1"]),
        ("Year,a,b\n2020,5,6\n2021,7,8", ["a", "b"]),
        ("#,a,b\n#1,5,6\n#2,7,8", ["a", "b"]),
        ("when,a,b\n20200102,5,6\n20200103,7,8", ["a", "b"]),
        ("% change,b\n5,6\n7,8", ["% change", "b"]),
        ("# of stores,b\n5,6\n7,8", ["of stores", "b"]),
        ("# a,b\n5,6\n7,8", ["a", "b"]),
        ("day,a,2020\n2020_01,5,6\n2020_02,7,8", ["a", "2020"]),
    ],
)
def test_labels_are_not_data(tmp_path, text, names):
    numbers, _ = read_matrix(tmp_path, text)
    assert (numbers.values.tolist(), numbers.column_names) == ([[5, 6], [7, 8]], names)


def test_a_share_that_is_named_like_a_label_is_data(tmp_path):
    assert read_matrix(tmp_path, "DAY,b\n0.5,6\n0.25,8")[0].column_names == ["DAY", "b"]


def test_one_named_column_may_have_spaces_in_its_numbers(tmp_path):
    assert read_vector(tmp_path, "tonnes\n1 000\n2 500,5")[0].values.tolist() == [1000, 2500.5]


NUMBERED = "".join(f"{row},0.5,1.5\n" for row in range(1, 7))
IN_DOUBT = [
    ('a,b\n1,"1,234"\n2,3', "row 2, column 'b'.*'1,234'", {"decimal": "."}, [[1, 1234], [2, 3]]),
    ("a;b\n1;1,234\n2;3", "row 2, column 'b'.*`decimal", {"decimal": ","}, [[1, 1.234], [2, 3]]),
    ("a;b\n1;2\n2;1.234", "row 3, column 'b'.*`decimal", {"decimal": ","}, [[1, 2], [2, 1234]]),
    ("a,b\n1,2\n\n3,\n", "row 4, column 'b': the cell is empty", {"skip_rows": [4]}, [[1, 2]]),
    ("1,\n3,4\n5,6", "row 1, column 2: the cell is empty", {"columns": [1]}, [[1], [3], [5]]),
    ("a,b\nn/a,n/a\n1,2", "row 2, column 'a': 'n/a' is not", {"skip_rows": [2]}, [[1, 2]]),
    ("a,b\n1,2\n#N/A,3", r"row 3.*skip_rows: \[3\]", {"skip_rows": [3]}, [[1, 2]]),
    ("a,b\n1,2\nnan,3", "row 3, column 'a': 'nan'", {"columns": ["B"]}, [[2], [3]]),
    ("n,a\nA,1\nB,2\nTotal,3", "row 4: .*`totals: drop`", {"totals": "drop"}, [[1], [2]]),
    ("n,a\nTotal,1\nShell,2", "row 2: .*`totals: keep`", {"totals": "keep"}, [[1], [2]]),
    ("1,2\n3,4\n5,6\n9,12", "row 4: .*sums", {"totals": "drop"}, [[1, 2], [3, 4], [5, 6]]),
    ("a,b,Total\n1,2,3", "column 'Total'.*`totals", {"totals": "drop"}, [[1, 2]]),
    ("n,a\nA,1\nB, NY,2\nC,3", "row 3: has 3 cells", {"skip_rows": [3]}, [[1], [3]]),
    ("1 2\n3\n4 5", "row 2: has 1 cells", {"skip_rows": [2]}, [[1, 2], [4, 5]]),
    ("3,2\na,b\n1,2\n3,4", "row 2.*`skip: 1`", {"skip": 1}, [[1, 2], [3, 4]]),
    (NUMBERED, "may number the rows.*`columns`", {"columns": [2, 3]}, [[0.5, 1.5]] * 6),
    ("2020,2021\n" + "0.5,1.5\n" * 6, "`header: true`", {"header": True}, [[0.5, 1.5]] * 6),
]


@pytest.mark.parametrize(("text", "message", "keys", "values"), IN_DOUBT)
def test_doubt_is_refused_and_a_key_settles_it(tmp_path, text, message, keys, values):
    with pytest.raises(InputError, match=f"outcomes: table.csv.*{message}"):
        read_matrix(tmp_path, text)
    assert read_matrix(tmp_path, text, **keys)[0].values.tolist() == values


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("", {}, "is empty"),
        ("x,y\n(1,2)\n(3,4)", {}, "is not a number|no rows of numbers"),
        ("a,b\n", {}, "no rows of numbers"),
        ("a;b\n1,5;1\n2.5;1", {}, "row 3, column 'a': '2.5' is not a number with the decimal"),
        ("a,b\n1 km,1\n2 m,1", {}, "row 3, column 'a': is in m, but"),
        ("a,b\n1,2\n1_000,1", {}, "'1_000' is not a number"),
        ("a,b\n1,2\n10²,1", {}, "'10²' is not a number"),
        ("a,b\n1,5,2,5\n3,5,4,5", {}, "row 2: has 4 cells, but the header has 2"),
        ("a,b,c\n1,,2\n3,,4", {}, "row 2, column 'b': the cell is empty"),
        ('n,a\n"A,1\nB,2\nC",3\nD,4', {}, "row 2: a quotation mark"),
        ("east,north\n1,2", {"columns": ["est"]}, "columns, item 1.*did you mean 'east'"),
        ("a,a\n1,2", {"columns": ["a"]}, "columns 1 and 2 are all 'a'"),
        ("a,b\n1,2", {"columns": ["a", 1]}, "listed twice"),
        ("a,b\n1,2", {"sheet": "one"}, "`sheet` does not apply"),
        ("a,b\n1,2", {"encoding": "rot13"}, "unknown encoding"),
        (bytes(range(256)), {}, "is not text"),
    ],
)
def test_refusals(tmp_path, content, keys, message):
    with pytest.raises(InputError, match=message):
        read_matrix(tmp_path, content, **keys)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (SAME["title"], "left out row 1 above the table, starting 'Towns'"),
        (SAME["footer"], "left out row 6 below the table"),
        ("1O,2O\n1,2", "row 1 is read as the names"),
        (SAME["cp1252"], "was read as cp1252"),
        (CLEAN + "#Bern,1,2\n", "left out row 5, marked as comments"),
        ("a;b\n1,5;2.000\n2;3", "'2.000' in column 'b' is read as thousands"),
        (SAME["extra text"], "not read as data: 'fine, thanks; really'"),
    ],
)
def test_nothing_is_left_out_or_guessed_in_silence(tmp_path, content, note):
    assert note in " ".join(read_matrix(tmp_path, content)[1].notes)


def test_a_clean_table_has_no_notes(tmp_path):
    _, tables = read_matrix(tmp_path, CLEAN)
    assert tables.notes == []
    assert tables.files == [tmp_path / "table.csv"]
    assert "3 rows (2 to 4), columns 'a', 'b'" in tables.readings[0]


@pytest.mark.parametrize(
    ("page", "name"), [("cp1251", "Масса"), ("cp932", "重さ"), ("gbk", "重量"), ("cp1250", "Ilość")]
)
def test_a_named_column_tells_the_code_page(tmp_path, page, name):
    content = f"a,{name}\n1,2\n3,4\n".encode(page)
    assert read_vector(tmp_path, content, column=name)[0].values.tolist() == [2, 4]


def test_a_stray_byte_does_not_spoil_the_other_names(tmp_path):
    content = "n,a\nZürich,1\n東京,2\n".encode() + b"Li\xe8ge,3\n"
    assert read_vector(tmp_path, content)[0].row_names == ["Zürich", "東京", "Liège"]


def test_a_decimal_comma_far_down_is_found(tmp_path):
    rows = ["1,234"] * 3000
    rows[1501] = "1,5"
    values = read_vector(tmp_path, "n;a\n" + "".join(f"A;{row}\n" for row in rows))[0].values
    assert (values[0], values[1501]) == (1.234, 1.5)


def test_an_error_about_an_item_names_its_row(tmp_path):
    _, tables = read_matrix(tmp_path, "Title\n" + CLEAN)
    expected = r"^outcomes: table.csv, row 4, column 'b': too large$"
    with pytest.raises(InputError, match=expected), tables.pointing_at_rows():
        raise InputError("too large", ("outcomes", 1, 1))


def test_lambda_and_expressions_from_files(tmp_path):
    tables = Tables(tmp_path)
    written = Objective.of({"type": "owa", "lambda": save(tmp_path, "3\n2\n1\n")}, "linear")
    assert tables.objective(written).weights == [3, 2, 1]
    column = {"file": save(tmp_path, "a;b\n1;1,500\n2;1,250"), "column": "b", "decimal": ","}
    written = Objective.of({"type": "owa", "lambda": column}, "linear")
    assert tables.objective(written).weights == [1.5, 1.25]
    name = save(tmp_path, "# rules\nx1 >= 0\n\nx2 <= 1  # top\n", "rules.txt")
    assert tables.expressions(name, "constraints") == ["x1 >= 0", "x2 <= 1"]
    assert tables.expressions("x1 / 2 >= 0", "constraints") == ["x1 / 2 >= 0"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n" * 300, "limit of 1 kB"),
        (gzip.compress(b"1,2\n" * 300), "limit of 1 kB"),
        ("1,2\n" * 60, "limit of 100 cells"),
        ('"1",2\n' * 60, "limit of 100 cells"),
    ],
    ids=["bytes", "packed bytes", "cells", "quoted cells"],
)
def test_limits(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(reader, "MAX_TABLE_BYTES", 1000)
    monkeypatch.setattr(grid, "MAX_CELLS", 100)
    with pytest.raises(InputError, match=message):
        read_matrix(tmp_path, content)
