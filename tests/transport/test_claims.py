"""What reaches the judge, and what the user is told about it."""

from dataclasses import replace

import numpy as np
import pytest

import omsdp
from omsdp import TransportProblem
from omsdp.search.highs import Solver
from omsdp.transport import maximum_flow
from omsdp.transport.lagrangian.nodes import Node
from omsdp.transport.linearized import levels
from omsdp.transport.linearized.secants import Prices
from omsdp.transport.local_search import vertices
from omsdp.transport.network import network_of
from omsdp.transport.spatial import boxes
from omsdp.transport.spatial.search import search_spatial
from tests.transport.searches import begin, coarse_grids, lagrangian, only
from tests.transport.vertices_oracle import optimum

AMOUNTS = [7, 5, 9], [6, 4, 8, 3]
COST = {"sqrt": np.random.default_rng(1).uniform(3, 8, (3, 4))}
PROBLEM = TransportProblem(*AMOUNTS, COST)


def solve_by(search):
    with only(search):
        return omsdp.solve(PROBLEM)


def assert_caught(result):
    assert result.status == "feasible"
    assert result.bound is None or result.bound <= optimum(*AMOUNTS, COST)
    assert "withdrawn" in result.notes[-1]
    assert result.bound is not None or "bound_from" not in result.details


def with_highs_bound_raised(monkeypatch, rise):
    class Wrong(Solver):
        def run(self):
            solution = super().run()
            return replace(solution, bound=solution.bound + rise)

    monkeypatch.setattr(levels, "Solver", Wrong)


@pytest.mark.parametrize("method", ["auto", "moment"])
def test_a_wrong_secant_bound_is_caught(monkeypatch, method):
    monkeypatch.setattr(Prices, "bound", 1e3)
    assert_caught(omsdp.solve(PROBLEM, method=method))


def test_a_wrong_bound_from_highs_is_caught(monkeypatch):
    with_highs_bound_raised(monkeypatch, 10.0)
    assert_caught(solve_by(levels.search_levels))


def test_the_details_describe_the_bound_that_stands(monkeypatch):
    with_highs_bound_raised(monkeypatch, 10.0)
    with only(levels.search_levels):
        result = omsdp.solve(TransportProblem(*AMOUNTS, COST | {"constant": 5}))
    assert result.details["bound_from"] == "secants"
    gap = (result.objective - result.bound) / (result.objective - 60)
    assert result.details["gap_without_constants"] == pytest.approx(gap) != 0


@pytest.mark.parametrize("search", [lagrangian, coarse_grids])
def test_a_wrong_dual_value_is_caught(monkeypatch, search):
    monkeypatch.setattr(Node, "allowance", lambda node, network: -1e3)
    assert_caught(solve_by(search))


@pytest.mark.parametrize("wrong", [1e3, np.inf])
def test_a_wrong_bound_on_a_box_is_caught(monkeypatch, wrong):
    monkeypatch.setattr(boxes, "solve_box", lambda *_: wrong)
    assert_caught(solve_by(search_spatial))


def test_highs_may_err_by_its_tolerance(monkeypatch):
    with_highs_bound_raised(monkeypatch, levels.MIP_TOLERANCE / 2)
    incumbent, prices = begin(PROBLEM)
    levels._solve_levels(
        incumbent, prices, levels.levels_within(incumbent.network, prices, 99.0, 999), 99.0, 9.0
    )
    assert incumbent.closed
    assert incumbent.run.lower <= optimum(*AMOUNTS, COST)


@pytest.mark.parametrize(
    ("search", "rests_on"),
    [(levels.search_levels, "tolerances"), (lagrangian, "checked"), (search_spatial, "checked")],
)
def test_each_search_says_what_it_rests_on(search, rests_on):
    result = solve_by(search)
    assert (result.status, result.rests_on) == ("optimal", rests_on)


@pytest.mark.parametrize("term", ["linear", "fixed"])
@pytest.mark.parametrize(("supply", "named"), [([9, 3], True), ([9, 4], False)])
def test_a_barred_lane_is_named_if_it_is_used(term, supply, named):
    cost = {term: [[5, 1e9], [4, 3]], "sqrt": 2}
    problem = TransportProblem(supply, [6, 4], cost, customers=["Mill", "Quay"])
    result = omsdp.solve(problem)
    assert (result.status, result.rests_on) == ("optimal", "checked")
    assert any("barred" in note and "from 'S1' to 'Quay'" in note for note in result.notes) == named


def test_a_barred_lane_in_use_does_not_end_the_search_early():
    random = np.random.default_rng(2)
    for _ in range(5):
        cost = {"linear": random.uniform(2, 8, (3, 4)), "fixed": random.uniform(99, 400, (3, 4))}
        cost["linear"][:2, 3] = 1e9
        amounts = [30, 21, 11], [20, 18, 12, 12]
        result = omsdp.solve(TransportProblem(*amounts, cost))
        assert result.objective == pytest.approx(optimum(*amounts, cost), rel=0, abs=1)


def test_costs_that_are_all_large_bar_nothing():
    cost = {"linear": [[5e9, 0], [4e9, 3e10]]}
    assert omsdp.solve(TransportProblem([5, 5], [3, 7], cost)).notes == []


def test_large_amounts_do_not_loosen_small_ones():
    problem = TransportProblem([1e30, 1e-9], [1e9, 1e-9], {"fixed": 1})
    assert "C2 receives 0" in omsdp.evaluate(problem, [[1e9, 0], [0, 0]]).violations[0]
    assert "S2 sends" in omsdp.evaluate(problem, [[1e9, 0], [1e-6, 1e-9]]).violations[0]


def test_a_small_amount_is_met_where_a_flow_to_it_is_too_small_to_count():
    supply, demand = [1e9 * np.pi, 0.9e-5 * np.e], [1e9, 1e-5 * np.e]
    network = network_of(TransportProblem(supply, demand, {"linear": 1}))
    (_, small), (large, wanted) = network.supply, network.demand
    flow = network.with_totals(np.array([large, wanted - small, 0, small]))
    assert vertices.nearest_vertex(network, flow) == pytest.approx(flow, rel=1e-9, abs=0)


def test_graphs_have_the_indices_that_every_scipy_takes():
    graph = maximum_flow.graph(np.ones(2), np.array([0, 1]), np.array([1, 2]), 3)
    assert graph.indices.dtype == graph.indptr.dtype == np.int32
