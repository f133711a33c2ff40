"""Weights that rise somewhere: good points from convex models, then the mixed-integer proof."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.linear.convex.auto import solve_automatically
from omsdp.linear.mixed_integer.big_m import Ranges, find_ranges
from omsdp.linear.mixed_integer.milp import solve_by_milp
from omsdp.linear.progress import Progress
from omsdp.linear.proofs.rays import find_ray

PREPARATION = 0.2
"""The most of the remaining time that each step before the mixed-integer model may take."""
MAX_STEPS = 50
MAX_STARTS = 20
OUTCOMES_PER_START = 10
LARGEST_M = 1e6
"""In typical outcomes. Beyond it, HiGHS's integrality tolerance would outweigh the gap."""


def solve_nonconvex(progress: Progress, exactly: bool) -> None:
    """Without ``exactly``, no mixed-integer model is built, and the bound is a weak one."""
    clock = progress.clock

    def briefly() -> Clock:
        return clock.within(PREPARATION * clock.remaining)

    find_ray(progress, lambda inner: solve_nonconvex(inner, exactly), briefly())
    if progress.done():
        return
    nearest = _solve_nearest_convex(progress, briefly())
    if progress.refit(nearest.point):
        nearest = _solve_nearest_convex(progress, briefly())
    if not exactly or not progress.model.region.integer.any():
        _search(
            progress, nearest.point, briefly() if exactly else clock.within(clock.remaining / 2)
        )
    if progress.refit(progress.point):
        nearest = _solve_nearest_convex(progress, briefly())
    ranges = find_ranges(progress.model, briefly(), LARGEST_M)
    _bound_by_ranges(progress, ranges, nearest)
    if exactly and not progress.done():
        clock.report("mixed-integer model")
        solve_by_milp(progress, ranges)


def _solve_nearest_convex(progress: Progress, clock: Clock) -> Progress:
    """The non-increasing fit to the weights gives an objective that is nowhere lower."""
    fitted = isotonic_regression(progress.model.weights, increasing=False).x
    inner = progress.aside(replace(progress.model.relaxed(), weights=fitted), clock)
    inner.offer(progress.point)
    solve_automatically(inner)
    progress.offer(inner.point)
    return inner


def _bound_by_ranges(progress: Progress, ranges: Ranges, nearest: Progress) -> None:
    """The second bound is close where the weights are nearly non-increasing."""
    weights = progress.model.weights
    progress.trust(ranges.least_value(weights))
    progress.trust(nearest.lower + ranges.least_value(weights - nearest.model.weights))


def _search(progress: Progress, first: Floats, clock: Clock) -> None:
    """Descend from one point, and then from orders near that of the best point."""
    model, random = progress.model, np.random.default_rng(0)
    clock.report("local search")
    _descend(progress, model.outcomes(first), clock)
    for _ in range(min(MAX_STARTS, model.size // OUTCOMES_PER_START)):
        outcomes = model.outcomes(progress.point)
        _descend(progress, random.normal(outcomes, random.random() * outcomes.std()), clock)


def _descend(progress: Progress, outcomes: Floats, clock: Clock) -> None:
    """λ is a difference of non-increasing vectors. Fix the second's order, solve, and repeat."""
    model, last = progress.model, math.inf
    rises = np.maximum(np.diff(model.weights), 0.0)
    taken = np.append(np.cumsum(rises[::-1])[::-1], 0.0)
    kept = np.minimum.accumulate(model.weights + taken)
    for _ in range(MAX_STEPS):
        if clock.stopped() or progress.done():
            return
        shares = taken[np.argsort(np.argsort(-outcomes))]
        convex = replace(model, weights=kept, cost=model.cost - shares @ model.losses)
        inner = progress.aside(convex, clock)
        inner.offer(progress.point)
        solve_automatically(inner)
        if inner.ray is not None:
            progress.ray = inner.ray  # the convex objective lies above the true one
            return
        value = progress.offer(inner.point)
        if value >= last - progress.tolerance:
            return
        outcomes, last = model.outcomes(inner.point), value
