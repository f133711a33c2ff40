import math

import pytest

from omsdp import RationalProblem
from omsdp.core.errors import ProofError
from tests.certificates import certified, proven

PROBLEM = RationalProblem({"x": [-2, 2]}, ["x"], constraints=["x^2 <= 1"])
# (1 − x²) + (x + 1)² = 2x + 2
SQUARE = [[1, ["constraint", 0]], [{"basis": [[], [0]], "squares": [[1, 1]]}]]
REFUTE = ["combine", [*SQUARE, [2, ["below", 0]]]]
BY_RANGE = [["enclose"], ["interval"]]


def test_a_sum_of_squares_refutes_one_side_of_a_split():
    assert proven(PROBLEM, ["split", 0, -1.25], REFUTE, *BY_RANGE) == -1.25


def test_it_does_not_refute_a_side_with_a_feasible_point():
    with pytest.raises(ProofError, match=r"step 2 .*neither"):
        proven(PROBLEM, ["split", 0, -1], REFUTE, *BY_RANGE)


def test_each_case_needs_a_step_and_each_step_a_case():
    with pytest.raises(ProofError, match="a leaf is missing"):
        proven(PROBLEM, ["split", 0, -1.25], REFUTE)
    with pytest.raises(ProofError, match="left no case"):
        proven(PROBLEM, *BY_RANGE, ["interval"])


def test_an_inequality_takes_no_negative_multiplier():
    for multiplier in (-1, [[1, 0]]):
        with pytest.raises(ProofError, match="multiplier"):
            proven(PROBLEM, ["combine", [[multiplier, ["constraint", 0]]]])


def test_a_fact_is_known_in_its_own_case_alone():
    positive = [["sign", [[1, 0], [-3]]], *BY_RANGE, ["combine", [[1, 0]]]]
    assert proven(PROBLEM, *positive) == -2
    with pytest.raises(ProofError, match="step 6"):
        proven(PROBLEM, ["split", 0, 0], *positive, ["combine", [[1, 0]]])


def test_a_derived_fact_must_follow():
    rest = ["split", 0, -1.5], ["combine", [[1, 0], [2, ["below", 0]]]], *BY_RANGE
    assert proven(PROBLEM, ["derive", [[2], [2, 0]], SQUARE], *rest) == -1.5
    with pytest.raises(ProofError, match="does not follow"):
        proven(PROBLEM, ["derive", [[1.99], [2, 0]], SQUARE], *rest)


def test_a_frame_rewrites_the_facts():
    # With x = −1 + y / 2, the square (x + 1)² is (y / 2)².
    terms = [[1, ["constraint", 0]], [{"basis": [[0]], "squares": [[0.5]]}], [2, ["below", 0]]]
    leaf = ["combine", terms, [[0, -1, "1/2"]]]
    assert proven(PROBLEM, ["split", 0, -1.25], leaf, *BY_RANGE) == -1.25


def test_a_limit_that_the_range_lacks_is_no_fact():
    with pytest.raises(ProofError, match="not known to have that limit"):
        proven(PROBLEM, ["combine", [[1, ["above", 0, 3]]]])


def test_an_empty_range_is_a_leaf():
    assert proven(PROBLEM, ["split", 0, -3], ["interval", 0], *BY_RANGE) == -2
    assert proven(PROBLEM, ["split", 0, -2], ["interval", 0], *BY_RANGE) == -math.inf


def test_a_solve_has_the_bound_of_its_certificate():
    result, certificate = certified(RationalProblem({"x": [1, 2]}, ["1 / x"]))
    assert result.status == "optimal"
    assert 0.5 - 1e-6 < certificate["bound"] <= 0.5 == certificate["objective"]
