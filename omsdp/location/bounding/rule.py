"""The geometric bounding rule: cuts below the loss, joined with the linearised constraints."""

from functools import cached_property

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.ordering import Ordering
from omsdp.location.bounding import compiled_sums
from omsdp.location.bounding.compiled_sums import CALL_WORK, WORK
from omsdp.location.bounding.dispersion import Envy, Variance
from omsdp.location.bounding.kernel import OrderedDistances
from omsdp.location.bounding.ordered import (
    MAX_CORNER_DIMENSION,
    MAX_ENUMERATED,
    OrderedSum,
    varying_sum,
)
from omsdp.location.bounding.outcomes import Outcomes
from omsdp.location.metric.projection import RIM_KM
from omsdp.location.objective.loss import Loss
from omsdp.search.bounding.branching import BoxBounds
from omsdp.search.bounding.cuts import CutBounds, Oracle, bound_by_cuts

BATCH_ENTRIES = 400_000
MAX_BATCH = 2048
WARM_BYTES = 30_000_000


class GeometricRule:
    """Its bounds miss the least loss on a box by the square of the box's width.

    Each is the largest of several that hold alone: the loss's floor, the model's `least`, and the
    least value of the model's cuts under the constraints. With orders enumerated, the loss is the
    minimum of the convex pieces, so the least of their bounds holds too.
    """

    def __init__(self, loss: Loss, clock: Clock) -> None:
        self.loss, self.region, self.clock = loss, loss.problem.region, clock
        dimension, arguments, size = loss.sites.shape
        corners = 2 ** min(dimension, MAX_CORNER_DIMENSION)
        self.entries = size * (dimension * arguments + loss.costs.entries + corners // 4)
        """Roughly the array entries that one box takes."""
        self.entries += 4 * (dimension + 2) * (len(self.region.is_equality) + dimension)
        self.batch = int(np.clip(BATCH_ENTRIES // self.entries, 1, MAX_BATCH))
        self._fits_kernel = compiled_sums.fits_kernel(loss)
        self.tries_orders = False
        """Whether to bound a box once for each order of its few undecided outcomes."""
        # Once a block this large has been freed, glibc's allocator keeps the memory of temporary
        # arrays, and does not map new pages for each. That saves a third of the time.
        np.empty(WARM_BYTES, dtype=np.uint8)
        # The ℓ1 distance is linear between the points' coordinates, so boxes are split on them.
        self._kinks = [np.unique(column) for column in loss.sites] if loss.norm.power == 1 else None

    @property
    def is_compiled(self) -> bool:
        return self._fits_kernel and WORK.is_worth_loading(self.entries)

    @cached_property
    def _sums(self) -> OrderedDistances:
        return compiled_sums.ordered_distances(self.loss)

    @np.errstate(all="ignore")
    def __call__(self, lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        count, dimension = lows.shape
        bounds, y = np.full(count, np.inf), np.zeros(lows.shape)
        rows, boxes = np.zeros((count, 0, 1 + dimension)), np.arange(count)
        if self.region.is_constrained:
            rows, empty = self.region.rows(lows, highs)
            boxes = boxes[~empty]
        if self.loss.globe:  # each place beyond the map's rim has a double within it
            boxes = boxes[np.hypot(*np.clip(0.0, lows, highs)[boxes].T) <= RIM_KM]
        for start in range(0, len(boxes), self.batch):
            part = boxes[start : start + self.batch]
            if start and self.clock.stopped():
                bounds[boxes[start:]] = -np.inf
                break
            bounds[part], y[part] = self._bound(lows[part], highs[part], rows[part], cutoff)
        points = np.clip(lows + (highs - lows) * (y + 1) / 2, lows, highs)
        return BoxBounds(bounds, points, places=self.places(lows, highs))

    def _bound(
        self, lows: Floats, highs: Floats, rows: Floats, cutoff: float
    ) -> tuple[Floats, Floats]:
        if not self.is_compiled:
            WORK.entries += self._fits_kernel * (CALL_WORK + len(lows) * self.entries)
            return self._bound_by_arrays(lows, highs, rows, cutoff)
        few = MAX_ENUMERATED if self.tries_orders else -1
        try:
            bounds, y, wants_more = compiled_sums.bound_compiled(
                self._sums, lows, highs, rows, cutoff, few, self.clock
            )
        except OutOfTime:  # the loops were not compiled yet
            return np.full(len(lows), self.loss.floor), np.zeros(lows.shape)
        bounds = np.fmax(bounds, self.loss.floor)
        if len(left := np.flatnonzero(wants_more & (bounds < cutoff))):
            more, y[left] = self._bound_by_arrays(lows[left], highs[left], rows[left], cutoff)
            bounds[left] = np.fmax(bounds[left], more)
        return bounds, y

    def _bound_by_arrays(
        self, lows: Floats, highs: Floats, rows: Floats, cutoff: float
    ) -> tuple[Floats, Floats]:
        model = self._model(lows, highs)
        cut = model.relaxed().cut if isinstance(model, OrderedSum) else model.cut
        lowest = _minimise_cuts(cut, rows, cutoff)
        bounds, y = np.fmax(np.fmax(model.least, self.loss.floor), lowest.bounds), lowest.points
        if self.tries_orders and isinstance(model, OrderedSum):
            pieces = model.by_order(bounds < cutoff)
            if len(pieces.boxes):
                lowest = _minimise_cuts(pieces.cut, rows[pieces.boxes], cutoff)
                order = np.argsort(lowest.bounds)
                boxes, first = np.unique(pieces.boxes[order], return_index=True)
                bounds[boxes] = np.fmax(bounds[boxes], lowest.bounds[order[first]])
                y[boxes] = lowest.points[order[first]]
        return bounds, y

    def _model(self, lows: Floats, highs: Floats) -> OrderedSum | Envy | Variance:
        loss, ordering = self.loss, self.loss.ordering
        outcomes = Outcomes.on_boxes(loss, lows, highs)
        if loss.problem.is_variance:
            return Variance(outcomes, loss.problem.sign, loss.counts)
        if not isinstance(ordering, Ordering):
            return varying_sum(outcomes, ordering.enclose(lows, highs))
        if ordering.slope:
            return Envy(outcomes, ordering, loss.counts)
        levels = np.broadcast_to(ordering.levels, (len(lows), len(ordering.levels)))
        return OrderedSum(outcomes, ordering.ends, levels, loss.counts)

    def places(self, lows: Floats, highs: Floats) -> Floats | None:
        """Along each side, the kink nearest to the middle."""
        if self._kinks is None:
            return None
        places = (lows + highs) / 2
        for middles, kinks in zip(places.T, self._kinks, strict=True):
            middles[:] = kinks[np.searchsorted((kinks[1:] + kinks[:-1]) / 2, middles)]
        return places


def _minimise_cuts(cut: Oracle, rows: Floats, cutoff: float) -> CutBounds:
    count, _, columns = rows.shape
    return bound_by_cuts(cut(np.arange(count), np.zeros((count, columns - 1))), cut, rows, cutoff)
