"""Problems from Python and from files."""

import pickle
import re

import numpy as np
import pytest
from scipy import sparse

import omsdp
from omsdp import InputError, LinearProblem
from omsdp.linear.kind import KIND

RETURNS = "date,AAPL,BRK.B,Gold fund\n2024-01-02,1,2,3\n2024-01-03,4,5,6\n"


def load(folder, text, **tables):
    for name, content in {"returns": RETURNS, **tables}.items():
        (folder / f"{name}.csv").write_text(content)
    (folder / "p.yaml").write_text(f"kind: linear\noutcomes: returns.csv\n{text}")
    return omsdp.load(folder / "p.yaml")


def test_a_table_names_variables_and_outcomes(tmp_path):
    problem = load(
        tmp_path,
        "constraints: ['sum(x) - aapl/2 == 1', '2*(BRK.B + `Gold fund`) <= 3']\n"
        "bounds: {gold fund: [null, 2]}\ninteger: [AAPL]\noffsets: 7",
    )
    region = pickle.loads(pickle.dumps(problem)).region
    assert problem.names == ["AAPL", "BRK.B", "Gold fund"]
    assert problem.outcome_names == ("2024-01-02", "2024-01-03")
    assert region.matrix.toarray().tolist() == [[0.5, 1, 1], [0, -2, -2]]
    assert (region.row_lows.tolist(), region.row_highs.tolist()) == ([1, -3], [1, np.inf])
    assert (region.lows.tolist(), region.highs.tolist()) == ([0, 0, -np.inf], [np.inf, np.inf, 2])
    assert region.integer.tolist() == [True, False, False]
    assert problem.evaluate(np.array([2.0, 0, 0])).outcomes.tolist() == [9, 15]


def test_a_constraint_table_is_matched_by_its_header(tmp_path):
    text = "constraints: [{matrix: limits.csv, sense: ['>=', '=='], rhs: [1, 2]}]"
    region = load(tmp_path, text, limits="Gold fund,AAPL\n1,2\n3,4\n").region
    assert region.matrix.toarray().tolist() == [[2, 0, 1], [4, 0, 3]]
    assert (region.row_lows.tolist(), region.row_highs.tolist()) == ([1, 2], [np.inf, 2])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("constraints: [AAPL * BRK.B <= 1]", "line 3: constraints, item 1: .* is not linear"),
        ("constraints: [APPL <= 1]", "did you mean 'AAPL'"),
        ("constraints: [3]", "constraints, item 1: .*expected <=, >= or =="),
        ("constraints: {matrix: [[1, 2]], rhs: 1}", "2 columns, but there are 3 variables"),
        ("constraints: {matrix: [[1, 2, 3]], rhs: [1, 2]}", "rhs: has 2 numbers"),
        ("constraints: {matrix: [[1, 2, 3]], rhs: 1, sense: <}", "unknown sense '<'"),
        ("constraints: [{matrix: [[1, 2, 3]]}]", "'rhs' is missing"),
        ("bounds: [2, 1]", "bounds: the lower bound 2 is above"),
        ("bounds: [0, true]", "bounds: expected a number"),
        ("bounds: {MSFT: [0, 1]}", "unknown variable 'MSFT'"),
        ("bounds: {AAPL: [0, 1], aapl: [0, 2]}", "given twice"),
        ("bounds: [[0, 1], [0, 1]]", "2 pairs, but there are 3 variables"),
        ("integer: AAPL", "expected true, false or a list of names"),
        ("offsets: [1, 2, 3]", "3 numbers, but there are 2 outcomes"),
        ("objective: variance", "only for kind location"),
        ("names: [a, b, c]", "header of the outcomes has other names"),
    ],
)
def test_bad_files(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, text)


def test_a_missing_value_is_refused_with_its_row_and_column(tmp_path):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, "", returns=RETURNS.replace(",5,", ",,"))
    assert re.search(r"returns.csv.* 3\b.*BRK.B", str(refusal.value))


@pytest.mark.parametrize("form", [np.array, sparse.coo_array, sparse.csc_matrix])
def test_a_missing_value_from_python(form):
    with pytest.raises(InputError, match="outcomes, item 2, item 1: expected a finite number"):
        LinearProblem(form(np.array([[1, 0], [np.nan, 1]])))


def test_evaluation_lists_what_a_point_breaks():
    problem = LinearProblem(np.eye(2), constraints=["sum(x) == 1e9"], integer=["x2"])
    assert problem.evaluate(np.array([1e9 - 3, 3])).feasible
    assert problem.evaluate(np.array([-1e-20, 0.5])).violations == (
        "x1 = -1e-20 is below its bound",
        "x2 = 0.5 is not a whole number",
        "sum(x) == 1e9 is missed by 1e+09",
    )


def test_large_whole_numbers_must_add_up_exactly():
    problem = LinearProblem(np.eye(2), constraints=["sum(x) == 1e9"], integer=True)
    assert not problem.evaluate(np.array([1e9, 1])).feasible


def test_the_starter_solves(tmp_path):
    (tmp_path / "starter.yaml").write_text(KIND.starter)
    assert omsdp.solve(omsdp.load(tmp_path / "starter.yaml")).status == "optimal"
