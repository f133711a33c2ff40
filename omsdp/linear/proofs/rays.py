"""Proof that a model is unbounded.

An ordered sum is positively homogeneous and changes by at most a constant when the outcomes are
shifted. So, for any weights, a feasible model is unbounded exactly if the sum without offsets is
negative in some direction in which the region has no end.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.evidence import UNCHECKED, Evidence, checked
from omsdp.linear.incumbent import ModelIncumbent
from omsdp.linear.model.layers import stack_rows
from omsdp.linear.model.polyhedron import ROUNDING, Polyhedron
from omsdp.linear.model.repair import repair
from omsdp.linear.model.scaled import Model
from omsdp.linear.problem import LinearProblem
from omsdp.search.highs import Solver

MAX_EXACT_ENTRIES = 200_000
CLEAR = 1e-9
"""The objective must fall by this share of its terms, far more than rounding could explain."""


def find_ray(
    incumbent: ModelIncumbent, solve: Callable[[ModelIncumbent], None], clock: Clock | None = None
) -> None:
    """Look for such a direction by solving a bounded model, and record it if it checks out."""
    if np.isfinite(incumbent.model.region.box).all() or incumbent.done():
        return
    model = incumbent.model.recession()
    inner = incumbent.subproblem(model, clock)
    inner.target_gap, inner.floor = 0.5, CLEAR * abs(model.weights).sum()  # only the sign matters
    inner.offer(np.zeros(model.dimension))
    solve(inner)
    direction = inner.point
    if inner.upper < -CLEAR * model.terms(direction) and _stays_within(model.region, direction):
        incumbent.ray = direction


def find_dominating_ray(model: Model, clock: Clock) -> Floats | None:
    """A direction that improves an outcome and harms none: no point is lexicographically best."""
    if np.isfinite(model.region.box).all():
        return None
    cone = model.region.recession_cone()
    rows = stack_rows([(cone.matrix, cone.row_lows, cone.row_highs), (model.losses, -np.inf, 0.0)])
    harmless = Polyhedron(*rows, cone.lows, cone.highs, cone.integer)
    found = Solver(harmless.program(model.losses.sum(axis=0)), clock).run()
    if found.values is None:
        return None
    direction = repair(harmless, found.values)
    improves = model.losses @ direction < -CLEAR * (model.absolute @ abs(direction))
    return direction if improves.any() and _stays_within(harmless, direction) else None


def judge_ray(problem: LinearProblem, direction: Floats) -> Evidence:
    """A direction that was found here, in the user's units, is checked if it holds exactly.

    Its fall is far more than rounding already. A lexicographic ray leaves the other
    outcomes unharmed only to rounding.
    """
    region = problem.region
    if problem.is_lexicographic or region.matrix.nnz > MAX_EXACT_ENTRIES:
        return UNCHECKED
    changes, entries = [Fraction(0)] * region.row_lows.size, region.matrix.tocoo()
    for row, column, factor in zip(entries.row, entries.col, entries.data, strict=True):
        changes[row] += Fraction(factor) * Fraction(direction[column])
    signs = np.array([(change > 0) - (change < 0) for change in changes] + [*np.sign(direction)])
    ends = np.where(
        signs > 0,
        np.append(region.row_highs, region.highs),
        np.append(region.row_lows, region.lows),
    )
    return UNCHECKED if np.isfinite(ends[signs != 0]).any() else checked()


def _stays_within(directions: Polyhedron, direction: Floats) -> bool:
    """Whether every row holds to rounding, which is stricter than for a point."""
    allowed = ROUNDING * (directions.absolute @ abs(direction))
    return bool(np.all(abs(directions.misses(direction)) <= allowed))
