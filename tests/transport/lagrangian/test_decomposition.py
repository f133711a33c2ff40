from itertools import islice

import pytest
from hypothesis import given, settings

from omsdp.transport.lagrangian.decomposition import tighten_root
from omsdp.transport.lagrangian.nodes import grid_root
from tests.transport.searches import begin, open_cases


@pytest.mark.parametrize("steps", [1.5, 9])
@settings(max_examples=12)
@given(case=open_cases())
def test_a_bound_on_a_grid_is_valid(steps, case):
    problem, best = case
    incumbent, prices = begin(problem)
    spacing = incumbent.network.most.max() / steps
    root = grid_root(incumbent.network, prices, spacing, incumbent.budget(prices.bound))
    list(islice(tighten_root(incumbent, prices, root), 6))
    assert incumbent.run.lower <= best + 1e-14 * max(abs(best), problem.scale)
