"""The pieces that proofs rest on, given inputs that no solver would."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog, nnls

from omsdp.core.clock import Clock
from omsdp.linear.convex.permutahedron import project
from omsdp.linear.mixed_integer.big_m import find_ranges
from omsdp.linear.model.layers import Layers
from omsdp.linear.model.repair import repair
from omsdp.linear.model.scaled import scale_problem
from omsdp.linear.proofs.duality import ordered_bound
from omsdp.search.highs import Ending, Solver
from tests.linear.instances import by_enumeration, random_data, to_problem


@pytest.mark.parametrize("seed", range(5))
def test_the_projection_is_the_nearest_mixture_of_orders(seed):
    random = np.random.default_rng(seed)
    weights, target = -np.sort(random.integers(-2, 3, 4)).astype(float), 3 * random.normal(size=4)
    orders = np.array(list(itertools.permutations(weights))).T
    mixture, _ = nnls(np.vstack([orders, np.full(24, 1e5)]), np.append(target, 1e5))
    assert project(target, weights).dual_weights == pytest.approx(orders @ mixture, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_any_multipliers_give_a_true_bound(seed):
    data = random_data(seed, convex=True, bounded=True, outcomes=3)
    least, random = by_enumeration(data), np.random.default_rng(seed)
    model, scaling = scale_problem(to_problem(data))
    for size in 10 ** random.uniform(-3, 1, 30):
        dual_weights, multipliers = (
            size * random.normal(size=data[key].size) for key in ("offsets", "rhs")
        )
        bound = ordered_bound(model, dual_weights, multipliers, np.zeros(model.dimension))
        assert -np.inf < scaling.constant + scaling.factor * bound.strict <= least + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_layers_add_up_to_the_weights(seed):
    weights = np.random.default_rng(seed).integers(-3, 4, 12).astype(float)
    layers, ranks = Layers.of(weights), np.arange(12)[:, None]
    covered = (layers.starts <= ranks) & (ranks < layers.ends)
    assert layers.base + covered @ layers.heights == pytest.approx(weights)
    assert layers.heights.min() > 0
    assert layers.rises.tolist() == (np.flatnonzero(np.diff(weights) > 0) + 1).tolist()


@pytest.mark.parametrize("seed", range(25))
def test_big_m_holds_at_every_vertex_that_could_break_it(seed):
    model, _ = scale_problem(to_problem(random_data(seed, convex=False, bounded=True)))
    ranges = find_ranges(model, Clock())
    excesses = ranges.excesses(np.arange(1, model.size + 1))
    solver = Solver(model.region.program(model.cost), Clock())
    for first, second in itertools.product([*model.losses, model.cost], repeat=2):
        solver.set_cost(first - second)
        found = solver.run()
        if found.ending == Ending.OPTIMAL:
            outcomes = model.outcomes(found.values)
            assert np.all((ranges.lows - 1e-9 <= outcomes) & (outcomes <= ranges.highs + 1e-9))
            assert np.all(outcomes + np.sort(-outcomes)[:, None] <= excesses + 1e-9)


@pytest.mark.parametrize("relation", ["<=", ">=", "=="])
def test_ranges_are_exact_for_one_constraint(relation):
    random = np.random.default_rng(0)
    data = {
        "outcomes": random.normal(size=(6, 5)),
        "offsets": np.zeros(6),
        "weights": np.ones(6),
        "matrix": random.normal(size=(1, 5)),
        "relations": np.array([relation]),
        "rhs": np.array([0.3]),
        "bounds": np.tile([-1.0, 2.0], (5, 1)),
        "integer": False,
        "sense": "minimize",
    }
    model, scaling = scale_problem(to_problem(data))
    sign = -1 if relation == ">=" else 1
    row = (sign * data["matrix"], sign * data["rhs"])
    rows = (None, None, *row) if relation == "==" else row
    lows = [linprog(cost, *rows, bounds=(-1, 2)).fun for cost in data["outcomes"]]
    assert scaling.loss_unit * find_ranges(model, Clock()).lows == pytest.approx(lows)


def test_repair_lands_on_bounds_and_constraints():
    data = random_data(0, convex=True) | {
        "outcomes": np.ones((1, 3)),
        "offsets": np.zeros(1),
        "weights": np.ones(1),
        "matrix": np.ones((1, 3)),
        "relations": ["=="],
        "rhs": [1.0],
        "bounds": [0, 0.6],
        "integer": False,
    }
    point = repair(to_problem(data).region, np.array([-3e-20, 0.599, 0.39]))
    assert point[:2].tolist() == [0, 0.6]
    assert point[2] == pytest.approx(0.4, abs=1e-15)
