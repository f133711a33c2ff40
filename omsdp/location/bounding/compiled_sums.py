"""Which losses `kernel` bounds, when it is worth loading, and the call of it."""

import math
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.core.compiled import compiled
from omsdp.core.ordering import Ordering
from omsdp.location.bounding import kernel
from omsdp.location.bounding.ordered import split_levels
from omsdp.location.objective.costs import WeightedDistances
from omsdp.location.objective.loss import Loss

LOADING_WORK = 10_000_000
"""NumPy bounds boxes of this many array entries in about the time that numba takes to load."""
CALL_WORK = 30_000
"""The fixed cost of a batch, in the same unit."""
TYPICAL_BOXES = 100
"""Hardly any search takes fewer."""
LARGEST = 1e70
"""With no coordinate, weight or λ above this, nothing overflows."""


@dataclass
class Work:
    """What NumPy has done in this process that the kernel could have done.

    The kernel takes over once that has cost as much as loading it. So a short solve never waits
    for numba, and many short solves wait once.
    """

    entries: float = 0

    def is_worth_loading(self, entries_a_box: int) -> bool:
        return self.entries + TYPICAL_BOXES * entries_a_box >= LOADING_WORK


WORK = Work()


def fits_kernel(loss: Loss) -> bool:
    """A constant λ on weighted distances of one sign, one client a point, in up to 3 dimensions.

    ℓ∞ is left out: its kinks cross the boxes, and decided outcomes need several cuts there.
    """
    ordering, costs = loss.ordering, loss.costs
    if not isinstance(ordering, Ordering) or not isinstance(costs, WeightedDistances):
        return False
    if loss.problem.is_variance or ordering.slope or loss.globe or loss.norm.power == math.inf:
        return False
    return bool(
        len(loss.sites) <= 3
        and ordering.size == len(costs.weights)
        and (costs.weights.min() >= 0 or costs.weights.max() <= 0)
        and max(np.abs(x).max() for x in (loss.sites, costs.weights, ordering.levels)) <= LARGEST
    )


def ordered_distances(loss: Loss) -> kernel.OrderedDistances:
    """Negated outcomes come in the reverse order, so S(λ, −u) = S(−λ reversed, u)."""
    assert isinstance(loss.ordering, Ordering) and isinstance(loss.costs, WeightedDistances)
    weights, ends, levels = loss.costs.weights, loss.ordering.ends, loss.ordering.levels
    if weights.min() < 0:
        ends, levels = np.cumsum(np.diff(ends, prepend=0)[::-1]), -levels[::-1]
    table = np.zeros((len(weights), 4))
    table[:, : len(loss.sites)], table[:, 3] = loss.sites[:, 0].T, np.abs(weights)
    table = table[_neighbours_together(loss.sites[:, 0])]
    convex, concave, _ = split_levels(levels[None], ends[None])
    low, high, keys = np.empty((3, len(table)))
    members, last, order = np.empty((3, len(table)), dtype=np.int64)
    runs = np.array(ends), np.array(levels), np.array(convex[0]), np.array(concave[0])
    stack = np.empty((len(ends), 2), dtype=np.int64)
    return kernel.OrderedDistances(
        table, loss.norm.power, *runs, low, high, members, last, ends.copy(), keys, order, stack
    )


def _neighbours_together(sites: Floats) -> Ints:
    """An order by cells. Neighbours have like ranks, so the loops jump about less in memory."""
    spans = np.ptp(sites, axis=1, keepdims=True)
    cells = (sites - sites.min(axis=1, keepdims=True)) / np.where(spans > 0, spans, 1.0)
    return np.lexsort((255 * cells).astype(np.uint8))


def bound_compiled(
    sums: kernel.OrderedDistances,
    lows: Floats,
    highs: Floats,
    rows: Floats,
    cutoff: float,
    few: int,
    clock: Clock,
) -> tuple[Floats, Floats, Bools]:
    """The bounds, the most promising y in each box, and which boxes NumPy may bound better."""
    count, dimension = lows.shape
    boxes = np.zeros((count, 2, 3))
    boxes[:, 0, :dimension], boxes[:, 1, :dimension] = lows, highs
    bounds, y, wants_more = np.full(count, -np.inf), np.zeros((count, 3)), np.zeros(count, bool)
    if not np.abs(boxes).max() <= LARGEST:
        return bounds, y[:, :dimension], ~wants_more
    run = compiled(kernel.bound_boxes, kernel.HELPERS, clock)
    run(sums, boxes, np.ascontiguousarray(rows), float(cutoff), few, bounds, y, wants_more)
    return bounds, y[:, :dimension], wants_more
