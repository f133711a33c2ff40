from dataclasses import replace

import numpy as np
import pytest

import omsdp
from omsdp.conic import picos_model
from omsdp.conic.picos_model import to_picos_problem
from omsdp.conic.program import ConicModel
from tests.conic import programs


def modelled(program, scale):
    centres, half_widths = np.array([5.0, 7.0]), np.array([2.0, 0.0])
    return ConicModel(program, scale, 10.0, ("a", "b"), np.array([13, -1]), centres, half_widths)


@pytest.mark.parametrize(("scale", "chunk"), [(2.0, 512), (-3.0, 3)])
def test_the_problem_is_in_the_users_units(monkeypatch, scale, chunk):
    monkeypatch.setattr(picos_model, "CHUNK", chunk)
    program, point, _ = programs.mixed()
    problem = to_picos_problem(modelled(program, scale))
    problem.solve(solver="cvxopt")
    assert problem.value == pytest.approx(10 + scale * program.cost @ point, rel=1e-6)
    assert list(problem.variables["x"].value) == pytest.approx([5 + 2 * point[13], 7], abs=1e-3)


def test_moments_that_are_not_normalised_give_no_point():
    model = replace(modelled(programs.mixed()[0], 1.0), mass=0)
    assert list(to_picos_problem(model).variables) == ["y0"]


def test_the_fermat_point_of_an_equilateral_triangle():
    corners = [[0, 0], [2, 0], [1, 3**0.5]]
    problem = omsdp.to_picos(omsdp.LocationProblem(corners))
    problem.solve(solver="cvxopt")
    assert problem.value == pytest.approx(2 * 3**0.5, rel=1e-6)
    assert list(problem.variables["x"].value) == pytest.approx([1, 3**-0.5], abs=1e-3)
