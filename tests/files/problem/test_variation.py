import copy

import numpy as np
import pytest

from omsdp.core.errors import InputError
from omsdp.files.problem.variation import combinations, read_assignments, read_axes, with_values


def axes(*texts):
    return read_axes(read_assignments(texts))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1, 0.2", [0.1, 0.2]),
        ("1..4,8", [1, 2, 3, 4, 8]),
        ("1..-1", [1, 0, -1]),
        ("0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("0.01:0.2:20", [hundredths / 100 for hundredths in range(1, 21)]),
        ("-1e-3:1e-3:3", [-0.001, 0, 0.001]),
        ("0:1:4", [0, 1 / 3, 2 / 3, 1]),
        ("2:8:3", [2, 5, 8]),
        ("1,3/2,inf,null", [1, "3/2", "inf", None]),
        ("worst,{type: cvar, alpha: 0.1}", ["worst", {"type": "cvar", "alpha": 0.1}]),
        ("[0,0.3],[0,null]", [[0, 0.3], [0, None]]),
        ("../a.csv,'b,c.csv',min(x, y) <= 1", ["../a.csv", "b,c.csv", "min(x, y) <= 1"]),
    ],
)
def test_values(text, values):
    assert repr(axes(f"key={text}")["key"]) == repr(values)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["k"], "expected KEY=VALUES"),
        (["a..b=1"], "expected a key"),
        (["k="], "a value is missing"),
        (["k=1,,2"], "a value is missing"),
        *(
            ([f"k={text}"], "no range")
            for text in ("1...4", "1..", "..4", "0.5..2", "0:1", "0:1:.5")
        ),
        (["k=0:1:1"], "2 or more"),
        (["k=1..3,2"], "2 twice"),
        (["k=.nan"], "finite"),
        (["k=[1,2"], r"'\[1,2'"),
        (["k=1..999999999999"], "limit of 10,000"),
        (["k=0:1:999999999999"], "limit of 10,000"),
        (["a=1..101", "b=1..100"], "10,100 combinations"),
        (["solver.time-limit=1", "solver.time_limit=2"], "varied twice"),
        (["kind=linear"], "cannot be varied"),
    ],
)
def test_refused_values(texts, cause):
    with pytest.raises(InputError, match=cause):
        axes(*texts)


def test_a_grid_from_python_has_plain_values_and_the_last_key_changes_fastest():
    grid = combinations(read_axes([("a", np.arange(2)), ("b", np.array([0.5, 1.5]))]))
    assert repr(grid) == repr([{"a": a, "b": b} for a in (0, 1) for b in (0.5, 1.5)])


KEYS = {
    "objective": "cvar",
    "points": "towns.csv",
    "bounds": {"BRK.B": [0, 1]},
    "constants": {"cap": 1},
    "solver": {"time-limit": 5},
    "norm": 2,
}


@pytest.mark.parametrize(
    ("varied", "changed"),
    [
        ({"objective.alpha": 0.1}, {"objective": {"type": "cvar", "alpha": 0.1}}),
        ({"objective.alpha": 1, "objective": "var"}, {"objective": {"type": "var", "alpha": 1}}),
        ({"points.where.year": 7}, {"points": {"file": "towns.csv", "where": {"year": 7}}}),
        ({"bounds.BRK.B.2": 0.5}, {"bounds": {"BRK.B": [0, 0.5]}}),
        ({"solver.time_limit": 9}, {"solver": {"time-limit": 9}}),
        ({"constants.cap": 2, "facilities": 3}, {"constants": {"cap": 2}, "facilities": 3}),
    ],
)
def test_values_are_put_into_a_copy(varied, changed):
    keys = copy.deepcopy(KEYS)
    assert with_values(keys, varied) == KEYS | changed
    assert keys == KEYS


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("constants.cup", "did you mean 'cap'"),
        ("bounds.BRK.B.0", "position from 1 to 2"),
        ("norm.p", "has no key 'p'"),
    ],
)
def test_a_place_that_is_not_there(key, cause):
    with pytest.raises(InputError, match=cause):
        with_values(KEYS, {key: 1})
