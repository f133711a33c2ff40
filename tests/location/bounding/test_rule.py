"""The geometric bounds hold on every box, and close in on the loss with the square of its width."""

import itertools
import math

import numpy as np
import pytest

from omsdp.core.clock import Clock
from omsdp.location.bounding.compiled_sums import WORK
from omsdp.location.bounding.rule import GeometricRule
from omsdp.location.objective.loss import Loss
from tests.location.instances import Instance, random_instance

BOXES = 30


def rule_for(instance):
    return GeometricRule(Loss(instance.problem()), Clock())


def least_sampled(instance, lows, highs, also):
    count, dimension = lows.shape
    corners = list(itertools.product([0, 1], repeat=dimension))
    shares = np.vstack((corners, np.random.default_rng(0).random((12, dimension))))
    places = lows[:, None] + shares * (highs - lows)[:, None]
    places = np.concatenate((places, np.stack(also, axis=1)), axis=1)
    places = np.clip(places, lows[:, None], highs[:, None])
    return instance.losses(places.reshape(-1, dimension)).reshape(count, -1).min(axis=1)


def assert_bounds_hold(instance, seed):
    """On boxes of all sizes, a third of them at demand points, where the kinks and poles are."""
    rng, dimension = np.random.default_rng(seed), instance.points.shape[1]
    anchors = rng.random((BOXES, dimension))
    anchors[::3] = rng.choice(instance.points, BOXES // 3)
    widths = 10 ** rng.uniform(-6, 0, (BOXES, 1)) * rng.uniform(0.2, 1, anchors.shape)
    lows = anchors - widths * rng.choice([0, 0.4, 1], anchors.shape)
    rule = rule_for(instance)
    rule.tries_orders = seed % 3 > 0
    cutoff = 1e300 if seed % 2 else float(np.median(instance.losses(anchors)))
    verdict = rule(lows, lows + widths, cutoff)
    least = least_sampled(instance, lows, lows + widths, (verdict.points, anchors))
    assert np.all(verdict.bounds <= least + 1e-14 * np.abs(np.nan_to_num(least)))


@pytest.mark.parametrize("seed", range(150))
def test_no_bound_passes_a_point_of_its_box(seed):
    assert_bounds_hold(random_instance(seed, most=16), seed)


def test_no_compiled_bound_passes_a_point_of_its_box():
    WORK.entries = math.inf
    drawn = {seed: random_instance(seed, plain=True, most=40) for seed in range(200)}
    compiled = [seed for seed, instance in drawn.items() if rule_for(instance).is_compiled]
    assert len(compiled) > 60
    for seed in compiled:
        assert_bounds_hold(drawn[seed], seed)


@pytest.mark.parametrize("seed", range(10))
def test_bounds_hold_where_a_box_has_too_many_corners(seed):
    assert_bounds_hold(random_instance(seed, plain=True, dimensions=(7,)), seed)


@pytest.mark.parametrize("objective", ["variance", "envy", "range"])
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_a_pole_in_one_box_spoils_no_other(objective, sense):
    points = np.random.default_rng(1).random((6, 2))
    keys = {"cost": "1 / d^2", "objective": objective, "sense": sense}
    assert_bounds_hold(Instance(points, keys), 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": {"type": "trimmed", "k1": 40, "k2": 30}},
        {"objective": "range", "norm": 3},
        {"objective": "envy"},
        {"objective": "variance", "sense": "maximize"},
        {"cost": "1 / (1 + d^2)", "sense": "maximize"},
        {"functions": ["d1 * d2 / (1 + d3)", "d4 - d5"], "objective": "center"},
        {"objective": {"type": "owa", "lambda": ["x1", "1 - x2^2"] * 100}},
    ],
)
def test_the_error_is_of_second_order(keys):
    instance = Instance(np.random.default_rng(2).random((200, 2)), keys)
    rule, lows = rule_for(instance), np.array([[0.31, 0.58]])
    errors = []
    for width in (1e-4, 1e-6):
        verdict = rule(lows, lows + width, 1e300)
        errors.append(least_sampled(instance, lows, lows + width, (lows,)) - verdict.bounds)
    assert 0 <= errors[1] <= 1e-3 * errors[0] + 1e-11 * abs(verdict.bounds)


def test_a_kink_that_counts_put_on_both_sides_of_a_step_is_bounded_exactly():
    # Dropping one client of three pairs leaves the largest distance: 1 at the origin.
    keys = {"norm": 1, "counts": [2, 2, 2], "objective": {"type": "trimmed", "k1": 1, "k2": 4}}
    rule = rule_for(Instance(np.array([[-1.0], [1.0], [0.5]]), keys))
    box = np.array([[-0.1]]), np.array([[0.2]])
    assert rule(*box, 0.999).bounds < 0.95
    rule.tries_orders = True
    assert rule(*box, 0.999).bounds == pytest.approx([1])
