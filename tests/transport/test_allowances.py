"""Each allowance for rounding, against exact arithmetic on numbers that need it."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import omsdp
from omsdp import TransportProblem
from omsdp.core.arrays import EPSILON
from omsdp.transport.lagrangian.decomposition import _round
from omsdp.transport.lagrangian.nodes import Node, grid_root
from omsdp.transport.linearized.levels import levels_within
from omsdp.transport.linearized.secants import _priced
from omsdp.transport.network import network_of
from omsdp.transport.relaxation.formulation import _exact_amounts
from omsdp.transport.rounding import Rounding, with_constant
from omsdp.transport.spatial import boxes
from omsdp.transport.spatial import shortest_paths as paths
from omsdp.transport.spatial.search import _SpatialSearch
from tests.transport.searches import begin
from tests.transport.vertices_oracle import exact_arc_cost, exact_optimum

exact = np.vectorize(Fraction, otypes=[object])
ROOT_2, ROOT_3 = math.sqrt(2), math.sqrt(3)
NEARLY_BALANCED = [ROOT_2, ROOT_3 + 2e-13], [ROOT_3, ROOT_2]
"""The surplus is too small to count."""


def generators(count=30):
    return map(np.random.default_rng, range(count))


def priced(network, supplier_prices):
    return _priced(network, np.array(supplier_prices), np.zeros(network.tails.size))


def root_box(problem):
    search = _SpatialSearch(*begin(problem))
    return search._stack, search._root.copy()


def test_lowered_costs_are_never_above_the_exact_ones():
    for random in generators():
        cost = {"linear": random.uniform(), "quadratic": -random.uniform(), "sqrt": 0.3}
        cost["tariff"] = {"breaks": [0.7, 1.1], "rates": -np.sort(random.normal(size=3))}
        flow = random.uniform(0, 3, 1)
        lowered = TransportProblem([1], [1], cost).cost.costs().lowered()
        assert lowered(flow).item() <= exact_arc_cost(cost, 0, 0, Fraction(flow.item()))


def test_each_part_of_the_secant_bound_is_rounded_down():
    for random in generators():
        network = network_of(TransportProblem([3, 8], [5, 6], {"linear": random.random((2, 2))}))
        prices = priced(network, 1e9 + random.random(2))
        values = exact(prices.values)
        assert prices.constant <= values @ exact(network.amounts)
        assert replace(prices, constant=1e3).bound <= 1000 + exact(prices.minima).sum()
        far = priced(network, [1e9, 0.1] * random.random(2))
        values = exact(far.values)
        rates = exact(network.costs.linear) - (values[network.heads] - values[network.tails])
        assert (far.reduced(network.most) <= rates * exact(network.most)).all()


def test_prices_allow_for_a_surplus_too_small_to_count():
    problem = TransportProblem(*NEARLY_BALANCED, {"linear": 0})
    assert priced(network_of(problem), [1.0, 1.0]).bound <= 0
    stack, box = root_box(problem)
    assert paths.dual_bound(stack, box, np.array([1.0, 1, 1, 1, 0])) <= 0


def test_the_forced_flows_are_rounded_down():
    for random in generators():
        supply, demand = random.uniform(1, 2, 2), [2 * random.uniform(0.9, 1), 1e-3]
        network = network_of(TransportProblem(supply, demand, {"sqrt": 1}))
        assert network.least[0] <= max(0, Fraction(network.demand[0]) - Fraction(network.supply[1]))


def test_a_supply_without_limit_can_meet_the_exact_total_demand():
    for random in generators():
        network = network_of(TransportProblem([1e30, 1], random.random(5), {"sqrt": 1}))
        assert network.supply[0] >= exact(network.demand[:5]).sum()


def test_no_level_goes_because_the_budget_was_rounded():
    network = network_of(TransportProblem([1, 1], [1, 1], {"linear": 0}))
    prices = priced(network, [0.0, 0.0])
    prices = replace(prices, reduced=prices.reduced.less(np.array([-0.9] * 4 + [0, 0])))
    budget = 1 - (1 - 0.9) - EPSILON / 2  # 0.9, as a difference may give it
    assert levels_within(network, prices, budget, 100).flows.sum() == 4 + 2


def test_levels_go_only_between_two_that_are_over_the_budget():
    network = network_of(TransportProblem([6, 7], [6, 7], {"linear": 0}))
    prices = priced(network, [0.0, 0.0])
    for random in generators():
        table = np.array([0, *(1 + 1e-13 * random.normal(size=5)), 0, 0])  # concave to rounding

        def costs(flow, table=table):
            return table[flow.astype(int)]

        costs.at = lambda arcs: costs
        levels = levels_within(network, replace(prices, reduced=costs), 1.0, 99)
        gone = np.setdiff1d(np.arange(7), levels.flows[levels.arcs == 0])
        assert not gone.size or table[gone[[0, -1]]].min() > 1


def test_the_budget_covers_the_exact_cost_of_the_best_flow():
    for random in generators(10):
        problem = TransportProblem([3, 8], [5, 6], {"linear": random.random((2, 2))})
        incumbent, _ = begin(problem)
        assert incumbent.budget(0.0) >= exact(problem.cost.linear) @ exact(incumbent.best[:4])


def one_flow_node(flows, costs, multipliers):
    """The suppliers' totals are 3 and 7, at no cost."""
    costs, multipliers = np.append(costs, [0, 0]), np.append(multipliers, [0, 0])
    flows = np.array([*flows, 3, 7])
    return Node(np.arange(6), flows, costs, multipliers, np.zeros((2, 6)), 1.0, 0.0)


def test_the_dual_value_allows_for_large_multipliers():
    incumbent, prices = begin(TransportProblem([3, 7], [4, 6], {"linear": 0}))
    for random in generators():
        node = one_flow_node([1, 2, 3, 4], random.random(4), 1e9 * random.normal(size=4))
        assert 0 < _round(incumbent, prices, node, 9.0).bound <= exact(node.costs).sum()


def test_an_empty_level_keeps_its_negative_cost():
    incumbent, prices = begin(TransportProblem([3, 7], [3, 7], {"linear": 0}))
    node = one_flow_node([3, 0, 0, 7], np.array([1.0, -1, 0, 1]), np.zeros(4))
    for _ in range(2):
        node = _round(incumbent, prices, node, 9.0)
    assert node.bound == pytest.approx(1)


def test_a_grid_has_exact_points_and_room_for_an_amount_on_either_side():
    incumbent, prices = begin(TransportProblem([1, ROOT_2 + 2e-13], [ROOT_2, 1], {"sqrt": 1}))
    network = incumbent.network
    node = grid_root(network, prices, 0.1, 1.0)
    assert (exact(node.amounts()) == node.flows * Fraction(node.spacing)).all()
    node = grid_root(network, prices, network.supply[0] / 4, 1.0)
    assert node.flows[node.arcs == 4].tolist() == [3, 4]  # the first supplier may keep the surplus


def test_a_barred_lane_does_not_swamp_the_allowance_on_a_grid():
    cost = {"linear": [[1, 1e30], [2, 1], [1, 3]], "sqrt": 1}
    incumbent, prices = begin(TransportProblem([1, ROOT_2, 2], [ROOT_3, 1], cost))
    assert grid_root(incumbent.network, prices, 0.1, 1.0).allowance(incumbent.network) < 1e-9


def test_the_bound_of_a_box_allows_for_large_prices():
    for random in generators(10):
        cost = {"linear": random.random((2, 2))}
        stack, box = root_box(TransportProblem([3, 8], [5, 6], cost))
        prices = np.zeros(5)
        paths.solve_box(stack, box, prices, np.inf)
        shifted = prices + 1e9 * random.random()
        assert paths.dual_bound(stack, box, shifted) <= exact_optimum([3, 8], [5, 6], cost)


def test_a_box_is_not_called_empty_for_a_rounding():
    stack, box = root_box(TransportProblem([1, 9], [2, 3, 5], {"linear": 0}))
    stack.distance[:] = [0, *[np.inf] * 5]
    box[:3, paths.HIGH] = 0.3, 0.3, 0.3
    assert paths.is_cut_off(stack, box)
    for random in generators():
        highs = random.dirichlet(np.ones(3))
        box[:3, paths.HIGH] = highs
        assert not paths.is_cut_off(stack, box) or exact(highs).sum() < 1
        box[:3, paths.HIGH] = *highs[:2] / 8, 1 - highs[:2].sum() / 8
        assert not paths.is_cut_off(stack, box) or exact(box[:3, paths.HIGH]).sum() < 1


@pytest.mark.parametrize("price", [-3.0, 3.0])
def test_a_range_narrowed_by_the_budget_keeps_its_exact_end(price):
    stack, root = root_box(TransportProblem([5, 6], [5, 6], {"linear": 0}))
    for random in generators():
        box, budget = root.copy(), random.random()
        boxes.narrow_arcs(stack, box, np.array([price, 0, 0, 0, 0]), budget)
        low, high = exact(box[0, : paths.BASE])
        assert Fraction(budget) / 3 <= high - low < 1


def test_a_range_narrowed_by_its_neighbours_keeps_its_exact_end():
    stack, root = root_box(TransportProblem([5, 9], [4, 3, 7], {"linear": 0}))
    for random in generators():
        box = root.copy()
        box[:2, paths.HIGH] = random.random(2)
        boxes.narrow_node(stack._replace(noise=0.0), box, np.zeros(6), 1.0, 0)
        assert 0 < box[2, paths.LOW] <= 5 - exact(box[:2, paths.HIGH]).sum()


def test_the_change_of_unit_is_allowed_for():
    for random in generators():
        problem = TransportProblem([3, 3], [3, 3], {"linear": random.random()})
        network = network_of(problem)
        bound = Rounding(problem, network).user_bound(2 * network.costs.linear[0])
        assert bound <= 6 * Fraction(problem.cost.linear[0])


@pytest.mark.parametrize("rate", [1, -1])
def test_the_rounding_of_amounts_to_a_common_unit_is_allowed_for(rate):
    # The lane at this rate carries the small difference of two large amounts.
    supply, demand = [1e5 + 0.1, 1e5], [1e5 + 0.2, 1e5 - 0.1]
    cost = {"linear": [[0, 9], [rate, 0]]}
    for shift in (-1, 1):
        amounts = [supply[0] + shift * 2**-35, supply[1]], [demand[0], demand[1] + 2**-34]
        amounts[0][1] += 2**-33
        problem = TransportProblem(*amounts, cost)
        network = network_of(problem)
        assert network.whole
        lower = network.costs.linear[2]
        assert Rounding(problem, network).user_bound(lower) <= exact_optimum(*amounts, cost)


def test_a_bound_is_rounded_up_only_to_what_a_vertex_can_cost():
    cost = {"linear": [[0.1, 0.3], [0.7, 1e14 + 0.1]]}
    problem = TransportProblem([1, 1], [1, 1], cost)
    rounding = Rounding(problem, network_of(problem))
    assert 0.99 < rounding.rounded_up(0.95) <= Fraction(0.3) + Fraction(0.7)
    assert rounding.rounded_up(1.0005) == 1.0005  # as a solver may overshoot
    assert rounding.rounded_up(1e12 + 0.02) == 1e12 + 0.02  # a multiple, to rounding


def test_the_constants_are_added_downwards():
    for random in generators():
        constants, lower = random.normal(size=(2, 2)), random.normal()
        problem = TransportProblem([1, 1], [1, 1], {"sqrt": 1, "constant": constants})
        for value in (lower, -problem.constant):
            assert with_constant(problem, value) <= Fraction(value) + exact(constants).sum()


def test_whole_data_give_the_optimum_itself_as_the_bound():
    cost = {"linear": [[3, 2, 4], [7, 6, 5]], "fixed": 9, "constant": 2}
    result = omsdp.solve(TransportProblem([8, 24], [12, 9, 11], cost), gap=0)
    assert result.status == "optimal"
    assert result.bound == result.objective == exact_optimum([8, 24], [12, 9, 11], cost)


def test_the_bound_of_the_only_flow_is_rounded_down():
    for random in generators(10):
        demand, cost = random.random(3), {"linear": random.random((1, 3))}
        result = omsdp.solve(TransportProblem([9], demand, cost))
        assert (result.status, result.rests_on) == ("optimal", "checked")
        assert result.bound <= exact_optimum([9], demand, cost)


def test_a_lone_customer_need_not_use_a_supply_that_is_too_small_to_count():
    assert omsdp.solve(TransportProblem([1, 1e-14], [1], {"fixed": 1.5})).bound <= 1.5


def test_a_shortage_is_not_proven_by_rounding():
    assert omsdp.solve(TransportProblem([0.3], [0.1, 0.2], {"sqrt": 1})).status == "optimal"
    short = omsdp.solve(TransportProblem([0.3], [0.1, 0.2 + 1e-12], {"sqrt": 1}))
    assert (short.status, short.rests_on) == ("infeasible", "checked")


def test_the_relaxation_allows_for_the_amounts_that_it_balances():
    supply, demand = [ROOT_2 + 2e-13, ROOT_3], [ROOT_3, ROOT_2]
    cost = {"sqrt": [[1, 0], [0, 1]]}
    network = network_of(TransportProblem(supply, demand, cost))
    moved = (
        [amount * Fraction(network.unit) for amount in side] for side in _exact_amounts(network)
    )
    assert exact_optimum(supply, demand, cost) == 0
    result = omsdp.solve(
        TransportProblem(supply, demand, cost), method="moment", formulation="paper"
    )
    assert 0 < exact_optimum(*moved, cost) <= result.details["relaxation_bound"] - result.bound
