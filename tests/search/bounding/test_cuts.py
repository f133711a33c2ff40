import numpy as np
import pytest
from scipy.optimize import linprog

from omsdp.search.bounding.cuts import bound_by_cuts


def lowest_of_maximum(pieces, rows, cutoff):
    def oracle(which, y):
        heights = pieces[which, :, 0] + np.einsum("bpi,bi->bp", pieces[which, :, 1:], y)
        return pieces[which, heights.argmax(axis=1)]

    return bound_by_cuts(pieces[:, 0], oracle, rows, cutoff, rounds=60)


def by_highs(pieces, rows):
    matrix = np.block(
        [[pieces[:, 1:], -np.ones((len(pieces), 1))], [-rows[:, 1:], np.zeros((len(rows), 1))]]
    )
    size = matrix.shape[1]
    limits = np.concatenate((-pieces[:, 0], rows[:, 0]))
    found = linprog(
        np.eye(size)[-1], matrix, limits, bounds=[(-1, 1)] * (size - 1) + [(None, None)]
    )
    return found.fun if found.status == 0 else np.inf


@pytest.mark.parametrize(("variables", "constraints"), [(1, 0), (2, 3), (4, 5)])
@pytest.mark.parametrize("unit", [1.0, 1e-9])
def test_a_box_is_pruned_exactly_when_its_linear_program_says_so(variables, constraints, unit):
    random = np.random.default_rng(variables)
    pieces = random.normal(size=(30, 7, variables + 1))
    rows = random.normal(size=(30, constraints, variables + 1))
    optima = np.array([by_highs(*box) for box in zip(pieces, rows, strict=True)])
    for cutoff in (0.3, 1.0, 2.0, np.inf):
        bounds = lowest_of_maximum(unit * pieces, rows, unit * cutoff).bounds / unit
        assert np.all(bounds <= optima + 1e-9)
        assert np.array_equal(bounds >= cutoff, optima >= cutoff)


def test_what_is_not_finite_says_nothing():
    pieces = np.array([[[-np.inf, 0.0]], [[-np.inf, 0.0]], [[1.0, 1.0]]])
    rows = np.array([[[1.0, 0.0]], [[-2.0, 1.0]], [[np.inf, 1.0]]])
    assert lowest_of_maximum(pieces, rows, 5.0).bounds == pytest.approx([-np.inf, np.inf, 0])
