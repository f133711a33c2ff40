import numpy as np
import pytest

from omsdp import InputError
from omsdp.bench.families import location, multi_weber
from omsdp.bench.presets import read_plans


def test_the_points_are_those_of_the_weber_family():
    problem = multi_weber.generate(dim=3, n=20, p=4, seed=5)
    assert problem.siting.count == 4
    assert np.array_equal(problem.points, location.generate("weber", 3, 20, 5).points)


def test_too_many_facilities_are_refused_as_a_size():
    with pytest.raises(InputError, match="--sizes: p is limited"):
        read_plans(None, {"family": "multi-weber", "sizes": "10x2000"}, {})
