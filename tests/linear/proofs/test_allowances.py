"""Each rounding allowance against exact arithmetic, on numbers at which the bound needs it."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import omsdp
from omsdp import LinearProblem
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.mixed_integer import big_m
from omsdp.linear.mixed_integer.branching import solve_by_branching
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.scaled import Model
from omsdp.linear.proofs import duality
from omsdp.linear.proofs.duality import Affine, Bound, affine_bound, minorant


def exact(values):
    return np.vectorize(Fraction, otypes=[object])(values)


def draws(*shape):
    return np.random.default_rng(0).uniform(0.1, 1, (30, *shape))


def region(matrix, row_lows, row_highs, low, high):
    rows, count = np.shape(matrix)
    ends = [np.full(rows, end, float) for end in (row_lows, row_highs)]
    ends += [np.full(count, end, float) for end in (low, high)]
    return Polyhedron(sparse.csr_array(matrix), *ends, np.zeros(count, bool))


def box(count, low, high):
    return region(np.zeros((0, count)), 0, 0, low, high)


def judged(problem):
    return JudgedIncumbent(problem, Run(problem, Options()))


def test_the_sum_of_multipliers_times_limits():
    zero = Affine.exact(np.zeros(1))
    for multipliers, ends in draws(2, 5):
        rows = region(np.zeros((5, 1)), ends, np.inf, 0, 0)
        bound = affine_bound(zero, rows, multipliers, zero.slopes)
        assert bound.strict <= exact(multipliers) @ exact(ends)


def test_reduced_costs_that_cancel():
    for *rows, multipliers in draws(4, 3):
        cone = region(np.array(rows), 0, np.inf, -1, 1)
        slopes = multipliers @ cone.matrix
        left = exact(slopes) - exact(multipliers) @ exact(rows)
        bound = affine_bound(Affine.exact(slopes), cone, multipliers, np.zeros(3))
        assert bound.strict <= -abs(left).sum()


def test_the_sum_over_the_corners():
    for slopes, corners in draws(2, 1, 5):
        assert duality._least(slopes, corners) <= (exact(slopes) * exact(corners)).sum()


def test_dual_weights_just_outside_the_permutahedron():
    model = Model(np.zeros((2, 1)), np.array([0, -1e12]), np.eye(2)[0], np.zeros(1), box(1, 0, 0))
    function = minorant(model, np.array([1, -1e-17]))
    assert affine_bound(function, model.region, np.zeros(0), np.zeros(1)).strict <= 0


def test_a_long_mixture_of_cuts():
    """Each small part rounds the running sum upwards."""
    parts = [Affine(1.0, np.zeros(1), 1.0, np.zeros(1), 0)] * 20_000
    for share in draws()[:6]:
        mixture = Affine.mixture(parts, np.full(len(parts), share))
        assert affine_bound(mixture, box(1, 0, 0), np.zeros(0), np.zeros(1)).strict <= 1


@pytest.mark.parametrize("branching", [False, True])
def test_weights_that_were_made_to_fall(branching):
    weights, losses = np.append(np.ones(199), 1 + 8e-12), -np.eye(200)[:, -1:]
    problem = LinearProblem(losses, objective={"type": "owa", "lambda": weights}, bounds=[1, 1])
    incumbent = judged(problem)
    if branching:
        solve_by_branching(incumbent)
    else:
        incumbent.certify(np.ones(200), np.zeros(0))
    assert -1.001 < incumbent.run.lower <= -weights[-1]


def test_the_way_back_to_the_users_units():
    for offset, weight, lower in draws(3):
        objective = {"type": "owa", "lambda": [weight]}
        incumbent = judged(LinearProblem([[1.0]], offsets=offset, objective=objective))
        incumbent.prove_bound(Bound(lower, lower))
        scaled = Fraction(incumbent.scaling.factor) * Fraction(lower)
        assert incumbent.run.lower <= Fraction(offset) * Fraction(weight) + scaled


def test_bounds_that_a_row_implies():
    for factor, end in draws(2):
        highs = region([[factor]], -np.inf, end, 0, np.inf).box[1]
        assert float(highs[0]) >= Fraction(end) / Fraction(factor)


def test_the_most_over_a_box():
    slopes = draws(4)
    highest = big_m._over_box(slopes, box(4, 0, 0.7))
    assert np.all(exact(highest) >= exact(slopes).sum(axis=1) * Fraction(0.7))


def test_the_most_over_a_knapsack():
    slopes = draws(1)
    highest = big_m._over_knapsack(slopes, region([[0.3]], 0.1, 0.1, 0, 1), 0)
    assert np.all(exact(highest) >= exact(slopes[:, 0]) * Fraction(0.1) / Fraction(0.3))


def test_ranges_and_big_ms_are_rounded_outwards():
    losses, offsets = 1e-9 * draws(1), draws()[::-1] * 10.0 ** np.arange(-15, 15)
    model = Model(losses, offsets, np.ones(30), np.zeros(1), box(1, 1, 1))
    ranges, outcomes = big_m.find_ranges(model, Clock()), exact(losses[:, 0]) + exact(offsets)
    assert np.all((exact(ranges.lows) <= outcomes) & (outcomes <= exact(ranges.highs)))
    for limits in (ranges, replace(ranges, differences=None)):
        excesses = exact(limits.excesses(np.arange(1, 31)))
        assert np.all(excesses >= outcomes + np.sort(-outcomes)[:, None])


def test_the_ordered_sum_of_ranges():
    for ends, weights in draws(2, 5):
        least = big_m.Ranges(ends, ends, None).least_value(weights)
        assert least <= exact(weights) @ exact(-np.sort(-ends))


@pytest.mark.parametrize(
    ("outcomes", "row", "least"),
    [
        ([[1e-300, 1e-300]], [1e90, 1e90], Fraction(1e-300) / Fraction(1e90)),
        ([[1e-300, 1e90]], [1e90, 1e-300], Fraction(1e-300) / Fraction(1e90)),
        ([[1e90, 1e-300]], [1e-300, 1], Fraction(1e-300)),
        ([[3e-320, 1e-320]], [1, 3], Fraction(1e-320) / 3),
    ],
)
def test_numbers_at_the_ends_of_the_range_of_floats(outcomes, row, least):
    rows = {"matrix": [row], "sense": ">=", "rhs": 1}
    result = omsdp.solve(LinearProblem(outcomes, constraints=rows), time_limit=5)
    assert result.status in ("optimal", "feasible", "unknown")
    assert result.bound is None or Fraction(result.bound) <= least


def test_a_small_value_beside_large_terms_is_optimal_only_to_its_own_digits():
    half = 1e9 * np.random.default_rng(0).normal(size=(100, 10))
    outcomes = np.vstack([half, -half])  # so the worst is at least the 1 that is added
    problem = LinearProblem(
        outcomes, offsets=1 - outcomes.mean(axis=1), objective="worst", constraints=["sum(x) == 1"]
    )
    result = omsdp.solve(problem, time_limit=5)
    assert result.objective == pytest.approx(1, abs=1e-4)
    assert result.bound <= 1.000001
    assert result.status == "feasible" or result.bound > 0.99999
