"""What several searches must agree on."""

import numpy as np
import pytest
from hypothesis import given, settings

from omsdp import TransportProblem
from omsdp.transport.linearized.levels import search_levels
from omsdp.transport.spatial.search import search_spatial
from tests.transport.searches import WHOLE, assert_closed_at, finish, lagrangian, open_cases


@pytest.mark.parametrize("search", [search_levels, lagrangian])
@settings(max_examples=20)
@given(case=open_cases(amounts=WHOLE))
def test_a_search_on_whole_flows_ends_at_the_cheapest_vertex(search, case):
    assert_closed_at(finish(search, case[0]), case[1])


@pytest.mark.parametrize("seed", range(3))
def test_the_lagrangian_and_spatial_searches_agree_where_both_must_branch(seed):
    random = np.random.default_rng(seed)
    cost = {"linear": random.uniform(1, 9, (6, 8)), "fixed": random.uniform(50, 200, (6, 8))}
    amounts = (1 + random.multinomial(90 - count, np.ones(count) / count) for count in (6, 8))
    problem = TransportProblem(*amounts, cost)
    assert_closed_at(finish(lagrangian, problem), finish(search_spatial, problem).upper)
