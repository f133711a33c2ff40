"""Delimited text: the same numbers however it was saved, or else a refusal or a note."""

import gzip

import pytest

from omsdp.core.errors import InputError
from omsdp.files import reader
from omsdp.files.formats import grid
from tests.files.reading import read_matrix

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
