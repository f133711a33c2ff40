"""Every convex method against enumeration of the orders, and against the others."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import omsdp
from omsdp import LinearProblem
from omsdp.bench.families.owa import generate
from omsdp.linear.convex import newton_system
from tests.linear.instances import by_enumeration, check, in_other_units, random_data, to_problem
from tests.linear.portfolios import CONVEX_METHODS, agree, gini, portfolio, returns

pytestmark = pytest.mark.usefixtures("floats_only")


@pytest.mark.parametrize("seed", range(24))
def test_non_increasing_weights(seed):
    data = random_data(seed, convex=True)
    least = by_enumeration(data)
    changed, factor = in_other_units(data, seed)
    for method in CONVEX_METHODS[1:-1]:
        check(omsdp.solve(to_problem(data), method=method), least)
    check(omsdp.solve(to_problem(changed)), least, factor)


@pytest.mark.parametrize("shape", [(10, 30), (30, 10)])
def test_all_methods_agree_on_the_papers_instances(shape):
    problem = generate(*shape, seed=1)
    results = [omsdp.solve(problem, method=method) for method in CONVEX_METHODS]
    agree([*results, omsdp.solve(problem, method="maxmin", formulation="paper")])
    assert {result.details["bound_rests_on"] for result in results} == {"multipliers"}


@pytest.mark.parametrize("bounds", [[0, 0.3], [None, None], [-1e9, 1e9]])
@pytest.mark.parametrize("objective", [gini(80), "range", {"type": "cvar", "alpha": 0.033}])
def test_newton_agrees_with_the_simplex_method(objective, bounds):
    problem = portfolio(returns(80, 8), objective, bounds=bounds)
    agree([omsdp.solve(problem, method=method) for method in ("newton", "deviational-dual")])


@pytest.mark.parametrize("method", ["auto", "deviational", "deviational-dual"])
def test_weights_that_fall_below_the_tolerance_of_highs(method):
    geometric = {"type": "owa", "lambda": 0.5 ** np.arange(45)}
    problem = portfolio(returns(45, 9), geometric, bounds=[None, None])
    agree([omsdp.solve(problem, method=name) for name in (method, "newton")])


def test_a_sparse_allocation_by_conjugate_gradients(monkeypatch):
    monkeypatch.setattr(newton_system, "LARGEST_FACTOR", 0)
    rates = sparse.diags_array(np.random.default_rng(0).uniform(1, 2, 250))
    problem = portfolio(rates, {"type": "kcentrum", "k": 100}, budget=250)
    result = omsdp.solve(problem, method="newton")
    # With rates this close, it is best to give everyone the same outcome.
    assert result.status == "optimal"
    assert result.objective == pytest.approx(100 * 250 / np.sum(1 / rates.diagonal()), rel=2e-6)


def test_many_outcomes_take_no_quadratic_model():
    outcomes = returns(20_000, 5)
    result = omsdp.solve(portfolio(outcomes, gini(20_000)), memory_limit="50MB")
    assert (result.status, result.method) == ("optimal", "newton")
    ascending = np.sort(outcomes @ result.x)
    assert result.objective == pytest.approx(ascending @ gini(20_000)["lambda"])
    assert result.details["sorted_outcomes"] == pytest.approx(ascending[:1000])


@pytest.mark.parametrize("method", CONVEX_METHODS[1:-1])
def test_unused_variables_are_exactly_zero(method):
    x = np.array(omsdp.solve(generate(20, 30, seed=0), method=method).x)
    assert np.count_nonzero(x) <= 20
    assert x[x != 0].min() > 1e-5
    assert x.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("method", ["newton", "maxmin", "deviational"])
def test_a_solution_far_larger_than_the_constraints_suggest(method):
    outcomes = returns(30, 5) + 0.01
    keywords = {"objective": gini(30), "sense": "maximize", "constraints": ["sum(x) <= 1e9"]}
    result = omsdp.solve(LinearProblem(outcomes, bounds=[1e-3, None], **keywords), method=method)
    unit = omsdp.solve(portfolio(outcomes, gini(30)))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1e9 * unit.objective, rel=2e-6)


@pytest.mark.parametrize("barred_share", [0.3, 0.7])
def test_prohibitive_costs_do_not_hide_the_others(barred_share):
    random, n = np.random.default_rng(3), 6
    costs = np.where(random.random((n, n)) < barred_share, 1e9, random.uniform(1, 2, (n, n)))
    for shift in (0, 1):
        costs[np.arange(n), np.roll(np.arange(n), shift)] = random.uniform(1, 2, n)
    by_agent, by_task = np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))
    weights = np.arange(n, 0, -1)
    problem = LinearProblem(
        by_agent * costs.ravel(),
        objective={"type": "owa", "lambda": weights},
        constraints={"matrix": np.vstack([by_agent, by_task]), "sense": "==", "rhs": 1},
        integer=True,
    )
    assignments = np.array(list(itertools.permutations(range(n))))
    check(omsdp.solve(problem), np.min(np.sort(costs[np.arange(n), assignments]) @ weights[::-1]))


def test_weights_that_rise_by_rounding_count_as_falling():
    weights = np.repeat([0.3, 0.1 + 0.2, 0.0], 10)
    problem = portfolio(returns(30, 4), {"type": "owa", "lambda": weights})
    agree([omsdp.solve(problem, method=method) for method in ("newton", "deviational")])


def test_an_optimum_of_zero_is_proven():
    result = omsdp.solve(portfolio(np.diag([1.0, 2.0, 4.0]), "envy", budget=7))
    assert result.status == "optimal"
    assert result.x == pytest.approx([4, 2, 1])
