import copy
import csv
import inspect
import io
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import omsdp
from omsdp.api import notebook
from omsdp.core.options import Options
from omsdp.report.result_files import onward_files

ROOT = Path(__file__).parents[2]
HOSTILE = "<b>$\\oops$\x1b[2J"


def portfolio(name="p"):
    outcomes = [[3, 1], [1, 2]]
    keys = {"objective": "worst", "sense": "maximize", "constraints": "sum(x) == 3"}
    return omsdp.LinearProblem(outcomes, names=[name, "b"], name=name, **keys)


PROBLEMS = {
    "linear": portfolio,
    "location": lambda: omsdp.LocationProblem([[0, 0], [4, 0], [0, 3]], point_names=[*"abc"]),
    "rational": lambda: omsdp.RationalProblem({"u": [1, 2]}, "u^2"),
    "transport": lambda: omsdp.TransportProblem([3, 4], [2, 5], {"linear": [[1, 2], [3, 1]]}),
}


@pytest.mark.parametrize("function", [omsdp.solve, omsdp.to_picos])
def test_each_option_is_a_typed_keyword(function):
    assert Options.model_fields.keys() <= function.__annotations__.keys()
    assert Options.model_fields.keys() <= inspect.signature(function).parameters.keys()
    with pytest.raises(omsdp.InputError, match="did you mean 'time_limit'"):
        function(portfolio(), timelimit=1)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_frames_hold_what_the_files_do(kind):
    problem = PROBLEMS[kind]()
    result = omsdp.solve(problem, **{"time-limit": 60})
    files = onward_files(problem, result)
    assert [f".{name}.csv" for name in result.tables()] == list(files)
    for name, frame in result.tables("polars").items():
        header, *rows = csv.reader(io.StringIO(files[f".{name}.csv"]))
        assert (frame.columns, [list(map(str, row)) for row in frame.rows()]) == (header, rows)
        assert result.tables("pandas")[name].index.names[0] == header[0]
    assert omsdp.evaluate(problem, result).objective == result.objective
    assert omsdp.evaluate(problem, result.x).objective == result.objective
    assert repr(problem).startswith(f"<{type(problem).__name__} ")


def test_tables_without_a_library_say_what_to_install(monkeypatch):
    monkeypatch.setattr(notebook, "LIBRARIES", ("no_such_frames",))
    with pytest.raises(omsdp.InputError, match="pip install no_such_frames"):
        omsdp.solve(portfolio()).tables()


def test_a_result_leaves_its_problem_behind_when_it_is_saved():
    result = omsdp.solve(portfolio())
    assert b"LinearProblem" not in pickle.dumps(result)
    for saved in (
        pickle.loads(pickle.dumps(result)),
        copy.deepcopy(result),
        omsdp.Result.from_dict(json.loads(result.to_json())),
        omsdp.Result(**vars(result)),
    ):
        assert (saved, repr(saved)) == (result, repr(result))
        assert "objective" in saved._repr_html_()
        with pytest.raises(omsdp.InputError, match=r"plot\(\) needs the problem's data"):
            saved.plot()


def test_a_large_result_has_a_short_repr():
    result = omsdp.Result(name="big", status="feasible", stop="time limit", x=[[1.0] * 300] * 200)
    assert repr(result) == "<Result 'big': feasible (time limit), x=[200 × 300 numbers]>"


def test_names_stay_text_and_the_figure_can_be_drawn_later():
    problem = portfolio(HOSTILE)
    result = omsdp.solve(problem)
    for shown in (problem, result, copy.copy(result)):
        assert "&lt;b&gt;$" in shown._repr_html_() and "<b>$" not in shown._repr_html_()
        assert "\x1b" not in repr(shown) + shown._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "x",
    [[1, 2], np.array([1, 2]), {"b": 2, "P": 1}, pd.Series({"b": 2, "p": 1}), pd.Series([1, 2])],
)
def test_ways_to_give_a_point(x):
    found = omsdp.evaluate(portfolio(), x)
    assert (found.objective, found.feasible, found.violations) == (5, True, ())


@pytest.mark.parametrize(
    "x", [[1], [[1, 2]], [1, None], {"p": "one"}, {"q": 1}, None, "absent.csv"]
)
def test_a_bad_point_is_refused(x):
    with pytest.raises(omsdp.InputError, match=r"^x"):
        omsdp.evaluate(portfolio(), x)


def test_flows_are_matched_by_label():
    flows = pd.DataFrame([[4, 0], [1, 2]], index=["S2", "S1"], columns=["C2", "C1"])
    assert omsdp.evaluate(PROBLEMS["transport"](), flows).objective == 4 + 2 + 2


def test_no_library_of_frames_is_imported_for_arrays():
    program = (
        "import omsdp, sys; repr(omsdp.solve(omsdp.LinearProblem([[1]])));"
        "assert not {'pandas', 'polars', 'narwhals', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True, timeout=100)


def test_the_manuals_examples(tmp_path, monkeypatch, capsys):
    """A `text` block is what the `python` block above it prints."""
    monkeypatch.chdir(tmp_path)
    page, scope = (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), {}
    examples = re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", page, re.DOTALL)
    assert examples
    for code, shown in examples:
        exec(code, scope)
        assert capsys.readouterr().out.split() == shown.split()
    assert (tmp_path / "depot.png").stat().st_size
