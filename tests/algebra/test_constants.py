import numpy as np
import pytest

import omsdp

POINTS = [[0, 0], [3, 0], [0, 4]]


def test_constants_stand_in_every_expression_of_a_location_problem():
    problem = omsdp.LocationProblem(
        POINTS,
        cost="rate * d^p",
        objective={"type": "owa", "lambda": ["1 + p * x1", "p", 0]},
        constraints=["x1 >= least"],
        constants={"rate": 0.1, "p": 2, "least": np.float64(1)},
    )
    found = omsdp.evaluate(problem, [0, 0])
    assert found.objective == pytest.approx(1.6 + 2 * 0.9)
    assert "x1 >= least" in found.violations[0]
    problem = omsdp.LocationProblem(POINTS, functions=["k * d2"], constants={"k": 7})
    assert omsdp.evaluate(problem, [0, 0]).objective == pytest.approx(21)


def test_constants_reach_nested_functions_and_constraints(tmp_path):
    (path := tmp_path / "p.yaml").write_text(
        "kind: rational\nvariables: {x: [-5, 5]}\nfunctions: [{functions: ['(x - a)^2']}]\n"
        "constraints: [x <= cap]\nconstants: {a: 3, cap: 1}\n"
    )
    assert omsdp.solve(omsdp.load(path)).objective == pytest.approx(4)


@pytest.mark.parametrize(
    ("constants", "words"),
    [
        ({"d": 1}, "constants.d: this name has another meaning"),
        ({"x2": 1}, "another meaning"),
        ({"a": True}, "expected a number"),
        ({"a": [1, 2]}, "expected a number"),
        ({"a": float("nan")}, "finite"),
        ({3: 1}, "cannot be a constant's name"),
        ([1], "expected a map"),
    ],
)
def test_bad_constants_are_refused(constants, words):
    with pytest.raises(omsdp.InputError, match=words):
        omsdp.LocationProblem(POINTS, constants=constants)


@pytest.mark.parametrize("counts", [[1, 1, 1], [2, 5, 3]])
@pytest.mark.parametrize("objective", ["mean", "gini", {"type": "var", "alpha": 0.4}])
def test_mean_gini_and_var_count_each_client(objective, counts):
    def value(places):
        each = np.linalg.norm(places[:, None] - np.repeat(POINTS, counts, axis=0), axis=2)
        size = each.shape[1]
        if objective == "gini":
            return abs(each[:, None] - each[:, :, None]).sum(axis=(1, 2)) / (size * (size - 1))
        rank = -(-2 * size // 5)
        return each.mean(axis=1) if objective == "mean" else np.sort(each)[:, -rank]

    result = omsdp.solve(omsdp.LocationProblem(POINTS, counts=counts, objective=objective))
    grid = np.mgrid[0:3:61j, 0:4:81j].reshape(2, -1).T
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value(np.array([result.x]))[0], abs=1e-12)
    assert result.bound <= value(grid).min() + 1e-12
