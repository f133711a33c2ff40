import numpy as np
import pytest
from hypothesis import given, settings

from omsdp.core.clock import Clock
from omsdp.transport.local_search.vertices import descend, nearest_vertex
from tests.transport.searches import begin, open_cases


@settings(max_examples=20)
@given(open_cases())
def test_a_flow_inside_the_polytope_becomes_a_vertex_that_is_no_dearer(case):
    problem, best = case
    incumbent, _ = begin(problem)
    network = incumbent.network
    inside = network.with_totals(
        np.outer(network.supply, network.demand).ravel() / network.supply.sum()
    )
    vertex = nearest_vertex(network, inside)
    better = descend(network, vertex, np.arange(vertex.size), Clock())
    costs = [best - problem.constant, *map(network.cost, (better, vertex, inside))]
    assert np.diff(costs).min() >= -1e-9 * max(*map(abs, costs), problem.scale)
    for flow in (vertex, better):
        assert problem.evaluate(network.to_user(flow, problem)).feasible
        assert np.count_nonzero(flow[network.lanes]) < sum(network.shape)


@pytest.mark.parametrize("residue", [1e-16, 1e-13, 1e-10])
@settings(max_examples=10)
@given(case=open_cases(terms=("fixed", "power")))
def test_a_residue_on_a_vertex_is_taken_away(residue, case):
    incumbent, _ = begin(case[0])
    vertex, network = incumbent.best, incumbent.network
    perturbed = vertex + residue * network.most.max() * incumbent.random.random(vertex.shape) / 9
    assert nearest_vertex(network, perturbed) == pytest.approx(vertex, rel=1e-9, abs=0)
