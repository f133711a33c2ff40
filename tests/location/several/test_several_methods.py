"""What the differential families do not draw."""

import math
from dataclasses import replace

import numpy as np
import pytest

import omsdp
from omsdp import LocationProblem
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.driver import execute
from omsdp.location.several import cells, tree
from omsdp.location.several.boxes import Boxes
from omsdp.location.several.demand import Demand
from omsdp.location.several.gains import Gains
from omsdp.location.several.lagrangian import Lagrangian
from omsdp.location.several.set_cover import TooFew, _by_weighting, find_cover
from tests.differential.harness import Case, fault
from tests.differential.oracles import facilities as oracle

POINTS = np.random.default_rng(3).uniform(0, 10, (6, 2))


def check_optimum(result, value, tolerance=2e-6):
    assert result.status == "optimal" and result.bound <= value + 1e-9 * abs(value)
    assert result.objective == pytest.approx(value, rel=tolerance)


@pytest.mark.parametrize(
    "keys",
    [
        {"cost": "d^0.5"},
        {"cost": "-b / (1 + d^2)", "parameters": {"b": [1, 2, 3, 4]}},
        {"norm": 3, "outside": [[2, 2], [8, 2], [8, 8], [2, 8]]},
        {"geographic": True},
    ],
    ids=["concave", "parameters", "polygon", "earth"],
)
def test_two_facilities_are_the_best_pair_of_single_ones(keys):
    """The method for one facility shares no bound with these."""
    points, costs = POINTS[:4], [0.0]
    for counts in oracle.subsets(4)[1:]:
        costs.append(omsdp.solve(LocationProblem(points, counts=counts, **keys)).objective)
    result = omsdp.solve(LocationProblem(points, facilities=2, **keys))
    check_optimum(result, min(np.add(costs, costs[::-1])))


def test_a_maximum_is_the_negated_minimum():
    keys = {"facilities": "auto", "facility_cost": 9}
    values = oracle.best_partitions(
        oracle.squares(POINTS, 1), np.array([0] + [math.inf] * 63), np.add
    )
    result = omsdp.solve(LocationProblem(POINTS, cost="-d^2", sense="maximize", **keys))
    assert result.status == "optimal"
    assert -result.objective == pytest.approx(min(values + 9 * np.arange(7)))


def test_branching_closes_what_prices_cannot():
    """Half a facility on each side of a triangle would serve its corners, but it takes two."""
    triangle = np.array([[0, 0], [2, 0], [1, 3**0.5]])
    result = omsdp.solve(LocationProblem(triangle, facilities=1, max_distance=1.1))
    assert result.status == "infeasible"
    assert "at least 2 new facilities" in result.notes[-1]
    result = omsdp.solve(
        LocationProblem(triangle, facilities="auto", facility_cost=10, max_distance=1.1)
    )
    check_optimum(result, 20 + 2)
    assert result.details["nodes"] > 1


@pytest.mark.parametrize("weights", [[0, 1, 1, 1, 1, 1], [1, 3, 0, 2, 0, 1], [6, 5, 4, 3, 2, 1]])
def test_any_other_weights_get_a_true_bound(weights):
    problem = LocationProblem(POINTS, facilities=2, objective={"type": "owa", "lambda": weights})
    result = omsdp.solve(problem, gap=0.05)
    sites = np.vstack((POINTS, np.random.default_rng(0).uniform(0, 10, (300, 2))))
    distances = np.linalg.norm(sites[:, None] - POINTS, axis=2)
    sampled = (np.sort(np.minimum(distances[:, None], distances)) @ weights[::-1]).min()
    assert 0 <= result.bound <= min(sampled, result.objective) and result.objective < 1.3 * sampled
    assert not any("withdrawn" in note for note in result.notes)


def test_the_witness_gives_the_bound_again():
    problem = LocationProblem(POINTS, facilities=2)
    run = Run(problem, Options())
    result = execute(run)
    _, proof = run.evidence.witness
    multipliers = proof.root.multipliers
    assert result.bound == pytest.approx(multipliers.prices.sum() - 2 * multipliers.gain)
    places = np.vstack((result.x, np.random.default_rng(0).uniform(0, 10, (5000, 2))))
    gains = np.maximum(multipliers.prices - np.linalg.norm(places[:, None] - POINTS, axis=2), 0)
    assert gains.sum(axis=1).max() <= multipliers.gain


def test_a_wrong_bound_is_caught(monkeypatch):
    true = Lagrangian.bound
    monkeypatch.setattr(Lagrangian, "bound", lambda self, m: true(self, replace(m, gain=0.0)))
    result = omsdp.solve(LocationProblem(POINTS, facilities=2))
    assert result.status == "feasible" and "withdrawn" in result.notes[-1]
    monkeypatch.setattr(Lagrangian, "bound", lambda self, m: true(self, m) * (1 + 5e-7))
    problem, none = LocationProblem(POINTS, facilities=2, cost="d^2"), [0] + [math.inf] * 63
    value = oracle.best_partitions(oracle.squares(POINTS, 1), np.array(none), np.add)[2]
    case = Case(problem, value * (1 - 1e-12), 0.0)
    assert "passes" in fault(case, omsdp.solve(problem, gap=1e-8))


@pytest.mark.parametrize("norm", [1, 1.5, 2, "inf"])
@pytest.mark.parametrize("steep", [False, True])
def test_compiled_gains_are_those_of_the_arrays(norm, steep):
    rng = np.random.default_rng(0)
    keys = {"norm": norm, "cost": "d^2" if steep else "d", "max_distance": 0.7}
    demand = Demand.of(LocationProblem(rng.random((50, 3)), facilities=2, **keys))
    lines = rng.random((3, 50)), -0.1 * rng.random((3, 50))
    gains = Gains(demand, *lines, rng.random(50), demand.limits, Clock())
    lows = rng.random((30, 3))
    parts = Boxes(lows, lows + 0.2, rng.uniform(-1, 1, (30, 3))), gains.everywhere(30), steep
    first, second = gains._compiled(*parts), gains._by_arrays(*parts)
    assert np.allclose(first.corners, second.corners) and np.allclose(first.values, second.values)
    places = lows + 0.2 * rng.random((30, 3))
    assert (gains.at(places) <= first.corners.max(axis=1)).all()


def test_cells_bound_many_points(monkeypatch):
    monkeypatch.setattr(tree, "MANY_POINTS", 100)
    monkeypatch.setattr(cells, "DEPTH", 7)
    problem = LocationProblem(np.random.default_rng(0).random((600, 2)) * [3, 1], facilities=3)
    result = omsdp.solve(problem, gap=0.03)
    assert result.status == "optimal" and result.details["nodes"] == 0
    assert result.bound <= omsdp.evaluate(problem, [[x, 0.5] for x in (0.5, 1.5, 2.5)]).objective


def test_a_cover_says_what_it_rests_on():
    """A ring of five needs three pairs, which its prices show. Two rings need six, and not five."""
    ring = (np.eye(5) + np.roll(np.eye(5), 1, axis=1)).astype(bool)
    assert find_cover(ring, 2, Clock()).multipliers is not None
    rings = np.kron(np.eye(2, dtype=bool), ring)
    assert find_cover(rings, 5, Clock()) == TooFew(6, None)
    assert rings[_by_weighting(rings, np.arange(6), Clock())].any(axis=0).all()


def test_the_fewest_facilities_stand_where_they_serve_best():
    keys = {"weights": [1, 9, 1], "facilities": "fewest", "max_distance": 3}
    result = omsdp.solve(LocationProblem([[0, 0], [2, 0], [20, 0]], **keys))
    assert np.allclose(result.x, [[2, 0], [20, 0]], atol=1e-5)


def test_idle_facilities_are_noted():
    result = omsdp.solve(LocationProblem(POINTS, facilities=8))
    assert result.objective == 0 and "2 of the 8" in result.notes[-1]


def test_existing_sites_may_be_enough():
    keys = {"existing": [[5, 5]], "max_distance": 9, "constraints": ["x1^2 + x2^2 <= -1"]}
    result = omsdp.solve(LocationProblem(POINTS, facilities="fewest", **keys))
    assert (result.status, result.objective, result.x) == ("optimal", 0, [])
    assert omsdp.solve(LocationProblem(POINTS, facilities=1, **keys)).status == "infeasible"
