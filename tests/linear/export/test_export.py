"""Exported programs, solved by other code, have the optimum found by enumeration."""

import math

import highspy
import numpy as np
import pytest

import omsdp
from omsdp import InputError, LinearProblem
from omsdp.bench.families.owa import generate
from omsdp.core.options import Options
from omsdp.linear.export.program import mps_text
from tests.linear.instances import by_enumeration, random_data, to_problem


def solved(problem, folder):
    path = folder / "model.mps"
    path.write_text("".join(mps_text(problem, Options())))
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("convex", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_mps(seed, convex, tmp_path):
    data = random_data(seed, convex, integer=not convex, bounded=not convex, outcomes=3)
    problem, least = to_problem(data), by_enumeration(data)
    highs = solved(problem, tmp_path)
    assert (highs.getModelStatus() == highspy.HighsModelStatus.kOptimal) == math.isfinite(least)
    if math.isfinite(least):
        assert problem.sign * highs.getObjectiveValue() == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("case", [str.lower, str.upper, str.title])
def test_variables_may_be_named_as_sections_are(case, tmp_path):
    words = "name objsense qsection qcmatrix csection rows columns rhs bounds max marker endata"
    names = case(words).split()
    costs = np.arange(1.0, len(names) + 1)
    problem = LinearProblem([costs], names=names, bounds=[1, 2], integer=names[::2])
    highs = solved(problem, tmp_path)
    assert highs.getObjectiveValue() == costs.sum()
    assert [name.split("#")[0] for name in highs.getLp().col_names_[:-1]] == names


def test_odd_names_stay_apart(tmp_path):
    problem = LinearProblem(np.ones((1, 4)), names=["a b", "a_b", "y#1", "né\n"], name="a\nb")
    assert solved(problem, tmp_path).getLp().col_names_ == ["a_b", "a_b#x2", "y_1", "n__", "y#1"]


@pytest.mark.parametrize(
    ("objective", "words"),
    [("lexicographic", "sequence of programs"), ({"type": "trimmed", "k1": 1}, "no big M")],
)
def test_what_is_not_one_program_is_refused(objective, words):
    with pytest.raises(InputError, match=words):
        mps_text(LinearProblem(np.eye(3), objective=objective), Options())


def test_picos_gets_the_lp_in_the_users_units():
    problem = generate(5, 8, seed=0)
    model = omsdp.to_picos(problem)
    model.solve(solver="cvxopt")
    assert model.value == pytest.approx(omsdp.solve(problem).objective, rel=1e-6)


def test_picos_refuses_whole_numbers():
    with pytest.raises(InputError, match="mixed-integer"):
        omsdp.to_picos(LinearProblem(np.eye(2), integer=True))
