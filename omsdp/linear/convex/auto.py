"""Non-increasing weights: which methods to try, and what to do when one ends without a proof."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from omsdp.core.clock import Clock
from omsdp.linear.convex.deviational import solve_deviational, solve_deviational_dual
from omsdp.linear.convex.maxmin import solve_by_maxmin
from omsdp.linear.convex.newton import solve_by_newton
from omsdp.linear.incumbent import RESCALING_RATIO, ModelIncumbent, size_of
from omsdp.linear.model.layers import Layers
from omsdp.linear.model.scaled import Model
from omsdp.linear.proofs.rays import find_ray

Method = Callable[[ModelIncumbent], None]

METHODS: dict[str, Method] = {
    "newton": solve_by_newton,
    "maxmin": solve_by_maxmin,
    "deviational": solve_deviational,
    "deviational-dual": solve_deviational_dual,
}
SMALL_LP = 4000
"""Up to this many deviations, the simplex method is as fast as Newton's."""
SMALL_MILP = 2000
"""Beyond this many, outer approximation is faster than one mixed-integer model."""
FEW_LAYERS = 10
"""With no more than these, the deviational model stays linear in m."""
MAX_RESCALINGS = 6


def choose_methods(model: Model, memory: int) -> list[str]:
    """The names of the methods that ``auto`` runs, each only if those before leave a gap."""
    layers = Layers.of(model.weights)
    deviations = model.size * len(layers)
    fits = layers.program_bytes(model) <= memory
    compact = fits and (len(layers) <= FEW_LAYERS or deviations <= 10 * SMALL_LP)
    if model.region.integer.any():
        first = fits and (len(layers) <= FEW_LAYERS or deviations <= SMALL_MILP)
        return ["deviational", "maxmin"] if first else ["maxmin"]
    if not deviations:
        return ["maxmin", "newton"]  # equal weights have one permutation, and so take one LP
    # Many constraints, or few layers on sparse outcomes, make a plain LP, at which HiGHS excels.
    plain = sparse.issparse(model.losses) and len(layers) <= FEW_LAYERS
    if fits and (plain or deviations <= 10 * model.region.row_lows.size):
        return ["deviational", "newton", "maxmin"]
    if fits and deviations + model.losses.size / 20 <= SMALL_LP:
        return ["deviational-dual", "newton", "maxmin"]
    return ["newton", "deviational-dual", "maxmin"] if compact else ["newton", "maxmin"]


def solve_convex(incumbent: ModelIncumbent, methods: dict[str, Method]) -> None:
    """Run the methods in turn until the gap closes, or a ray shows that there is no bound."""
    rays_searched = False
    if incumbent.model.region.integer.any():
        _solve_relaxation(incumbent)
        rays_searched = True
    else:
        # The mean of all orders gives a first bound, for a run that is stopped early.
        dual_weights = np.full(incumbent.model.size, incumbent.model.weights.mean())
        incumbent.certify(dual_weights, np.zeros(incumbent.model.region.row_lows.size))
    for name, method in methods.items():
        for _ in range(MAX_RESCALINGS):
            if incumbent.done():
                return
            incumbent.announce(name)
            before = size_of(incumbent.point)
            method(incumbent)
            if incumbent.lower == -math.inf and not rays_searched:
                rays_searched = True
                find_ray(incumbent, lambda inner: solve_convex(inner, methods))
            grown = size_of(incumbent.point) > RESCALING_RATIO * before
            if incumbent.done() or not (incumbent.rescale(incumbent.point) or grown):
                break


def solve_subproblem(
    outer: ModelIncumbent, model: Model, clock: Clock | None = None, gap: float | None = None
) -> ModelIncumbent:
    """Solve another convex model as ``auto`` would, starting from the outer one's point."""
    inner = outer.subproblem(model, clock)
    inner.target_gap = gap or inner.target_gap
    inner.offer(outer.point)
    solve_convex(inner, {name: METHODS[name] for name in choose_methods(model, inner.memory)})
    return inner


def _solve_relaxation(incumbent: ModelIncumbent) -> None:
    """It gives a checked bound or a ray, and the size of the solution before HiGHS is trusted."""
    for _ in range(MAX_RESCALINGS):
        relaxed = solve_subproblem(incumbent, incumbent.model.relaxed())
        incumbent.ray = relaxed.ray
        incumbent.prove_bound(relaxed.bound)
        incumbent.offer(relaxed.point)
        if incumbent.done() or not incumbent.rescale(relaxed.point):
            return
