import pytest

from omsdp import InputError, RationalProblem

SQUARE = {"x": [-1, 1], "y": [-1, 1]}


@pytest.mark.parametrize(
    ("denominator", "constraints", "least", "most"),
    [
        ("y - 2", [], -3, -1),
        ("x^2 - 2*x*y + y^2 + 0.001", [], 0.001, 4.001),
        ("x^2 + y^2", ["x^2 + y^2 >= 0.01"], 0.01, 2),
        ("x + y", ["x + y <= -0.001"], -2, -0.001),
        ("x^2 - y^2", ["x^2 - y^2 == 0.01"], 0.01, 0.01),
        ("1 + 1/(x*y - 1.001)", ["x*y >= 0.002"], -999, -0.001),
    ],
)
def test_a_denominator_gets_a_range_that_holds_it_and_not_zero(
    denominator, constraints, least, most
):
    problem = RationalProblem(SQUARE, f"1 / ({denominator})", constraints=constraints)
    low, high = list(problem.denominators.values())[-1]
    assert low <= least and high >= most - 2e-6 and low * high > 0


def test_the_proof_may_need_constraints_on_other_variables():
    variables = dict.fromkeys("abcd", (-1, 1))
    chain = ["a + b >= 0.1", "b + c <= 0.05", "c + d >= 0", "d <= -0.01*c^2"]
    problem = RationalProblem(variables, "1 / (a - c)", constraints=chain)
    assert 0 < next(iter(problem.denominators.values()))[0] <= 0.05


@pytest.mark.parametrize(
    ("denominator", "constraints", "message"),
    [
        ("x", [], "'x' is 0 at the feasible point x = 0, y"),
        ("x + 1", [], "is 0 at the feasible point x = -1, y"),
        ("(x - 0.3)^2 + y^2", [], "is 0 at the feasible point x = 0.3, y = 0;"),
        ("x^2 - 0.6*x + 0.09", [], "is 0 at the feasible point x = 0.3, y"),
        ("x", ["x^2 >= 0.25"], r"changes sign .* -1 at \(x = -1, .* 1 at \(x = 1,"),
    ],
)
def test_a_pole_is_refused_with_the_function_and_a_point(denominator, constraints, message):
    with pytest.raises(InputError, match=f"functions, item 2: the denominator .*{message}"):
        RationalProblem(SQUARE, ["y", f"1 / ({denominator})"], constraints=constraints)


@pytest.mark.parametrize("constraint", ["0*x + y^2 >= 0.25", "y^2 >= least"])
def test_a_constraint_may_name_more_than_it_depends_on(constraint):
    problem = RationalProblem(
        SQUARE, "x / (y^2 - 0.125)", constraints=constraint, constants={"least": 0.25}
    )
    ((low, high),) = problem.denominators.values()
    assert 0 < low <= 0.125 and high >= 0.875
