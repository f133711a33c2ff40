import itertools

import numpy as np
import pytest

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.options import merge_options
from omsdp.moment.extraction import extract
from omsdp.moment.program import PolynomialProgram
from omsdp.moment.relax import relax
from omsdp.moment.solve import solve_relaxation


def extracted(objective, size, order, count=None, symmetric=False, box=(-2, 2)):
    program = PolynomialProgram(symmetric=symmetric)
    program.objective = objective(*(program.variable(f"x{i}", *box) for i in range(size)))
    options = merge_options({"order": order, "backend": "clarabel"})
    return extract(solve_relaxation(relax(program, options), options), count or size)


def rows(points):
    return np.array(sorted(np.round(points, 2).tolist()))


def test_all_atoms_of_a_dense_relaxation():
    """The example of Henrion and Lasserre (2005) has the minimisers (1, 2), (2, 2) and (2, 3)."""
    program = PolynomialProgram()
    x, y = program.variable("x", 0, 2), program.variable("y", 2, 4)
    for part in (x - 1, x - y, y - 3):
        program.objective -= part**2
        program.require(1 - part**2)
    options = merge_options({"order": 2})
    found = extract(solve_relaxation(relax(program, options), options), 2)
    assert found.summary() == {"held": True, "atoms": 3}
    assert rows(found.atoms) == pytest.approx(np.array([[1, 2], [2, 2], [2, 3]]))


@pytest.mark.parametrize("symmetric", [False, True])
def test_atoms_are_joined_along_a_chain(symmetric):
    def objective(*x):
        return Polynomial.sum((a * a - 1) ** 2 + (a + b) ** 2 for a, b in itertools.pairwise(x))

    found = extracted(objective, 6, 3, symmetric=symmetric)
    assert found.held
    assert rows(found.atoms) == pytest.approx(np.array([[-1, 1] * 3, [1, -1] * 3]))


def test_independent_choices_multiply_up_to_a_limit():
    def objective(*x):
        return Polynomial.sum((a * a - 1) ** 2 for a in x)

    every = np.array(list(itertools.product((-1, 1), repeat=3)))
    assert rows(extracted(objective, 3, 3).atoms) == pytest.approx(every)
    many = rows(extracted(objective, 30, 3).atoms)
    assert len(np.unique(many, axis=0)) == 100 and np.all(np.abs(many) == 1)


def test_a_circle_of_optima_fails_the_test_and_gives_points_off_the_centre():
    found = extracted(lambda x, y: (x * x + y * y - 1) ** 2, 2, 3, symmetric=True)
    assert found.summary() == {"held": False, "atoms": 0}
    assert 0.3 < np.mean(np.sum(found.guesses[1:] ** 2, axis=1)) < 3


def test_a_free_later_variable_fails_the_test_but_not_the_extraction():
    found = extracted(lambda x, free: (x * x - 1) ** 2 * (2 + free * free), 2, 3, count=1)
    assert not found.held
    assert rows(found.atoms) == pytest.approx(np.array([[-1], [1]]))
