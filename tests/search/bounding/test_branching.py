"""The branch-and-bound driver, with a rule of its own: a function's Lipschitz bound."""

import math

import numpy as np
import pytest

from omsdp.core.result import Stop
from omsdp.search.bounding.branching import Search, Verdict

BOX = np.full(2, -2.0), np.full(2, 2.0)


def two_wells(points):
    return np.abs(np.abs(points[:, 0]) - 1.1) + np.abs(points[:, 1] - 0.3)


def lipschitz(lows, highs, cutoff):
    middles = (lows + highs) / 2
    return Verdict(two_wells(middles) - (highs - lows).sum(axis=1) / 2, middles)


class Goal:
    def __init__(self, tolerance):
        self.tolerance, self.upper, self.best, self.proofs = tolerance, math.inf, None, []

    @property
    def cutoff(self):
        return self.upper - self.tolerance

    def improve(self, points):
        values = two_wells(points)
        if values.min() < self.upper:
            self.upper, self.best = values.min(), points[values.argmin()]

    def prove(self, lower):
        self.proofs.append(lower)

    def done(self):
        return self.proofs[-1] >= self.cutoff


def test_every_bound_on_the_way_holds_and_the_gap_closes():
    goal = Goal(1e-6)
    search = Search(lipschitz, goal.improve, goal, BOX, batch=16)
    assert search.run(limit=20) == Stop.ITERATION_LIMIT
    search.run()
    assert goal.upper - 1e-6 <= goal.proofs[-1] <= max(goal.proofs) <= 1e-15


def test_the_other_optimum_is_pointed_out():
    goal = Goal(1e-6)
    search = Search(lipschitz, goal.improve, goal, BOX, batch=64, least=32)
    search.run()
    (rival,) = search.rival_points(goal.best, np.full(2, 1e-3), 1000, lambda: False)
    assert rival == pytest.approx(goal.best * [-1, 1], abs=1e-3)


def test_little_memory_makes_the_search_go_depth_first():
    def blind(lows, highs, cutoff):
        return Verdict(np.where((highs - lows).max(axis=1) > 0.04, -1.0, np.inf), lows)

    goal, waiting = Goal(0.0), []
    search = Search(blind, lambda points: None, goal, BOX, batch=16, memory=10_000)
    while search.run(search.count + 1) == Stop.ITERATION_LIMIT:
        waiting.append(len(search.open))
    assert (search.count, goal.proofs[-1]) == (2**15 - 1, math.inf)
    assert max(waiting) < 200


def test_a_box_that_never_gets_a_bound_ends_the_search():
    def pole(lows, highs, cutoff):
        holds = ((lows <= 0.3) & (highs >= 0.3)).all(axis=1)
        return Verdict(np.where(holds, -np.inf, 5.0), lows)

    goal = Goal(1e-6)
    assert Search(pole, goal.improve, goal, BOX, batch=8).run() == Stop.STALLED
    assert max(goal.proofs) == -math.inf
