from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings

from omsdp.transport.lagrangian import dynamic_programming as loops
from omsdp.transport.lagrangian.decomposition import tighten_root
from omsdp.transport.lagrangian.nodes import grid_root, subproblems_of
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


@settings(max_examples=8)
@given(case=open_cases())
def test_passing_over_dear_levels_changes_no_minimum(case):
    incumbent, prices = begin(case[0])
    network, random = incumbent.network, incumbent.random
    node = grid_root(network, prices, network.most.max() / 6, incumbent.budget(prices.bound))
    subproblems = subproblems_of(node, network)
    table, stages = np.empty(subproblems.origin[-1] + subproblems.high[-1] + 1), subproblems.first
    ceilings, chosen = np.full(stages.size, np.inf), np.zeros_like(stages)

    def dual_value(payments, ceilings):
        loops.fill_forward(subproblems, payments, ceilings, table)
        return loops.backtrack(subproblems, payments, table, node.primal, chosen)

    payments = random.exponential(size=(2, node.arcs.size)) ** 3
    dual_value(payments, ceilings)
    payments += random.normal(size=payments.shape)
    loops.set_ceilings(subproblems, payments, chosen, ceilings)
    assert dual_value(payments, ceilings) == dual_value(payments, np.full(stages.size, np.inf))
