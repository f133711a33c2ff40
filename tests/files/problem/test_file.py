"""Problem files and presets: how they may be saved, and where their errors point."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import omsdp
from omsdp.files.problem import file as problem_file
from omsdp.files.problem.file import read_preset
from tests.files.reading import save
from tests.files.test_properties import damaged

TEXT = """\
kind: location
name: Café
points:
  - [0, 1e-6]
  - [3, 4]
weights: [1, 2]
objective: {type: kcentrum, k: 1}
solver:
  time-limit: 5
"""
JSON = (
    '{\n\t"kind": "location", "name": "Caf\\u00e9", "points": [[0, 1e-6], [3, 4]],\n'
    '\t"weights": [1, 2], "objective": {"type": "kcentrum", "k": 1}, "solver": {"time_limit": 5}}'
)
SAME = {
    "json": JSON,
    "json with a comment": "// by hand\n" + JSON,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "cp1252": TEXT.encode("cp1252"),
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "letter case": TEXT.replace("location", "Location").replace("kcentrum", "KCENTRUM"),
    "no-break spaces": TEXT.replace(" ", "\u00a0"),
    "code fence": f"```yaml\n{TEXT}```\n",
    "document marks": f"%YAML 1.2\n---\n{TEXT}...\n",
    "keys without values": TEXT + "constraints:\n  # - x1 >= 1\n",
}


def load(folder, content):
    return omsdp.load(folder / save(folder, content, "depot.yaml"))


@pytest.mark.parametrize("form", SAME)
def test_the_same_problem_however_it_is_saved(tmp_path, form):
    problem = load(tmp_path, SAME[form])
    assert problem.points.tolist() == [[0, 1e-6], [3, 4]]
    assert (problem.name, str(problem.objective)) == ("Café", "kcentrum (k = 1)")
    assert problem.solver == {"time_limit": 5}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("weights", "wieghts", ", line 6: wieghts: unknown key; did you mean 'weights'"),
        ("kind:", "Kind:", ", line 1: Kind: unknown key; did you mean 'kind'"),
        ("kind: location", "", ": the key 'kind' is missing"),
        ("location", "locaton", ", line 1: kind: .*did you mean 'location'"),
        ("name: Café", "version: 2\nnew_key: 1", ", line 2: version: 2 is newer"),
        ("[3, 4]", "[3, true]", ", line 5: points, item 2, item 2: expected a number"),
        ("[3, 4]", "[3]", ", line 5: points, item 2: has 1 entries"),
        ("kcentrum", "kcentre", ", line 7: objective.type: .*did you mean 'kcentrum'"),
        ("limit: 5", "limit: -5", ", line 9: solver.time.limit: expected greater than 0"),
        ("[1, 2]", "absent.csv", ", line 6: weights: absent.csv: no such file"),
        ("[1, 2]", "{file: a.csv, colum: 1}", ", line 6: weights.colum: .*did you mean 'column'"),
        (TEXT, "# nothing\n", ": the file is empty"),
        (TEXT, "x,y\n1,2\n", ": expected lines of the form 'key: value'"),
    ],
)
def test_errors_name_the_file_the_line_and_the_key(tmp_path, old, new, message):
    with pytest.raises(omsdp.InputError, match=r"depot\.yaml" + message):
        load(tmp_path, TEXT.replace(old, new))


def test_a_file_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(problem_file, "MAX_TEXT_BYTES", 100)
    with pytest.raises(omsdp.InputError, match="larger than the limit of 100 B"):
        load(tmp_path, TEXT)


def test_the_source_survives_pickling(tmp_path):
    problem = pickle.loads(pickle.dumps(load(tmp_path, TEXT.replace("name: Café", ""))))
    assert problem.name == "depot"
    assert problem.source.line_of(("points", 1)) == 5


def test_presets(tmp_path):
    for text in ("gap: 1e-3", "solver: {gap: 1e-3}"):
        assert read_preset(tmp_path / save(tmp_path, text, "mine.yaml")) == {"gap": 1e-3}
    with pytest.raises(omsdp.InputError, match=r"mine\.yaml, line 2: gapp: .*'gap'"):
        read_preset(tmp_path / save(tmp_path, "order: 2\ngapp: 1", "mine.yaml"))
    with pytest.raises(omsdp.InputError, match="no such file or preset"):
        read_preset("absent")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("problems")


def check_loads_or_is_refused(folder, content):
    try:
        problem = load(folder, content)
    except omsdp.InputError as error:
        assert "depot.yaml" in str(error)
    else:
        assert problem.points.size


@settings(max_examples=200)
@given(damaged([TEXT.encode(), JSON.encode()]))
def test_a_damaged_file_gives_a_problem_or_a_clean_error(folder, content):
    check_loads_or_is_refused(folder, content)


KEYS = st.sampled_from(
    ["points", "weights", "counts", "norm", "objective", "cost", "parameters", "functions",
     "constraints", "distance_limits", "geographic", "origin", "version", "name", "sense", "solver",
     "bounds", "file", "columns", "type", "lambda", "place", "at_most", "kind"]
)  # fmt: skip
ATOMS = st.sampled_from(
    ["0", "1", "-2", "2.5", "1e300", ".nan", ".inf", "9" * 400, "true", "null", "''", "d", "owa",
     "x1 >= 1", "depot.yaml", ".", '"\\0"', "[1, 2]", "[[1, 2], [3, 4]]"]
)  # fmt: skip


def as_map(entries):
    return "{" + ", ".join(f"{key}: {value}" for key, value in entries.items()) + "}"


VALUES = st.recursive(
    ATOMS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(KEYS, inner, max_size=2).map(as_map)
    ),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.dictionaries(KEYS, VALUES, min_size=1, max_size=2))
def test_any_value_for_any_key_gives_a_problem_or_a_clean_error(folder, entries):
    base = {"kind": "location", "points": "[[0, 1], [3, 4]]"}
    check_loads_or_is_refused(folder, as_map(base | entries))
