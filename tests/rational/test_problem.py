import pickle

import numpy as np
import pytest

import omsdp
from omsdp import InputError, RationalProblem
from omsdp.rational.kind import STARTER
from tests.rational.instances import OBJECTIVES, compiled, instance

SQUARE = {"x": [-1, 1], "y": [-1, 1]}


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_the_judge_and_the_compiled_objective_agree_with_plain_numpy(objective, sense):
    written = instance(1, objective, 3, 5, sense=sense)
    problem = pickle.loads(pickle.dumps(RationalProblem(**written)))
    points = np.random.default_rng(0).uniform(-1, 1, (4, 3))
    reference = compiled(written, problem.names, problem.sign)
    assert problem.objective_at(points) == pytest.approx(reference(*points.T))
    assert problem.evaluate(points[0]).objective == pytest.approx(reference(*points[0]))
    steps = 1e-6 * np.eye(3)
    slopes = (reference(*(points[0] + steps).T) - reference(*(points[0] - steps).T)) / 2e-6
    assert problem.sign * problem.loss.with_gradient(points[0])[1] == pytest.approx(
        slopes, abs=1e-6
    )


def test_the_judge_is_not_misled_by_cancellation():
    problem = RationalProblem({"x": [0, 2e9]}, "x^2 - 2e9*x + 1e18")
    assert problem.evaluate(np.array([1e9 + 0.5])).objective == 0.25


def test_a_point_is_judged_on_the_bounds_as_written():
    problem = RationalProblem({"x": [1, None]}, "1/x", constraints=["x <= 2"])
    assert [end.tolist() for end in problem.box] == [[1], [2]]
    assert "1 ≤ x ≤ 2" in problem.notes[0]
    assert problem.evaluate(np.array([3.0])).violations == ("'x <= 2' is missed by 1",)
    assert np.isnan(problem.evaluate(np.array([0.0])).objective)


def nested(depth):
    return [{"functions": nested(depth - 1), "objective": "worst"}] if depth else ["x"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variables": {}}, "variables: expected a map"),
        ({"variables": {"x": [2, 1]}}, "variables.x: the lower bound 2 is above"),
        ({"variables": {"x": [0, 1, 2]}}, r"variables.x: expected \[low, high\]"),
        ({"variables": {"x": [None, 0]}}, "variables.x: no lower bound is given"),
        ({"variables": ["x", "x"]}, "variables: the name 'x' is used twice"),
        ({"variables": ["x", 1]}, "variables: expected a map .* or a list of names"),
        ({"variables": {1: [0, 1]}}, "cannot be a variable's name"),
        ({"functions": []}, "functions: expected a list of one or more"),
        ({"functions": ["x", "z"]}, "functions, item 2: .*unknown name 'z'"),
        ({"functions": ["x^0.5"]}, "exponents must be whole"),
        ({"functions": ["((x + y)^20)*(x - y)^21"]}, "degree is limited to 40"),
        ({"functions": ["x"] * 100_001}, "limited to 100,000"),
        ({"functions": nested(11)}, "nesting .* limited to 10"),
        ({"functions": [{"function": ["x"]}]}, "item 1.function: unknown key; did you mean"),
        ({"functions": [{"functions": ["x"], "objective": "variance"}]}, "only for kind location"),
        ({"objective": {"type": "owa", "lambda": ["x", 1]}}, "has 2 weights, but there are 1"),
        ({"objective": {"type": "owa", "lambda": ["1/x"]}}, "lambda, item 1: .* polynomial"),
        ({"constraints": ["1/x >= 1"]}, "constraints, item 1: must be a polynomial"),
    ],
)
def test_bad_input_is_refused_with_its_place(change, message):
    with pytest.raises(InputError, match=message):
        RationalProblem(**{"variables": SQUARE, "functions": ["x"]} | change)


def test_too_many_terms_are_refused_before_they_are_expanded():
    names = [f"x{i}" for i in range(30)]
    with pytest.raises(InputError, match="50,000 terms"):
        RationalProblem(dict.fromkeys(names, (0, 1)), f"({' + '.join(names)})^20")


def test_the_starter_loads(tmp_path):
    (tmp_path / "start.yaml").write_text(STARTER, encoding="utf-8")
    problem = omsdp.load(tmp_path / "start.yaml")
    assert problem.evaluate(np.array([0.0, 1.0])).objective == pytest.approx(1 + 4 / 3)


def test_a_file_may_name_files_of_functions_and_weights_at_any_depth(tmp_path):
    (tmp_path / "inner.txt").write_text("x\n2*x\n")
    (tmp_path / "weights.csv").write_text("3\n1\n")
    (tmp_path / "p.yaml").write_text(
        "kind: rational\nvariables: {x: [0, 1]}\nfunctions:\n- 10\n"
        "- {functions: inner.txt, objective: {type: owa, lambda: weights.csv}}\n"
    )
    assert omsdp.load(tmp_path / "p.yaml").evaluate(np.ones(1)).objective == 10 + 3 * 2 + 1


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            "functions:\n- x\n- functions:\n  - x\n  - 1/x",
            "line 7: functions, item 2.functions, item 2",
        ),
        ("functions:\n- functions: [x]\n  objective: worts", "line 5: .*did you mean 'worst'"),
        ("functions:\n- x\n- true", "line 5: functions, item 2: expected an expression"),
    ],
)
def test_an_error_in_a_file_names_its_line(tmp_path, lines, message):
    (tmp_path / "p.yaml").write_text(f"kind: rational\nvariables: {{x: [0, 1]}}\n{lines}\n")
    with pytest.raises(InputError, match=message):
        omsdp.load(tmp_path / "p.yaml")
