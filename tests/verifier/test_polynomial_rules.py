import math
from contextlib import nullcontext

import pytest

from omsdp import RationalProblem
from omsdp.core.errors import ProofError
from omsdp.verifier.check import check_point, statement_of
from tests.certificates import proven

BY_RANGE = [["enclose"], ["interval"]]
FIRST = [[1, ["constraint", 0]]]
X, Y = [[1, 0]], [[1, 1]]


def least(function, constraint, *steps, x=(-10, 10), y=(1, 2)):
    problem = RationalProblem({"x": x, "y": y}, function, constraints=constraint)
    return proven(problem, *steps, *BY_RANGE)


@pytest.mark.parametrize(
    ("function", "constraint", "x", "expected"),
    [
        ("x", "x + y >= 0", (-10, 10), -2),
        ("-x", "x + y <= 4", (0, None), -3),
        ("x", "x^2 + y <= 5", (None, None), -2),
        ("-x", "x^3 + y <= 9", (0, None), -2),
        ("x", "x^2 >= y", (-10, 10), -10),
        ("x", "x^3 + y <= 9", (-10, 10), -10),
        ("x", "x * y >= 1", (-10, 10), -10),
    ],
)
def test_narrowing_keeps_every_feasible_value(function, constraint, x, expected):
    found = least(function, constraint, ["narrow", FIRST], x=x)
    assert expected - 1e-14 < found <= expected


def test_narrowing_rounds_outward_and_maps_a_frame_back():
    assert least("x", "10 * x >= 1", ["narrow", FIRST]) == math.nextafter(0.1, 0)
    assert least("x", "(x - 3)^2 <= 4", ["narrow", FIRST, [[0, 3, 5]]]) == pytest.approx(1)


def test_two_unbounded_terms_do_not_limit_each_other():
    problem = RationalProblem(["x", "y"], "x", constraints=["x + y >= 0", "x^2 + y^2 <= 1"])
    assert proven(problem, ["narrow", FIRST], *BY_RANGE) == -math.inf


def test_a_bound_agrees_with_the_same_decimal_in_a_constraint():
    with pytest.raises(ProofError, match="neither"):
        least("x", "x <= 0.1", ["combine", FIRST], x=(0.1, 1))


def by_young(factor, *powers, x=(-10, 10)):
    problem = RationalProblem({"x": x, "y": [-2, 2]}, "x^4 / 4 + y^2 / 2 - x * y")
    return proven(problem, ["combine", [[1, ["objective"]], [1, ["young", factor, [*powers]]]]])


def test_the_weighted_mean_bounds_a_product():
    assert by_young([[-1]], [X, 1, 4], [Y, 1, 2]) == -0.25
    assert by_young([[-0.5, 1]], [X, 1, 3], x=(0, 1)) < -0.25


@pytest.mark.parametrize(
    ("factor", "powers", "words"),
    [
        ([[-1.01]], [[X, 1, 2]], "factor"),
        (Y, [[X, 1, 2]], "factor"),
        ([[-1]], [[X, 1, 3]], "negative"),
        ([[-1]], [[X, 3, 4], [Y, 1, 2]], "weights"),
        ([[-1]], [[X, -1, 2]], "integer"),
        ([[-1]], [[X, 1, 0]], "integer"),
    ],
)
def test_the_weighted_mean_has_conditions(factor, powers, words):
    with pytest.raises(ProofError, match=words):
        by_young(factor, *powers)


def test_the_loss_of_a_plain_sum_is_its_polynomial():
    inner = {"functions": ["x", "3"], "objective": "mean"}
    problem = RationalProblem({"x": [0, 2]}, ["x", inner], sense="maximize")
    assert proven(problem, ["combine", [[1, ["objective"]]]]) == -4.5


@pytest.mark.parametrize(
    ("functions", "objective"),
    [
        (["x", "1 / x"], "sum"),
        (["x", "2 - x"], "worst"),
        (["x", "1"], {"type": "owa", "lambda": ["x", "x"]}),
    ],
)
def test_no_other_loss_is_a_polynomial(functions, objective):
    problem = RationalProblem({"x": [1, 2]}, functions, objective=objective)
    with pytest.raises(ProofError, match="the objective is no"):
        proven(problem, ["combine", [[1, ["objective"]]]])


def test_a_concave_variable_lies_at_an_end():
    problem = RationalProblem({"x": [-1, 2]}, "x - x^2")
    leaf = ["combine", [[1, ["objective"]], [1, 0]]]
    assert proven(problem, ["ends", [0]], leaf) == -2
    assert proven(problem, ["split", -1, 0], ["ends", [0]], leaf, ["interval"]) == -2


@pytest.mark.parametrize(
    ("function", "keys", "before"),
    [
        ("x^2", {}, []),
        ("-x^2", {"sense": "maximize"}, []),
        ("-x^2 * y", {}, []),
        ("-x^3", {}, []),
        ("-x^2", {"constraints": "x + y <= 0"}, []),
        ("-x^2", {}, [["sign", [[1, 0], [1, 1]]]]),
        ("-x^2", {}, [["split", -1, 0], ["interval"]]),
        ("-x^2", {}, [["ends", [1]]]),
    ],
)
def test_no_other_variable_need_lie_at_an_end(function, keys, before):
    problem = RationalProblem({"x": [-1, 2], "y": [-1, 1]}, function, **keys)
    with pytest.raises(ProofError, match=r"lie inside|no box"):
        proven(problem, *before, ["ends", [0]], *BY_RANGE)


def test_an_open_range_has_no_end():
    problem = RationalProblem({"x": [0, None]}, "x")
    with pytest.raises(ProofError, match="not known to have that limit"):
        proven(problem, ["ends", [0]], *BY_RANGE)


@pytest.mark.parametrize(
    ("constraint", "point", "words"),
    [
        ("x * y >= 2", [1, 2 - 1e-11], None),
        ("x * y >= 2", [1, 2 - 1e-9], "x \\* y"),
        ("x * y == 2", [1, 2 + 1e-11], None),
        ("x * y == 2", [1, 2 + 1e-9], "x \\* y"),
        ("x >= 0", [-1e-300, 2], "x >= 0"),
        ("x >= 0", [1, math.nextafter(3, 4)], "the bounds of y"),
    ],
)
def test_a_point_may_miss_a_constraint_only_by_rounding(constraint, point, words):
    problem = RationalProblem({"x": [-3, 3], "y": [-3, 3]}, "x", constraints=constraint)
    with pytest.raises(ProofError, match=words) if words else nullcontext():
        assert check_point(statement_of(problem), 1, point)[1].keys() == {constraint}
