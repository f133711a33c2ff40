"""What the user is told: refusals, proofs that there is no optimum, and early stops."""

import numpy as np
import pytest

import omsdp
from omsdp import InputError, LinearProblem
from omsdp.bench.families.owa import generate
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.driver import execute
from omsdp.linear import solve
from omsdp.linear.kind import KIND

RISING = {"type": "owa", "lambda": [1, 0, 2]}


class Countdown(Clock):
    """Is interrupted when it has been asked a number of times."""

    def __init__(self, questions):
        super().__init__()
        self.questions = questions

    def stopped(self):
        self.questions -= 1
        if self.questions < 0:
            self.interrupt()
        return super().stopped()


@pytest.mark.parametrize("method", ["newton", "maxmin", "deviational", "deviational-dual"])
def test_an_interrupt_leaves_a_point_and_a_true_bound(method):
    problem = generate(120, 40, seed=0)
    result = execute(Run(problem, Options(method=method), Countdown(8)))
    assert (result.status, result.stop) == ("feasible", "interrupted")
    assert result.objective < omsdp.solve(problem).objective < result.bound


def test_infeasibility_names_the_constraints():
    constraints = ["x1 + x2 >= 3", "x3 <= 7", {"matrix": [[1, 0, 0], [0, 1, 0]], "rhs": 1}]
    result = omsdp.solve(LinearProblem(np.eye(3), constraints=constraints))
    assert (result.status, result.x) == ("infeasible", None)
    assert "x1 + x2 >= 3; constraints, item 3, row 1; constraints, item 3, row 2" in result.notes[0]


@pytest.mark.parametrize(
    "keywords",
    [
        {"constraints": ["x1 - x1 >= 1"]},
        {"constraints": ["2*x1 + 4*x2 == 5"], "integer": True},
        {"bounds": [0.2, 0.8], "integer": ["x2"]},
        {"constraints": ["sum(x) == 1e-9", "x1 >= 1.001e-9"]},
    ],
)
def test_empty_regions(keywords):
    assert omsdp.solve(LinearProblem(np.eye(2), **keywords)).status == "infeasible"


@pytest.mark.parametrize("method", KIND.methods)
def test_unboundedness_names_the_direction(method):
    problem = LinearProblem([[1, -2], [2, -1]], objective="worst", sense="maximize")
    result = omsdp.solve(problem, method=method)
    assert (result.status, result.x) == ("unbounded", None)
    assert "direction x1 +1" in result.notes[0]


@pytest.mark.parametrize(
    ("keywords", "method", "words"),
    [
        ({"objective": RISING}, "maxmin", "weight 3 is above the one before"),
        ({"integer": True}, "deviational-dual", "for continuous variables"),
    ],
)
def test_a_method_that_does_not_apply_is_refused(keywords, method, words):
    with pytest.raises(InputError, match=words):
        omsdp.solve(LinearProblem(np.eye(3), **keywords), method=method)


def test_a_model_beyond_the_memory_limit_is_refused_unbuilt():
    with pytest.raises(InputError, match=r"deviational model would take about .* TB"):
        omsdp.solve(generate(50_000, 2, seed=0), method="deviational", memory_limit="1GB")


def test_options_of_other_kinds_get_a_note():
    result = omsdp.solve(LinearProblem(np.eye(2)), order=2, backend="clarabel", formulation="paper")
    assert len(result.notes) == 3


def test_a_local_search_stands_in_for_a_model_too_large(monkeypatch):
    outcomes = np.random.default_rng(0).normal(size=(6, 4))
    weights = {"type": "owa", "lambda": [1, 3, 2, 0, 1, 0]}
    problem = LinearProblem(outcomes, objective=weights, constraints=["sum(x) == 1"])
    least = omsdp.solve(problem).objective
    monkeypatch.setattr(solve, "LARGEST_MILP", 0)
    result = omsdp.solve(problem)
    assert (result.status, result.method) == ("feasible", "local search")
    assert result.bound < least <= result.objective + 1e-9


def test_check_counts_binaries_only_where_the_weights_rise():
    lines = dict(KIND.describe(LinearProblem(np.eye(3), objective=RISING), Options()))
    assert lines["method"].startswith("milp: 6 deviations, 3 binaries")
