"""The branch-and-bound driver, with a rule of its own: a function's Lipschitz bound."""

import math

import numpy as np
import pytest

from omsdp.core.clock import Clock
from omsdp.core.incumbent import Incumbent
from omsdp.core.result import Stop
from omsdp.search.bounding.branching import BoxBounds, Search

BOX = np.full(2, -2.0), np.full(2, 2.0)


def two_wells(points):
    return np.abs(np.abs(points[:, 0]) - 1.1) + np.abs(points[:, 1] - 0.3)


def lipschitz(lows, highs, cutoff):
    middles = (lows + highs) / 2
    return BoxBounds(two_wells(middles) - (highs - lows).sum(axis=1) / 2, middles)


class Recorder(Incumbent):
    """With an absolute tolerance, and a list of all the bounds."""

    floor = 1.0

    def __init__(self, tolerance):
        super().__init__(Clock(), tolerance)
        self.proofs = []

    def improve(self, points):
        values = two_wells(points)
        self.keep(points[values.argmin()], values.min())

    def prove(self, lower, *evidence):
        super().prove(lower, *evidence)
        self.proofs.append(lower)


def test_every_bound_on_the_way_holds_and_the_gap_closes():
    seen = Recorder(1e-6)
    search = Search(lipschitz, seen.improve, seen, BOX, batch=16)
    assert search.run(limit=20) == Stop.ITERATION_LIMIT
    search.run()
    assert seen.upper - 1e-6 <= seen.proofs[-1] <= max(seen.proofs) <= 1e-15


def test_the_other_optimum_is_pointed_out():
    seen = Recorder(1e-6)
    search = Search(lipschitz, seen.improve, seen, BOX, batch=64, least=32)
    search.run()
    (other,) = search.alternative_optima(seen.best, np.full(2, 1e-3), 1000, lambda: False)
    assert other == pytest.approx(seen.best * [-1, 1], abs=1e-3)


def test_little_memory_makes_the_search_go_depth_first():
    def blind(lows, highs, cutoff):
        return BoxBounds(np.where((highs - lows).max(axis=1) > 0.04, -1.0, np.inf), lows)

    seen, waiting = Recorder(0.0), []
    search = Search(blind, lambda points: None, seen, BOX, batch=16, memory=10_000)
    while search.run(search.count + 1) == Stop.ITERATION_LIMIT:
        waiting.append(len(search.open))
    assert (search.count, seen.proofs[-1]) == (2**15 - 1, math.inf)
    assert max(waiting) < 200


def test_a_box_that_never_gets_a_bound_ends_the_search():
    def pole(lows, highs, cutoff):
        holds = ((lows <= 0.3) & (highs >= 0.3)).all(axis=1)
        return BoxBounds(np.where(holds, -np.inf, 5.0), lows)

    seen = Recorder(1e-6)
    assert Search(pole, seen.improve, seen, BOX, batch=8).run() == Stop.STALLED
    assert max(seen.proofs) == -math.inf
