"""Which cells are the header, the labels and the data; a refusal where that is ambiguous."""

import pytest

from omsdp.core.errors import InputError
from tests.files.reading import read_matrix, read_vector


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


NUMBERED = "".join(f"{row},0.5,1.5\n" for row in range(1, 7))
AMBIGUOUS = [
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


@pytest.mark.parametrize(("text", "message", "keys", "values"), AMBIGUOUS)
def test_ambiguity_is_refused_and_a_key_settles_it(tmp_path, text, message, keys, values):
    with pytest.raises(InputError, match=f"outcomes: table.csv.*{message}"):
        read_matrix(tmp_path, text)
    assert read_matrix(tmp_path, text, **keys)[0].values.tolist() == values
