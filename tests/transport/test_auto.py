import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import optimize

import omsdp
from omsdp import TransportProblem
from omsdp.bench.families.cctp import generate
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.driver import execute
from tests.transport.vertices_oracle import arc_cost, cases, optimum, random_case


def level_milp(supply, demand, cost):
    """The optimum of whole amounts, with a binary for each arc and flow."""
    levels = [
        (row, column, flow)
        for row, sent in enumerate(supply)
        for column, received in enumerate(demand)
        for flow in range(1, min(sent, received) + 1)
    ]
    rows, columns, flows = np.array(levels).T
    arcs = rows * len(demand) + columns
    constraints = [
        ((rows == np.arange(len(supply))[:, None]) * flows, supply, supply),
        ((columns == np.arange(len(demand))[:, None]) * flows, demand, demand),
        (arcs == np.unique(arcs)[:, None], 0, 1),
    ]
    prices = [arc_cost(cost, *level) for level in levels]
    options = {"mip_rel_gap": 0}
    return optimize.milp(prices, integrality=1, constraints=constraints, options=options).fun


@settings(max_examples=40)
@given(cases())
def test_the_optimum_is_the_cheapest_vertex(case):
    problem, best = case
    result = omsdp.solve(problem)
    size = max(abs(best), 1e-4 * problem.scale)
    assert result.status == "optimal"
    assert result.bound <= best + 1e-10 * size
    assert result.objective == pytest.approx(best, abs=1e-6 * size)
    flow = np.array(result.x)
    assert flow.sum(axis=0) == pytest.approx(problem.demand, abs=1e-13 * problem.total_demand)
    assert np.all(flow.sum(axis=1) <= problem.supply + 1e-13 * problem.total_demand)
    assert np.count_nonzero(flow) < sum(problem.shape)


@pytest.mark.parametrize("factor", [1, 10_000, 0.37])
def test_scaling_the_amounts_scales_the_optimum(factor):
    random = np.random.default_rng(3)
    supply, demand = np.array([9, 7, 11]), np.array([4, 2, 5, 3, 6, 2, 5])
    rates = random.uniform(3, 8, (3, 7))
    result = omsdp.solve(TransportProblem(supply * factor, demand * factor, {"sqrt": rates}))
    assert result.status == "optimal"
    expected = factor**0.5 * level_milp(supply, demand, {"sqrt": rates})
    assert result.objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("barred", [1e9, 1e30])
def test_barred_routes_and_unlimited_supply_do_no_harm(barred):
    cost = {"linear": [[1, barred, 4], [barred, 2, 1], [6, 5, barred]], "sqrt": 3}
    result = omsdp.solve(TransportProblem([3, 4, 1e30], [5, 6, 2], cost))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum([3, 4, 13], [5, 6, 2], cost), rel=1e-6)


def test_a_barred_route_is_used_where_there_is_no_other():
    cost = {"linear": [[1, 1e15, 2], [3, 1e15, 1], [2, 1, 2]], "sqrt": 1}
    result = omsdp.solve(TransportProblem([3, 4, 2], [2, 5, 2], cost))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(3e15)


def test_a_constant_does_not_end_the_search_early():
    cost = {"sqrt": np.random.default_rng(1).uniform(3, 8, (3, 4)), "constant": 1e8}
    result = omsdp.solve(TransportProblem([7, 5, 9], [6, 4, 8, 3], cost))
    assert result.details["constant"] == 12e8
    assert result.details["gap_without_constants"] <= 1e-6
    assert result.objective == pytest.approx(optimum([7, 5, 9], [6, 4, 8, 3], cost), abs=1e-4)


def test_the_surplus_is_listed_by_supplier():
    result = omsdp.solve(TransportProblem([8, 5], [4, 3], {"linear": [[1, 1], [2, 2]]}))
    assert result.details["unused_supply"] == {"S1": 1, "S2": 5}
    assert "surplus stays" in result.notes[0]


@pytest.mark.parametrize("cost", ["quadratic", "sqrt"])
def test_the_papers_largest_size_with_five_suppliers_is_closed(cost):
    assert omsdp.solve(generate(cost, 5, 600, seed=0)).status == "optimal"


@pytest.mark.parametrize("checks", [0, 3, 6])
def test_an_interrupt_leaves_a_flow_and_a_valid_bound(checks):
    class Impatient(Clock):
        left = checks

        def stopped(self):
            self.left -= 1
            if self.left < 0:
                self.interrupt()
            return super().stopped()

    problem, best = random_case(2, (3, 4), ["sqrt", "fixed"], size=10**11, unit="1e-10")
    result = execute(Run(problem, Options(), Impatient()))
    assert (result.status, result.stop) == ("feasible", "interrupted")
    assert 0 < result.bound <= best <= result.objective * (1 + 1e-12)
    assert sum(route["cost"] for route in result.details["routes"]) == pytest.approx(
        result.objective
    )


def test_a_problem_over_the_memory_limit_is_refused():
    with pytest.raises(omsdp.InputError, match=r"3,000 arcs need about .* limit of 1 MB"):
        omsdp.solve(generate("sqrt", 5, 600, seed=0), memory_limit="1MB")


def test_options_of_the_relaxation_are_not_ignored_in_silence():
    result = omsdp.solve(TransportProblem([1, 2], [2, 1], {"sqrt": 1}), order=3)
    assert "ignores order" in result.notes[0]


def test_small_solves_do_not_load_numba():
    script = """
import sys, omsdp
for supply in ([3, 5, 4], [3.1, 2 ** 2.5, 10 / 3]):
    cost = {"sqrt": [[3, 5, 4], [6, 3, 7], [4, 4, 5]]}
    assert omsdp.solve(omsdp.TransportProblem(supply, [2, 6, 4], cost)).status == "optimal"
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
