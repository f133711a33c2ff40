import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy import optimize

import omsdp
from omsdp import InputError, TransportProblem
from omsdp.bench.families.cctp import generate
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.transport.flows import has_one_flow
from omsdp.transport.kind import KIND
from omsdp.transport.network import network_of
from omsdp.transport.relaxation.formulation import formulate, tail_cliques, tail_numbers
from tests.transport.vertices_oracle import cases, optimum

TABLE_1 = {
    (5, 5): 7,
    (5, 10): 7,
    (5, 15): 7,
    (5, 20): 7,
    (6, 6): 8,
    (7, 7): 9,
    (8, 8): 10,
    (9, 9): 11,
}
TABLE_2 = {
    (5, 200): 6,
    (5, 600): 6,
    (10, 100): 11,
    (10, 300): 11,
    (15, 60): 16,
    (15, 200): 16,
    (20, 50): 21,
    (20, 150): 21,
    (25, 40): 26,
    (25, 120): 26,
}


def formulation_of(problem, *, tight=False):
    return formulate(network_of(problem), problem.constant, 2, tight=tight, clock=Clock())


def largest_block(problem, **options):
    return max(KIND.to_conic(problem, Options(**options)).program.cones.semidefinite)


def secant_bound(problem):
    """The LP on the secants from 0 to min(supply, demand)."""
    suppliers, customers = problem.shape
    most = np.minimum.outer(problem.supply, problem.demand)
    slopes = problem.cost.costs()(most.ravel()).reshape(most.shape) / np.where(most > 0, most, 1)
    sent, received = (
        np.repeat(np.eye(suppliers), customers, 1),
        np.tile(np.eye(customers), suppliers),
    )
    found = optimize.linprog(slopes.ravel(), sent, problem.supply, received, problem.demand)
    return found.fun + problem.constant


@pytest.mark.parametrize(("size", "side"), TABLE_1.items())
def test_the_largest_blocks_are_those_of_table_1(size, side):
    assert largest_block(generate("quadratic", *size, seed=0), formulation="paper") == side


def test_the_reductions_hold_at_higher_orders_and_for_square_roots():
    quadratic = generate("quadratic", 4, 3, seed=0)
    assert largest_block(quadratic, order=3) == math.comb(4 + 2, 2)  # formula (29)
    # A clique of four z and one w keeps 1, the five variables, the four zw and w².
    assert largest_block(generate("sqrt", 3, 3, seed=0), formulation="paper") == 11


@pytest.mark.parametrize(("size", "largest"), TABLE_2.items())
def test_the_cliques_are_as_large_as_in_table_2(size, largest):
    for suppliers, customers in (size, size[::-1]):
        cliques = tail_cliques(suppliers, customers)
        assert {len(clique) for clique in cliques} == {largest}
        assert len(cliques) == (suppliers - 2) * (customers - 2)


def test_square_roots_leave_the_largest_clique_as_in_table_2():
    assert max(map(len, formulation_of(generate("sqrt", 5, 200, seed=0)).program.cliques)) == 6


def test_the_cliques_are_those_of_formula_19():
    numbers = tail_numbers(5, 7)
    expected = [
        (*numbers[i:, j], *numbers[: i + 2, j + 1]) for j in range(7 - 2) for i in range(5 - 2)
    ]
    assert tail_cliques(5, 7) == expected


@pytest.mark.parametrize("cost", ["quadratic", "sqrt"])
@pytest.mark.parametrize("size", [(2, 2), (2, 5), (6, 2), (3, 3), (4, 7), (7, 4)])
def test_the_cliques_are_a_qualified_collection(cost, size):
    program = formulation_of(generate(cost, *size, seed=1), tight=True).program
    cliques = list(map(set, program.cliques))
    for place in range(1, len(cliques)):
        shared = cliques[place] & set().union(*cliques[:place])
        assert any(shared <= earlier for earlier in cliques[:place])
    supports = [*program.objective.terms, *(each.variables for each in program.constraints)]
    assert all(any(set(support) <= clique for clique in cliques) for support in supports)


@pytest.mark.parametrize("size", [(3, 5), (5, 3)])
def test_the_change_of_variables_gives_the_flow_back(size):
    flow = np.arange(1.0, 16).reshape(size) ** 2
    problem = TransportProblem(flow.sum(axis=1), flow.sum(axis=0), {"quadratic": -1})
    unit, tails = network_of(problem).unit, np.zeros(8)
    for (row, column), number in np.ndenumerate(tail_numbers(*size)):
        tails[number] = flow[row + 1 :, column + 1 :].sum() / unit
    formulation = formulation_of(problem)
    assert formulation.flow_at(tails)[: flow.size] * unit == pytest.approx(flow.ravel())
    assert formulation.program.objective(tails) == pytest.approx(-(flow**2).sum())


@settings(max_examples=10)
@given(cases(terms=("linear", "quadratic", "sqrt", "constant")))
def test_the_bounds_are_valid_and_tight_is_the_strongest(case):
    problem, best = case
    assume(problem.total_demand and not has_one_flow(network_of(problem)))
    first, second, paper = (
        omsdp.solve(problem, method="moment", **options)
        for options in ({}, {"order": 2}, {"formulation": "paper"})
    )
    for result in (first, second, paper):
        assert result.bound <= best + 1e-10 * problem.scale
        assert result.objective >= best - 1e-10 * problem.scale
    slack = 1e-4 * (problem.scale + abs(best - problem.constant))
    assert first.details["relaxation_bound"] >= secant_bound(problem) - slack
    assert second.details["relaxation_bound"] >= max(first.bound, paper.bound) - slack
    assert (first.order, second.order, paper.order) == (1, 2, 2)


def test_a_higher_order_of_the_papers_relaxation_closes_in_on_the_optimum():
    supply, demand, cost = [4, 5], [2, 4, 3], {"sqrt": [[3, 7, 5], [6, 4, 8]]}
    problem, best = TransportProblem(supply, demand, cost), optimum(supply, demand, cost)
    second, third = (
        omsdp.solve(problem, method="moment", formulation="paper", order=order) for order in (2, 3)
    )
    assert second.bound < 0.99 * best
    assert 0.999 * best < third.bound <= best


def test_the_papers_errors_are_reported_before_and_after_the_search():
    problem = generate("sqrt", 3, 4, seed=2)
    result = omsdp.solve(problem, method="moment", formulation="paper")
    errors = result.details
    assert errors["eps_cost"] == pytest.approx(1 - result.bound / result.objective)
    assert errors["eps_cost_before_search"] > errors["eps_cost"] > 0.01
    # The linear part has the relaxation's value, which it reaches only by breaking w² ≥ v.
    assert errors["eps_cost_linear_part"] < 1e-4
    assert errors["eps_fea_linear_part"] < -0.1
    assert errors["eps_fea"] == 0 and errors["eps_fea_before_search"] > -1e-6
    assert abs(errors["eps_sdp"]) < 1e-5


@pytest.mark.parametrize(("supply", "demand"), [([9], [4, 5]), ([4, 0, 5], [0, 9]), ([1], [0])])
def test_amounts_that_leave_one_flow_need_no_relaxation(supply, demand):
    problem = TransportProblem(supply, demand, {"sqrt": 1})
    result = omsdp.solve(problem, method="moment")
    assert result.status == "optimal"
    assert result.bound == pytest.approx(optimum(supply, demand, {"sqrt": 1}))
    with pytest.raises(InputError, match="no relaxation"):
        omsdp.to_picos(problem)


def test_what_the_relaxation_cannot_do_is_refused():
    with pytest.raises(InputError, match=r"cost\.fixed.*'S2' to 'C1'.*auto"):
        omsdp.solve(TransportProblem([1, 2], [2, 1], {"fixed": [[0, 0], [1, 0]]}), method="moment")
    with pytest.raises(InputError, match="order 1 is too low"):
        omsdp.solve(generate("sqrt", 2, 3, seed=0), method="moment", formulation="paper", order=1)
