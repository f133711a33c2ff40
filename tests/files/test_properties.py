"""Any content gives numbers or a clean error, and any dialect gives the numbers that were saved."""

import csv
import io
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from omsdp.core.errors import InputError
from tests.files.formats.test_formats import collection, npy, tsplib
from tests.files.reading import read_matrix, read_vector
from tests.files.test_reader import CLEAN, GERMAN

PIECES = st.sampled_from(
    [*'\n\n\n,,;;\t "#%.-()[]{}:\0\fé²٣', "1", "0", "2.5", "1,234", "1e999", "x", "lat", "Total",
     "km", "n/a", "null", "NODE_COORD_SECTION", "EOF", "sep=", "\\ud800"]
)  # fmt: skip
SAMPLES = [
    *(text.encode() for text in (CLEAN, GERMAN, tsplib("GEO"), collection(("Point", [1, 2])))),
    npy(np.eye(2)),
]
KEYS = st.fixed_dictionaries(
    {},
    optional={
        "header": st.booleans(),
        "skip": st.integers(0, 2),
        "decimal": st.sampled_from(".,"),
        "totals": st.sampled_from(["drop", "keep"]),
        "skip_rows": st.lists(st.integers(1, 4), max_size=2),
        "delimiter": st.sampled_from(["tab", "space", ",", "1"]),
    },
)


@st.composite
def damaged(draw, samples):
    content = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        piece = draw(PIECES.map(str.encode) | st.binary(max_size=2))
        content = content[:start] + piece + content[start + draw(st.integers(0, 6)) :]
    return content


CONTENTS = st.lists(PIECES, max_size=25).map("".join) | damaged(SAMPLES) | st.binary(max_size=30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@settings(max_examples=400)
@given(CONTENTS, st.just({}) | KEYS)
def test_any_content_gives_numbers_or_a_clean_error(folder, content, keys):
    for read in (read_matrix, read_vector):
        try:
            numbers, _ = read(folder, content, **keys)
        except InputError as error:
            assert str(error).startswith(("outcomes", "supply"))
        else:
            assert numbers.values.size
            assert np.all(np.isfinite(numbers.values))


@settings(max_examples=150)
@given(
    st.lists(
        st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=2), min_size=1, max_size=6
    ),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ",\u00a0"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
    st.booleans(),
)
def test_any_dialect_reads_back(folder, cents, delimiter, marks, encoding, end, header, labels):
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    rows = [
        ["Café 1, left"] * labels + [f"{Decimal(n) / 100:,.2f}".translate(spelling) for n in row]
        for row in cents
    ]
    names = [["place"] * labels + ["first value", "b"]] * header
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator=end).writerows(names + rows)
    numbers, _ = read_matrix(folder, stream.getvalue().encode(encoding), totals="keep")
    assert numbers.values.tolist() == [[n / 100 for n in row] for row in cents]
