"""YAML 1.2 and JSON, their limits, and the lines of keys."""

import json
import math

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from omsdp.core.errors import InputError
from omsdp.files.problem.document import MAX_NESTING, find_line, parse_document


@pytest.mark.parametrize(
    ("written", "value"),
    [("1e-6", 1e-6), ("no", "no"), ("on", "on"), ("010", 10), ("0o10", 8), ("0x1F", 31),
     ("1_000", "1_000"), ("1:30", "1:30"), ("2020-01-02", "2020-01-02"), ("-.inf", -math.inf),
     ("~", None), ("TRUE", True), ("'12'", "12"), ("!!str 12", "12"), ("3/2", "3/2"), ("+.5", 0.5)],
)  # fmt: skip
def test_scalars_follow_the_core_schema(written, value):
    found = parse_document(f"key: {written}")["key"]
    assert (found, type(found)) == (value, type(value))


def test_aliases():
    assert parse_document("a: &box [0, 1]\nb: [*box, *box]")["b"] == [[0, 1], [0, 1]]


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 9)}]\n" for level in range(1, 12)
)
LADDER = "a0: &a0 []\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 99))
REFUSED = {
    "line 3: a.b: the key is repeated; it is also on line 2": "a:\n  b: 1\n  b: 2",
    "line 2: a: the key is repeated": '{"a": 1,\n"a": 2}',
    "line 2: .*not tabs": "a:\n\tb: 1",
    "from line 1": "a: [1, 2\nb: 3",
    "single quotes": r'a: "C:\Users\me.csv"',
    "tag .* is not supported": "a: !!python/name:os.getcwd ''",
    "invalid Unicode": r'{"a": "\ud800"}',
    "several documents": "a: 1\n---\na: 2",
    "no finished anchor": "a: &a [*a]",
    "key must be plain text": "[1]: 2",
    "line 2: .*control characters": "a: é\nb: \x1b",
    "values, with its aliases written out": LAUGHS,
    "line 40: is nested deeper": LADDER,
    "line 1: is nested deeper": "[" * 200_000,
    "is nested deeper": "[" * (MAX_NESTING + 1) + "]" * (MAX_NESTING + 1),
    "put long lists in table files": "[" + "0," * 4_000_001,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(InputError, match=message):
        parse_document(REFUSED[message])


@pytest.mark.parametrize(
    ("key", "line"),
    [(("a",), 1), (("a", 1), 3), (("a", 1, 1), 4), (("b", "time_limit"), 7), (("b", "gone"), 5),
     (("c",), 8), (("gone",), None)],
)  # fmt: skip
def test_lines(key, line):
    text = "a:\n- [1, 2]\n- [c,\n   4]\nb:\n  c: {c: 1}\n  time-limit: 2\nc: 3\n"
    assert find_line(text, key) == line


WORDS = st.text("abé: #-[", max_size=5)
DATA = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=12,
)


@given(DATA)
def test_what_other_libraries_write_reads_back(data):
    for text in (json.dumps(data), yaml.safe_dump(data), yaml.safe_dump(data, canonical=True)):
        assert parse_document(text) == data
