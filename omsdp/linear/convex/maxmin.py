"""The max-min model (16)–(20), with its permutations generated as they are needed.

A permutation is a column of the dual (21)–(25) and a row here. HiGHS's dual simplex method, which
goes on from the last basis, makes the pivots of the paper's column generation.

Every cut lies below the objective, and so does their mean under the LP's duals. `affine_bound`
bounds that mean over the region. With whole numbers, HiGHS's bound on the cuts' maximum is taken.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.linear.incumbent import ModelIncumbent
from omsdp.linear.mixed_integer.branching import solve_by_branching
from omsdp.linear.model.scaled import Model
from omsdp.linear.proofs.duality import Affine, affine_bound, minorant
from omsdp.search.highs import TOLERANCE, Ending, Solver, Watcher

MAX_ROUNDS = 1_000_000
STABLE_STEP = 0.1
"""A permutation is read this share of the way from the best point to the LP's solution."""
FIRST_RADIUS = 1e3
LAST_RADIUS = 1e6
IDLE_ROUNDS = 50


def solve_by_maxmin(incumbent: ModelIncumbent, step: float = STABLE_STEP) -> None:
    """With a ``step`` of 1 this is the paper's method."""
    if not incumbent.model.region.integer.any():
        _generate(incumbent, step)
    elif incumbent.model.trusts_highs:
        _solve_with_integers(incumbent, step)
    else:
        solve_by_branching(incumbent)


class _Master:
    """Minimise z over the region, within a radius, with z above every cut so far."""

    def __init__(self, incumbent: ModelIncumbent) -> None:
        self.model = incumbent.model
        self.cuts = [_cut_at(self.model, incumbent.point)]
        self.idle = np.zeros(1)
        self.first_row = self.model.region.row_lows.size
        self.solver = Solver(self.model.region.epigraph_program(), incumbent.clock)
        self.solver.add_rows(*_rows(self.cuts))
        self.set_radius(max(FIRST_RADIUS, 10 * abs(incumbent.point).max()))

    def set_radius(self, radius: float) -> None:
        """The trust region keeps the LP bounded. The proven bound takes no notice of it."""
        region, self.radius = self.model.region, radius
        lows, highs = np.clip([region.lows, region.highs], -radius, radius)
        self.solver.set_bounds(np.arange(lows.size), lows, highs)

    def add(self, cut: Affine) -> None:
        self.cuts.append(cut)
        self.idle = np.append(self.idle, 0)
        self.solver.add_rows(*_rows([cut]))

    def age(self, duals: Floats) -> None:
        """Forget the cuts that have long had no part in the optimum."""
        self.idle = np.where(duals > 0, 0, self.idle + 1)
        stale = self.idle > IDLE_ROUNDS + self.model.dimension
        if stale.sum() >= IDLE_ROUNDS:
            self.solver.delete_rows(self.first_row + np.flatnonzero(stale))
            self.cuts = [cut for cut, gone in zip(self.cuts, stale, strict=True) if not gone]
            self.idle = self.idle[~stale]


def _generate(incumbent: ModelIncumbent, step: float) -> list[Affine]:
    """Solve a continuous model. Returns the cuts that prove its bound."""
    model, master = incumbent.model, _Master(incumbent)
    binding, last = list(master.cuts), np.empty(0)
    for _ in range(MAX_ROUNDS):
        found = master.solver.run()
        if found.ending != Ending.OPTIMAL or found.values is None or found.row_duals is None:
            break
        incumbent.iterations += 1
        vertex, level = found.values[:-1], found.values[-1]
        multipliers, duals = np.split(found.row_duals, [master.first_row])
        binding = [master.cuts[index] for index in np.flatnonzero(duals > 0)]
        mixture = Affine.mixture(binding, duals[duals > 0])
        incumbent.prove_bound(affine_bound(mixture, model.region, multipliers, incumbent.point))
        if incumbent.done():
            # The best point is a convex combination, in which early vertices have left traces.
            at_bound = (vertex == model.region.lows) | (vertex == model.region.highs)
            incumbent.offer(np.where(at_bound, vertex, incumbent.point))
            break
        master.age(duals)
        cut = _separate(incumbent, vertex, level, step)
        # The same solution twice means that the last cut was within HiGHS's tolerance.
        exhausted = cut is None or np.array_equal(found.values, last)
        last = found.values
        at_radius = abs(vertex).max() >= master.radius
        if at_radius and (exhausted or incumbent.upper - level <= incumbent.tolerance / 2):
            if master.radius > LAST_RADIUS:
                break
            master.set_radius(100 * master.radius)
        elif cut is None or exhausted:
            break
        else:
            master.add(cut)
    return binding


def _separate(
    incumbent: ModelIncumbent, vertex: Floats, level: float, step: float
) -> Affine | None:
    """A cut that the LP's solution breaks, from near the best point if that gives one."""
    for share in sorted({step, 1.0}):
        point = vertex + (1 - share) * (incumbent.point - vertex)
        cut = _cut_at(incumbent.model, point)
        if cut(point) < incumbent.upper:
            incumbent.offer(point)
        if cut(vertex) > level + TOLERANCE:
            return cut
    return None


def _solve_with_integers(incumbent: ModelIncumbent, step: float) -> None:
    """Outer approximation: each choice of the whole numbers is solved, and its cuts are kept."""
    model = incumbent.model
    relaxed = incumbent.subproblem(model.relaxed())
    relaxed.offer(incumbent.point)
    solver = Solver(model.region.epigraph_program(), incumbent.clock)
    solver.add_rows(*_rows(_generate(relaxed, step)))
    whole = model.region.integer
    seen: set[tuple[float, ...]] = set()
    for _ in range(MAX_ROUNDS):
        points: list[Floats] = []
        solver.suggest(np.arange(model.dimension), incumbent.point)
        found = solver.run(Watcher(points.append, incumbent.prove, incumbent.done))
        incumbent.prove(found.bound)
        incumbent.iterations += 1
        points += [] if found.values is None else [found.values]
        choices = {tuple(np.round(values[:-1][whole])): values[:-1] for values in points}
        for choice, point in choices.items():
            incumbent.offer(point)
            if choice not in seen and not incumbent.done():
                solver.add_rows(*_rows(_fix_integers(incumbent, point, step)))
        if incumbent.done() or choices.keys() <= seen:
            return
        seen |= choices.keys()


def _fix_integers(incumbent: ModelIncumbent, point: Floats, step: float) -> list[Affine]:
    """The best point with these whole numbers, and the cuts that prove it."""
    region = incumbent.model.region
    lows, highs = np.where(region.integer, np.round(point), [region.lows, region.highs])
    fixed = replace(incumbent.model, region=replace(region.relaxed(), lows=lows, highs=highs))
    inner = incumbent.subproblem(fixed)
    if inner.offer(point) == math.inf or region.integer.all():
        return [_cut_at(incumbent.model, point)]
    cuts = _generate(inner, step)
    incumbent.offer(inner.point)
    return cuts


def _cut_at(model: Model, point: Floats) -> Affine:
    """Formula (26): the permutation that sorts the outcomes at the point."""
    cut = minorant(model, model.subgradient(point))
    return replace(cut, dual_weights=partial(model.subgradient, point))  # n numbers to keep, not m


def _rows(cuts: list[Affine]) -> tuple[Floats, Floats, float]:
    """``z − slopes · x ≥ constant`` for each cut."""
    matrix = np.array([np.append(-cut.slopes, 1.0) for cut in cuts])
    return matrix, np.array([cut.constant for cut in cuts]), np.inf
