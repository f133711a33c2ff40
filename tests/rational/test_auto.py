import numpy as np
import pytest

import omsdp
from omsdp import RationalProblem
from omsdp.rational import auto
from tests.rational.instances import brute_force, instance

SQUARE = {"x": [-1, 1], "y": [-1, 1]}
CAMEL = "4*x^2 + x*y - 4*y^2 - 2.1*x^4 + 4*y^4 + x^6/3"
CAMEL_MINIMUM = -1.031628453489877  # the six-hump camel of Dixon and Szegő


@pytest.fixture
def few_relaxations(monkeypatch):
    """Branching goes first, which is quicker and leaves it all the work."""
    monkeypatch.setattr(auto.HierarchySolver, "start", lambda self, seconds: None)


@pytest.mark.parametrize(
    ("objective", "more"),
    [
        ("kcentrum", {"constraints": ["x^2 + y^2 - 0.5 >= 0"]}),
        ("trimmed", {"sense": "maximize"}),
        ("any", {}),
        ("polynomial", {}),
        ("nested", {}),
    ],
)
def test_branching_agrees_with_brute_force(objective, more, few_relaxations):
    written = instance(3, objective, 2, 4, **more)
    problem, best = RationalProblem(**written), brute_force(written, starts=1)
    result = omsdp.solve(problem)
    assert result.status == "optimal"
    assert problem.sign * (result.bound - best) <= 1e-12
    assert result.objective == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("variables", "functions", "more", "optimum"),
    [
        (SQUARE, ["(1 + x^2) / (y - 2)", "x"], {}, -3),
        (SQUARE, "1/(x + y) + 2*x^2 + 2*y^2", {"constraints": "x + y >= 0.1"}, 3 / 4 ** (1 / 3)),
        ({"x": [0.1, 0.1], "y": [-1, 1]}, "(y - x)^2 + 1/x", {"constraints": "x == 0.1"}, 10),
        ({"x": [2, 2]}, ["1/x", "x"], {"objective": "range"}, 1.5),
        (SQUARE, "(x^2 + y^2 - 0.5)^2 + 1", {}, 1),
        (SQUARE, "x^2 - 0.6*x + 0.09 + y^2 - x*y + 0.3*y", {}, 0),
        (SQUARE, ["x^2 + y", "x/(2 + y)"], {"objective": "range"}, 0),
        ({"x": [-1e6, 1e6], "y": [-3, 3]}, "(x - 1)^2 + (y - 2)^2 + x*y + 1", {}, 2),
        ({"x": [0, 1e-8], "y": [1e5, 1e7]}, ["(1e8*x - 0.3)^2", "y/1e6 + 1e6/y"], {}, 2),
        (dict.fromkeys("xy"), "x*y", {"constraints": "x^2 + 4*y^2 == 4", "sense": "maximize"}, 1),
    ],
    ids=[
        "negative denominator", "pole outside", "fixed variable", "all fixed", "circle of optima",
        "optimum 0", "range 0", "wide box", "mixed units", "equality",
    ],
)  # fmt: skip
def test_awkward_problems_with_known_optima(variables, functions, more, optimum, few_relaxations):
    problem = RationalProblem(variables, functions, **more)
    result = omsdp.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-9)
    assert -1e-14 <= problem.sign * (optimum - result.bound) <= 1e-6 * abs(optimum) + 1e-9


def test_branching_finds_both_minimisers_in_a_generous_box(few_relaxations):
    result = omsdp.solve(RationalProblem(dict.fromkeys("xy", (-100, 100)), CAMEL))
    assert CAMEL_MINIMUM - 2e-6 <= result.bound <= CAMEL_MINIMUM
    expected = np.array([[-0.0898420, 0.7126564], [0.0898420, -0.7126564]])
    assert np.array(sorted(result.minimizers)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("function", ["x", "1/x"])
@pytest.mark.parametrize("constraints", [["x^2 + y^2 >= 3"], ["x*y >= 0.5", "x + y == 0"]])
@pytest.mark.parametrize("method", ["auto", "moment"])
def test_an_empty_region_is_proven_so(function, constraints, method):
    problem = RationalProblem(SQUARE, function, constraints=constraints)
    assert omsdp.solve(problem, method=method).status == "infeasible"


def test_each_order_is_listed_and_the_best_bound_kept():
    """A 5-cycle's largest cut is 4, and order 1 gives the bound of Goemans and Williamson."""
    cut = " + ".join(f"(1 - {a}*{b})/2" for a, b in zip("abcde", "bcdea", strict=True))
    constraints = [f"{name}^2 == 1" for name in "abcde"]
    problem = RationalProblem(
        dict.fromkeys("abcde"), cut, constraints=constraints, sense="maximize"
    )
    result = omsdp.solve(problem)
    orders = {entry["order"]: entry["bound"] for entry in result.details["orders"]}
    assert orders == pytest.approx({1: (25 + 5 * 5**0.5) / 8, 2: 4}, rel=1e-6)
    assert (result.status, result.method, result.bound) == ("optimal", "moment", orders[2])


def test_moment_bounds_on_boxes_close_what_one_relaxation_leaves(monkeypatch):
    """A concave function has its minimum at a corner, and there are few enough to list."""
    monkeypatch.setattr(auto, "is_quadratic", lambda model: False)
    random, names = np.random.default_rng(2), [f"x{i}" for i in range(12)]
    factors = random.normal(size=(12, 12)).round(1)
    squares = [" + ".join(map("{}*{}".format, row, names)) for row in factors]
    problem = RationalProblem(dict.fromkeys(names, (-1, 1)), [f"-({item})^2" for item in squares])
    corners = 2 * np.indices([2] * 12).reshape(12, -1) - 1
    optimum = -((factors @ corners) ** 2).sum(axis=0).max()
    result = omsdp.solve(problem)
    assert result.details["orders"][0]["bound"] < 1.01 * optimum
    assert result.details["moment_boxes"] > 1
    assert result.status == "optimal" and result.bound <= optimum
    assert result.objective == pytest.approx(optimum)


def test_a_relaxation_over_the_memory_limit_is_passed_over_with_a_note():
    result = omsdp.solve(RationalProblem(SQUARE, CAMEL), memory_limit="20kB")
    assert result.status == "optimal" and result.details["orders"] == []
    assert "memory limit" in result.notes[0]


def test_values_that_overflow_end_with_no_false_claim():
    result = omsdp.solve(RationalProblem({"x": [-1e90, 1e90]}, "x^7 + x^2"), time_limit=5)
    assert result.status == "feasible" and result.bound is None
