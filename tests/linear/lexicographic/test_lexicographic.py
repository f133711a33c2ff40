import math

import numpy as np
import pytest

import omsdp
from omsdp import LinearProblem
from omsdp.linear import solve
from tests.linear.instances import lexicographic_by_enumeration, random_data, to_problem

pytestmark = pytest.mark.usefixtures("floats_only")


def capped_shares(caps, total):
    return LinearProblem(
        np.eye(len(caps)),
        objective="lexicographic",
        sense="maximize",
        constraints=[f"sum(x) == {total}"],
        bounds=[[0, cap] for cap in caps],
    )


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("seed", range(14))
def test_against_enumeration(seed, integer):
    data = random_data(seed, convex=True, integer=integer, bounded=integer, outcomes=3)
    losses = lexicographic_by_enumeration(data)
    problem = to_problem(data, "lexicographic")
    for method in ["auto"] if integer else ["auto", "deviational"]:
        result = omsdp.solve(problem, method=method)
        if math.isinf(losses[-1]):
            assert result.status == ("infeasible" if losses[-1] > 0 else "unbounded")
        else:
            assert result.status == "optimal"
            found = problem.sign * np.array(result.details["sorted_outcomes"])
            assert found == pytest.approx(losses, abs=1e-4)


@pytest.mark.parametrize(("method", "size"), [("auto", 120), ("deviational", 8)])
def test_water_filling(method, size):
    caps = 1e9 * np.random.default_rng(0).uniform(0, 2, size)
    expected = np.minimum(caps, 1e9)
    result = omsdp.solve(capped_shares(caps, expected.sum()), method=method)
    assert result.status == "optimal"
    assert result.x == pytest.approx(expected, rel=1e-8)


def test_whole_numbers_where_no_outcome_is_the_worst_in_every_optimum():
    """The choices give (1, 5, 9), (5, 1, 7) and (6, 6, 1); the last has the best second outcome."""
    problem = LinearProblem(
        [[1, 5, 6], [5, 1, 6], [9, 7, 1]],
        objective="lexicographic",
        sense="maximize",
        constraints=["sum(x) == 1"],
        integer=True,
    )
    result = omsdp.solve(problem)
    assert (result.x, result.details["sorted_outcomes"]) == ([0, 0, 1], [1, 6, 6])


def test_a_later_outcome_without_limit():
    keywords = {"objective": "lexicographic", "sense": "maximize", "bounds": {"x1": [0, 1]}}
    result = omsdp.solve(LinearProblem(np.eye(2), **keywords))
    assert result.status == "unbounded"
    assert "x2 +1" in result.notes[0]


def test_unfinished_stages_are_not_optimal(monkeypatch):
    monkeypatch.setattr(solve, "refine_by_levels", lambda incumbent: incumbent.clock.interrupt())
    result = omsdp.solve(capped_shares([1, 3, 20, 20], 20))
    assert (result.status, result.stop) == ("feasible", "interrupted")
    assert result.bound == pytest.approx(1)
    assert "not all finished" in result.notes[0]
