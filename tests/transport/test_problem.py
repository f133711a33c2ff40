import pickle

import numpy as np
import pytest

import omsdp
from omsdp import InputError, TransportProblem
from omsdp.transport.network import common_unit, network_of

EVERY_TERM = {
    "linear": [[1, 2], [3, 4]],
    "quadratic": -0.5,
    "sqrt": 3,
    "fixed": 10,
    "constant": [[1, 1], [1, 2]],
    "power": {"coefficient": 2, "exponent": 0.25},
}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cost": {"quadratic": [[0, -1], [2, 0]]}}, ["quadratic", "'S2' to 'C1'", "concave"]),
        ({"cost": {"sqrt": -1}}, ["cost.sqrt", "'S1' to 'C1'", "concave"]),
        ({"cost": {"fixed": [[0, -1], [0, 0]]}}, ["cost.fixed", "'S1' to 'C2'"]),
        ({"cost": {"power": {"coefficient": -1, "exponent": 0.5}}}, ["power.coefficient"]),
        ({"cost": {"power": {"coefficient": 1, "exponent": 1.5}}}, ["power.exponent", "below 1"]),
        ({"cost": {"power": {"coefficient": 1}}}, ["'exponent' is missing"]),
        ({"cost": {"sqr": 1}}, ["did you mean 'sqrt'"]),
        ({"cost": {}}, ["at least one"]),
        ({"cost": [[1, 2], [3, 4]]}, ["expected a map"]),
        ({"cost": {"linear": [[1, np.nan], [1, 1]]}}, ["finite"]),
        ({"demand": [1, 2, 3], "cost": {"linear": np.ones((3, 2))}}, ["2 × 3", "transposed"]),
        ({"supply": [5, -1]}, ["supply, item 2", "negative"]),
        ({"demand": []}, ["at least one amount"]),
        ({"suppliers": ["A", "A"]}, ["'A' is used 2 times"]),
        ({"customers": ["A"]}, ["2 names"]),
        ({"sense": "maximize"}, ["minimised"]),
        ({"supply": np.ones(3000), "demand": np.ones(3000)}, ["9,000,000 arcs"]),
    ],
)
def test_bad_input_is_refused_with_its_place(changes, words):
    with pytest.raises(InputError) as refusal:
        TransportProblem(**{"supply": [5, 5], "demand": [4, 6], "cost": {"sqrt": 1}} | changes)
    assert all(word in str(refusal.value) for word in words), str(refusal.value)


def test_an_unused_arc_pays_only_its_constant():
    problem = pickle.loads(pickle.dumps(TransportProblem([16, 1], [16, 1], EVERY_TERM)))
    evaluation = omsdp.evaluate(problem, [[16, 0], [0, 1]])
    assert evaluation.feasible
    assert evaluation.objective == (16 - 128 + 12 + 10 + 4) + (4 - 0.5 + 3 + 10 + 2) + 5


def test_each_broken_constraint_is_named():
    problem = TransportProblem([5, 9], [4, 6], {"linear": 1}, suppliers=["Mill", "Quarry"])
    assert omsdp.evaluate(problem, [[5, 2], [-1, 3]]).violations == (
        "the flow from Quarry to C1 is negative",
        "Mill sends 7 but has 5",
        "C2 receives 5 but needs 6",
    )


@pytest.mark.parametrize("method", ["auto", "moment"])
def test_too_little_supply_is_infeasible_with_both_totals(method):
    result = omsdp.solve(TransportProblem([5, 5], [4, 6.000001], {"sqrt": 2}), method=method)
    assert result.status == "infeasible"
    assert "is 10," in result.notes[0] and "10.000001" in result.notes[0]


def test_totals_that_differ_by_rounding_are_equal():
    result = omsdp.solve(TransportProblem([0.3, 0.7], [0.1, 0.2, 0.7], {"fixed": 1}))
    assert result.x == [[0.1, 0.2, 0], [0, 0, 0.7]]
    assert result.notes == []


def test_neither_constants_nor_barred_routes_raise_the_floor_of_the_gap():
    cost = {"linear": [[2, 1e12], [3, 5]], "constant": 1e9}
    assert TransportProblem([5, 5], [4, 6], cost).scale == 2 * 4 + 5 * 6


@pytest.mark.parametrize("factor", [1, 10_000, 0.37, 1 / 3, np.pi, 1e-30])
def test_scaled_amounts_give_the_same_network(factor):
    supply, demand = np.array([60, 0, 150]), np.array([42, 63, 105])
    network = network_of(TransportProblem(supply * factor, demand * factor, {"sqrt": 1}))
    assert [*network.supply, *network.demand] == [20, 50, 14, 21, 35]
    assert network.unit == pytest.approx(3 * factor, rel=1e-14)


def test_amounts_without_a_common_unit_are_not_given_one():
    assert common_unit(np.array([1, np.sqrt(2), np.pi]), 1e-9) is None
    assert common_unit(np.array([12.37, 0.5, 1999.01]), 1e-9) == 0.01
