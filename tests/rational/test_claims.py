"""No false claim: generous bounds, nearly dependent constraints, wrong bounds and time limits."""

from dataclasses import replace

import numpy as np
import pytest

import omsdp
from omsdp import InputError, RationalProblem
from omsdp.batch.job import file_job, load_job
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.moment.solve import MomentSolution
from omsdp.rational.auto import HierarchySolver
from omsdp.rational.bounding.rule import AffineRule

WIDE = {"x": [0, 1e30], "y": [0, 1e30]}


def test_a_thin_wedge_is_not_called_empty():
    rows = ["x - y >= 0", "1.00000000001*y - x >= 0.001", "x + y >= 0", "x + y <= 1e12"]
    problem = RationalProblem({"x": None, "y": None}, "x", constraints=rows)
    result = omsdp.solve(problem, time_limit=0.3)
    assert result.status != "infeasible" and result.bound <= 1e8


def test_a_repeated_equation_is_not_called_empty():
    rows = ["x + y == 7228873003.9", "x - y == -25058146.3", "3*x + y == 14432687861.5"]
    result = omsdp.solve(RationalProblem({"x": None, "y": None}, "x", constraints=rows))
    assert (result.status, result.objective) == ("optimal", pytest.approx(3601907428.8))


def test_a_variable_that_a_constraint_fixes_is_not_taken_for_its_decimal():
    problem = RationalProblem({"x": None, "y": [0, 1]}, "y + 1", constraints="2^40 * x == 1")
    assert omsdp.solve(problem, method="moment").status == "optimal"


@pytest.mark.parametrize("need", [1e-9, 1e3, 1e9])
def test_no_limit_loosens_neither_a_constraint_nor_the_gap(need):
    problem = RationalProblem(WIDE, "x + 2*y", constraints=f"x + y >= {need}")
    assert problem.violations(np.array([need * (1 - 1e-9), 0]))
    assert problem.scale <= 100 * need
    result = omsdp.solve(problem)
    assert (result.status, result.rests_on) == ("optimal", "checked")
    assert need * (1 - 1e-6) <= result.bound <= need


def test_an_objective_that_is_flat_near_the_origin_keeps_a_modest_scale():
    assert RationalProblem(WIDE, ["0", "x - 500"], objective="worst").scale < 1e4


def test_generous_bounds_do_not_merge_two_optima():
    problem = RationalProblem({"x": [-1e30, 1e30]}, "x^2", constraints="x^2 >= 1")
    assert np.sort(omsdp.solve(problem).minimizers, axis=None) == pytest.approx([-1, 1])


def test_a_point_where_all_terms_vanish_is_found():
    problem = RationalProblem(
        {"x": [-1, 2], "y": [-1, 2]}, "1 + (x - 1)^2 + y^2", constraints="x^2*(y + 2) == 0"
    )
    assert omsdp.solve(problem, method="moment").objective == pytest.approx(2)


def test_an_empty_region_comes_with_its_proof():
    problem = RationalProblem(
        {"x": None, "y": None}, "x", constraints=["0.1*x + 0.3*y >= 1", "x + 3*y <= 9"]
    )
    result = omsdp.solve(problem)
    assert (result.status, result.rests_on) == ("infeasible", "checked")


@pytest.mark.parametrize("excess", [1.0, np.inf])
@pytest.mark.parametrize("method", ["auto", "moment"])
def test_a_wrong_bound_is_caught(monkeypatch, method, excess):
    bound = AffineRule.__call__

    def too_high(*arguments):
        found = bound(*arguments)
        return replace(found, bounds=found.bounds + excess)

    monkeypatch.setattr(AffineRule, "__call__", too_high)
    monkeypatch.setattr(HierarchySolver, "start", lambda *_: None)
    monkeypatch.setattr(MomentSolution, "bound", excess)
    result = omsdp.solve(RationalProblem({"x": [-1, 2]}, "x^2 - x"), method=method)
    assert (result.status, result.bound) == ("feasible", None)
    assert "withdrawn" in result.notes[-1]


def solve_file(path, denominator, **flags):
    path.write_text(
        f"kind: rational\nvariables: {{x: [-1, 1]}}\nfunctions: ['1/({denominator})']\n"
    )
    return omsdp.solve(load_job(file_job(path, {}, {})).problem, **flags)


def test_the_proof_of_a_sign_runs_on_the_clock_of_the_solve(tmp_path):
    result = solve_file(tmp_path / "p.yaml", "x^2 - x + 0.26", time_limit=1e-9)
    assert (result.status, result.stop, result.bound) == ("unknown", "time limit", None)
    assert "keep its sign" in result.notes[-1]
    assert solve_file(tmp_path / "p.yaml", "x^2 - x + 0.26").objective == pytest.approx(1 / 2.26)


def test_a_pole_is_refused_by_a_solve_and_by_loading(tmp_path):
    with pytest.raises(InputError, match=r"p\.yaml.*is 0 at the feasible point"):
        solve_file(tmp_path / "p.yaml", "x")
    with pytest.raises(InputError, match="is 0 at the feasible point"):
        omsdp.load(tmp_path / "p.yaml")


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e6])
@pytest.mark.parametrize("least", [0.0, 1e-12, -1e-12, 1e-18])
def test_a_small_optimum_is_proven_to_its_own_digits_in_any_units(unit, least):
    """Two wells, of which the one that is further from the origin is lower."""
    wells = [f"(x - {unit})^2 + {least * unit**2}", f"(x - {unit / 2})^2 + {3e-11 * unit**2}"]
    best = {"type": "owa", "lambda": [0, 1]}
    result = omsdp.solve(RationalProblem({"x": [-9 * unit, 9 * unit]}, wells, objective=best))
    slack = 1e-5 * abs(least) or 1e-10
    assert result.status == "optimal"
    assert least - slack <= result.bound / unit**2 <= result.objective / unit**2 <= least + slack


@pytest.mark.parametrize("text", ["(x - 1e6)^2 + 1", "1e12*(x/1e6)^2 + (x - 2e6)^2 - 2e12 + 1"])
def test_a_point_at_many_times_the_optimum_is_not_optimal(text):
    run = Run(RationalProblem({"x": [-1e7, 1e7]}, text), Options())
    run.offer([1e6 + 3])
    run.prove(1.0)
    assert run.result().status == "feasible"
