import numpy as np
import pytest

from omsdp.search.local.smooth_descent import descend_smoothly
from omsdp.search.local.sparse_descent import descend_sparsely
from omsdp.search.region import Region, read_constraints


def nearest(method, target, constraints):
    names, ones = tuple(f"x{i}" for i in range(len(target))), np.ones(len(target))
    region = Region(names, 0 * ones, 2 * ones, read_constraints(constraints, names), 2 * ones)
    return method(
        lambda x: ((x - target) @ (x - target), 2 * (x - target)), region, ones, lambda: False
    )


@pytest.mark.parametrize("method", [descend_smoothly, descend_sparsely])
@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ([], [0, 0.6, 0.8, 2]),
        (["x1^2 + x2^2 <= 0.25"], [0, 0.3, 0.4, 2]),
        (["x0 + x1 + x2 == 1", "x3 <= 1.5"], [0, 0.4, 0.6, 1.5]),
    ],
)
def test_the_nearest_feasible_point_is_found(method, constraints, expected):
    found = nearest(method, np.array([-1, 0.6, 0.8, 3]), constraints)
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("method", [descend_smoothly, descend_sparsely])
def test_an_empty_region_gives_no_point(method):
    assert nearest(method, np.zeros(2), ["x0 + x1 >= 5"]) is None
