import numpy as np
import pytest

import omsdp
from omsdp.bench.families.owa import generate


def test_the_generator_follows_the_paper():
    problems = [generate(300, 10, seed) for seed in range(20)]
    returns = np.array([problem.outcomes for problem in problems])
    increments = np.array([-np.diff(problem.ordering.dense(), append=0) for problem in problems])
    assert -0.75 * 0.15 <= returns.min() < -0.1 and 0.14 < returns.max() <= 0.15
    assert increments.min() >= 1 and increments.max() <= 100
    assert 3.5 < np.mean((increments > 2).sum(axis=1)) < 6.5


@pytest.mark.parametrize("shape", [(140, 140), (300, 60), (300, 200)])
def test_cells_that_the_paper_left_empty(shape):
    result = omsdp.solve(generate(*shape, seed=0))
    assert (result.status, result.details["bound_rests_on"]) == ("optimal", "multipliers")
