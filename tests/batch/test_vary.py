"""The larger of 3a + b and a + 3b, with a + b = 1 and a ≥ least, is at best 1 + 2·max(least, ½)."""

import pickle

import numpy as np
import pandas as pd
import pytest

import omsdp
from omsdp.batch.sweep import in_order, plan_sweep
from omsdp.files import table
from omsdp.files.problem import shelf

MIX = """\
kind: linear
outcomes: mix.csv
objective: worst
constants: {least: 0}
constraints: [a + b == 1, a >= least]
"""


@pytest.fixture
def mix(tmp_path):
    (tmp_path / "mix.csv").write_text("a,b\n3,1\n1,3\n")
    (tmp_path / "mix.yaml").write_text(MIX)
    return tmp_path / "mix.yaml"


def constructed(**keys):
    keys = {"constraints": ["a + b == 1", "a >= least"], "constants": {"least": 0}} | keys
    return omsdp.LinearProblem(pd.DataFrame({"a": [3, 1], "b": [1, 3]}), objective="worst", **keys)


@pytest.mark.parametrize("given", [str, omsdp.load, lambda _: constructed()])
def test_a_path_a_loaded_problem_and_a_constructed_one(mix, given):
    sweep = omsdp.vary(given(mix), {"constants.least": [0, 2, 0.75]})
    assert [result.status for result in sweep] == ["optimal", "infeasible", "optimal"]
    assert sweep[2].varied == {"constants.least": 0.75}
    frame = sweep.table("pandas")
    assert list(frame.index) == [0, 2, 0.75]
    expected = [[2, 0.5], [np.nan, np.nan], [2.5, 0.75]]
    np.testing.assert_allclose(frame[["objective", "a"]], expected)
    assert list(sweep[2].tables("pandas")["outcomes"]["value"]) == pytest.approx([2.5, 1.5])
    assert repr(sweep).splitlines()[3].endswith("a 0.75, b 0.25")


def test_workers_solve_a_constructed_problem():
    sweep = omsdp.vary(constructed(), {"constants.least": "0.5:1:3"}, jobs=1)
    assert [result.objective for result in sweep] == pytest.approx([2, 2.5, 3])


def test_a_list_that_changes_later_does_not_change_the_problem():
    constraints = ["a + b == 1", "a >= least"]
    problem = constructed(constraints=constraints)
    constraints.append("a >= 1")
    assert omsdp.vary(problem, {"constants.least": [0]})[0].objective == pytest.approx(2)


def test_a_value_that_only_the_data_rules_out_is_a_row():
    problem = omsdp.LocationProblem([[0], [4]], objective={"type": "kcentrum", "k": 1})
    first, refused = omsdp.vary(problem, {"objective.k": [1, 3]})
    assert first.objective == pytest.approx(2, 1e-5)
    assert (refused.stop, refused.varied) == ("bad input", {"objective.k": 3})


def test_refusals(tmp_path):
    for problem, values, options, cause in [
        (constructed(), {"bound": [1]}, {}, "did you mean 'bounds'"),
        (constructed(), {"solver.gap": [0.1]}, {"gap": 0.2}, "given too"),
        (constructed(), {"offsets": 3}, {}, "expected a list"),
        (constructed(), {"offsets": [3]}, {"out": tmp_path}, "needs a problem file"),
        (constructed(), {"offsets": [3]}, {"jobs": 0}, "whole number"),
        (pickle.loads(pickle.dumps(constructed())), {"offsets": [3]}, {}, "construct it again"),
    ]:
        with pytest.raises(omsdp.InputError, match=cause):
            omsdp.vary(problem, values, **options)


def test_a_table_is_parsed_once_until_it_changes(mix, monkeypatch):
    jobs = plan_sweep(mix, {"constants.least": [0, 1, 2]}, {}, {}).jobs
    calls = []
    for owner, name in [(shelf, "read_table"), (table.Table, "numbers")]:
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, real=real: calls.append(real) or real(*a))
    assert [job.make().evaluate(np.array([1.0, 0])).objective for job in jobs] == [3, 3, 3]
    assert len(calls) == 2
    mix.with_suffix(".csv").write_text("a,b\n30,1\n1,3\n")
    assert jobs[0].make().evaluate(np.array([1.0, 0])).objective == 30


def test_results_come_in_order_and_none_is_lost_to_a_full_disk():
    jobs = [object() for _ in range(4)]

    def ended():
        yield from ((jobs[index], index) for index in (1, 3, 0))
        raise OSError

    given = []
    with pytest.raises(OSError):
        for _, index in in_order(jobs, ended()):
            given.append(index)
    assert given == [0, 1, 3]


def test_the_picture_of_a_portfolio(mix):
    objective, weights = omsdp.vary(mix, {"constants.least": [1, 0.5, 1.5]}).plot().axes
    np.testing.assert_allclose(objective.lines[0].get_xydata(), [[0.5, 2], [1, 3], [1.5, np.nan]])
    assert "infeasible" in [text.get_text() for text in objective.get_legend().get_texts()]
    tops = [patch.get_data().values for patch in weights.patches[:2]]
    np.testing.assert_allclose(tops, [[0.5, 1, 0], [1, 1, 0]], atol=1e-9)


def test_the_picture_of_a_site_on_a_grid():
    problem = omsdp.LocationProblem([[0, 0], [0, 0], [4, 0]])
    sweep = omsdp.vary(problem, {"objective": "sum,center", "points.3.1": [4, 8]})
    paths = [line.get_xydata() for line in sweep.plot().axes[1].lines]
    np.testing.assert_allclose(paths, [[[0, 0], [2, 0]], [[0, 0], [4, 0]]], atol=1e-2)


def test_transport_and_rational_problems():
    shipping = omsdp.TransportProblem([9], [4], {"sqrt": 1})
    sweep = omsdp.vary(shipping, {"demand.1": [4, 9, 10]})
    assert [result.objective for result in sweep] == [pytest.approx(2), pytest.approx(3), None]
    assert len(sweep.plot().axes) == 1
    bowl = omsdp.RationalProblem({"x": [0, 1]}, ["(x - c)^2 + 1"], constants={"c": 0})
    (path,) = omsdp.vary(bowl, {"constants.c": [0.5, 3]}).plot().axes[1].lines
    assert path.get_ydata() == pytest.approx([0.5, 1], abs=1e-2)
