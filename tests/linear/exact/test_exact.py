"""Rational arithmetic: its trees are proofs, and numbers such as 0.1 do not mislead it."""

import math
from fractions import Fraction

import numpy as np
import pytest

import omsdp
from omsdp import LinearProblem
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.linear.exact.search import Search
from omsdp.linear.exact.solve import solve_exactly
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.proofs.feasibility import find_start
from tests.differential.families.linear import BOXED, small, with_big_ms
from tests.linear.instances import to_problem
from tests.linear.oracle import optimum


def solved(problem):
    incumbent = JudgedIncumbent(problem, Run(problem, Options()))
    find_start(incumbent)
    if not incumbent.run.done():
        solve_exactly(incumbent)
    return incumbent


def nodes(node):
    return [node, *(below for child in node.children for below in nodes(child))]


@pytest.mark.parametrize("seed", range(25))
def test_each_nodes_multipliers_add_up_to_its_bound(seed, monkeypatch):
    random = np.random.default_rng(seed)
    data = with_big_ms(random, small(random, BOXED)) | {"relations": np.array([], dtype=str)}
    data |= {"matrix": data["matrix"][:0], "rhs": data["rhs"][:0]}
    trees, search = [], Search.run
    monkeypatch.setattr(Search, "run", lambda self, *a: trees.append(self.tree) or search(self, *a))
    run, count = solved(to_problem(data)).run, data["integer"].size
    assert run.closed
    assert run.lower <= optimum(data)
    proven = [node for node in nodes(trees[-1].root) if node.reason is not None]
    assert proven
    for node in proven:
        total = sum(u * np.array([*row.factors, 0][: count + 1]) for u, row in node.reason)
        assert all(u > 0 and row.origin for u, row in node.reason)
        assert total.tolist() == [0] * count + [node.bound < math.inf]
        assert sum(u * row.end for u, row in node.reason) == node.bound


def test_the_bound_is_rounded_down():
    for factor in range(3, 30, 2):
        run = solved(LinearProblem([[1]], constraints=[f"{factor} * x1 >= 1"])).run
        assert 0 < Fraction(1, factor) - Fraction(run.lower) < 1e-16


def test_an_equation_that_is_repeated_in_decimals_cuts_nothing_off():
    rows = ["0.1*x1 + 0.7*x2 == 0.3", "0.3*x1 + 2.1*x2 == 0.9"]
    for costs, least in (([1, 0], 0), ([0, 1], 0), ([-1, 0], -3)):
        run = solved(LinearProblem([costs], constraints=rows)).run
        assert run.lower == pytest.approx(least, abs=1e-12)


def test_a_slope_that_is_only_rounding_is_no_ray():
    assert solved(LinearProblem([[0.3], [-0.1], [-0.2]])).ray is None
    assert solved(LinearProblem([[3.0], [-1.0], [-2 - 2.0**-35]])).ray is not None


def test_an_optimum_far_beyond_the_sizes_of_the_data_is_no_ray():
    rows = [f"x{j + 1} <= 1e9 * x{j}" for j in (1, 2)]
    result = omsdp.solve(LinearProblem([[0, 0, -1]], constraints=[*rows, "x1 <= 1"]))
    assert (result.status, result.objective, result.rests_on) == ("optimal", -1e18, "checked")
