"""What reaches the judge: no solver's word beyond its range, and no infeasibility without proof."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import omsdp
from omsdp import LinearProblem
from omsdp.linear import incumbent
from omsdp.linear.mixed_integer import milp
from omsdp.linear.model.scaled import Model, scale_problem
from omsdp.linear.proofs import feasibility
from omsdp.search.highs import Ending, Solution, Solver
from tests.differential.families.linear import BOXED, case, small, with_big_ms
from tests.differential.harness import fault

pytestmark = pytest.mark.usefixtures("floats_only")


@pytest.mark.parametrize("seed", range(20))
def test_branching_here_is_right_and_checked(seed, monkeypatch):
    monkeypatch.setattr(Model, "is_well_scaled", False)
    monkeypatch.setattr(feasibility, "_decide_exactly", lambda *_: None)
    monkeypatch.setattr(milp, "_Tree", None)
    random = np.random.default_rng(seed)
    drawn = case(random, with_big_ms(random, small(random, BOXED[:5]), (1, 3)))
    result = omsdp.solve(drawn.problem, method="milp")
    assert fault(drawn, result) is None
    assert result.status in ("optimal", "infeasible")
    assert result.rests_on == "checked"


def test_a_big_m_model_never_reaches_highs_with_whole_numbers(monkeypatch):
    load = Solver.__init__

    def refuse(solver, program, *arguments, **options):
        assert program.integer is None or not program.integer.any()
        load(solver, program, *arguments, **options)

    monkeypatch.setattr(Solver, "__init__", refuse)
    problem = LinearProblem(
        [[8, -3], [-5, -4], [7, 8], [7, -6]],
        objective={"type": "owa", "lambda": [3, 0, 1, 3]},
        constraints=["7*x2 <= 6 + 1e9*x1", "x1 + 9*x2 <= 4"],
        integer=["x1"],
    )
    assert omsdp.solve(problem).rests_on == "checked"


@pytest.mark.parametrize("shape", [(25, 6), (900, 20), (100, 1000)])
def test_returns_are_well_scaled_and_a_big_m_is_not(shape):
    returns = 0.01 * np.random.default_rng(0).standard_t(4, shape)
    for big, trusted in ((2, True), (1e9, False)):
        rows = ["sum(x) == 1", f"x1 + x2 <= {big} * x3"]
        model, _ = scale_problem(LinearProblem(returns, constraints=rows))
        assert model.is_well_scaled == trusted


def test_a_weight_far_below_the_largest_still_counts():
    """The optimum is that of the exact oracle. HiGHS's bound passes it by 1e-5."""
    problem = LinearProblem(
        [[-4, 3], [7, 5], [1e3, 1e4], [-3, 1e3]],
        offsets=[8, -7, -3, -7],
        objective={"type": "owa", "lambda": [0, 2, 1, 2e9]},
        constraints=["7*x2 - 6*x1 >= -15", "5*x1 + 6*x2 >= 7"],
        bounds=[0, 1e6],
    )
    assert omsdp.solve(problem).bound <= -2857137994718603


def test_an_injected_wrong_bound_is_caught(monkeypatch):
    true_bound = incumbent.ordered_bound

    def too_high(*arguments):
        return replace(true_bound(*arguments), strict=1e3, tolerant=1e3)

    monkeypatch.setattr(incumbent, "ordered_bound", too_high)
    result = omsdp.solve(LinearProblem([[1, 2], [3, 1]], constraints=["sum(x) == 1"]))
    assert (result.status, result.bound, result.rests_on) == ("feasible", None, None)
    assert "bound_rests_on" not in result.details
    assert "withdrawn" in result.notes[-1]


def test_highs_saying_infeasible_is_no_proof(monkeypatch):
    monkeypatch.setattr(Solver, "run", lambda *_: Solution(Ending.INFEASIBLE))
    problem = LinearProblem(np.ones((1, 50)), constraints=["sum(x) == 7"], integer=True)
    assert omsdp.solve(problem).status == "unknown"


def test_rows_that_meet_only_far_away_are_not_infeasible():
    rows = {"matrix": [[1, -1], [1, -1 - 2.0**-40]], "sense": [">=", "<="], "rhs": [1, 0]}
    result = omsdp.solve(LinearProblem([[0, 1]], constraints=rows, bounds=[None, None]))
    assert result.x is not None


def test_many_free_variables_that_cancel_exactly():
    """x₁ < x₂ < … < x₁."""
    steps = sparse.csr_array(np.roll(np.eye(100), 1, axis=1) - np.eye(100))
    rows = {"matrix": steps, "sense": ">=", "rhs": 1}
    result = omsdp.solve(LinearProblem(np.ones((1, 100)), constraints=rows, bounds=[None, None]))
    assert (result.status, result.rests_on) == ("infeasible", "checked")


def test_an_equation_that_no_whole_numbers_meet():
    result = omsdp.solve(LinearProblem(np.eye(2), constraints=["2*x1 - 4*x2 == 1"], integer=True))
    assert (result.status, result.rests_on) == ("infeasible", "checked")


@pytest.mark.parametrize("limit", [1e15, 1e30])
def test_wide_bounds_do_not_loosen_a_constraint(limit):
    problem = LinearProblem([[1, 0]], constraints=["x1 >= x2"], bounds=[-limit, limit])
    assert not problem.evaluate(np.array([0.0, 1e-3])).feasible


@pytest.mark.parametrize("limit", [1e9, 1e12, 1e15, 1e30])
@pytest.mark.parametrize("side", [-6, 0, 6.9])
def test_contradicting_rows_are_not_met_by_the_tolerance_of_huge_terms(limit, side):
    problem = omsdp.LinearProblem(
        [[9, -9], [-3, 2], [-5, -9], [8, 9]],
        constraints=["-3*x1 - 8*x2 == 7", f"-3*x1 - 8*x2 <= {side}"],
        bounds={"x1": [0, limit], "x2": [-1e30, 5]},
    )
    result = omsdp.solve(problem)
    assert (result.status, result.rests_on) == ("infeasible", "checked")
