"""Certified solves of linear problems, against optima from enumeration."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from omsdp import LinearProblem
from omsdp.certify import prover
from omsdp.certify.linear import _Attempts, equations
from omsdp.linear.mixed_integer.tree import Relaxed, Tree
from tests.certificates import certified

BUDGET = {"constraints": ["sum(x) == 1"], "sense": "maximize"}


def owa(weights):
    return {"type": "owa", "lambda": list(weights)}


def returns(seed, *shape):
    return np.random.default_rng(seed).normal(0.02, 0.06, shape)


def best_portfolio(table, weights):
    """The objective is linear between ties, so it is best where ties and zeros fix the point."""
    count = table.shape[1]
    planes = [*np.eye(count), *(a - b for a, b in itertools.combinations(table, 2))]
    systems = np.array([[*p, np.ones(count)] for p in itertools.combinations(planes, count - 1)])
    systems = systems[abs(np.linalg.det(systems)) > 1e-12]
    points = np.linalg.inv(systems)[:, :, -1]
    return max(np.sort(points[points.min(axis=1) > -1e-12] @ table.T) @ weights)


def assert_closed(problem, optimum, **options):
    result, certificate = certified(problem, **options)
    assert (result.status, result.rests_on) == ("optimal", "checked")
    assert result.bound == pytest.approx(optimum, rel=2e-6)
    assert problem.sign * (result.bound - optimum) <= 1e-12 * abs(optimum)
    return certificate["proof"]


@pytest.mark.parametrize("method", ["newton", "maxmin", "deviational", "deviational-dual"])
def test_weights_that_never_rise_take_one_step(method):
    table, weights = returns(0, 25, 3), np.linspace(3, -1, 25)
    problem = LinearProblem(table, objective=owa(weights), **BUDGET)
    proof = assert_closed(problem, best_portfolio(table, weights), method=method)
    assert [step[0] for step in proof if step[0] != "narrow"] == ["combine"]


@pytest.mark.parametrize("weights", [(0, 0, 1, 0, 0, 0, 0, 0), (1, -2, 3, 0, 2, -1, 3, 1)])
def test_weights_that_rise_have_far_fewer_leaves_than_orders(weights):
    table = returns(1, 8, 4)
    problem = LinearProblem(table, objective=owa(weights), **BUDGET)
    proof = assert_closed(problem, best_portfolio(table, weights))
    assert sum(step[0] == "combine" for step in proof) < math.factorial(8) / 20


@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_bottleneck_assignment(unit):
    costs, size = unit * np.random.default_rng(3).integers(1, 100, (7, 7)), 7
    ones, eye = np.ones((1, size)), np.eye(size)
    rows = {"matrix": np.vstack([np.kron(eye, ones), np.kron(ones, eye)]), "sense": "==", "rhs": 1}
    outcomes = sparse.block_diag(costs[:, None])
    problem = LinearProblem(outcomes, objective="worst", integer=True, constraints=[rows])
    optimum = costs[range(size), [*itertools.permutations(range(size))]].max(axis=1).min()
    assert len(assert_closed(problem, optimum)) > 2


def test_a_whole_loss_is_rounded_up():
    """Two share items whose total is odd. No split would ever raise the LP's half of it."""
    values = 2 * np.random.default_rng(0).integers(5, 30, 14)
    values[0] += 1
    keys = {"offsets": [0, values.sum()], "objective": "worst", "integer": True, "bounds": [0, 1]}
    proof = assert_closed(LinearProblem([values, -values], **keys), (values.sum() + 1) // 2)
    assert len(proof) < 10


@pytest.mark.parametrize(("row", "most"), [("2*sum(x) <= 21", 10), ("sum(0.1*x) <= 0.3", 3)])
def test_a_whole_row_is_rounded_but_not_past_its_decimals(row, most):
    values = 1 + np.random.default_rng(0).uniform(0, 1e-3, 40)
    keys = {"constraints": [row], "integer": True, "bounds": [0, 1], "sense": "maximize"}
    assert len(assert_closed(LinearProblem([values], **keys), np.sort(values)[-most:].sum())) < 10


def test_every_key_at_once():
    """The oracle solves an LP for each set of variables in use."""
    table, held = returns(5, 12, 6), np.full(6, 1 / 6)
    constraints = ["sum(x) == 1", "count(x) <= 3", "sum(abs(x - held)) <= 1.2"]
    constraints += [{"objective": "worst", "at_least": -0.045}]
    keys = {"constants": {"held": held}, "at_least_if_used": 0.2, "offsets": 0.001}
    problem = LinearProblem(table, constraints=constraints, sense="maximize", **keys)
    eye, values = np.eye(6), []
    rows = np.block([[eye, -eye], [-eye, -eye], [0 * held, 1 + 0 * held], [-table, 0 * table]])
    ends, budget = [*held, *-held, 1.2, *[0.046] * 12], [[1] * 6 + [0] * 6]
    for used in itertools.product((0, 1), repeat=6):
        bounds = [(0.2 * flag, flag) for flag in used] + [(0, None)] * 6
        if 0 < sum(used) <= 3:
            found = linprog([*-table.sum(axis=0), *0 * held], rows, ends, budget, [1], bounds)
            values += [0.012 - found.fun] if found.success else []
    assert_closed(problem, max(values))


def regression():
    """The least greatest error of a fit in free variables, and that error by SciPy."""
    table, data = returns(7, 30, 8), returns(8, 30)
    rows, ends = np.vstack([table, -table]), np.append(data, -data)
    optimum = linprog([0] * 8 + [1], np.c_[rows, -np.ones(60)], ends, bounds=(None, None)).fun
    return LinearProblem(rows, offsets=-ends, objective="worst", bounds=[None, None]), optimum


def test_the_slopes_of_free_variables_cancel_exactly():
    assert_closed(*regression())


def test_where_they_cannot_a_note_asks_for_bounds(monkeypatch):
    monkeypatch.setattr(equations, "MAX_ROW_BITS", 100)
    monkeypatch.setattr(_Attempts, "_exactly", lambda *_: None)
    result, certificate = certified(regression()[0])
    assert (result.status, certificate["bound"]) == ("feasible", None)
    assert "no finite range to 8 variables" in " ".join(result.notes)


@pytest.mark.parametrize(
    "keys",
    [
        {"constraints": ["sum(x) == 1", "x1 + x2 >= 1.5"]},
        {"constraints": ["sum(x) == 1", "count(x) <= 3"], "bounds": [0, 0.3]},
        {"constraints": ["sum(x) == 1", "sum(abs(x - 0.5)) <= 1"]},
        {"constraints": ["sum(x) == 1", {"objective": "gini", "at_most": 1e-4}]},
        {"constraints": ["sum(x) == 1", {"objective": owa(np.eye(20)[2]), "at_most": -0.2}]},
        {"constraints": ["2*x1 - 4*x2 == 1"], "integer": True},
        {"bounds": [0.2, 0.8], "integer": ["x3"]},
    ],
)
def test_infeasible(keys):
    result, certificate = certified(LinearProblem(returns(2, 20, 6), **keys))
    assert result.status == certificate["claim"] == "infeasible"


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "worst", "constraints": ["sum(x) == 1", "0.3*x1 == 0.7*x2"]},
        {"objective": "worst", "constraints": ["abs(x1 - x2) <= 0.1"], "integer": ["x3"]},
        {"objective": "mean", "constraints": [{"objective": "worst", "at_most": 1}]},
        {"objective": owa([0, 1, 0, 0])},
        {"objective": "leximin"},
    ],
)
def test_unbounded(keys):
    """With more free variables than outcomes and equations, all outcomes can fall together."""
    result, certificate = certified(LinearProblem(returns(4, 4, 30), bounds=[None, None], **keys))
    assert result.status == certificate["claim"] == "unbounded"
    assert result.details["bound_rests_on"] == "multipliers"


def test_a_ray_on_which_outcomes_must_tie_exactly():
    """Gini's mean difference is never negative, so along a ray it must be exactly 0."""
    keys = {"constraints": [{"objective": "gini", "at_most": 0.01}], "bounds": [None, None]}
    result, certificate = certified(LinearProblem(returns(4, 6, 70), **keys))
    assert result.status == certificate["claim"] == "unbounded"


def knapsack():
    """A problem with 14 items, and the best of all choices."""
    values, sizes = np.random.default_rng(1).uniform(1, 9, (2, 4, 14))
    rows = {"matrix": sizes, "rhs": 35}
    keys = {"objective": "worst", "integer": True, "bounds": [0, 1], "sense": "maximize"}
    choices = np.array([*itertools.product((0, 1), repeat=14)])
    optimum = (choices[(choices @ sizes.T <= 35).all(axis=1)] @ values.T).min(axis=1).max()
    return LinearProblem(values, constraints=[rows], **keys), optimum


def test_a_tree_that_does_not_fit_is_cut_short(monkeypatch):
    (problem, optimum), bounds = knapsack(), []
    monkeypatch.setattr(_Attempts, "_exactly", lambda *_: None)
    for leaves in (1, 5, 10_000):
        monkeypatch.setattr(_Attempts, "_most_leaves", lambda *_, most=leaves: most)
        bounds.append(certified(problem)[0].bound)
    assert bounds[0] > bounds[1] > bounds[2] == pytest.approx(optimum)


def test_a_proof_that_turns_out_too_large_is_tried_again_with_fewer_leaves(monkeypatch):
    (problem, optimum), parse = knapsack(), prover.parse_certificate
    monkeypatch.setattr(_Attempts, "_exactly", lambda *_: None)
    monkeypatch.setattr(_Attempts, "_most_leaves", lambda *_: 100)
    monkeypatch.setattr(
        prover, "parse_certificate", lambda text: parse(text if text.count(b"split") < 5 else b"")
    )
    result, certificate = certified(problem)
    assert ["split"] in [step[:1] for step in certificate["proof"]] and result.bound > optimum


def test_a_node_whose_ranks_fit_no_order_has_no_point():
    """Any split may be asked for. Each leaf that decides all ranks is given the bound 1."""
    random = np.random.default_rng(0)
    tree = Tree(LinearProblem([[1]]).region, np.array([3, 4]), 7)

    def relax(node):
        undecided = 1 + np.flatnonzero(node.lows[1:] < node.highs[1:])
        return Relaxed(split=(random.choice(undecided), 0)) if undecided.size else Relaxed(1)

    tree.search(relax, lambda: 1, lambda: False, 10_000)
    assert tree.bound == 1
