"""Weights that rise somewhere: good points from convex models, then the mixed-integer proof."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.linear.convex.auto import solve_subproblem
from omsdp.linear.incumbent import ModelIncumbent
from omsdp.linear.mixed_integer import quantile
from omsdp.linear.mixed_integer.big_m import Ranges, find_ranges, sum_above
from omsdp.linear.mixed_integer.milp import solve_by_milp
from omsdp.linear.proofs.duality import Bound
from omsdp.linear.proofs.rays import find_ray

PREPARATION = 0.2
"""The most of the remaining time that each step before the mixed-integer model may take."""
TIGHTENING = 0.8
MAX_STEPS = 50
MAX_STARTS = 20
OUTCOMES_PER_START = 10
LARGEST_M = 1e6
"""In typical outcomes. Beyond it, HiGHS's integrality tolerance would outweigh the gap."""


def solve_nonconvex(incumbent: ModelIncumbent, exactly: bool) -> None:
    """Without ``exactly``, no mixed-integer model is built, and the bound is a weak one."""
    clock = incumbent.clock

    def briefly() -> Clock:
        return clock.within(PREPARATION * clock.remaining)

    find_ray(incumbent, lambda inner: solve_nonconvex(inner, exactly), briefly())
    if incumbent.done():
        return
    nearest = _solve_nearest_convex(incumbent, briefly())
    if incumbent.rescale(nearest.point):
        nearest = _solve_nearest_convex(incumbent, briefly())
    if not exactly or not incumbent.model.region.integer.any():
        _search(
            incumbent, nearest.point, briefly() if exactly else clock.within(clock.remaining / 2)
        )
    if incumbent.rescale(incumbent.point):
        nearest = _solve_nearest_convex(incumbent, briefly())
    ranges = find_ranges(incumbent.model, briefly(), LARGEST_M)
    _bound_by_ranges(incumbent, ranges, nearest)
    if quantile.applies(incumbent.model):
        quantile.raise_level(incumbent, clock.within(TIGHTENING * clock.remaining))
    if exactly and not incumbent.done():
        clock.report("mixed-integer model")
        solve_by_milp(incumbent, ranges)


def _solve_nearest_convex(incumbent: ModelIncumbent, clock: Clock) -> ModelIncumbent:
    """The non-increasing fit to the weights gives an objective that is nowhere lower."""
    fitted = isotonic_regression(incumbent.model.weights, increasing=False).x
    inner = solve_subproblem(incumbent, replace(incumbent.model.relaxed(), weights=fitted), clock)
    incumbent.offer(inner.point)
    return inner


def _bound_by_ranges(incumbent: ModelIncumbent, ranges: Ranges, nearest: ModelIncumbent) -> None:
    """An ordered sum is linear in its weights: min f(λ) ≥ min f(fit) + min f(λ − fit).

    The ranges bound the last term, which is small where λ is nearly non-increasing.
    """
    weights = incumbent.model.weights
    rest = ranges.least_value(weights - nearest.model.weights)
    for first, second in ((Bound(0.0, 0.0), ranges.least_value(weights)), (nearest.bound, rest)):
        strict, tolerant = (-sum_above([-first.strict, -first.tolerant], -second)).tolist()
        strict = strict if ranges.checked else -math.inf
        incumbent.prove_bound(Bound(strict, tolerant, first.witness))


def _search(incumbent: ModelIncumbent, first: Floats, clock: Clock) -> None:
    """Descend from one point, and then from orders near that of the best point."""
    model, random = incumbent.model, np.random.default_rng(0)
    clock.report("local search")
    _descend(incumbent, model.outcomes(first), clock)
    for _ in range(min(MAX_STARTS, model.size // OUTCOMES_PER_START)):
        outcomes = model.outcomes(incumbent.point)
        _descend(incumbent, random.normal(outcomes, random.random() * outcomes.std()), clock)


def _descend(incumbent: ModelIncumbent, outcomes: Floats, clock: Clock) -> None:
    """The DC algorithm: λ is a difference of non-increasing vectors; linearise the second."""
    model, last = incumbent.model, math.inf
    rises = np.maximum(np.diff(model.weights), 0.0)
    taken = np.append(np.cumsum(rises[::-1])[::-1], 0.0)
    kept = np.minimum.accumulate(model.weights + taken)
    for _ in range(MAX_STEPS):
        if clock.stopped() or incumbent.done():
            return
        subgradient = taken[np.argsort(np.argsort(-outcomes))]
        convex = replace(model, weights=kept, cost=model.cost - subgradient @ model.losses)
        inner = solve_subproblem(incumbent, convex, clock)
        if inner.ray is not None:
            incumbent.ray = inner.ray  # the convex objective lies above the true one
            return
        value = incumbent.offer(inner.point)
        if value >= last - incumbent.tolerance:
            return
        outcomes, last = model.outcomes(inner.point), value
