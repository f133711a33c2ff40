"""Each step of a bound against exact arithmetic. In the norm 1 all of it is rational."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from omsdp import LocationProblem
from omsdp.core.clock import Clock
from omsdp.location.several import boxes, pricing
from omsdp.location.several.boxes import Boxes, corners_of
from omsdp.location.several.covering import Covering
from omsdp.location.several.demand import Demand, nearest
from omsdp.location.several.domain import Domain
from omsdp.location.several.gains import Bounded, Gains
from omsdp.location.several.lagrangian import Lagrangian, Multipliers, Part
from omsdp.location.several.minorant import Minorant, best_minorant
from omsdp.location.several.set_cover import sets_needed

exact = np.vectorize(Fraction, otypes=[object])
SEEDS = range(20)


def drawn(seed, size=8, **keys):
    rng = np.random.default_rng(seed)
    keys = {"weights": rng.uniform(1, 9, size), "facilities": 2, **keys}
    return rng, Demand.of(LocationProblem(rng.normal(size=(size, 2)), norm=1, **keys))


def distances(demand, place):
    return np.abs(exact(demand.points) - exact(place)).sum(axis=1)


@pytest.mark.parametrize("size", [8, 40], ids=["arrays", "compiled"])
def test_corners_lie_above_the_gain(size):
    for seed in SEEDS:
        rng, demand = drawn(seed, size)
        low, prices = 5 + rng.random((1, 2)), 1e3 * rng.uniform(1, 2, size)
        lines = np.ones((1, size)), np.zeros((1, size))
        gains = Gains(demand, *lines, prices, demand.limits, Clock())
        assert gains.is_compiled == (size == 40)
        found = gains.on(Boxes(low, low + 0.3, 0 * low), gains.everywhere(1)).corners[0]
        true = (exact(prices) - exact(demand.weights) * distances(demand, low[0])).sum()
        assert true <= found[0] <= true * (1 + 1e-12)


def test_the_priced_bound_allows_for_the_sum():
    _, demand = drawn(0)
    place = np.zeros(2)
    gains = SimpleNamespace(prices=np.zeros(1000), is_compiled=False, has_kinks=False)
    gains.clock, gains.demand = Clock(), demand
    gains.everywhere = lambda count: boxes.Lists(np.array([0]), np.array([0]), np.zeros(0))
    short = float(np.cumsum([1.0] + [1e-16] * 999)[-1])
    gains.on = lambda _, lists: Bounded(np.full((1, 4), short), np.array([short]), lists)
    domain = Domain(demand.problem.region, SimpleNamespace(lows=place, highs=place), place)
    assert pricing.price(gains, domain, 0.0, 1e-6, 0).bound >= 1 + 999 * Fraction(1e-16)


def test_least_distances_losses_and_caps_are_rounded_down():
    for seed in SEEDS:
        rng, demand = drawn(seed, existing=[[0.1, 0.7]], counts=range(3, 11))
        true, site = distances(demand, [0.1, 0.7]), demand.siting.existing
        found = demand.space.tangents(Boxes(site, site, 0 * site), np.zeros(8, int), np.arange(8))
        assert (nearest(found) <= true).all()
        assert (demand.least_losses(found.at) <= exact(demand.weights) * exact(found.at)).all()
        bound = Lagrangian(demand, Minorant(0.3), Part(), 2)
        costs = Fraction(0.3) * exact(demand.counts) * exact(bound.cap_losses)
        assert (bound.caps(rng.random(8)) <= costs).all()


def test_the_lines_of_a_threshold_are_rounded_down():
    for seed in SEEDS:
        rng, demand = drawn(seed)
        low, high = np.sort(rng.uniform(5, 6, 2))
        shares = rng.random(8)
        found = Lagrangian(demand, Minorant(0, 0.7, 3), Part(low, high), 2).lines(shares)[1]
        low, high, shares = Fraction(low), Fraction(high), exact(shares)
        assert (
            found[1:] <= Fraction(0.7) * np.array([-shares * low, shares * (high - low) - high])
        ).all()


def test_the_bound_of_prices_is_rounded_down():
    for seed in SEEDS:
        rng, demand = drawn(seed, facilities=3)
        found = Multipliers(rng.uniform(10, 20, 8), np.zeros(8), rng.uniform(20, 30))
        true = exact(found.prices).sum() - 3 * Fraction(found.gain)
        assert true - 1e-11 <= Lagrangian(demand, Minorant(1), Part(), 3).bound(found) <= true


def test_a_minorant_stays_below_the_weights():
    for seed in SEEDS:
        weights = np.random.default_rng(seed).random(8)
        weights[1:] = weights[1:] if seed % 2 else weights[0] / 3
        rng, demand = drawn(seed, objective={"type": "owa", "lambda": weights})
        found = best_minorant(demand, rng.random(8))
        uniform, extra, worst = map(Fraction, (found.uniform, found.extra, found.worst))
        own = [uniform * rank + extra * min(rank, worst) for rank in range(1, 9)]
        assert own[-1] > 0 and (own <= np.cumsum(exact(weights))).all()


def test_mixtures_are_rounded_up():
    """The two functions' mean is the same at every corner, and no mixture has a lower maximum."""
    rng = np.random.default_rng(0)
    first = rng.uniform(1, 2, (200, 1)) + rng.uniform(0.1, 0.5, (200, 1)) * corners_of(2)[:, 0]
    second = first[:, ::-1]
    true = (exact(first[:, 0]) + exact(first[:, -1])) / 2
    assert (boxes.mixed(first, second).max(axis=1) >= true).all()
    found, _ = boxes.best_mixture(np.stack((first, second), axis=1), np.zeros((200, 0, 4)), Clock())
    assert (found.max(axis=1) >= true).all() and np.allclose(found.T, true.astype(float))


def test_a_row_stays_true_at_a_corner_on_its_boundary():
    planes = np.random.default_rng(0).integers(1, 2**53, (200, 1, 3)) / 2.0**53
    region = SimpleNamespace(is_constrained=True, rows=lambda *_: (planes, None))
    found = Domain(region, None, None).rows(np.zeros((200, 2)), None)[0][:, 0]
    true = exact(planes[:, 0, :1]) + exact(planes[:, 0, 1:]) @ exact(corners_of(2).T)
    assert (found >= true / exact(np.abs(planes).sum(axis=2))).all()


def test_a_count_of_sets_is_not_raised_by_rounding():
    for size in range(2, 40):
        for price in (0.1, 0.3, 0.7):
            assert sets_needed(np.eye(size, dtype=bool), np.full(size, price)) == size


def test_a_center_is_rounded_down():
    for seed in SEEDS:
        weights = [0.3] + [0] * 7
        rng, demand = drawn(seed, objective={"type": "owa", "lambda": weights}, facility_cost=0.1)
        covering, level = (
            Covering(SimpleNamespace(demand=demand, domain=None, run=None)),
            rng.random(),
        )
        assert covering._value(level) <= Fraction(0.3) * Fraction(level) + 2 * Fraction(0.1)
