"""The geometric bounding rule: cuts below the loss, joined with the linearised constraints."""

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.ordering import Ordering
from omsdp.location.geometry.ordered import MAX_CORNER_DIMENSION, OrderedSum, VaryingSum
from omsdp.location.geometry.outcomes import Outcomes
from omsdp.location.geometry.spread import Envy, Variance
from omsdp.location.loss import Loss
from omsdp.search.branching import Verdict
from omsdp.search.cuts import lowest_value

BATCH_ENTRIES = 400_000
MAX_BATCH = 2048


class GeometricRule:
    """Its bounds miss the least loss on a box by the square of the box's width."""

    def __init__(self, loss: Loss) -> None:
        self.loss, self.region = loss, loss.problem.region
        dimension, slots, size = loss.sites.shape
        self.entries = size * (dimension * slots + loss.costs.entries) + 4 * (dimension + 2) * (
            len(self.region.constraints) + dimension
        )
        """Roughly the array entries that one box takes."""
        self.entries += size * 2 ** min(dimension, MAX_CORNER_DIMENSION) // 4
        self.batch = int(np.clip(BATCH_ENTRIES // self.entries, 1, MAX_BATCH))
        # The ℓ1 distance is linear between the points' coordinates, so boxes are split on them.
        self._kinks = [np.unique(column) for column in loss.sites] if loss.norm.power == 1 else None

    @np.errstate(all="ignore")
    def __call__(self, lows: Floats, highs: Floats, cutoff: float) -> Verdict:
        count, dimension = lows.shape
        bounds, y = np.full(count, np.inf), np.zeros(lows.shape)
        rows, boxes = np.zeros((count, 0, 1 + dimension)), np.arange(count)
        if self.region.constraints:
            rows, empty = self.region.rows(lows, highs)
            boxes = boxes[~empty]
        for start in range(0, len(boxes), self.batch):
            part = boxes[start : start + self.batch]
            bounds[part], y[part] = self._bound(lows[part], highs[part], rows[part], cutoff)
        points = np.clip(lows + (highs - lows) * (y + 1) / 2, lows, highs)
        return Verdict(bounds, points, places=self._places(lows, highs))

    def _bound(
        self, lows: Floats, highs: Floats, rows: Floats, cutoff: float
    ) -> tuple[Floats, Floats]:
        model = self._model(lows, highs)
        least = np.fmax(model.least, self.loss.floor)
        first = model.cut(np.arange(len(lows)), np.zeros(lows.shape))
        lowest = lowest_value(first, model.cut, rows, cutoff)
        return np.fmax(lowest.bounds, least), lowest.points

    def _model(self, lows: Floats, highs: Floats) -> OrderedSum | VaryingSum | Envy | Variance:
        loss, ordering = self.loss, self.loss.ordering
        outcomes = Outcomes.on_boxes(loss, lows, highs)
        if loss.problem.is_variance:
            return Variance(outcomes, loss.problem.sign, loss.counts)
        if not isinstance(ordering, Ordering):
            return VaryingSum(outcomes, ordering.enclose(lows, highs))
        if ordering.slope:
            return Envy(outcomes, ordering, loss.counts)
        levels = np.broadcast_to(ordering.levels, (len(lows), len(ordering.levels)))
        return OrderedSum(outcomes, ordering.ends, levels, loss.counts)

    def _places(self, lows: Floats, highs: Floats) -> Floats | None:
        """Along each side, the kink nearest to the middle."""
        if self._kinks is None:
            return None
        places = (lows + highs) / 2
        for middles, kinks in zip(places.T, self._kinks, strict=True):
            middles[:] = kinks[np.searchsorted((kinks[1:] + kinks[:-1]) / 2, middles)]
        return places
