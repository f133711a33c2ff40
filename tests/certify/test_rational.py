import math
from itertools import product

import numpy as np
import pytest

from omsdp import RationalProblem
from omsdp.certify.rational import auto, claims, domain
from tests.certificates import certified

SQUARE = {"x": [-2, 2], "y": [-2, 2]}
CAMEL = "4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4"
CAMEL_LEAST = -1.0316284534898774
NEVER = ["x^2 + y^2 <= 1", "x * y >= 0.6"]


def steps_of(certificate):
    return {step[0] for step in certificate["proof"]}


def assert_closes(result, least):
    assert result.status == "optimal", result.notes
    assert least - 2e-6 * abs(least) <= result.bound <= least


def without(monkeypatch, *names):
    """These methods of ``auto`` do nothing, so that the others must."""
    for name in names:
        monkeypatch.setattr(auto.AutoSolver, name, lambda *_: iter(()))


@pytest.mark.parametrize(
    ("variables", "functions", "keys", "least"),
    [
        (["x", "y"], CAMEL, {}, CAMEL_LEAST),
        (["x", "y"], "x^2 + y^2", {"constraints": "x * y == 2"}, 4),
        (["x", "y"], "x + y", {"constraints": "x^2 + y^2 == 2"}, -2),
        (["x", "y"], ["(x - 1)^2 + y^2", "(x + 1)^2 + (y - 2)^2"], {"objective": "worst"}, 2),
        ({"x": [0.1, None]}, "x + 4 / x", {}, 4),
        (SQUARE, "(3*x + 4*y) / (x^2 + y^2)", {"constraints": "x^2 + y^2 >= 1"}, -5),
        (SQUARE, "1 / (y - x)", {"constraints": "x - y >= 0.25"}, -4),
        (dict.fromkeys("xy", (0, 1e30)), "x + 2 * y", {"constraints": "x + y >= 7"}, 7),
    ],
)
def test_the_optimum_is_certified(variables, functions, keys, least):
    assert_closes(certified(RationalProblem(variables, functions, **keys))[0], least)


def test_written_squares_need_no_relaxation():
    terms = [f"100 * (x{i + 1} - x{i}^2)^2 + (1 - x{i})^2" for i in range(5)]
    problem = RationalProblem({f"x{i}": [-2, 2] for i in range(6)}, " + ".join(["3", *terms]))
    result, certificate = certified(problem)
    assert (result.status, result.bound) == ("optimal", 3)
    assert steps_of(certificate) == {"enclose", "interval"}


@pytest.mark.parametrize("seed", range(2))
def test_the_quadratic_search_certifies_the_best_corner(seed):
    matrix = np.triu(np.random.default_rng(seed).integers(-9, 10, (9, 9)), 1)
    function = " + ".join(f"({a})*x{i}*x{j}" for (i, j), a in np.ndenumerate(matrix) if a)
    problem = RationalProblem({f"x{i}": [-1, 2] for i in range(9)}, function)
    corners = np.array([*product((-1, 2), repeat=9)])
    assert_closes(certified(problem)[0], ((corners @ matrix) * corners).sum(axis=1).min())


@pytest.mark.parametrize("method", ["auto", "moment"])
@pytest.mark.parametrize("function", ["x", "1 / x", "1 / (x - y)"])
def test_an_empty_region_is_certified(function, method):
    result, certificate = certified(
        RationalProblem(SQUARE, function, constraints=NEVER), method=method
    )
    assert result.status == certificate["claim"] == "infeasible"


def test_a_region_found_empty_on_loading_is_refuted_without_its_objective():
    constraints = ["x^2 + y^2 + z^2 == 1", "x * y * z == 0.2"]  # the product is at most 0.193
    problem = RationalProblem(["x", "y", "z"], "1 / (x - y)", constraints=constraints)
    assert problem.is_empty
    assert certified(problem)[1]["claim"] == "infeasible"


def test_boxes_take_over_where_a_relaxation_has_no_proof(monkeypatch):
    monkeypatch.setattr(claims, "prove_by_moments", lambda *_: None)
    result, certificate = certified(RationalProblem({"x": [-2, 2]}, "x^4 - 4*x"))
    assert_closes(result, -3)
    assert result.method == "branch-and-bound"
    assert "split" in steps_of(certificate)


def test_a_higher_order_takes_over_where_boxes_have_no_proof(monkeypatch):
    monkeypatch.setattr(auto.AutoSolver, "start", lambda _: None)
    monkeypatch.setattr(claims, "prove_by_boxes", lambda *_: None)
    result, certificate = certified(RationalProblem(SQUARE, CAMEL))
    assert_closes(result, CAMEL_LEAST)
    assert "split" not in steps_of(certificate)


@pytest.mark.parametrize(
    ("function", "constraints", "least"),
    [
        ("x * y", ["x + y <= 1", "x + y >= -1", "x - y <= 1", "y - x <= 1"], -0.25),
        ("(x^2 + y^2 + 2) / (x + y)", ["x + y >= 0.1"], 2),
    ],
)
def test_branching_on_relaxations_is_certified(monkeypatch, function, constraints, least):
    problem = RationalProblem(SQUARE, function, constraints=constraints)
    without(monkeypatch, "_affine_branching", "_higher_orders")
    monkeypatch.setattr(claims, "prove_by_boxes", lambda *_: None)
    monkeypatch.setattr(claims, "prove_by_moments", lambda *_: None)
    monkeypatch.setattr(auto, "MAX_ORDERS", 1)
    result, _ = certified(problem, order=1, gap=0.01)
    assert result.status == "optimal"
    assert least - 0.01 * abs(least) <= result.bound <= least
    assert result.details["moment_boxes"] > 1


def test_a_solve_with_no_time_certifies_what_it_has():
    result, certificate = certified(RationalProblem(["x", "y"], CAMEL), time_limit=1e-6)
    assert result.stop == "time limit"
    assert -math.inf < certificate["bound"] <= CAMEL_LEAST


def test_a_box_without_a_proof_is_named(monkeypatch):
    monkeypatch.setattr(domain, "narrow_by_growth", lambda *_: None)
    result, certificate = certified(RationalProblem(["x", "y"], CAMEL))
    assert (result.status, certificate["bound"]) == ("feasible", None)
    assert certificate["objective"] == pytest.approx(CAMEL_LEAST)
    assert any("No finite box" in note for note in result.notes)
