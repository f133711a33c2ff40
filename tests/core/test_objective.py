import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from omsdp.core.errors import InputError
from omsdp.core.objective import Objective
from omsdp.core.ordering import Ordering


def ordering(written, size):
    return Objective.of(written, "location").ordering(size)


@pytest.mark.parametrize(
    ("written", "weights"),
    [
        ("weber", [1, 1, 1, 1]),
        ("Center", [1, 0, 0, 0]),
        ({"type": "kcentrum", "k": 2}, [1, 1, 0, 0]),
        ({"type": "kcentrum", "fraction": 0.6}, [1, 1, 1, 0]),
        ({"type": "trimmed", "k1": 1, "k2": 2}, [0, 1, 0, 0]),
        ({"type": "centdian", "alpha": 0.3}, [1, 0.3, 0.3, 0.3]),
        ({"type": "cvar", "alpha": 0.625}, [0.4, 0.4, 0.2, 0]),
        ({"type": "cvar", "alpha": 0.01}, [1, 0, 0, 0]),
        ({"type": "cvar", "alpha": 1}, [0.25] * 4),
        ("range", [1, 0, 0, -1]),
        ("envy", [3, 1, -1, -3]),
        ({"type": "owa", "lambda": np.array([0, 2, 2, -1])}, [0, 2, 2, -1]),
    ],
)
def test_weights(written, weights):
    built = ordering(written, 4)
    assert built.dense() == pytest.approx(weights)
    assert built.at(np.arange(1, 6)) == pytest.approx([*weights, 0])
    assert built.absolute_sum == pytest.approx(np.abs(weights).sum())
    assert built.is_non_negative == (min(weights) >= 0)
    assert built.is_non_increasing == (weights == sorted(weights, reverse=True))


def test_a_fraction_is_rounded_up_in_exact_arithmetic():
    assert ordering({"type": "kcentrum", "fraction": 0.14}, 50).dense().sum() == 7


@pytest.mark.parametrize(
    ("written", "says"),
    [
        ("centre", "did you mean 'center'"),
        ("kcentrum", "needs k or fraction"),
        ({"type": "kcentrum", "k": 9}, "only 4 outcomes"),
        ({"type": "kcentrum", "k": True}, "expected a number"),
        ({"type": "kcentrum", "k": 1, "fraction": 0.5}, "not both"),
        ({"type": "center", "k": 1}, "belongs to type kcentrum"),
        ({"type": "trimmed", "k1": 2, "k2": 2}, "leaves none"),
        ({"type": "owa", "lambda": [1, 2]}, "2 weights, but there are 4"),
        ({"type": "owa", "lamda": [1]}, "did you mean 'lambda'"),
        ("lexicographic", "only for kind linear"),
    ],
)
def test_refusals(written, says):
    with pytest.raises(InputError, match=says):
        ordering(written, 4)


@given(st.integers(0, 10**6), st.sampled_from([1, -1]))
def test_counts_are_repeated_rows(seed, sign):
    rng = np.random.default_rng(seed)
    outcomes, counts = rng.normal(size=5), rng.integers(0, 4, 5) + np.array([1, 0, 0, 0, 0])
    weights = rng.integers(-2, 3, counts.sum())
    worst_first = sorted(np.repeat(outcomes, counts), reverse=sign == 1)
    built = Ordering.from_weights(weights)
    assert built.value(outcomes, sign, counts) == pytest.approx(weights @ worst_first)
    ranks, drops = built.steps()
    assert drops @ np.cumsum(worst_first)[ranks - 1] == pytest.approx(weights @ worst_first)


def test_envy_sums_the_differences_of_all_pairs():
    outcomes, counts = np.array([0.3, 2.0, 1.1]), np.array([10**6, 2 * 10**6, 5])
    pairs = itertools.combinations(zip(outcomes, counts, strict=True), 2)
    expected = sum(abs(a - b) * m * n for (a, m), (b, n) in pairs)
    assert ordering("envy", counts.sum()).value(outcomes, 1, counts) == pytest.approx(expected)


def test_equal_outcomes_have_no_envy():
    rng, counts = np.random.default_rng(0), [3, 2, 3, 1]
    outcomes = np.repeat(rng.uniform(1, 1e5, (50, 1)), 4, axis=1)
    assert not Ordering.of_pairs(9, 1.0).value(outcomes, counts=counts).any()
