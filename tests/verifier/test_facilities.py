"""The steps for several facilities. Each false proof breaks one condition."""

import math

import numpy as np
import pytest

from omsdp import LocationProblem, ProofError
from omsdp.verifier.check import check_point, precise, statement_of
from omsdp.verifier.exact import INFINITY, ONE, ZERO, exact, float_below
from omsdp.verifier.kinds.site import Offer
from omsdp.verifier.tree import follow
from tests.certificates import proven

SUM, LARGEST, FLOORS, RANGES = (
    ["minorant", 1, 0, 1],
    ["minorant", 0, 1, 1],
    ["combine", [[1, 0]]],
    ["ranges"],
)
NONE = [0, 0, 0]


def line(**keys):
    """With two facilities, the least sum is 2 and the least largest distance is 1."""
    return LocationProblem([[0], [2], [10]], **{"facilities": 2, "bounds": [[0, 10]], **keys})


def gain(touch, weight=1):
    return ["combine", [[1, ["gain", [[weight, [touch]]], [0]]]]]


def priced(prices, proof=(RANGES,), shares=NONE, steep=1):
    return ["prices", prices, shares, steep, [*proof]]


def of_site(problem, prices, *steps, limits=None, apart=(), groups=None):
    """The bound on minus the gain, where each point costs its loss."""
    limits = [INFINITY] * len(prices) if limits is None else [*map(exact, limits)]
    offer = Offer([[(exact(price), ONE)] for price in prices], limits)
    offer.apart = [*apart]
    offer.groups = offer.groups if groups is None else np.array(groups)
    with precise():
        return float_below(follow(offer.part(statement_of(problem).site), [*steps]))


def refused(cause, problem, *steps):
    with pytest.raises(ProofError, match=cause):
        proven(problem, *steps)


HALVES = [["split", 0, 1], gain(0.5), ["split", 0, 2], gain(1.5), ["split", 0, 6], gain(4), RANGES]


def test_prices_prove_the_optimum():
    assert proven(line(), SUM, priced([2, 2, 2], HALVES)) == 2
    assert proven(line(facility_cost=3), SUM, priced([2, 2, 2], HALVES)) == 8


def test_a_free_number_takes_its_worst_end():
    free = line(facilities="auto", facility_cost=0.5)  # one at each point costs 1.5
    assert proven(free, SUM, priced([2, 2, 2], HALVES)) == 1.5
    dear = line(facilities="auto", facility_cost=50)
    assert proven(dear, SUM, priced([2, 2, 2], HALVES)) == 6 + 50 - 2


@pytest.mark.parametrize(
    ("cause", "keys", "step"),
    [
        ("above λ", {}, ["minorant", 1.5, 0, 1]),
        ("above λ", {"objective": "center"}, ["minorant", 0, 1, 2]),
        ("above λ", {"objective": {"type": "trimmed", "k1": 1, "k2": 0}}, ["minorant", 0, 0.1, 3]),
        ("above λ", {}, ["minorant", 0.5, 0.75, 1.5]),  # only at the rank below k
        ("wrong sign", {}, ["minorant", -1, 2, 1]),
        ("wrong sign", {}, ["minorant", 1, -1, 1]),
        ("wrong sign", {}, ["minorant", 1, 0, 1, 5]),
        ("no rank", {}, ["minorant", 0, 1, 0]),
        ("no rank", {}, ["minorant", 0, 0.5, 4]),
        ("no known floor", {"cost": "(d + 1)^2 - d"}, SUM),
    ],
)
def test_false_minorants(cause, keys, step):
    refused(cause, line(**keys), step, FLOORS)


def test_the_minorant_comes_once_and_first():
    refused("not the first", line(), LARGEST, ["split", 1, 5], SUM, FLOORS, FLOORS)
    refused("no minorant", line(), ["branch", 0, 1], SUM, FLOORS, SUM, FLOORS)
    refused("no minorant", line(), priced(NONE))


def test_floors_count_for_the_weight_that_a_minorant_leaves():
    assert proven(line(cost="d - 5"), ["minorant", 0.5, 0, 1], FLOORS) == -15
    ranked = {"cost": "d + b", "parameters": {"b": [1, 2, 7]}}
    assert proven(line(objective="center", **ranked), LARGEST, FLOORS) == 7
    two = line(objective={"type": "kcentrum", "k": 2}, **ranked)
    assert proven(two, ["minorant", 0, 1, 2], FLOORS) == 2  # the second largest may be below 7


def test_prices_are_capped_by_an_existing_site_and_by_the_ceiling():
    old = line(existing=[[1]], facilities=1)
    far = [["split", 0, 5], RANGES, RANGES]
    assert proven(old, SUM, priced([100, 100, 7], far)) == 1 + 1 + 7 - 7
    trimmed = line(objective={"type": "trimmed", "k1": 1, "k2": 0})
    assert proven(trimmed, ["minorant", 1, -1, 1, 1], priced([9, 9, 0], far)) == 2 - 1 - 2 * 2


def test_an_existing_site_beyond_the_limit_caps_nothing():
    old = line(existing=[[5]], facilities=1, max_distance=[4, 3, 5], bounds=[[4, 4]])
    assert proven(old, SUM, priced([100, 0, 0])) == 4


def test_a_point_that_has_a_new_facility_keeps_its_price():
    old, leaf = line(existing=[[0]], facilities=1, bounds=[[4, 4]]), priced([9, 0, 0])
    assert proven(old, SUM, ["branch", 0, 0], leaf, priced([9, 2, 10])) == 0 + 2 + 10 - 4 - 4
    assert proven(old, SUM, ["branch", 0, 0], leaf, leaf) == 0


def test_false_thresholds():
    center, two = line(objective="center"), line(objective={"type": "kcentrum", "k": 2})
    low = LARGEST, ["split", 1, 0.5]
    refused("no finite range", center, LARGEST, priced(NONE))
    refused("share is not", center, *low, priced(NONE, shares=[2, 0, 0]), FLOORS)
    refused("share is not", center, *low, priced(NONE, shares=[-1, 0, 0]), FLOORS)
    refused("rate beyond", center, *low, priced(NONE, steep=0.5), FLOORS)
    refused("rate beyond", two, ["minorant", 0, 1, 2], low[1], priced(NONE, steep=20), FLOORS)


def test_shares_beyond_k_are_charged_at_the_high_end():
    steps = LARGEST, ["split", 1, 4], priced(NONE, shares=[1, 1, 1]), FLOORS
    assert proven(line(objective="center"), *steps) == (1 - 3) * 4


def covering(radius, sets=([0], [1], [2])):
    """Each third of the line reaches one point, within a radius below 1."""
    proof = [["split", 0, 1], ["drop", [1, 2], [0.5]], ["among", 0], ["split", 0, 6]]
    proof += [["drop", [0, 2], [3]], ["among", 1], ["drop", [0, 1], [8]], ["among", 2]]
    too_few = ["combine", [[1, fact] for fact in range(1, 5)]]
    return ["cover", [[i, radius] for i in range(3)], [*sets], proof], too_few


def test_covers_prove_bounds_and_infeasibility():
    assert (
        proven(line(objective="center"), LARGEST, ["split", 1, 0.9], *covering(0.95), FLOORS) == 0.9
    )
    assert proven(line(max_distance=0.9), SUM, *covering(5)) == math.inf


def test_false_covers():
    center, low = line(objective="center"), (LARGEST, ["split", 1, 1.5])
    refused("further away", center, *low, *covering(0.95), FLOORS)
    refused("further away", line(), ["cover", [[0, 0.5]], [], [RANGES]], ["interval"])
    two = ["minorant", 0, 1, 2], ["split", 1, 0.1]  # the largest loss may pass the second largest
    refused("further away", line(), *two, *covering(0.95), FLOORS)
    refused("existing site", line(max_distance=0.9, existing=[[10]]), SUM, *covering(5))
    refused("may gain", line(max_distance=1), SUM, *covering(5))
    refused("outside its set", line(max_distance=0.9), SUM, *covering(5, ([0], [1], [])))
    unproven = ["cover", [[0, 5]], [], [RANGES]], ["combine", [[1, 2]]]
    refused("is claimed", line(max_distance=1), SUM, *unproven)


def test_groups_gain_as_a_whole_and_apart_pairs_alone():
    here = line(bounds=[[1, 1]])
    assert of_site(here, [3, 5, 4], gain(1)) == -6
    assert of_site(here, [3, 5, 4], gain(1), groups=[0, 1, 0]) == -4
    asked = ["serves", 0], gain(1), gain(1)
    assert of_site(here, [3, 5, 4], *asked, apart=[(1, 0)]) == -4
    assert of_site(here, [3, 5, 4], *asked, apart=[(2, 0)]) == -6
    assert of_site(here, [3, 5, 4], gain(1), apart=[(0, 1)], groups=[0, 0, 2]) == 0


def test_a_served_point_is_within_its_limit():
    far, limits = line(bounds=[[2, 10]]), [math.inf, math.inf, 3]
    leaf = ["combine", [[2, ["within", 2, [6]]], [1, ["gain", [[1, [6]]], [-2]]]]]
    weighted = line(bounds=[[2, 10]], weights=[3, 1, 1])
    steps = ["serves", 2], RANGES, leaf
    # The best place is 7 with the last point, and 2 without it.
    assert of_site(weighted, [30, 0, 20], *steps, limits=limits) == pytest.approx(-26)
    for problem, proof, given in ((far, [leaf], limits), (far, steps, None)):
        with pytest.raises(ProofError, match="no limit here"):
            of_site(problem, [30, 0, 20], *proof, limits=given)


@pytest.mark.parametrize(
    ("cause", "keys", "steps"),
    [
        ("may gain", {}, [["drop", [2], [5]], RANGES]),
        ("negative weight", {}, [["combine", [[1, ["gain", [[2, [1]], [-1, [9]]], [0]]]]]]),
        ("expected a list", {}, [["combine", [[1, ["gain", [], [0]]]]]]),
        ("not finite", {"bounds": None}, [gain(1)]),
        ("not finite", {}, [gain(2)]),
        ("may leave", {"bounds": [[20, 30]]}, [["drop", [0], [25]], ["clamp"], RANGES]),
        ("no rule", {}, [["enclose"], ["interval"]]),
        ("no rule", {}, [["combine", [[1, ["plane", [1], [0]]]]]]),
    ],
)
def test_false_proofs_for_one_site(cause, keys, steps):
    with pytest.raises(ProofError, match=cause):
        of_site(line(**keys), [2, 2, 2], *steps)


@pytest.mark.parametrize("norm", [1, 1.5, 2, math.inf])
@pytest.mark.parametrize(
    ("cost", "function"),
    [
        ("d", abs),
        ("d^2.5", lambda d: d**2.5),
        ("d^0.5", np.sqrt),
        ("d/(1+d)", lambda d: d / (1 + d)),
    ],
)
def test_no_place_gains_more_than_its_box(norm, cost, function):
    rng = np.random.default_rng(3)
    for width in (2.0, 0.3, 1e-3):
        points, low, weights = rng.uniform(0, 3, (6, 2)), rng.uniform(0, 2, 2), rng.uniform(0, 2, 6)
        prices, limits = rng.uniform(0, 5, 6), rng.uniform(1, 4, 6)
        bounds = np.column_stack((low, low + width))
        problem = LocationProblem(
            points, weights=weights, cost=cost, norm=norm, facilities=2, bounds=bounds
        )
        places = low + width * rng.uniform(0, 1, (500, 2))
        d = np.linalg.norm(places[:, None] - points, norm, axis=2)
        most = (np.maximum(prices - weights * function(d), 0) * (d <= limits)).sum(axis=1).max()
        leaf = ["combine", [[1, ["gain", [[1, places[0].tolist()]], [0, 0]]]]]
        for step in (leaf, RANGES):
            found = -of_site(problem, prices.tolist(), step, limits=limits.tolist())
            assert most - 1e-12 <= found <= (most + 0.05 if width < 0.01 else math.inf)


def test_a_site_that_serves_nothing_gains_nothing():
    offer = Offer([[(ONE, ZERO)]] * 3, [INFINITY] * 3)
    offer.left[:] = False
    with precise():
        assert follow(offer.part(statement_of(line()).site), [gain(1)]) == 0


def test_the_point():
    def objective(point, **keys):
        with precise():
            return check_point(statement_of(line(**keys)), 1, point)[0]

    assert objective([[10], [0.5]]) == 2
    assert objective([[9]], existing=[[0]], facilities="auto", facility_cost=4) == 7
    assert objective([[1], [10]], facilities="fewest", max_distance=1) == 2
    for cause, point, keys in (
        ("cannot have 3", [[0], [2], [10]], {}),
        ("cannot have 0", [], {"facilities": "auto", "facility_cost": 1}),
        ("bounds", [[1], [11]], {}),
        ("max_distance of point 2", [[0.5], [10]], {"max_distance": 1}),
    ):
        with pytest.raises(ProofError, match=cause):
            objective(point, **keys)
