import numpy as np
import pytest

import omsdp
from omsdp import LocationProblem, RationalProblem
from omsdp.core.minimizers import one_of_each


@pytest.mark.parametrize(
    ("function", "constraints", "count"),
    [
        ("1 + (x^2 - 1)^6 + (y - x)^8", [], 2),
        ("1 + (x^2 - 1)^2", [], 2),
        ("1 + (x^2 + y^2 - 1)^2", [], 1),
        ("x^2 + y^2", ["x^2 + y^2 >= 1"], 1),
        ("1 + (x^3 - x)^2 + y^2", [], 3),
    ],
    ids=["flat", "two lines", "a circle", "a circle on the border", "three in a row"],
)
def test_each_minimiser_is_listed_once(function, constraints, count):
    problem = RationalProblem(dict.fromkeys("xy", (-2, 2)), function, constraints=constraints)
    assert len(omsdp.solve(problem).minimizers) == count


def test_a_loose_gap_joins_no_separate_minimisers():
    problem = RationalProblem({"x": [-2, 2]}, "100 + (x^2 - 1)^2")
    assert len(omsdp.solve(problem, gap=0.1, method="moment").minimizers) == 2


def test_an_arc_of_best_places_is_one_minimiser():
    problem = LocationProblem([[0, 0]], constraints=["x1^2 + x2^2 >= 1"], bounds=[[0, 2], [0, 2]])
    assert len(omsdp.solve(problem, method="moment", order=2).minimizers) == 1


def test_a_row_of_optima_is_no_path():
    ends = [np.array([0.0]), np.array([8.0])]
    kept = one_of_each(ends, lambda x: x[0] == round(x[0]), np.round, lambda: False)
    assert len(kept) == 2
