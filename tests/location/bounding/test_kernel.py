"""The compiled loops: when they run, their selection, and their allowances in exact arithmetic."""

import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import omsdp
from omsdp.core.clock import Clock
from omsdp.location.bounding import compiled_sums, kernel
from omsdp.location.bounding.compiled_sums import WORK, ordered_distances
from omsdp.location.bounding.rule import GeometricRule
from omsdp.location.bounding.selection import arrange
from omsdp.location.objective.loss import Loss
from omsdp.location.problem import LocationProblem
from omsdp.search.bounding import cut_loops
from tests.differential.oracles.location import exact
from tests.location.test_allowances import draws

TRIMMED = {"type": "trimmed", "k1": 4, "k2": 4}


def test_a_short_solve_does_not_load_numba():
    code = f"""if True:
        import sys, numpy, omsdp
        points = numpy.random.default_rng(0).random((500, 2))
        result = omsdp.solve(omsdp.LocationProblem(points, objective={TRIMMED}))
        print(result.status, "numba" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "optimal False\n"


def test_many_points_or_many_solves_are_compiled():
    def rule(size):
        points = np.random.default_rng(0).random((size, 2))
        return GeometricRule(Loss(LocationProblem(points, objective=TRIMMED)), Clock())

    assert rule(100_000).is_compiled
    small = rule(16)
    WORK.entries = compiled_sums.LOADING_WORK - 100_000
    assert not small.is_compiled
    assert omsdp.solve(small.loss.problem).status == "optimal"
    assert small.is_compiled


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": TRIMMED, "norm": 3},
        {"objective": "range"},
        {"objective": {"type": "kcentrum", "k": 90}, "sense": "maximize"},
        {"objective": TRIMMED, "constraints": ["(x1 - 0.5)^2 + (x2 - 0.5)^2 == 0.1"]},
    ],
)
def test_the_loops_prove_what_numpy_proves_in_as_few_boxes(keys):
    problem = LocationProblem(np.random.default_rng(1).random((300, 2)), **keys)
    plain = omsdp.solve(problem)
    WORK.entries = math.inf
    fast = omsdp.solve(problem)
    assert (fast.status, fast.rests_on) == ("optimal", "checked")
    assert fast.objective == pytest.approx(plain.objective, rel=1e-6)
    assert fast.details["boxes"] <= 1.5 * plain.details["boxes"]


@pytest.mark.parametrize("values", [2, 5, 1000])
def test_selection_puts_each_key_in_its_run(values):
    for rng in draws():
        given = rng.integers(0, values, 40).astype(float)
        ends = np.append(np.sort(rng.integers(0, 41, rng.integers(0, 9))), 40)
        keys, order = given.copy(), np.empty(40, dtype=np.int64)
        arrange(keys, order, ends, np.empty((len(ends), 2), dtype=np.int64))
        assert sorted(order) == list(range(40)) and np.array_equal(given[order], keys)
        runs = zip(np.split(keys, ends), np.split(-np.sort(-given), ends), strict=True)
        assert all(sorted(found) == sorted(true) for found, true in runs)


class TestAllowances:
    """In ℓ1, with the points beyond the box's low corner, each outcome is linear on the box."""

    def draw(self, rng, weights=None, levels=None):
        points, box = -rng.random((6, 3)), np.array([np.zeros(3), rng.random(3) / 9])
        weights = rng.random(6) if weights is None else weights
        levels = rng.normal(size=6) if levels is None else levels
        objective = {"type": "owa", "lambda": list(levels)}
        problem = LocationProblem(points, weights=weights, norm=1, objective=objective)
        sums = ordered_distances(Loss(problem))
        kernel.find_ranges(sums, box)
        points, weights = exact(sums.table[:, :3]), exact(sums.table[:, 3])
        return sums, box, [weights * (exact(x) - points).sum(axis=1) for x in box]

    def test_ranges_hold_and_no_high_is_reached(self):
        for rng in draws():
            sums, _, (low, high) = self.draw(rng, np.append(0, rng.random(5)))
            assert np.all(exact(sums.low) <= low) and np.all(exact(sums.high) > high)

    def test_the_bound_from_the_ranges(self):
        for rng in draws():
            sums = self.draw(rng)[0]
            sums.high[:] = sums.low
            true = exact(sums.levels) @ exact(np.sort(sums.low)[::-1])
            assert kernel.rank_ranges(sums, *np.zeros((2, 6))) <= true

    def plane_at_low_corner(self, sums, box):
        thresholds, (fixed, y), corners = np.zeros((2, 6)), np.zeros((2, 4)), np.zeros(8)
        kernel.rank_ranges(sums, *thresholds[:, : len(sums.ends)])
        fixed[0] = -kernel.decide(sums, *thresholds[:, : len(sums.ends)])
        kernel.add_terms(sums, sums.order, box, y, fixed, corners)
        kernel.subtract_concave(sums, box, corners)
        return exact(kernel.find_cut(sums, box, y - 1, fixed, corners)) @ [1, -1, -1, -1]

    def test_a_cut_of_decided_outcomes(self):
        for rng in draws():
            sums, box, (low, _) = self.draw(rng, levels=np.ones(6))
            assert self.plane_at_low_corner(sums, box) <= low.sum()

    def test_a_cut_of_undecided_outcomes(self):
        for rng in draws():
            sums, box, (low, _) = self.draw(rng, levels=[1, 0, 0, 0, 0, 0])
            sums.low[:] = 0
            assert self.plane_at_low_corner(sums, box) <= low.max()

    def test_the_bound_from_multipliers(self):
        for rng in draws():
            cut, basis, inverse = rng.normal(size=4), np.zeros((4, 5)), np.zeros((4, 4))
            cut_loops.start(basis, inverse, cut)
            assert cut_loops.proven(basis, inverse) <= Fraction(cut[0]) - abs(exact(cut[1:])).sum()
