"""Certified solves of transport problems, against the cheapest of all flows on a grid."""

import itertools

import numpy as np
import pytest

from omsdp import TransportProblem
from omsdp.transport import auto, incumbent
from tests.certificates import certified

SUPPLY, DEMAND = np.array([9, 6, 7]), np.array([4, 3, 5, 2, 4])
RATES, CHARGES = np.random.default_rng(0).uniform([[[1]], [[5]]], [[[5]], [[25]]], (2, 3, 5))


def network(unit):
    """Amounts in this unit, with costs that make the optimum the same in each."""
    cost = {"linear": RATES / unit, "fixed": CHARGES}
    production = {"sqrt": 4 / unit**0.5, "constant": 1}
    keys = {"capacity": 4 * unit, "production": production}
    return TransportProblem(SUPPLY * unit, DEMAND * unit, cost, **keys)


@pytest.fixture(scope="module")
def optimum():
    """The least cost for each total of the suppliers, a customer at a time."""
    costs = {(0, 0, 0): 3.0}
    for column, amount in enumerate(DEMAND):
        before, costs = costs, {}
        for x in map(np.array, itertools.product(range(5), repeat=3)):
            price = RATES[:, column] @ x + CHARGES[:, column] @ (x > 0)
            for sent, cost in before.items() if x.sum() == amount else ():
                costs[key] = min(costs.get(key := tuple(x + sent), np.inf), cost + price)
    return min(
        cost + 4 * np.sqrt(sent).sum() for sent, cost in costs.items() if all(sent <= SUPPLY)
    )


@pytest.mark.parametrize("unit", [1, 0.37, 1e6])
@pytest.mark.parametrize(("search", "step"), [("flow ranges", "split"), (auto.PHASE, "patterns")])
def test_each_search_is_written_down(unit, search, step, optimum, monkeypatch):
    searches = auto._long_searches
    monkeypatch.setattr(auto, "FEW_ARCS", 0 if step == "patterns" else 100)
    monkeypatch.setattr(auto, "_long_searches", lambda *given: searches(*given)[:1])
    result, certificate = certified(network(unit))
    assert (result.status, result.details["bound_from"]) == ("optimal", search)
    assert optimum * (1 - 2e-6) < result.bound <= optimum * (1 + 1e-13)
    assert step in [name for name, *_ in certificate["proof"]]


def test_without_room_for_a_tree_the_secants_are_certified(optimum, monkeypatch):
    monkeypatch.setattr(incumbent, "MAX_NUMBERS", 0)
    result, certificate = certified(network(1))
    assert result.status == "feasible" and 0.7 * optimum < result.bound < optimum
    assert certificate["proof"][-1][0] == "prices"
    assert "Without a certificate the bound would be" in result.notes[-1]


@pytest.mark.parametrize(
    "keys",
    [
        {"supply": [1, 1]},
        {"capacity": 0.9},
        {"cost": {"linear": [[1, None], [1, None]]}},
        {"cost": {"linear": [[1, None], [1, 1]]}, "supply": [9, 1.5]},
    ],
)
def test_infeasible(keys):
    problem = TransportProblem(**{"supply": [3, 3], "demand": [1, 2], "cost": {"sqrt": 1}} | keys)
    result, certificate = certified(problem)
    assert result.status == certificate["claim"] == "infeasible"


@pytest.mark.parametrize(
    ("supply", "demand", "cost"),
    [([3, 3], [0, 0], 4), ([0.3], [0.1, 0.2], 2 + 10 + 0.6), ([1, 2], [3], 2 + 10 + 6)],
)
def test_amounts_that_allow_one_flow(supply, demand, cost):
    result, _ = certified(
        TransportProblem(supply, demand, {"linear": 2, "fixed": 5, "constant": 1})
    )
    assert result.status == "optimal" and result.bound == pytest.approx(cost)
