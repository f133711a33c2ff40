import itertools

import numpy as np
import pytest

from omsdp import LinearProblem
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.mixed_integer import quantile


@pytest.mark.parametrize("seed", range(4))
def test_the_level_comes_close_to_the_optimum_and_never_passes_it(seed):
    """With two assets, the optimum is at an end or where two outcomes cross."""
    random = np.random.default_rng(seed)
    losses, offsets = random.normal(size=(40, 2)), random.normal(size=40) * (seed % 2)
    starts, slopes = losses[:, 1] + offsets, losses[:, 0] - losses[:, 1]
    pairs = itertools.combinations(range(40), 2)
    shares = np.clip([(starts[j] - starts[i]) / (slopes[i] - slopes[j]) for i, j in pairs], 0, 1)
    least = np.sort(starts + shares[:, None] * slopes)[:, -4].min()

    objective = {"type": "var", "alpha": 0.1}
    problem = LinearProblem(losses, offsets=offsets, objective=objective, constraints="sum(x) == 1")
    incumbent = JudgedIncumbent(problem, run := Run(problem, Options()))
    # A poor point, so that levels above the optimum are tried too.
    incumbent.offer(np.array([1.0, 0.0]) / incumbent.scaling.units)
    incumbent.prove(-1.0)
    quantile.raise_level(incumbent, run.clock)
    assert run.result().rests_on == "checked"
    assert least - 0.1 <= run.lower <= least
