"""Each search on its own, from a poor flow, so that none hides behind another."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import example, given, settings

from omsdp import TransportProblem
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.transport.flows import only_flow
from omsdp.transport.lagrangian.decomposition import search_patterns, tighten_root
from omsdp.transport.lagrangian.nodes import grid_root, whole_root
from omsdp.transport.linearized.levels import affordable, search_levels
from omsdp.transport.linearized.secants import solve_secants
from omsdp.transport.local_search.vertices import descend, nearest_vertex
from omsdp.transport.network import balanced
from omsdp.transport.progress import Progress
from omsdp.transport.spatial.search import search_ranges
from tests.transport.vertices_oracle import TERM_RANGES, cases, random_case

WHOLE = ((12, 1), (40, "0.37"))


def begin(problem):
    network = balanced(problem)
    progress = Progress(problem, network, Run(problem, Options()))
    prices = solve_secants(network, Clock())
    progress.offer(nearest_vertex(network, np.zeros(network.shape)))
    progress.prove(prices.bound, "secants")
    return progress, prices


def open_cases(**choices):
    """Problems that the secant bound does not settle."""
    with_a_choice = cases(**choices).filter(lambda case: only_flow(case[0]) is None)
    return with_a_choice.filter(lambda case: not begin(case[0])[0].done())


def patterns(progress, prices):
    root = whole_root(progress.network, prices, progress.cutoff - prices.bound)
    return search_patterns(progress, prices, root)


def finish(search, problem):
    progress, prices = begin(problem)
    for _ in search(progress, prices):
        if progress.done():
            break
    return progress.run


def assert_closed_at(run, best):
    size = max(abs(best), run.floor)
    assert run.closed
    assert run.lower <= best + 1e-10 * size
    assert run.upper == pytest.approx(best, abs=1e-6 * size)


@pytest.mark.parametrize("search", [search_levels, patterns])
@settings(max_examples=20)
@given(case=open_cases(amounts=WHOLE))
def test_a_search_on_whole_flows_ends_at_the_cheapest_vertex(search, case):
    assert_closed_at(finish(search, case[0]), case[1])


@settings(max_examples=30)
@given(open_cases())
@example(random_case(902321, (4, 3), sorted([*TERM_RANGES, "power"]), surplus=True))
def test_the_search_on_ranges_ends_at_the_cheapest_vertex(case):
    assert_closed_at(finish(search_ranges, case[0]), case[1])


@pytest.mark.parametrize("seed", range(3))
def test_patterns_and_ranges_agree_where_both_must_branch(seed):
    random = np.random.default_rng(seed)
    cost = {"linear": random.uniform(1, 9, (6, 8)), "fixed": random.uniform(50, 200, (6, 8))}
    amounts = (1 + random.multinomial(90 - count, np.ones(count) / count) for count in (6, 8))
    problem = TransportProblem(*amounts, cost)
    assert_closed_at(finish(patterns, problem), finish(search_ranges, problem).upper)


@pytest.mark.parametrize("steps", [1.5, 9])
@settings(max_examples=12)
@given(case=open_cases())
def test_a_bound_on_a_grid_is_valid(steps, case):
    problem, best = case
    progress, prices = begin(problem)
    progress.offer = lambda flow: None  # or a bound that is too high would be cut to the optimum
    root = grid_root(progress.network, prices, progress.network.most.max() / steps)
    list(islice(tighten_root(progress, prices, root), 6))
    assert progress.run.lower <= best + 1e-10 * max(abs(best), problem.scale)


@settings(max_examples=20)
@given(open_cases(amounts=WHOLE))
def test_the_affordable_levels_are_those_within_the_budget(case):
    progress, prices = begin(case[0])
    network, budget = progress.network, 0.3713 * (progress.upper - prices.bound)
    levels = affordable(network, prices, budget, 10**6)
    expected = {
        (arc, flow)
        for arc, (least, most) in enumerate(zip(network.least.flat, network.most.flat, strict=True))
        for flow in np.arange(max(least, 1), most + 1)
        if prices.reduced.at(arc)(flow) <= prices.floors.flat[arc] + budget
    }
    assert {level for level in zip(levels.arcs, levels.flows, strict=True) if level[1]} == expected


@settings(max_examples=20)
@given(open_cases())
def test_a_flow_inside_the_polytope_becomes_a_vertex_that_is_no_dearer(case):
    problem, best = case
    progress, _ = begin(problem)
    network = progress.network
    inside = np.outer(network.supply, network.demand) / network.supply.sum()
    vertex = nearest_vertex(network, inside)
    better = descend(network, vertex, np.arange(vertex.size), Clock())
    costs = [best - problem.constant, *map(network.cost, (better, vertex, inside))]
    assert np.diff(costs).min() >= -1e-9 * max(*map(abs, costs), problem.scale)
    for flow in (vertex, better):
        assert problem.evaluate(network.to_user(flow, problem)).feasible
        assert np.count_nonzero(flow) < sum(network.shape)


@pytest.mark.parametrize("dust", [1e-16, 1e-13, 1e-10])
@settings(max_examples=10)
@given(case=open_cases(terms=("fixed", "power")))
def test_dust_on_a_vertex_is_taken_away(dust, case):
    progress, _ = begin(case[0])
    vertex, network = progress.flow, progress.network
    dusty = vertex + dust * network.amounts.max() * progress.random.random(vertex.shape) / 9
    assert nearest_vertex(network, dusty) == pytest.approx(vertex, rel=1e-9, abs=0)
