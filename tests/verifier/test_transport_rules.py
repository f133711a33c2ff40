"""Each condition on a transport certificate, and its bounds against all whole flows."""

import itertools
import math

import numpy as np
import pytest

from omsdp import InputError, ProofError, TransportProblem
from omsdp.verifier.check import check_point, precise, statement_of
from omsdp.verifier.exact import float_below
from omsdp.verifier.kinds import transport
from omsdp.verifier.reading import apply
from omsdp.verifier.tree import Part
from tests.certificates import proven

PROBLEM = TransportProblem([4, 4], [3], {"linear": [[1], [2]], "fixed": [[6], [0]]})
"""Its arcs are two lanes, two supplies and a demand. The best flow costs 6, and the other 9."""
WHOLE, PRICES = ["grid", 1, 0], ["prices", [0, 0, 2, 0]]
LEVELS = 4 + 4 + 5 + 5


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([PRICES], "needs a grid"),
        ([["patterns", 1, [0] * LEVELS]], "no grid"),
        ([WHOLE, ["patterns", -1, [0] * LEVELS]], "or scale"),
        ([WHOLE, ["patterns", 1, [0] * (LEVELS - 1)]], "a level has no multiplier"),
        ([WHOLE, ["patterns", 1, [0] * (LEVELS + 1)]], "a multiplier has no level"),
        ([WHOLE, ["patterns", 1, [2**62] * LEVELS]], "expected an integer"),
        ([WHOLE, ["patterns", 1, [0] * LEVELS, [-1]]], "expected an integer"),
        ([WHOLE, ["prices", [0, 0, 2]]], "a list of 4"),
        ([WHOLE, [*PRICES, [[-1, 0, 9]]]], "expected an integer"),
        ([["split", 1, 1], WHOLE, PRICES, WHOLE, PRICES], "comes late"),
        ([["grid", -1, 0], PRICES], "out of range"),
        ([["grid", 1, 1], PRICES], "out of range"),
        ([["grid", 1, -1], PRICES], "out of range"),
        ([["grid", 2, 0.5], PRICES], "too far from the grid"),
        ([["propagate", 0, [1]]], "not at the node"),
        ([["grid", 0.5, 0], ["combine", [[1, ["costs"]]]]], "counted on a grid"),
    ],
)
def test_a_false_step_is_refused(steps, cause):
    with pytest.raises(ProofError, match=cause):
        proven(PROBLEM, *steps)


def test_payments_that_would_overflow_are_refused():
    rebate = TransportProblem([4, 4], [3], {"linear": -1})
    with pytest.raises(ProofError, match="too far"):
        proven(rebate, WHOLE, ["patterns", 2.0**-58, [0] * LEVELS])


def test_the_work_of_a_step_is_limited(monkeypatch):
    step = ["patterns", 1, [0] * LEVELS]
    for name, cause in (("MAX_STATES", "too many states"), ("MAX_LEVELS", "no multiplier")):
        monkeypatch.setattr(transport, name, 4)
        with pytest.raises(ProofError, match=cause):
            proven(PROBLEM, WHOLE, step)
    monkeypatch.setattr(transport, "MAX_LANES", 1)
    with pytest.raises(InputError, match="up to 1 lanes"):
        statement_of(PROBLEM)


@pytest.mark.parametrize(
    ("amount", "cost", "unit", "optimum"),
    [
        (1, {"linear": 0.5}, 1, 0.5),
        (2, {"sqrt": 1}, 1, math.sqrt(2)),
        (1, {"tariff": {"breaks": [0.5], "rates": [2, 1]}}, 1, 1.5),
        (0.5, {"linear": 1}, 0.5, 0.5),
        (1, {"linear": 1, "constant": 0.25}, 1, 1.25),
    ],
)
def test_a_bound_is_rounded_up_only_if_costs_are_whole(amount, cost, unit, optimum):
    problem = TransportProblem([amount], [amount], cost)
    steps = ["grid", unit, 1e-9], ["propagate", 1, [0]], ["prices", [0, 0, 0]]
    assert optimum - 1e-9 < proven(problem, *steps) <= optimum


def test_whole_costs_round_a_bound_up():
    assert proven(PROBLEM, WHOLE, ["prices", [0, 0, 1.75, 0]]) == 6


@pytest.mark.parametrize(("amount", "rate"), [(2.9, 1), (3.1, -1)])
def test_an_amount_that_is_snapped_pays_for_its_drift(amount, rate):
    problem = TransportProblem([9], [amount], {"linear": rate})
    steps = ["grid", 1, 0.2], ["propagate", 1, [0]], ["prices", [0, 0, 0]]
    assert amount * rate - 1 < proven(problem, *steps) <= amount * rate


def test_decimal_amounts_that_balance_are_not_refuted():
    refutation = ["combine", [[1, ["balance", node]] for node in range(3)]]
    assert proven(TransportProblem([0.3], [0.1, 0.2001], {"linear": 1}), refutation) == math.inf
    with pytest.raises(ProofError, match="nor contradict"):
        proven(TransportProblem([0.3], [0.1, 0.2], {"linear": 1}), refutation)


def test_the_fact_about_costs_leaves_out_only_what_is_not_negative():
    cost = {"linear": 1, "quadratic": -0.25, "sqrt": 3, "fixed": 5, "constant": 7}
    cost["tariff"] = {"breaks": [1], "rates": [9, 2]}
    steps = ["propagate", 1, [0]], ["combine", [[1, ["costs"]]]]
    assert proven(TransportProblem([4], [4], cost), *steps) == 4 - 4 + 6 + 7 + 2 * 4


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ([[0, 0, 1], [1, 0, 1]], "demand of C1"),
        ([[0, 0, 2], [1, 0, 2]], "demand of C1"),
        ([[0, 0, 3]], "limit of S1'"),
        ([[1, 0, 3]], "limit of S2 to C1"),
        ([[2, 0, 3]], "closed"),
        ([[0, 0, 1], [0, 0, 1], [1, 0, 1]], "repeated"),
        ([[0, 0, 2], [1, 0, 2], [3, 0, -1]], "negative"),
    ],
)
def test_a_point_keeps_to_the_amounts_and_the_open_lanes(point, cause):
    cost, capacity = {"linear": [[1], [2], [None], [3]]}, [[9], [2], [9], [9]]
    statement = statement_of(TransportProblem([2, 4, 4, 4], [3], cost, capacity=capacity))
    assert check_point(statement, 1, [[0, 0, 1], [1, 0, 2]]) == (5, {})
    with pytest.raises(ProofError, match=cause):
        check_point(statement, 1, point)


def drawn(random):
    """A problem with every term, and the cost of each whole flow, by its flow on each arc."""
    supply, demand, capacity = random.integers(3, 6, 2), random.integers(1, 4, 2), [[3, 2], [1, 3]]
    a, b, c, d, e, f = random.uniform(0, 3, (6, 2, 2))
    cost = {"linear": a - 2, "quadratic": -b / 4, "sqrt": c, "fixed": d, "constant": 0.5}
    cost |= {"power": {"coefficient": e, "exponent": 0.25}}
    cost |= {"tariff": {"breaks": [1.5], "rates": [f + 1, f]}}
    making = {"fixed": [2, 1], "sqrt": [1, 3], "constant": 1}
    flows = {}
    for first in itertools.product(*map(range, demand + 1)):
        x = np.array([first, demand - first])
        if (x <= capacity).all() and ((sent := x.sum(axis=1)) <= supply).all():
            lanes = (a - 2 + f) * x - b / 4 * x**2 + c * x**0.5 + d * (x > 0) + e * x**0.25
            plants = (sent > 0) @ [2, 1] + sent**0.5 @ [1, 3]
            flows[*x.flat, *sent, *demand] = (lanes + x.clip(0, 1.5) + 0.5).sum() + plants + 2
    return TransportProblem(supply, demand, cost, capacity=capacity, production=making), flows


def levels(part, arc):
    (low, high), runs = part.range(arc), part.known.get(("levels", arc))
    inside = range(int(low), int(high) + 1)
    return [x for x in inside if not runs or any(a <= x <= b for a, b in zip(*runs, strict=True))]


def random_step(random, part):
    every = [levels(part, arc) for arc in range(8)]
    count = sum(len(flows) for flows in every if len(flows) > 1)
    cuts = [[int(random.integers(8)), *sorted(random.uniform(-1, 4, 2).tolist())] for _ in "ab"]
    prices = ["prices", random.normal(0, 3, 5).tolist()]
    patterns = ["patterns", 0.01, random.integers(-200, 200, count).tolist()]
    dropped = np.flatnonzero(random.random(count) < 0.1).tolist()
    choices = prices, [*prices, cuts], patterns, [*patterns, dropped], ["propagate", 2, [0, 2]]
    return choices[random.integers(5)]


@pytest.mark.parametrize("seed", range(40))
def test_each_flow_costs_a_steps_bound_or_stays_in_its_case(seed):
    random = np.random.default_rng(seed)
    problem, flows = drawn(random)
    part = Part(statement := statement_of(problem))
    with precise():
        for flow, cost in flows.items():
            routes = [[k // 2, k % 2, int(flow[k])] for k in range(4)]
            assert check_point(statement, 1, routes)[0] == pytest.approx(cost)
        part.enter(*apply(statement.steps, WHOLE, part).cases)
        for _ in range(12):
            bound, cases = apply(statement.steps, random_step(random, part), part)
            part.enter(cases[0] if cases else {})
            for flow, cost in [*flows.items()]:
                stays = all(x in levels(part, arc) for arc, x in enumerate(flow))
                assert (cases and stays) or float_below(bound) <= cost + 1e-12
                if not stays:
                    del flows[flow]
