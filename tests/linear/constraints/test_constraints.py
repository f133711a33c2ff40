import itertools

import highspy
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import omsdp
from omsdp import LinearProblem
from omsdp.core.options import Options
from omsdp.linear.export.program import mps_text
from omsdp.report.summary import summary
from tests.linear.portfolios import agree, returns

OUTCOMES = np.array([[1.0, -2, 3], [4, 0, -1]])
POINT = [0.5, -0.25, 0.0]
CONSTANTS = {"held": {"b": 1}, "fee": [1, 2, 4], "index": [1, 3], "k": 2}
CVAR = {"type": "cvar", "alpha": 0.1}


def small(*constraints, **keys):
    keys = {"constants": CONSTANTS, "bounds": [-1, 1], "names": list("abc")} | keys
    return LinearProblem(OUTCOMES, constraints=list(constraints), **keys)


def invest(outcomes, objective, *constraints, **keys):
    constraints = ["sum(x) == 1", *constraints]
    return LinearProblem(
        outcomes, objective=objective, constraints=constraints, sense="maximize", **keys
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("mean(outcomes)", 1.5),
        ("sum(outcomes - index) / k", -0.5),
        ("sum(fee * x) + mean(x)", 1 / 12),
        ("sum(x / fee^k)", 0.4375),
        ("sum(abs(x - held))", 1.75),
        ("abs(a - b) + abs(sum(x)) + abs(-k)", 3),
        ("mean(abs(outcomes - mean(outcomes)))", 0.5),
        ("sum(fee * abs(x)) + count(x)", 3),
        ("count(x - held) + count(c) + count(held * x)", 3),
        ("abs(x - held)", 1.25),
        ("outcomes", 2),
    ],
)
def test_a_point_is_judged_on_the_expression_as_written(text, value):
    assert omsdp.evaluate(small(f"{text} <= {value + 1e-12}"), POINT).feasible
    (violation,) = omsdp.evaluate(small(f"{text} <= {value} - 0.125"), POINT).violations
    assert violation.endswith("is missed by 0.125")


def test_variables_may_have_the_names_of_functions_and_vectors():
    names, constraint = ["x", "mean", "outcomes"], "x + mean + outcomes + mean(outcomes) + sum(x)"
    problem = small(f"{constraint} <= 1", names=names, constants=None)
    assert omsdp.evaluate(problem, POINT).violations[0].endswith("missed by 1")


@pytest.mark.parametrize(
    ("constraint", "keys", "words"),
    [
        ("abs(a) >= 1", {}, "smaller side.*at_least_if_used"),
        ("sum(abs(x)) == 1", {}, "smaller side"),
        ("abs(a) - abs(b) <= 1", {}, "smaller side"),
        ("count(x) >= 2", {}, "from below.*at_least_if_used"),
        ("count(x) == 2", {"at_least_if_used": {"a": 0.1}}, "from below"),
        ("count(outcomes) <= 1", {}, "one variable in each element"),
        ("abs(abs(a) - 1) <= 1", {}, "no abs or count in it"),
        ("sum(x * x) <= 1", {}, "not linear"),
        ("sum(x + outcomes) <= 1", {}, "2 elements meets one of 3"),
        ("sum(x / held) <= 1", {}, "division by zero"),
        ("max(x) <= 1", {}, "only sum, mean, abs, count"),
        ("a <= 1", {"constants": {"a": 1}}, "another meaning"),
        ("a <= 1", {"constants": {"v": [1] * 4}}, "constants.v: has 4 numbers"),
        ("a <= 1", {"constants": {"v": {"z": 1}}}, "unknown variable 'z'"),
        ("a <= 1", {"at_least_if_used": -1}, "cannot be -1"),
        ({"objective": "worst", "at_least": 1}, {}, "not convex; write at_most"),
        ({"objective": "worst"}, {}, "at_least or at_most"),
        ({"objective": "leximin", "at_most": 1}, {}, "write objective: worst"),
        ("count(x) <= 1", {"bounds": [0, None]}, "needs an upper bound on 'a'"),
        ("a <= 1", {"bounds": [0, 1e30], "at_least_if_used": 1}, "upper bound on 'b'"),
    ],
)
def test_what_has_no_sound_model_is_refused(constraint, keys, words):
    with pytest.raises(omsdp.InputError, match=words):
        omsdp.solve(small(constraint, **keys))


def test_vectors_are_matched_by_label(tmp_path):
    (path := tmp_path / "held.csv").write_text("asset,weight\nB,-0.25\na,0.5\n")
    for held in (pd.Series({"b": -0.25, "a": 0.5}), path, {"file": path, "column": "weight"}):
        problem = small("sum(abs(x - held)) <= 0", constants={"held": held})
        assert omsdp.solve(problem).x == POINT
        assert "0 for 1 variable" in problem.notes[0]
    index = pd.Series({"dry": 2.0, "wet": 1.0})
    problem = small("outcomes == index", constants={"index": index}, outcome_names=["wet", "dry"])
    assert omsdp.evaluate(problem, POINT).feasible


def test_a_big_m_can_come_from_several_rows_together():
    rows = ["a + b <= 2", "a - b <= 2", "b - a <= 2", "-a - b <= 2", "count(x) <= 1"]
    problem = small(*rows, bounds={"a": [None, None], "b": [None, None], "c": [0, 1]})
    assert omsdp.solve(problem).x == pytest.approx([-2, 0, 0])


def test_few_names_against_every_choice_of_them():
    data = returns(40, 6)
    choices = map(list, itertools.combinations(range(6), 2))
    best = max(omsdp.solve(invest(data[:, choice], CVAR)).objective for choice in choices)
    result = omsdp.solve(invest(data, CVAR, "count(x) <= 2"))
    assert (result.status, np.count_nonzero(result.x)) == ("optimal", 2)
    assert result.objective == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("budget", [1e-6, 1, 1e9])
def test_turnover_keeps_the_fast_method_and_leaves_no_traces(budget):
    data, held = returns(60, 8), np.full(8, budget / 8)
    constraints = [f"sum(x) == {budget}", f"sum(abs(x - held)) <= {0.05 * budget}"]
    problem = LinearProblem(
        data, objective="gini", constraints=constraints, constants={"held": held}
    )
    results = [omsdp.solve(problem, method=method) for method in ("newton", "deviational")]
    assert results[0].objective == pytest.approx(results[1].objective, rel=2e-6)
    assert [(found.status, found.rests_on) for found in results] == [("optimal", "checked")] * 2
    traded = [(np.array(found.x) != held).tolist() for found in results]
    assert traded[0] == traded[1] != [True] * 8


def test_a_limit_by_prices_agrees_with_the_textbook_lp():
    m, n = 1200, 5
    data, limit = returns(m, n), -0.0022
    cvar = np.r_[np.zeros(n), 1, np.full(m, 10 / m)]
    best = linprog(
        np.r_[-data.mean(axis=0), np.zeros(m + 1)],
        np.vstack([np.hstack([-data, -np.ones((m, 1)), -np.eye(m)]), cvar]),
        np.r_[np.zeros(m), -limit],
        [np.r_[np.ones(n), np.zeros(m + 1)]],
        [1],
        [(0, None)] * n + [(None, None)] + [(0, None)] * m,
    )
    problem = invest(data, "mean", {"objective": CVAR, "at_least": limit})
    result = omsdp.solve(problem)
    assert (result.method, result.rests_on) == ("lagrangian", "checked")
    assert result.objective == pytest.approx(-best.fun, rel=2e-6)
    assert problem.binding(np.array(result.x)) == ["cvar (alpha = 0.1) at least -0.0022"]


def test_gini_limits_agree_with_their_helper_variables():
    problem = invest(returns(40, 4), "mean", {"objective": "gini", "at_least": -0.0019})
    agree([omsdp.solve(problem, method=method) for method in ("auto", "deviational")])


def test_no_helper_shows_in_a_ray_or_a_conflict():
    ray = omsdp.solve(small("abs(a - b) <= 1", "c == 0", bounds=[None, None]))
    assert ray.status == "unbounded"
    assert "direction a -1, b -1." in ray.notes[-1]
    conflict = omsdp.solve(small("sum(abs(x)) <= 1", "a + b >= 1.5"))
    assert conflict.notes[-1].endswith("constraints: a + b >= 1.5; sum(abs(x)) <= 1.")


def test_leximin_with_a_count():
    problem = invest(np.array([[0, 0, 0], [1, 2, 3], [5, 2, 1.0]]), "leximin", "count(x) <= 1")
    assert omsdp.solve(problem).x == [0, 1, 0]


def test_the_exported_model_has_the_same_optimum(tmp_path):
    limit = {"objective": "worst", "at_least": -0.005}
    keys = {"bounds": [-1, 1], "at_least_if_used": 0.3}
    problem = invest(returns(12, 4), "mean", "sum(abs(x)) <= 1.8", "count(x) <= 3", limit, **keys)
    (path := tmp_path / "p.mps").write_text("".join(mps_text(problem, Options())))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(omsdp.solve(problem).objective, rel=1e-4)


def test_the_summary_names_what_binds():
    problem = small(
        "abs(a) <= 0.5",
        "a + b <= 5",
        "c <= 2 * a",
        bounds={"a": [-1, 1], "b": [0, 1], "c": [-3, 0]},
    )
    rows = summary(problem, omsdp.solve(problem)).rows
    start = [label for label, _ in rows].index("binding")
    binding = ["abs(a) <= 0.5", "the upper bound of b", "the lower bound of c"]
    assert [text for _, text in rows[start : start + 3]] == binding
